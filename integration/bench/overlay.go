package bench

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/irscp/irscp/configs"
)

// OverlayReport sets overlay mode beside full mode, on one table.
type OverlayReport struct {
	Machine  Machine       `json:"machine"`
	Workload Workload      `json:"workload"`
	Cases    []OverlayCase `json:"cases"`
}

// OverlayCase is one server's figures.
type OverlayCase struct {
	Mode configs.Mode `json:"mode"`
	// BMP is true if the PEs report each route by post-policy BMP, as well as by ADD-PATH.
	BMP  bool   `json:"bmp,omitempty"`
	Load Effort `json:"load"`
	// Rank overrides BGP for every prefix. Then the ranked exit withdraws all its routes, and the next one's PE is lost.
	Rank     Cost `json:"rank"`
	Withdraw Cost `json:"withdraw"`
	LosePE   Cost `json:"lose_pe"`
}

// overlayExits is how many feeds the ranking goes through. None of them has a shortest path, which is the next one's.
const overlayExits = 3

// Overlay has 4 PEs with a table of 1,000,000 prefixes each, overrides BGP for all of them, and fails two exits.
func Overlay(ctx context.Context, o Options) (*OverlayReport, error) {
	w := Workload{Feeds: overlayExits + 1, PEs: overlayExits + 1, Prefixes: o.prefixes(1_000_000)}
	t := &table{Workload: w, answer: answer{best: repeat(overlayExits, w.Prefixes)}}
	t.fill(rand.New(rand.NewPCG(1, 1)), func(_ int, f feed) offer {
		if f == overlayExits {
			return shortPath
		}
		return longPath
	}, func(feed) bool { return true })
	report := &OverlayReport{Machine: thisMachine(), Workload: w}
	for _, c := range []OverlayCase{{Mode: configs.Full}, {Mode: configs.Overlay}, {Mode: configs.Overlay, BMP: true}} {
		o.say("%s", c.describe())
		n := w.network()
		n.mode, n.bmp = c.Mode, c.BMP
		run := c.runOverlay
		if c.Mode == configs.Full {
			run = c.runFull
		}
		if err := o.withRig(ctx, IRSCP, t, n, run); err != nil {
			return nil, err
		}
		report.Cases = append(report.Cases, c)
	}
	return report, nil
}

func (c *OverlayCase) runOverlay(r *rig) error {
	api, reporters, err := r.bringUpReporters()
	if err != nil {
		return err
	}
	c.Load, err = api.reportTables(reporters)
	if err != nil {
		return err
	}
	// With no ranking, no PE may hold a route of IRSCP's.
	if err := r.confirm(); err != nil {
		return err
	}
	return c.steer(api, false, reporters[0].prepare(r, r.table.withdrawals()), func() error {
		if reporters[1].monitor != nil {
			reporters[1].monitor.Close()
		}
		return reporters[1].session.Close()
	})
}

func (c *OverlayCase) runFull(r *rig) error {
	cost, err := r.load(IRSCP)
	if err != nil {
		return err
	}
	c.Load = Effort{Wall: cost.Wall, CPU: cost.CPU}
	api, err := r.api()
	if err != nil {
		return err
	}
	withdrawals := r.table.withdrawals()
	return c.steer(api, true, func() { r.send(r.feeds[0].name, r.senders[0], withdrawals) }, r.senders[1].Close)
}

// steer measures the ranking and the two failures. In full mode, it is the second exit's own session that is lost.
func (c *OverlayCase) steer(api *server, marked bool, withdraw func(), lose func() error) (err error) {
	r := api.rig
	all := func(f feed) answer { return r.table.withMarkers(answer{best: repeat(f, r.table.Prefixes)}, marked) }
	r.expect(all(0))
	c.Rank, err = r.measure(func() error { return api.put("all", r.overriding(0)) })
	if err != nil {
		return err
	}
	r.expect(all(1))
	c.Withdraw, err = r.measure(func() error { withdraw(); return nil })
	if err != nil {
		return err
	}
	last := all(2)
	last.best[r.table.Prefixes+1] = noRoute
	r.receivers = slices.Delete(r.receivers, 1, 2)
	r.expect(last)
	c.LosePE, err = r.measure(lose)
	return err
}

// withdrawals returns UPDATEs that withdraw every prefix.
func (t *table) withdrawals() (updates []byte) {
	const each = 400 // leaves room for path identifiers
	for first := 0; first < t.Prefixes; first += each {
		var prefixes []byte
		for i := first; i < min(first+each, t.Prefixes); i++ {
			prefixes = t.appendPrefix(prefixes, i)
		}
		updates = t.appendUpdate(updates, 0, nil, prefixes)
	}
	return updates
}

func (c *OverlayCase) describe() string {
	switch {
	case c.Mode == configs.Full:
		return "full mode"
	case c.BMP:
		return "overlay, by ADD-PATH and BMP"
	}
	return "overlay, by ADD-PATH"
}

// Text returns a row for each mode.
func (report *OverlayReport) Text() string {
	both := func(wall, cpu float64) string { return fmt.Sprintf("%s (%s)", seconds(wall), seconds(cpu)) }
	rows := [][]string{{"time (CPU time)", "load", "rank", "withdraw the exit", "lose the next", "peak memory"}}
	for _, c := range report.Cases {
		rows = append(rows, []string{
			c.describe(), both(c.Load.Wall, c.Load.CPU), both(c.Rank.Wall, c.Rank.CPU),
			both(c.Withdraw.Wall, c.Withdraw.CPU), both(c.LosePE.Wall, c.LosePE.CPU), size(c.LosePE.Memory),
		})
	}
	return fmt.Sprintf("%v\n%s\nOn %v.\n", report.Workload, tabulate(rows), report.Machine)
}
