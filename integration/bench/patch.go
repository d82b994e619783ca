package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/ranking"
)

const (
	patchedName  = "patched"
	patchedRules = 10
	// prefixesPerChange gives a ranking so many changes that the store writes it whole twice among them.
	prefixesPerChange = 50
	// wholeWrites is how often a program that has no PATCH is given the whole ranking instead.
	wholeWrites = 10
	etcdQuota   = 2 << 30
)

// PatchReport is what a change of one prefix costs, in a small ranking and in a large one.
type PatchReport struct {
	Machine Machine     `json:"machine"`
	Cases   []PatchCase `json:"cases"`
}

// PatchCase is one size of ranking in one store.
type PatchCase struct {
	Storage  Storage   `json:"storage"`
	Prefixes int       `json:"prefixes"`
	Change   WriteCost `json:"change"`
	Renewal  WriteCost `json:"renewal"`
	// EtcdFile is the size at the end, which etcd's quota bounds. It never shrinks.
	EtcdFile float64 `json:"etcd_file_bytes,omitempty"`
}

// WriteCost is the average of some writes. The follower and the bytes are those of etcd alone.
type WriteCost struct {
	Writes   int     `json:"writes"`
	Writer   float64 `json:"writer_cpu_seconds"`
	Follower float64 `json:"follower_cpu_seconds,omitempty"`
	Bytes    float64 `json:"etcd_bytes,omitempty"`
}

// Patch changes one prefix at a time, and then renews, in rankings of 1,000 and of 100,000 prefixes.
func Patch(ctx context.Context, o Options) (*PatchReport, error) {
	report := &PatchReport{Machine: thisMachine()}
	for _, storage := range []Storage{{Etcd: true, Servers: 2}, {Servers: 1}} {
		for _, prefixes := range []int{o.prefixes(1000), o.prefixes(100_000)} {
			o.say("%v: %s prefixes", storage, grouped(prefixes))
			c := PatchCase{Storage: storage, Prefixes: prefixes}
			if err := o.withFleet(ctx, storage, Workload{Feeds: 12, Prefixes: prefixes, PEs: 6}, c.run); err != nil {
				return nil, err
			}
			report.Cases = append(report.Cases, c)
		}
	}
	return report, nil
}

// patched is a ranking as its writer knows it.
type patched struct {
	network
	random *rand.Rand
	rules  [patchedRules]rule
	// moved has the rule of each prefix that has been changed. The others take turns at the rules.
	moved    map[int]int
	prefixes int
}

func (p *patched) ruleOf(prefix int) int {
	if rule, ok := p.moved[prefix]; ok {
		return rule
	}
	return prefix % patchedRules
}

// text has a rule for each run of prefixes that have not moved, and for each that has.
func (p *patched) text() []byte {
	text := bytes.NewBufferString("ttl 1h\n")
	for number, orders := range p.rules {
		first := number
		for prefix := number; first < p.prefixes; prefix += patchedRules {
			rule, hasMoved := p.moved[prefix]
			if hasMoved {
				p.writeRule(text, p.rules[rule], prefix, prefix+1, 1)
			} else if prefix < p.prefixes {
				continue
			}
			if first < prefix {
				p.writeRule(text, orders, first, prefix, patchedRules)
			}
			first = prefix + patchedRules
		}
	}
	return text.Bytes()
}

// change moves a random prefix to another rule, and returns the patch.
func (p *patched) change() []byte {
	prefix := p.random.IntN(p.prefixes)
	p.moved[prefix] = (p.ruleOf(prefix) + 1) % patchedRules
	var text bytes.Buffer
	p.writeRule(&text, p.rules[p.moved[prefix]], prefix, prefix+1, 1)
	return text.Bytes()
}

