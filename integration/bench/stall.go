package bench

import (
	"bytes"
	"context"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/ranking"
)

const (
	stallTTL, stallRenewals = 2 * time.Second, 6
	// stallBody is past the size that a server reads with no further ado.
	stallBody = 100 << 10
	// stallCrowd is more clients than a server has connections for.
	stallCrowd = 600
)

// StallReport is what becomes of an application's ranking beside each kind of trouble at the API.
type StallReport struct {
	Machine  Machine     `json:"machine"`
	Workload Workload    `json:"workload"`
	Cases    []StallCase `json:"cases"`
}

// StallCase is a few renewals, which together last longer than the time to live.
type StallCase struct {
	Trouble string `json:"trouble"`
	// Failed counts the renewals that were refused or not answered, and Moved the routes that PEs were sent.
	Failed  int     `json:"failed_renewals"`
	Moved   int     `json:"routes_moved"`
	Slowest float64 `json:"slowest_renewal_seconds"`
	// LongestGap runs from the start of a renewal to the end of the next, or to the count of the routes. On a machine
	// so busy that this passes the time to live, the ranking may rightly expire.
	LongestGap float64 `json:"longest_gap_seconds"`
}

// stallTrouble begins a trouble, which lasts until the rig's work is over.
type stallTrouble struct {
	name string
	// apiRate is the network file's api.rate, or 0.
	apiRate int
	begin   func(*server) error
}

// Stall renews a ranking of 20,000 prefixes while other clients stall, or use up the rate of calls. It fails
// unless the ranking expires once the renewals have stopped.
func Stall(ctx context.Context, o Options) (*StallReport, error) {
	workload := o.scaled(Workload{Feeds: 6, Prefixes: 20_000, PEs: 6})
	troubles := []stallTrouble{
		{"none", 0, func(*server) error { return nil }},
		{"2 clients stall in a what-if's body", 0, func(s *server) error { return s.stallWhatIfs(2) }},
		{fmt.Sprint(stallCrowd, " clients do so"), 0, func(s *server) error { return s.stallWhatIfs(stallCrowd) }},
		{"other writes use up the rate", 1, (*server).useUpRate},
	}
	report := &StallReport{Machine: thisMachine(), Workload: workload, Cases: make([]StallCase, len(troubles))}
	// Each has a server of its own, and spends most of its time waiting.
	cases, ctx := errgroup.WithContext(ctx)
	for i, trouble := range troubles {
		o.say("trouble: %s", trouble.name)
		t := generateTied(workload, nil)
		n := t.network()
		n.apiRate, report.Cases[i].Trouble = trouble.apiRate, trouble.name
		cases.Go(func() error {
			return o.withRig(ctx, IRSCP, t, n, func(r *rig) error { return report.Cases[i].run(r, trouble) })
		})
	}
	if err := cases.Wait(); err != nil {
		return nil, err
	}
	return report, nil
}

func (c *StallCase) run(r *rig, trouble stallTrouble) error {
	if err := r.bringUp(IRSCP); err != nil {
		return err
	}
	api, err := r.api()
	if err != nil {
		return err
	}
	// A lasting ranking gives the PEs a known exit to return to.
	if err := api.put("lasting", r.preferring(0)); err != nil {
		return err
	}
	all := func(f feed) answer { return r.table.withMarkers(answer{best: repeat(f, r.table.Prefixes)}, true) }
	r.expect(all(0))
	if _, err := r.measure(func() error { r.sendTables(); return nil }); err != nil {
		return err
	}
	text := fmt.Appendf(nil, "priority 200\nttl %v\n%s", stallTTL, r.preferring(1))
	text = append(text, bytes.Repeat([]byte{' '}, max(0, stallBody-len(text)))...)
	r.expect(all(1))
	renewed := time.Now()
	if err := api.put("renewed", text); err != nil {
		return err
	}

	var renewing sync.WaitGroup
	troubled := make(chan struct{})
	renewing.Go(func() { renewed = c.renew(api, text, renewed, troubled) })
	_, err = r.await()
	before := r.routesSent()
	if err == nil {
		err = trouble.begin(api)
	}
	close(troubled)
	renewing.Wait()
	c.Moved = r.routesSent() - before
	c.LongestGap = max(c.LongestGap, time.Since(renewed).Seconds())
	if err != nil {
		return err
	}
	r.expect(all(0))
	_, err = r.await()
	return err
}

// renew makes each call on a new connection, as an application with a long time to live would. It counts those that
// begin once the trouble has. It is given the time at which the last call began, and returns that of its own last.
func (c *StallCase) renew(api *server, text []byte, last time.Time, troubled <-chan struct{}) time.Time {
	for counted := 0; counted < stallRenewals && api.rig.sleep(stallTTL/4) == nil; {
		counts := false
		select {
		case <-troubled:
			counts = true
		default:
		}
		api.CloseIdleConnections()
		began := time.Now()
		ctx, cancel := context.WithTimeout(api.rig.ctx, stallTTL)
		_, err := api.PutRankingText(ctx, "renewed", text, client.WriteOptions{})
		cancel()
		c.Slowest = max(c.Slowest, time.Since(began).Seconds())
		c.LongestGap = max(c.LongestGap, time.Since(last).Seconds())
		last = began
		if counts {
			counted++
			if err != nil {
				c.Failed++
			}
		}
	}
	return last
}

func (r *rig) routesSent() (routes int) {
	for _, receiver := range r.receivers {
		receiver.locked(func() { routes += receiver.updates })
	}
	return routes
}

// stallWhatIfs begins so many what-ifs, and sends half of each body.
func (s *server) stallWhatIfs(count int) error {
	const head = "POST /v1/whatif HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%*s"
	for range count {
		conn, err := s.rig.dial(serverAddress, s.rig.apiPort)
		if err != nil {
			return err
		}
		// The server may close one that it has no room for.
		_, _ = fmt.Fprintf(conn, head, 2*stallBody, stallBody, "{")
	}
	return nil
}

// useUpRate makes writes that change nothing, faster than the rate allows.
func (s *server) useUpRate() error {
	s.rig.spawn("the other writer", func() error {
		for s.rig.sleep(2*time.Millisecond) == nil {
			// Each is refused, for one cause or the other.
			_ = s.DeleteRanking(s.rig.ctx, "absent", ranking.Condition{})
		}
		return nil
	})
	return nil
}

// Text returns a row for each trouble.
func (report *StallReport) Text() string {
	rows := [][]string{{"trouble", "failed renewals", "slowest", "routes moved"}}
	for _, c := range report.Cases {
		failed := fmt.Sprintf("%d of %d", c.Failed, stallRenewals)
		rows = append(rows, []string{c.Trouble, failed, seconds(c.Slowest), grouped(c.Moved)})
	}
	return fmt.Sprintf("%v, ranked with a ttl of %v\n%s\nEach ranking expired once its renewals had stopped. On %v.\n",
		report.Workload, stallTTL, tabulate(rows), report.Machine)
}
