package bench

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"
)

const dryRunCallers = 32

// DryRunsReport is the memory that many small dry runs take beside a large ranking.
type DryRunsReport struct {
	Machine Machine `json:"machine"`
	Ranked  int     `json:"ranked_prefixes"`
	// Before is the resident memory at rest, and Peak the most while the dry runs were under way.
	Before  float64 `json:"resident_bytes"`
	Peak    float64 `json:"peak_bytes"`
	Seconds float64 `json:"seconds"`
}

// DryRuns makes 32 dry runs at once, each of a ranking of one prefix, while another ranking has 300,000.
func DryRuns(ctx context.Context, o Options) (*DryRunsReport, error) {
	w := o.scaled(Workload{Feeds: 10, Prefixes: 300_000, PEs: 15})
	report := &DryRunsReport{Machine: thisMachine(), Ranked: w.Prefixes}
	return report, o.withRig(ctx, IRSCP, &table{Workload: w}, w.network(), report.run)
}

func (report *DryRunsReport) run(r *rig) error {
	random := rand.New(rand.NewPCG(1, 1))
	ranked := func(first, end int) []byte {
		var text bytes.Buffer
		r.writeRule(&text, r.randomRule(random), first, end, 1)
		return text.Bytes()
	}
	api, err := r.serveAlone()
	if err != nil {
		return err
	}
	if err := api.put("large", ranked(0, report.Ranked)); err != nil {
		return err
	}
	if err := api.awaitRankings(1); err != nil {
		return err
	}
	// The garbage of the write would leave room for the dry runs to hide in.
	if _, err := api.liveHeap(); err != nil {
		return err
	}
	daemon, err := processesOf(r.pid)
	if err != nil {
		return err
	}
	report.Before, _ = daemon.memory()

	var callers errgroup.Group
	began := time.Now()
	for i := range dryRunCallers {
		call := putting(fmt.Sprintf("/v1/rankings/small%d?dry_run=true", i), ranked(i, i+1))
		callers.Go(func() error { return api.send(r.ctx, call, 0) })
	}
	report.Peak, err = daemon.peakDuring(callers.Wait)
	report.Seconds = time.Since(began).Seconds()
	return err
}

// peakDuring samples the resident memory, since the kernel's own peak may be that of earlier work.
func (ps processes) peakDuring(work func() error) (peak float64, err error) {
	ended := make(chan error, 1)
	go func() { ended <- work() }()
	for ticks, over := time.Tick(2*time.Millisecond), false; !over; {
		select {
		case <-ticks:
		case err = <-ended:
			over = true
		}
		now, _ := ps.memory()
		peak = max(peak, now)
	}
	return peak, err
}

// Text returns a row for each figure.
func (report *DryRunsReport) Text() string {
	return fmt.Sprintf("%d dry runs of one prefix, beside %s ranked\n%s\nOn %v.\n",
		dryRunCallers, grouped(report.Ranked), tabulate([][]string{
			{"resident memory before", size(report.Before)},
			{"at its peak", size(report.Peak), fmt.Sprintf("%.2f times", report.Peak/report.Before)},
			{"until all were answered", seconds(report.Seconds)},
		}), report.Machine)
}
