package bench

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// goBGPRoutes is the most that GoBGP is given unless it is asked for by name. Past it, a run takes many minutes.
const goBGPRoutes = 400_000

// Compare gives a workload to each daemon in turn, or to all that suit it if none is named.
// A daemon that fails is reported as such, and the comparison goes on: see Comparison.Err.
func Compare(ctx context.Context, o Options, w Workload, daemons ...Daemon) (*Comparison, error) {
	named := len(daemons) > 0
	if !named {
		daemons = Daemons()
	}
	others := slices.ContainsFunc(daemons, func(d Daemon) bool { return d != IRSCP && d != Floor })
	if w.PublicAS && others {
		return nil, errors.New("only IRSCP is run with a public AS: add --daemons irscp")
	}
	if w.PrefixList > 0 && others {
		return nil, errors.New("only IRSCP is run with a prefix list: add --daemons irscp")
	}
	if w.Peers > 0 && others {
		return nil, errors.New("only IRSCP gives each PE its own nearest exit: add --daemons irscp")
	}
	var results []Result
	for _, d := range daemons {
		version, err := o.version(ctx, d)
		if err != nil {
			return nil, err
		}
		results = append(results, Result{Daemon: d, Version: version})
	}
	t, err := o.tableFor(ctx, w)
	if err != nil {
		return nil, err
	}
	if !named && t.Feeds*t.Prefixes > goBGPRoutes {
		o.say("GoBGP is left out at this size; name it in --daemons to run it")
		results = slices.DeleteFunc(results, func(r Result) bool { return r.Daemon == GoBGP })
	}
	// The daemons take turns, so that a slow spell of the machine doesn't fall on one of them.
	for run := range o.runs() {
		for i := range results {
			result := &results[i]
			if result.Workload = t.Workload; result.Error != "" {
				continue
			}
			o.say("%s, run %d of %d", result.title(), run+1, o.runs())
			cost, err := o.converge(ctx, result.Daemon, t)
			if ctx.Err() != nil {
				return nil, errInterrupted
			}
			if err != nil {
				o.say("  failed: %v", err)
				result.Error, result.Median = err.Error(), Cost{}
				continue
			}
			o.say("  %s", seconds(cost.Wall))
			result.Runs = append(result.Runs, cost)
			result.Median = medianCost(result.Runs)
		}
	}
	return &Comparison{Format: comparisonFormat, Machine: thisMachine(), Results: results}, nil
}

var errInterrupted = errors.New("the benchmark was interrupted")

func (o Options) tableFor(ctx context.Context, w Workload) (*table, error) {
	if err := w.Validate(); err != nil {
		return nil, err
	}
	if w = o.scaled(w); w.MRT != "" {
		o.say("reading %q", w.MRT)
		return readDump(ctx, w)
	}
	o.say("generating %v", w)
	if w.Peers > 0 {
		return generatePeered(w), nil
	}
	return generate(w), nil
}

// converge makes one run.
func (o Options) converge(ctx context.Context, d Daemon, t *table) (cost Cost, err error) {
	if d == Floor {
		return o.floor(ctx, t, t.withMarkers(t.answer, false), t.streams, slices.Repeat([][]byte{t.winners}, t.PEs+t.Customers))
	}
	n := t.network()
	if t.PrefixList > 0 {
		n.prefixList = t.prefixList(t.PrefixList)
	}
	if d == GoBGP {
		n.holdTime = 90 // It takes the hold time for a limit on each write, even when that is zero.
	}
	if d == OpenBGPD {
		n.holdTime = 90 // With zero, the four minutes that it allows a handshake go on running.
	}
	err = o.withRig(ctx, d, t, n, func(r *rig) error {
		cost, err = r.load(d)
		return err
	})
	return cost, err
}

// load starts a daemon, and measures giving it the table.
func (r *rig) load(d Daemon) (Cost, error) {
	if err := r.bringUp(d); err != nil {
		return Cost{}, err
	}
	if r.peers > 0 {
		r.expectByOrders(r.hotPotato())
	} else {
		r.expect(r.table.withMarkers(r.table.answer, true))
	}
	return r.measure(func() error { r.sendTables(); return nil })
}

// Err says which daemons failed, if any did.
func (c *Comparison) Err() (err error) {
	for _, r := range c.Results {
		if r.Error != "" {
			err = errors.Join(err, fmt.Errorf("%s: %s", r.title(), r.Error))
		}
	}
	return err
}
