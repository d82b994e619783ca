package bench

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// keptVersions is the current version and the 32 past ones.
	keptVersions = 33
	listers      = 8
	// listings is how many each lister asks for. The kernel counts CPU time in hundredths of a second.
	listings = 25
)

// VersionsReport is what it costs to list a ranking's history.
type VersionsReport struct {
	Machine  Machine        `json:"machine"`
	Prefixes int            `json:"prefixes"`
	Cases    []VersionsCase `json:"cases"`
}

// VersionsCase is one store's figures, for each listing.
type VersionsCase struct {
	Storage Storage `json:"storage"`
	CPU     float64 `json:"cpu_seconds"`
	// Allocated is on the server's heap.
	Allocated float64 `json:"allocated_bytes"`
	// Read is the CPU time of reading one past version, which has to decode it.
	Read float64 `json:"read_cpu_seconds"`
}

// Versions has eight callers list 33 versions of 100,000 prefixes.
func Versions(ctx context.Context, o Options) (*VersionsReport, error) {
	w := Workload{Feeds: 6, Prefixes: o.prefixes(100_000), PEs: 3}
	report := &VersionsReport{Machine: thisMachine(), Prefixes: w.Prefixes}
	for _, storage := range []Storage{{Etcd: true, Servers: 1}, {Servers: 1}} {
		o.say("%v", storage)
		c := VersionsCase{Storage: storage}
		if err := o.withFleet(ctx, storage, w, c.run); err != nil {
			return nil, err
		}
		report.Cases = append(report.Cases, c)
	}
	return report, nil
}

func (c *VersionsCase) run(f *fleet) error {
	const name, allocated = "listed", "go_memstats_alloc_bytes_total"
	m := f.last()
	var rule bytes.Buffer
	f.writeRule(&rule, f.randomRule(rand.New(rand.NewPCG(1, 1))), 0, f.table.Prefixes, 1)
	for priority := range keptVersions {
		if err := m.put(name, fmt.Appendf(nil, "priority %d\n%s", priority, &rule)); err != nil {
			return err
		}
	}
	before, err := m.metrics()
	if err != nil {
		return err
	}
	cpu := m.process.cpu()
	count, err := f.list(name)
	if err != nil {
		return err
	}
	c.CPU = (m.process.cpu() - cpu) / count
	after, err := m.metrics()
	if err != nil {
		return err
	}
	c.Allocated = (after[allocated] - before[allocated]) / count

	cpu = m.process.cpu()
	_, err = m.RankingAt(f.ctx, name, 1)
	c.Read = m.process.cpu() - cpu
	return err
}

// list has all listers list and check the versions, and returns how often they did. A slow server gets one round.
func (f *fleet) list(name string) (count float64, err error) {
	for began := time.Now(); err == nil && count < listers*listings && time.Since(began) < time.Second; {
		var callers errgroup.Group
		for range listers {
			callers.Go(func() error { return f.checkListing(name) })
		}
		count, err = count+listers, callers.Wait()
	}
	return count, err
}

func (f *fleet) checkListing(name string) error {
	versions, err := f.last().History(f.ctx, name)
	if err != nil {
		return err
	}
	if len(versions) != keptVersions {
		return fmt.Errorf("%d versions are listed, not %d", len(versions), keptVersions)
	}
	for i, v := range versions {
		if v.Priority != keptVersions-1-i || v.RuleCount != 1 || v.PrefixCount != f.table.Prefixes {
			return fmt.Errorf("version %d is listed as %+v", i+1, v)
		}
	}
	return nil
}

// Text returns a row for each store.
func (report *VersionsReport) Text() string {
	rows := [][]string{{"store", "CPU of a listing", "allocated", "CPU of reading one version"}}
	for _, c := range report.Cases {
		rows = append(rows, []string{c.Storage.String(), seconds(c.CPU), size(c.Allocated), seconds(c.Read)})
	}
	return fmt.Sprintf("%d callers list %d versions of %s prefixes\n%s\nOn %v.\n",
		listers, keptVersions, grouped(report.Prefixes), tabulate(rows), report.Machine)
}
