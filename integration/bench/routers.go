package bench

import (
	"context"
	"fmt"
	"time"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/configs"
)

// RoutersReport is how the time to take up a network file grows with its routers.
type RoutersReport struct {
	Machine Machine       `json:"machine"`
	Cases   []RoutersCase `json:"cases"`
}

// RoutersCase is one file's figures. Ready runs from the start of serve until its status says so.
type RoutersCase struct {
	PEs    int          `json:"pes"`
	CEs    int          `json:"ces"`
	Mode   configs.Mode `json:"mode"`
	Ring   bool         `json:"igp_ring"`
	Check  float64      `json:"check_seconds"`
	Ready  float64      `json:"ready_seconds"`
	DryRun float64      `json:"dry_run_seconds"`
	Reload float64      `json:"reload_seconds"`
	// Memory is the most that the server has had once it is ready, and ReloadMemory the most after the reloads.
	Memory       float64 `json:"peak_bytes"`
	ReloadMemory float64 `json:"reload_peak_bytes"`
}

// Routers checks, serves and reloads files at the limit of 30,000 routers, and files with a tenth as many.
func Routers(ctx context.Context, o Options) (*RoutersReport, error) {
	report := &RoutersReport{Machine: thisMachine()}
	for _, full := range []RoutersCase{
		{PEs: 30_000, Mode: configs.Full},
		{PEs: 5_000, CEs: 25_000, Mode: configs.Full, Ring: true},
		{PEs: 2_500, CEs: 27_500, Mode: configs.Overlay},
	} {
		for _, share := range []int{10, 1} {
			c := full
			c.PEs, c.CEs = o.prefixes(c.PEs/share), o.prefixes(c.CEs/share)
			o.say("%s", c.describe())
			w := Workload{PEs: c.PEs, Customers: c.CEs}
			n := w.network()
			n.mode, n.ring = c.Mode, c.Ring
			if err := o.withRig(ctx, IRSCP, &table{Workload: w}, n, c.run); err != nil {
				return nil, err
			}
			report.Cases = append(report.Cases, c)
		}
	}
	return report, nil
}

func (c *RoutersCase) run(r *rig) error {
	began := time.Now()
	api, err := r.serveAlone()
	if err != nil {
		return err
	}
	err = api.awaitStatus(func(status client.Status) string {
		if !status.Ready || !status.Converged || status.Sessions < c.PEs {
			return "the server is not ready"
		}
		return ""
	})
	if err != nil {
		return err
	}
	c.Ready = time.Since(began).Seconds()
	daemon, err := processesOf(r.pid)
	if err != nil {
		return err
	}
	_, c.Memory = daemon.memory()
	for _, dryRun := range []bool{true, false} {
		began = time.Now()
		outcome, err := api.Reload(r.ctx, client.ReloadOptions{DryRun: dryRun})
		if err != nil {
			return err
		}
		if len(outcome.Reset) > 0 {
			return fmt.Errorf("reloading the same file resets %d sessions", len(outcome.Reset))
		}
		c.Reload = time.Since(began).Seconds()
		if dryRun {
			c.DryRun = c.Reload
		}
	}
	_, c.ReloadMemory = daemon.memory()
	checked, _, err := r.check()
	c.Check = checked.Wall
	return err
}

func (c *RoutersCase) describe() string {
	text := fmt.Sprintf("%s PEs and %s CEs, in %s mode", grouped(c.PEs), grouped(c.CEs), c.Mode)
	if c.Ring {
		text += ", on a ring"
	}
	return text
}

// Text returns a row for each file.
func (report *RoutersReport) Text() string {
	rows := [][]string{{"network", "check", "ready", "memory", "dry run", "reload", "memory"}}
	for _, c := range report.Cases {
		rows = append(rows, []string{
			c.describe(), seconds(c.Check), seconds(c.Ready), size(c.Memory),
			seconds(c.DryRun), seconds(c.Reload), size(c.ReloadMemory),
		})
	}
	return fmt.Sprintf("%s\nOn a ring, the server also finds the distance between every two PEs. On %v.\n",
		tabulate(rows), report.Machine)
}
