package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/ranking"
)

// suspensionEvery is the pause between a resumption and the next suspension.
const suspensionEvery = 200 * time.Millisecond

// WritersReport is how a store bears many writers at once.
type WritersReport struct {
	Machine Machine       `json:"machine"`
	Cases   []WritersCase `json:"cases"`
}

// WritersCase is one number of writers on one store.
type WritersCase struct {
	Storage Storage `json:"storage"`
	Writers int     `json:"writers"`
	// Patching is true if they all patch one ranking, and false if each puts its own.
	Patching bool    `json:"patching"`
	Rate     float64 `json:"writes_per_second"`
	Refused  int     `json:"writes_refused"`
	// Suspensions counts the resumptions too.
	Suspensions        int     `json:"suspensions"`
	SuspensionsRefused int     `json:"suspensions_refused"`
	SlowestSuspension  float64 `json:"slowest_suspension_seconds"`
}

// Writers has one writer, and then 100, each reroute a prefix of its own as fast as it can, while an operator
// suspends and resumes.
func Writers(ctx context.Context, o Options) (*WritersReport, error) {
	report := &WritersReport{Machine: thisMachine()}
	one, three := Storage{Etcd: true, Servers: 1}, Storage{Etcd: true, Servers: 3}
	for _, c := range []WritersCase{
		{Storage: one}, {Storage: three}, {Storage: Storage{Servers: 1}},
		{Storage: one, Patching: true}, {Storage: three, Patching: true},
	} {
		for _, writers := range []int{1, o.prefixes(100)} {
			o.say("%v: %d writing", c.Storage, writers)
			c := WritersCase{Storage: c.Storage, Patching: c.Patching, Writers: writers}
			err := o.withFleet(ctx, c.Storage, Workload{Feeds: 6, Prefixes: writers, PEs: 3}, c.run)
			if errors.Is(err, client.ReasonMethod) {
				return report, nil // the program has no PATCH
			} else if err != nil {
				return nil, err
			}
			report.Cases = append(report.Cases, c)
		}
	}
	return report, nil
}

// writer changes the ranking of one prefix, and remembers what came of that.
type writer struct {
	prefix   int
	patching bool
	random   *rand.Rand

	stored, refused int
	// orders and revision are those of the last write that was acknowledged.
	orders   rule
	revision ranking.Revision
}

func (w *writer) name() string {
	if w.patching {
		return patchedName
	}
	return fmt.Sprint("writer", w.prefix)
}

func (w *writer) write(f *fleet) error {
	var text bytes.Buffer
	orders := f.randomRule(w.random)
	server := f.members[w.prefix%len(f.members)]
	send := server.PatchRankingText
	if !w.patching {
		send = server.PutRankingText
		fmt.Fprintln(&text, "priority", w.stored) // so that no write is a mere renewal
	}
	f.writeRule(&text, orders, w.prefix, w.prefix+1, 1)
	outcome, err := send(f.ctx, w.name(), text.Bytes(), client.WriteOptions{})
	if err == nil {
		w.orders, w.revision = orders, outcome.Revision
	}
	return err
}

func (w *writer) writeUntil(f *fleet, end time.Time) {
	for first := true; first || time.Now().Before(end) && f.ctx.Err() == nil; first = false {
		if err := w.write(f); err != nil {
			w.refused++
		} else {
			w.stored++
		}
	}
}

func (c *WritersCase) run(f *fleet) error {
	if c.Patching {
		if err := f.last().put(patchedName, []byte(`{"rules": []}`)); err != nil {
			return err
		}
	}
	writers := make([]writer, c.Writers)
	for i := range writers {
		writers[i] = writer{prefix: i, patching: c.Patching, random: rand.New(rand.NewPCG(1, uint64(i)))}
		if err := writers[i].write(f); err != nil {
			return err
		}
	}
	ruleOf := func(prefix int) rule { return writers[prefix].orders }
	if err := f.load(ruleOf); err != nil {
		return err
	}

	began := time.Now()
	end := began.Add(time.Duration(f.prefixes(3000)) * time.Millisecond)
	var writing, suspending sync.WaitGroup
	for i := range writers {
		writing.Go(func() { writers[i].writeUntil(f, end) })
	}
	suspending.Go(func() { c.suspend(f, end) })
	writing.Wait()
	elapsed := time.Since(began).Seconds()
	suspending.Wait()
	for _, w := range writers {
		c.Rate += float64(w.stored) / elapsed
		c.Refused += w.refused
	}
	if err := f.checkWrites(writers); err != nil || c.Refused+c.SuspensionsRefused > 0 {
		return err // what was refused may have taken effect, so the right routes are not known
	}
	return f.awaitRules(ruleOf)
}

func (c *WritersCase) suspend(f *fleet, end time.Time) {
	suspend := func(ctx context.Context) error { _, err := f.last().Suspend(ctx, "a measurement"); return err }
	for first := true; first || time.Now().Before(end) && f.sleep(suspensionEvery) == nil; first = false {
		for _, call := range []func(context.Context) error{suspend, f.last().Resume} {
			began := time.Now()
			if err := call(f.ctx); err != nil {
				c.SuspensionsRefused++
			}
			c.Suspensions++
			c.SlowestSuspension = max(c.SlowestSuspension, time.Since(began).Seconds())
		}
	}
}

// checkWrites fails unless every server has each writer's last acknowledged write, or one that may have followed.
func (f *fleet) checkWrites(writers []writer) error {
	for _, m := range f.members {
		listed, err := m.Rankings(f.ctx)
		if err != nil {
			return err
		}
		held := map[string]ranking.Revision{}
		for _, summary := range listed {
			held[summary.Name] = summary.Revision
		}
		for _, w := range writers {
			revision := held[w.name()]
			if revision < w.revision || revision > w.revision && w.refused == 0 && !w.patching {
				return fmt.Errorf("%s has revision %d of %s, not %d", m.url, revision, w.name(), w.revision)
			}
		}
	}
	return nil
}

// Text returns a row for each case.
func (report *WritersReport) Text() string {
	rows := [][]string{
		{"store", "each one", "writers", "writes/s", "refused", "suspensions refused", "slowest suspension"},
	}
	for _, c := range report.Cases {
		way := "puts its own ranking"
		if c.Patching {
			way = "patches the same"
		}
		rows = append(rows, []string{
			c.Storage.String(), way, fmt.Sprint(c.Writers), grouped(int(c.Rate)), fmt.Sprint(c.Refused),
			fmt.Sprintf("%d of %d", c.SuspensionsRefused, c.Suspensions), seconds(c.SlowestSuspension),
		})
	}
	return fmt.Sprintf("%s\nThe writers are spread over the servers. Resumptions count as suspensions.\nOn %v.\n",
		tabulate(rows), report.Machine)
}
