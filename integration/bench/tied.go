package bench

import (
	"cmp"
	"context"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"
)

const (
	// shortestShare is the part of the prefixes for which each transit has the shortest path.
	shortestShare = 0.6
	// peeredShare is the part of the prefixes that peers announce too, up to peersOfPrefix of them each.
	peeredShare   = 0.3
	peersOfPrefix = 3
)

// TiedReport is what it costs to load a table in which the PEs differ, and then to rank all of it, as medians.
type TiedReport struct {
	Machine  Machine  `json:"machine"`
	Workload Workload `json:"workload"`
	Load     Cost     `json:"load"`
	// Rank runs from the start of the PUT.
	Rank Cost `json:"rank"`
}

// Tied loads a table in which most prefixes have several equally good exits, so that each PE takes its nearest.
// Then it ranks 0.0.0.0/0+, with an order of its own for each PE.
func Tied(ctx context.Context, o Options) (*TiedReport, error) {
	t, err := o.tableFor(ctx, Workloads()["tied"])
	if err != nil {
		return nil, err
	}
	var loads, ranks []Cost
	for run := range o.runs() {
		o.say("run %d of %d", run+1, o.runs())
		err := o.withRig(ctx, IRSCP, t, t.network(), func(r *rig) error {
			load, err := r.load(IRSCP)
			if err != nil {
				return err
			}
			rank, err := r.rankEverything()
			loads, ranks = append(loads, load), append(ranks, rank)
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return &TiedReport{Machine: thisMachine(), Workload: t.Workload, Load: medianCost(loads), Rank: medianCost(ranks)}, nil
}

func (r *rig) rankEverything() (Cost, error) {
	api, err := r.api()
	if err != nil {
		return Cost{}, err
	}
	orders := r.randomRule(rand.New(rand.NewPCG(1, 1)))
	text := r.rankingOfEverything(orders)
	r.expectByOrders(orders)
	return r.measure(func() error { return api.put("everything", text) })
}

// Text returns a row for each change.
func (report *TiedReport) Text() string {
	row := func(name string, c Cost) []string {
		return []string{name, seconds(c.Wall), seconds(c.CPU), size(c.Memory), seconds(c.Harness)}
	}
	return fmt.Sprintf("%v\n%s\nMedians, on %v.\n", report.Workload, tabulate([][]string{
		{"change", "wall time", "CPU time", "peak memory", "routers' CPU time"},
		row("load the table", report.Load), row("rank 0.0.0.0/0+", report.Rank),
	}), report.Machine)
}

// generatePeered makes a table of transits and peers. The transits tie often, and so do the peers, which beat them.
func generatePeered(w Workload) *table {
	t, random := &table{Workload: w}, rand.New(rand.NewPCG(1, 1))
	transits := w.Feeds - w.Peers
	shortest := make([]feedSet, w.Prefixes)
	for i := range shortest {
		var tied feedSet
		for tied == (feedSet{}) {
			for f := range feed(transits) {
				if random.Float64() < shortestShare {
					tied.add(f)
				}
			}
		}
		shortest[i] = tied
		if random.Float64() < peeredShare {
			tied = feedSet{}
			for range 1 + random.IntN(peersOfPrefix) {
				f := feed(transits + random.IntN(w.Peers))
				tied.add(f)
				shortest[i].add(f)
			}
		}
		t.best, t.ties = append(t.best, tied.lowest()), append(t.ties, tied)
	}
	t.fill(random, func(i int, f feed) offer {
		switch {
		case shortest[i].has(f):
			return shortPath
		case int(f) < transits:
			return longPath
		}
		return noPath
	}, nil)
	return t
}

func (s *feedSet) lowest() feed {
	word := slices.IndexFunc(s[:], func(word uint64) bool { return word != 0 })
	return feed(64*word + bits.TrailingZeros64(s[word]))
}

// hotPotato returns each PE's order of the feeds on a ring: the nearest first, and then by number.
func (n network) hotPotato() (orders rule) {
	for pe := range n.pes {
		distance := func(f feed) int {
			at := slices.IndexFunc(n.pes, func(other router) bool { return other.name == n.feeds[f].pe.name })
			hops := max(at-pe, pe-at)
			return min(hops, len(n.pes)-hops)
		}
		order := make([]feed, len(n.feeds))
		for f := range order {
			order[f] = feed(f)
		}
		slices.SortStableFunc(order, func(a, b feed) int { return cmp.Compare(distance(a), distance(b)) })
		orders = append(orders, order)
	}
	return orders
}

// expectByOrders expects each PE, and its customers, to hold the first in its order of the feeds that tie.
func (r *rig) expectByOrders(orders rule) {
	// Prefixes share few sets of ties, so each PE chooses once for each set.
	numbers, setOf := map[feedSet]int32{}, make([]int32, r.table.Prefixes)
	var sets []feedSet
	for i, set := range r.table.ties {
		number, known := numbers[set]
		if !known {
			number, sets = int32(len(sets)), append(sets, set)
			numbers[set] = number
		}
		setOf[i] = number
	}
	choices, best := make([]feed, len(sets)), make([]feed, len(setOf))
	for pe := range r.pes {
		for number := range sets {
			choices[number] = orders[pe][slices.IndexFunc(orders[pe], sets[number].has)]
		}
		for i, number := range setOf {
			best[i] = choices[number]
		}
		r.expectAt(pe, r.table.withMarkers(answer{best: best}, true))
	}
}
