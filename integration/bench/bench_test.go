package bench

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/procfs"

	"github.com/irscp/irscp/integration/internal/need"
)

// TestTiny runs every measurement for its checks, and looks at no time. The subtests share one build.
func TestTiny(t *testing.T) {
	o := Options{Program: buildIRSCP(t), Scale: 0.01, Limit: need.Patience}
	for name, test := range map[string]func(*testing.T, Options){
		"compare": testCompare, "dumps": testDumps, "public AS": testPublicAS, "tied": testTied,
		"wrong routes": testWrongRoutes, "unread input": testUnreadInput, "interrupt": testInterrupt,
		"churn": testChurn, "rankings": testRankings, "rerank": testRerank, "growth": testGrowth, "soak": testSoak,
		"urgent": testUrgent, "failover": testFailover, "loading": testLoading, "stall": testStall,
		"dry runs": testDryRuns, "status": testStatus, "writers": testWriters,
		"beside": testBeside, "patch": testPatch, "versions": testVersions,
		"overlay": testOverlay, "shadow": testShadow, "repair": testRepair, "igp": testIGP, "routers": testRouters,
	} {
		t.Run(name, func(t *testing.T) { test(t, o) })
	}
}

// mustReport checks that a measurement succeeded, and that it can be printed in both ways.
func mustReport(t *testing.T, report Report, err error, words string) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(report); err != nil {
		t.Error(err)
	}
	if text := report.Text(); !strings.Contains(text, words) {
		t.Errorf("the report lacks %q:\n%s", words, text)
	}
}

func mustFail(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got error %v, want one with %q", err, words)
	}
}

func testCompare(t *testing.T, o Options) {
	o.Scale = 1
	for _, d := range Daemons() {
		t.Run(string(d), func(t *testing.T) {
			needDaemon(t, d)
			for _, ipv6 := range []bool{false, true} {
				c, err := Compare(t.Context(), o, Workload{Feeds: 3, Prefixes: 500, PEs: 2, Customers: 2, IPv6: ipv6}, d)
				mustReport(t, c, err, "3 feeds × 500")
				if r := c.Results[0]; c.Err() != nil || len(r.Runs) != 1 || d != Floor && (r.Version == "" || r.Median.Memory == 0) {
					t.Errorf("got %+v", r)
				}
			}
		})
	}
}

func testPublicAS(t *testing.T, o Options) {
	o.Scale = 1
	c, err := Compare(t.Context(), o, Workload{Feeds: 3, Prefixes: 500, PEs: 2, Customers: 2, PublicAS: true}, IRSCP)
	mustReport(t, c, err, "in a public AS")
	if c.Err() != nil {
		t.Error(c.Err())
	}
}

func testDumps(t *testing.T, o Options) {
	w := Workloads()["small"]
	w.MRT = need.Shared(t, "data/mrt/rib6.20151101.0600.excerpt.bz2")
	c, err := Compare(t.Context(), o, w, IRSCP, Floor)
	mustReport(t, c, err, "27 feeds")
	if got := c.Results[0].Workload; c.Err() != nil || !got.IPv6 || got.Prefixes < 6800 {
		t.Errorf("got %+v and %v", got, c.Err())
	}
	w.MRT = need.Shared(t, "data/mrt/ris.rrc06.updates.1427846400.gz")
	_, err = Compare(t.Context(), o, w, IRSCP)
	mustFail(t, err, "holds no table")
}

// mustNeverConverge loads a table, with a change to what the receivers expect or the feeds send.
func mustNeverConverge(t *testing.T, o Options, spoil func(*table)) {
	table := generate(Workload{Feeds: 2, Prefixes: 100, PEs: 1})
	err := o.withRig(t.Context(), IRSCP, table, table.network(), func(r *rig) error {
		if err := r.bringUp(IRSCP); err != nil {
			return err
		}
		spoil(table)
		r.expect(table.withMarkers(table.answer, true))
		r.sendTables()
		need.Eventually(t, func() error {
			if wrong, _ := r.receivers[0].state(); wrong != 1 {
				return fmt.Errorf("%d routes are wrong", wrong)
			}
			return nil
		})
		r.Limit = 300 * time.Millisecond
		_, err := r.await()
		return err
	})
	mustFail(t, err, "routes wrong or missing")
}

func testWrongRoutes(t *testing.T, o Options) {
	mustNeverConverge(t, o, func(table *table) { table.best[7] = 1 - table.best[7] })
}

// A feed that is no prefix's best never sends its table, so only its marker is missing.
func testUnreadInput(t *testing.T, o Options) {
	mustNeverConverge(t, o, func(table *table) { table.best, table.streams = repeat(0, table.Prefixes), table.streams[:1] })
}

