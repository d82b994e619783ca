package bench

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
)

// statusPause keeps the calls well inside the API's default rate.
const statusPause = 100 * time.Millisecond

// StatusReport is how soon monitoring gets its answers while a server loads its tables.
type StatusReport struct {
	Machine  Machine       `json:"machine"`
	Workload Workload      `json:"workload"`
	Load     float64       `json:"load_seconds"`
	Calls    []StatusTimes `json:"calls"`
}

// StatusTimes is how long the answers to one path took.
type StatusTimes struct {
	Path    string  `json:"path"`
	Count   int     `json:"count"`
	Median  float64 `json:"median_seconds"`
	Slowest float64 `json:"slowest_seconds"`
}

// Status asks for the status, the metrics and the health checks while the 100 PEs of the workload "tied" load it.
func Status(ctx context.Context, o Options) (*StatusReport, error) {
	t, err := o.tableFor(ctx, Workloads()["tied"])
	if err != nil {
		return nil, err
	}
	report := &StatusReport{Machine: thisMachine(), Workload: t.Workload}
	for _, path := range []string{"/v1/status", "/metrics", "/healthz", "/readyz", "/convergedz"} {
		report.Calls = append(report.Calls, StatusTimes{Path: path})
	}
	return report, o.withRig(ctx, IRSCP, t, t.network(), report.run)
}

func (report *StatusReport) run(r *rig) error {
	if err := r.bringUp(IRSCP); err != nil {
		return err
	}
	r.expectByOrders(r.hotPotato())
	loaded := make(chan struct{})
	var callers sync.WaitGroup
	defer callers.Wait()
	defer close(loaded)
	for i := range report.Calls {
		api, err := r.api() // each has a connection of its own
		if err != nil {
			return err
		}
		callers.Go(func() {
			if err := report.Calls[i].poll(api, loaded); err != nil {
				r.fail(err)
			}
		})
	}
	cost, err := r.measure(func() error { r.sendTables(); return nil })
	report.Load = cost.Wall
	return err
}

func (times *StatusTimes) poll(api *server, loaded <-chan struct{}) error {
	var took []float64
	for {
		began := time.Now()
		err := api.send(api.rig.ctx, getting(times.Path), 0)
		// A server that has yet to converge says so with a 503.
		if err != nil && (times.Path != "/convergedz" || !errors.Is(err, errTryAgain)) {
			return err
		}
		took = append(took, time.Since(began).Seconds())
		select {
		case <-loaded:
			times.Count, times.Slowest = len(took), slices.Max(took)
			times.Median = medianOf(took, func(seconds float64) float64 { return seconds })
			return nil
		case <-time.After(statusPause):
		}
	}
}

// Text returns a row for each path.
func (report *StatusReport) Text() string {
	rows := [][]string{{"call", "answers", "median", "slowest"}}
	for _, c := range report.Calls {
		rows = append(rows, []string{c.Path, grouped(c.Count), seconds(c.Median), seconds(c.Slowest)})
	}
	return fmt.Sprintf("%v\n%s\nThe tables took %s to load, on %v.\n",
		report.Workload, tabulate(rows), seconds(report.Load), report.Machine)
}
