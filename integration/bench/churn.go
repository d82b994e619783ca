package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"
)

const (
	// maxLag is how far behind a server may end, and still have kept up.
	maxLag = 250 * time.Millisecond
	// The search starts at firstRate, and ends when it knows the rate to within precision.
	firstRate = 25_000
	precision = 1.06
	// A rate that can't be held is lowered by this factor.
	retreat = 0.9
)

// ChurnOptions shape Churn.
type ChurnOptions struct {
	// Ranked ranks 60,000 of the prefixes over all the egresses, with 100 rules.
	Ranked bool
	// Rate, unless zero, is tried in place of the highest that the probes find.
	Rate int
	// Probe is the length of each try in the search, and Hold that of the last.
	Probe, Hold time.Duration
}

// ChurnReport is the rates that a server was tried at.
type ChurnReport struct {
	Machine  Machine  `json:"machine"`
	Workload Workload `json:"workload"`
	Servers  int      `json:"mesh_neighbors"`
	Ranked   int      `json:"ranked_prefixes"`
	// Held is the rate that was held for the full time, or zero.
	Held   int          `json:"held_updates_per_second"`
	Trials []ChurnTrial `json:"trials"`
}

// ChurnTrial is one rate for one length of time. An update is one prefix of an UPDATE.
type ChurnTrial struct {
	Rate    int     `json:"updates_per_second"`
	Seconds float64 `json:"seconds"`
	// Lag is how long after the end the server had read everything, and had nothing left to send.
	Lag    float64 `json:"lag_seconds"`
	KeptUp bool    `json:"kept_up"`
	// Output is the updates a second that reached PEs and customers. It is less than
	// Expected where a prefix changed again before it was sent.
	Output   int `json:"output_per_second"`
	Expected int `json:"expected_output_per_second"`
	// Cores is the server's CPU time for each second.
	Cores float64 `json:"cores"`
}

// churn changes the AGGREGATOR of random prefixes, at each feed in turn.
type churn struct {
	*rig
	server *server
	random *rand.Rand
	// answers has what each PE should hold, and versions each feed's latest AGGREGATOR for each prefix.
	answers  []answer
	versions [][]uint32
	serial   uint32
	marked   bool
}

// Churn repeats the throughput experiment of the IRSCP paper. A server has 26 equally good
// routes to each of 234,000 prefixes: one from a CE, and the rest from among its 40 mesh
// neighbours. It feeds those neighbours, 15 PEs and 240 customers.
func Churn(ctx context.Context, o Options, options ChurnOptions) (*ChurnReport, error) {
	t := generateTied(o.scaled(Workloads()["tier1"]), func(f feed) bool { return f > 0 })
	report := &ChurnReport{Machine: thisMachine(), Workload: t.Workload, Servers: o.routers(40)}
	if options.Ranked {
		report.Ranked = o.prefixes(60_000)
	}
	return report, o.withRig(ctx, IRSCP, t, t.network().inMesh(report.Servers), func(r *rig) error {
		o.say("loading %v", t.Workload)
		c := &churn{rig: r, random: rand.New(rand.NewPCG(1, 1))}
		if err := c.load(report.Ranked); err != nil {
			return err
		}
		return report.search(options, c.try)
	})
}

// search finds the highest rate with short probes, and lowers it until it can be held.
func (report *ChurnReport) search(options ChurnOptions, try func(rate int, length time.Duration) (ChurnTrial, error)) (err error) {
	keepsUp := func(rate int, length time.Duration) bool {
		var trial ChurnTrial
		trial, err = try(rate, length)
		report.Trials = append(report.Trials, trial)
		return err == nil && trial.KeptUp
	}
	good, bad := options.Rate, 0
	for rate := firstRate; options.Rate == 0 && rate >= 100 && (bad == 0 || float64(bad) > precision*float64(good)); {
		if keepsUp(rate, options.Probe) {
			good = rate
		} else if bad = rate; err != nil {
			return err
		}
		if rate = (good + bad) / 2; bad == 0 {
			rate = 2 * good
		}
	}
	for ; good > 0; good = int(retreat * float64(good)) {
		if keepsUp(good, options.Hold) {
			report.Held = good
			return nil
		}
		if err != nil || options.Rate != 0 {
			return err
		}
		if good < 100 {
			break
		}
	}
	return errors.New("the server kept up with no rate: is the machine busy?")
}

func (c *churn) load(ranked int) (err error) {
	// With no IGP, every PE takes the first feed for a prefix that isn't ranked.
	for range c.pes {
		c.answers = append(c.answers, answer{best: repeat(0, c.table.Prefixes)})
	}
	for range c.feeds {
		c.versions = append(c.versions, make([]uint32, c.table.Prefixes))
	}
	if ranked > 0 {
		if err := c.rank(ranked); err != nil {
			return err
		}
	}
	if err := c.bringUp(IRSCP); err != nil {
		return err
	}
	if c.server, err = c.api(); err != nil {
		return err
	}
	for _, pe := range c.receivers[:len(c.pes)] {
		pe.locked(func() { pe.versions = make([]uint32, len(pe.held)) })
	}
	c.toggleMarkers()
	c.sendTables()
	_, err = c.await()
	return err
}