func testInterrupt(t *testing.T, o Options) {
	for _, d := range []Daemon{IRSCP, OpenBGPD} {
		t.Run(string(d), func(t *testing.T) {
			needDaemon(t, d)
			ctx, interrupt := context.WithCancel(t.Context())
			defer interrupt()
			table := generate(Workload{Feeds: 1, Prefixes: 10, PEs: 1})
			var daemon processes
			var dir string
			err := o.withRig(ctx, d, table, table.network(), func(r *rig) (err error) {
				if err = r.bringUp(d); err == nil {
					daemon, err = processesOf(r.pid)
				}
				if dir = r.dir; err == nil {
					interrupt()
				}
				return err
			})
			if !errors.Is(err, context.Canceled) || d == OpenBGPD && len(daemon) < 3 {
				t.Fatalf("got %v, with %d processes", err, len(daemon))
			}
			for _, p := range daemon {
				if _, err := procfs.NewProc(p.PID); err == nil {
					t.Errorf("process %d is left", p.PID)
				}
			}
			if _, err := os.Stat(dir); err == nil {
				t.Errorf("%s is left", dir)
			}
		})
	}
}

func testChurn(t *testing.T, o Options) {
	for ranked, words := range map[bool]string{false: " 0 prefixes ranked", true: "600 prefixes ranked"} {
		report, err := Churn(t.Context(), o, ChurnOptions{Ranked: ranked, Rate: 3000, Hold: 300 * time.Millisecond})
		mustReport(t, report, err, words)
		if len(report.Trials) != 1 || report.Trials[0].Output == 0 {
			t.Errorf("got %+v", report.Trials)
		}
	}
}

func testRankings(t *testing.T, o Options) {
	report, err := Rankings(t.Context(), o)
	mustReport(t, report, err, "1,300 prefixes")
	if c := report.Cases; len(c) != 2 || c[0].Rules != 100 || c[0].Rankings != 1 || c[1].Rules != 1300 || c[1].Rankings != 13 {
		t.Errorf("got %+v", c)
	}
}

func testRerank(t *testing.T, o Options) {
	report, err := Rerank(t.Context(), o)
	mustReport(t, report, err, "fail the exit")
}

func testOverlay(t *testing.T, o Options) {
	o.Scale = 0.001
	report, err := Overlay(t.Context(), o)
	mustReport(t, report, err, "by ADD-PATH and BMP")
}

func testShadow(t *testing.T, o Options) {
	report, err := Shadow(t.Context(), o)
	mustReport(t, report, err, "4,000 differences")
}

func testRepair(t *testing.T, o Options) {
	o.Scale = 0.001
	report, err := Repair(t.Context(), o)
	mustReport(t, report, err, "16 random orders of 10 egresses")
}

func testIGP(t *testing.T, o Options) {
	report, err := IGP(t.Context(), o)
	mustReport(t, report, err, "50 PEs and 100 links")
}

func testRouters(t *testing.T, o Options) {
	report, err := Routers(t.Context(), o)
	mustReport(t, report, err, "25 PEs and 275 CEs")
}

func testTied(t *testing.T, o Options) {
	report, err := Tied(t.Context(), o)
	mustReport(t, report, err, "2 transits and 3 peers")
	c, err := Compare(t.Context(), o, Workloads()["tied"], IRSCP, Floor)
	mustReport(t, c, errors.Join(err, c.Err()), "2 transits and 3 peers")
}

func testUrgent(t *testing.T, o Options) {
	report, err := Urgent(t.Context(), o)
	mustReport(t, report, err, "urgent route's delay")
	if report.APICalls == 0 {
		t.Error("the API was never called")
	}
}

func testLoading(t *testing.T, o Options) {
	report, err := Loading(t.Context(), o)
	mustReport(t, report, err, "suspension")
	for _, change := range report.Changes {
		if change.Quiet <= 0 || change.Bystander.Others <= 0 || change.Exit.Loading < change.Exit.Others {
			t.Errorf("these times are impossible: %+v", change)
		}
	}
}

func testGrowth(t *testing.T, o Options) {
	o.Scale = 0.001
	report, err := Growth(t.Context(), o)
	mustReport(t, report, err, "4,000 (×10.0)")
}

func testSoak(t *testing.T, o Options) {
	report, err := Soak(t.Context(), o, 12_000, 500*time.Millisecond)
	mustReport(t, report, err, "attribute sets")
	if len(report.Samples) != 1 || report.Samples[0].Heap == 0 {
		t.Errorf("got %+v", report.Samples)
	}
}

func TestSearchEndsOnARateThatIsHeld(t *testing.T) {
	for _, sustained := range []int{900, 30_000, 700_000} {
		var report ChurnReport
		err := report.search(ChurnOptions{Probe: time.Second, Hold: time.Minute}, func(rate int, length time.Duration) (ChurnTrial, error) {
			// Buffers hide an overload of a quarter from a probe.
			return ChurnTrial{KeptUp: rate <= sustained || length == time.Second && rate <= sustained*5/4}, nil
		})
		if err != nil || report.Held > sustained || report.Held < sustained*89/100 {
			t.Errorf("held %d of %d, with error %v", report.Held, sustained, err)
		}
	}
	err := new(ChurnReport).search(ChurnOptions{}, func(int, time.Duration) (ChurnTrial, error) { return ChurnTrial{}, nil })
	mustFail(t, err, "no rate")
}