func (c *PatchCase) run(f *fleet) (err error) {
	p := &patched{network: f.network, random: rand.New(rand.NewPCG(1, 1)), moved: map[int]int{}, prefixes: c.Prefixes}
	for i := range p.rules {
		p.rules[i] = f.randomRule(p.random)
	}
	if err := f.members[0].put(patchedName, p.text()); err != nil {
		return err
	}
	ruleOf := func(prefix int) rule { return p.rules[p.ruleOf(prefix)] }
	if err := f.load(ruleOf); err != nil {
		return err
	}
	write, few := f.patch, f.prefixes(200)
	changes := max(few, c.Prefixes/prefixesPerChange)
	if _, err := f.patch([]byte("{}")); errors.Is(err, client.ReasonMethod) {
		write = func([]byte) (client.Outcome, error) {
			return f.members[0].PutRankingText(f.ctx, patchedName, p.text(), client.WriteOptions{})
		}
		few, changes = wholeWrites, wholeWrites
	}
	c.Change, err = f.costOf(changes, func() (client.Outcome, error) { return write(p.change()) })
	if err != nil {
		return err
	}
	c.Renewal, err = f.costOf(few, func() (client.Outcome, error) { return write([]byte("{}")) })
	if err != nil {
		return err
	}
	metrics, err := f.etcdMetrics()
	c.EtcdFile = metrics["etcd_mvcc_db_total_size_in_bytes"]
	return errors.Join(err, f.awaitRules(ruleOf), f.checkHeld(p.text()))
}

func (f *fleet) patch(text []byte) (client.Outcome, error) {
	return f.members[0].PatchRankingText(f.ctx, patchedName, text, client.WriteOptions{})
}

// costOf makes some writes at the first server, one after another, and waits until all servers decide by them.
func (f *fleet) costOf(count int, write func() (client.Outcome, error)) (WriteCost, error) {
	const written = "etcd_debugging_mvcc_total_put_size_in_bytes"
	before, err := f.etcdMetrics()
	if err != nil {
		return WriteCost{}, err
	}
	writer, follower := f.members[0], f.last()
	writerCPU, followerCPU := writer.process.cpu(), follower.process.cpu()
	var outcome client.Outcome
	for range count {
		outcome, err = write()
		if err != nil {
			return WriteCost{}, err
		}
	}
	if err := f.awaitRevision(outcome.Revision); err != nil {
		return WriteCost{}, err
	}
	cost := WriteCost{Writes: count, Writer: (writer.process.cpu() - writerCPU) / float64(count)}
	if len(f.members) > 1 {
		cost.Follower = (follower.process.cpu() - followerCPU) / float64(count)
	}
	after, err := f.etcdMetrics()
	cost.Bytes = (after[written] - before[written]) / float64(count)
	return cost, err
}

// etcdMetrics returns none with the embedded store.
func (f *fleet) etcdMetrics() (map[string]float64, error) {
	if f.etcd == nil {
		return map[string]float64{}, nil
	}
	return f.etcd.metrics()
}

// checkHeld fails unless every server has a ranking that means the same as the text.
func (f *fleet) checkHeld(text []byte) error {
	want, err := ranking.Parse(text, ranking.Paper)
	if err != nil {
		return err
	}
	for _, m := range f.members {
		got, err := m.Ranking(f.ctx, patchedName)
		if err != nil {
			return err
		}
		if changes := ranking.Diff(want, &got.Document); len(changes) > 0 {
			return fmt.Errorf("%s has a ranking with %d differences, such as %v", m.url, len(changes), changes[0])
		}
	}
	return nil
}

// Text returns a row for each case and kind of write.
func (report *PatchReport) Text() string {
	rows := [][]string{{"store", "prefixes", "write", "times", "writer's CPU", "follower's CPU", "put in etcd"}}
	var day, file float64
	for i, c := range report.Cases {
		small := report.Cases[i-i%2]
		row := func(kind string, cost, base WriteCost) []string {
			cells := []string{c.Storage.String(), grouped(c.Prefixes), kind, grouped(cost.Writes)}
			cells = append(cells, timesOf(cost.Writer, base.Writer, i%2 == 1))
			if c.Storage.Etcd {
				cells = append(cells, timesOf(cost.Follower, base.Follower, i%2 == 1))
				cells = append(cells, fmt.Sprintf("%.1f kB", cost.Bytes/1e3))
			}
			return cells
		}
		rows = append(rows, row("change", c.Change, small.Change), row("renewal", c.Renewal, small.Renewal))
		day, file = max(day, c.Change.Bytes*24*60*60), max(file, c.EtcdFile)
	}
	return fmt.Sprintf("%s\nA day of one change a second puts %s, and etcd's default quota is %s. "+
		"In this run, its file grew to %s.\nOn %v.\n",
		tabulate(rows), size(day), size(etcdQuota), size(file), report.Machine)
}

// timesOf returns some seconds, and if they are compared, their ratio to a base.
func timesOf(s, base float64, compared bool) string {
	if !compared || base == 0 {
		return seconds(s)
	}
	return fmt.Sprintf("%s (%.2f times)", seconds(s), s/base)
}