// rank stores the ranking through a server that is alone, so that the measured one starts with it.
func (c *churn) rank(prefixes int) error {
	var text bytes.Buffer
	rules := min(fewRules, prefixes)
	for first := range rules {
		orders := c.randomRule(c.random)
		c.writeRule(&text, orders, first, prefixes, rules)
		for pe, a := range c.answers {
			for i := first; i < prefixes; i += rules {
				a.best[i] = orders[pe][0]
			}
		}
	}
	mesh := c.servers
	defer func() { c.servers = mesh }()
	c.servers = nil
	if err := c.start(IRSCP); err != nil {
		return err
	}
	defer c.kill()
	api, err := c.api()
	if err != nil {
		return err
	}
	return api.put("churn", text.Bytes())
}

// toggleMarkers expects the markers to come, or to go if they have come.
func (c *churn) toggleMarkers() {
	c.marked = !c.marked
	for pe, a := range c.answers {
		c.expectAt(pe, c.table.withMarkers(a, c.marked))
	}
}

func (c *churn) try(rate int, length time.Duration) (trial ChurnTrial, err error) {
	daemon, err := processesOf(c.pid)
	if err != nil {
		return trial, err
	}
	c.toggleMarkers()
	pending := make([][]byte, len(c.feeds))
	output, cpu, began := c.output(), daemon.cpu(), time.Now()
	err = c.pace(rate, perUpdate, length, func(count int) error {
		for range count {
			c.change(pending)
		}
		return c.flush(pending)
	})
	if err == nil {
		err = c.drain()
	}
	if err != nil {
		return trial, err
	}
	took := max(length, time.Since(began))
	trial = ChurnTrial{
		Rate: rate, Seconds: length.Seconds(), Lag: (took - length).Seconds(), KeptUp: took-length <= maxLag, Cores: (daemon.cpu() - cpu) / took.Seconds(),
		Output: int(float64(c.output()-output) / took.Seconds()), Expected: rate * len(c.receivers) / len(c.feeds),
	}
	c.say("  %s updates/s for %v ended %s behind", grouped(rate), length, seconds(trial.Lag))
	return trial, c.until(tick, c.outdated)
}

func (c *churn) change(pending [][]byte) {
	c.serial++
	f := feed(c.serial % uint32(len(c.feeds)))
	var prefixes, attributes [64]byte
	chosen := prefixes[:0]
	for range perUpdate {
		i := c.random.IntN(c.table.Prefixes)
		chosen, c.versions[f][i] = c.table.appendPrefix(chosen, i), c.serial
	}
	pending[f] = c.table.appendUpdate(pending[f], f, path{feed: f, relayed: f > 0, version: c.serial}.appendTo(attributes[:0]), chosen)
}

// drain waits for the markers, which follow all the input, and for the server's backlogs to empty.
func (c *churn) drain() error {
	if err := c.mark(c.marked); err != nil {
		return err
	}
	if _, err := c.await(); err != nil {
		return err
	}
	return c.until(tick, func() string {
		neighbors, err := c.server.Neighbors(c.ctx)
		if err != nil {
			c.fail(err)
		}
		for _, n := range neighbors {
			if n.Backlog > 0 {
				return fmt.Sprintf("%d prefixes wait for %s", n.Backlog, n.Name)
			}
		}
		return ""
	})
}

func (c *churn) output() (updates int) {
	for _, r := range c.receivers {
		r.locked(func() { updates += r.updates })
	}
	return updates
}

// outdated names a PE that lacks the latest attributes of one of its routes.
func (c *churn) outdated() (missing string) {
	for pe, a := range c.answers {
		r := c.receivers[pe]
		r.locked(func() {
			for i, f := range a.best {
				if r.held[i] != f || r.versions[i] != c.versions[f][i] {
					missing = r.name + " holds an outdated route"
					return
				}
			}
		})
	}
	return missing
}

// Text returns a row for each trial.
func (report *ChurnReport) Text() string {
	rows := [][]string{{"updates/s in", "for", "ended behind", "kept up", "updates/s out", "expected", "server's cores"}}
	for _, t := range report.Trials {
		keptUp := "no"
		if t.KeptUp {
			keptUp = "yes"
		}
		rows = append(rows, []string{grouped(t.Rate), seconds(t.Seconds), seconds(t.Lag), keptUp, grouped(t.Output), grouped(t.Expected), fmt.Sprintf("%.2f", t.Cores)})
	}
	verdict := "The rate was not held"
	if report.Held > 0 {
		verdict = fmt.Sprintf("Held %s updates/s", grouped(report.Held))
	}
	return fmt.Sprintf("%v, with %d mesh neighbours and %s prefixes ranked\n%s\n%s, on %v.\n",
		report.Workload, report.Servers, grouped(report.Ranked), tabulate(rows), verdict, report.Machine)
}
