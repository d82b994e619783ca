package ranking

import (
	"context"
	"maps"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/internal/giveway"
	"github.com/irscp/irscp/ranking/internal/nearest"
)

const (
	// maxRepairPairs bounds a rule's orders times the square of its egresses: the cost of one pass over it.
	maxRepairPairs = 50_000_000
	// repairBudget is how many pairs a repair may compare, over all rules, in search of fewer swaps.
	repairBudget = 200_000_000
	// repairAllowance adds to that for each egress of each order, so that each of very many rules gets a search.
	repairAllowance = 200
)

// Repair returns a document that Resolve accepts, and how it differs from the
// given one, with which it shares the rules that were consistent already.
//
// An order first gets the egresses that it lacks, at its end. Then as many PEs
// as possible keep their first choice, and few pairs of egresses change places.
// Any fault other than an inconsistency is returned as an *InvalidError. It stops when ctx ends.
func Repair(ctx context.Context, doc *Document, network *egress.Network) (*Document, []Change, error) {
	r := newResolver(doc, network)
	broken := map[string]*draft{} // by key, so that rules that were equal stay equal
	rules, err := r.resolveRules(func(rule int, orders *draft) error {
		if r.checkConsistency(ctx, rule, orders) != nil {
			broken[orders.key] = orders
		}
		return giveway.Check(ctx)
	})
	if err != nil {
		return nil, nil, err
	}
	repaired := &Document{Priority: doc.Priority, TTL: doc.TTL, Rules: slices.Clone(doc.Rules)}
	var changes []Change
	mended := map[string][]voter{}
	for i, rule := range rules {
		orders := broken[rule.Orders.key]
		if orders == nil {
			continue
		}
		if mended[orders.key] == nil {
			if mended[orders.key], err = r.mend(ctx, i, orders, repairBudget/len(broken)); err != nil {
				return nil, nil, err
			}
		}
		changes = append(changes, r.rewrite(&repaired.Rules[i], i, orders, mended[orders.key])...)
	}
	return repaired, changes, nil
}

// voter is some PEs of one order that the repair treats alike: a PE at which a
// listed egress leaves, alone, or all the others together.
type voter struct {
	order
	source int // the index of the order that they come from
	weight int
}

// mend returns the voters with consistent orders.
func (r *resolver) mend(ctx context.Context, rule int, orders *draft, budget int) ([]voter, error) {
	listed := map[egress.ID]bool{}
	for _, order := range orders.written {
		for _, id := range r.idsOf(order) {
			listed[id] = true
		}
	}
	ids := slices.SortedFunc(maps.Keys(listed), compareOmitted)
	voters, exits := r.splitVoters(orders, ids)
	if len(voters)*len(ids)*len(ids) > maxRepairPairs {
		return nil, invalid(rule, element(r.doc.places, rule).start, "is inconsistent, and with %d egresses too large to repair", len(ids))
	}
	problem := nearest.Problem{Exits: exits}
	for _, v := range voters {
		problem.Wishes, problem.Weights = append(problem.Wishes, complete(r.idsOf(v.order), ids)), append(problem.Weights, v.weight)
	}
	sequences := problem.Wishes
	_, found, err := findConflict(ctx, sequences, exits)
	if found {
		sequences, err = nearest.Solve(ctx, problem, budget+repairAllowance*len(voters)*len(ids))
	}
	if err != nil {
		return nil, err
	}
	for i, sequence := range sequences {
		list := make([]int, len(ids))
		for place, number := range sequence {
			list[place] = r.egressNumber(ids[number])
		}
		voters[i].egressList = r.newEgressList(list)
	}
	return voters, nil
}

// compareOmitted orders egresses as they follow an order that omits them, with blackhole last.
func compareOmitted(a, b egress.ID) int {
	switch {
	case a == b:
		return 0
	case a == egress.Blackhole:
		return 1
	case b == egress.Blackhole:
		return -1
	}
	return a.Compare(b)
}

// complete numbers an order's egresses by their places in all, and appends the ones that it lacks.
func complete(order, all []egress.ID) []int {
	sequence, present := make([]int, 0, len(all)), make([]bool, len(all))
	for _, id := range order {
		number, _ := slices.BinarySearchFunc(all, id, compareOmitted)
		sequence, present[number] = append(sequence, number), true
	}
	for number := range all {
		if !present[number] {
			sequence = append(sequence, number)
		}
	}
	return sequence
}

// splitVoters returns the voters, and for each egress the voter at which it leaves.
func (r *resolver) splitVoters(orders *draft, ids []egress.ID) (voters []voter, exits []int) {
	voterOf := map[netip.Addr]int{}
	for _, id := range ids {
		exit, seen := voterOf[id.PE]
		if id == egress.Blackhole {
			exit = none
		} else if !seen {
			source, _ := orders.find(id.PE)
			exit, voterOf[id.PE] = len(voters), len(voters)
			voters = append(voters, voter{order{pes: []netip.Addr{id.PE}, egressList: orders.written[source].egressList}, source, 1})
		}
		exits = append(exits, exit)
	}
	isExit := func(pe netip.Addr) bool { _, is := voterOf[pe]; return is }
	for source, written := range orders.written {
		rest := voter{order: written, source: source}
		rest.pes = slices.DeleteFunc(slices.Clone(written.pes), isExit)
		rest.weight = len(rest.pes)
		if written.star {
			for _, pe := range r.pes() {
				if _, named := orders.find(pe.Address); !named && !isExit(pe.Address) {
					rest.weight++
				}
			}
		}
		if rest.weight > 0 || written.star || len(written.pes) == 0 {
			voters = append(voters, rest)
		}
	}
	return voters, exits
}

// rewrite gives a rule the voters' orders. PEs that shared an order and still agree stay together.
func (r *resolver) rewrite(rule *DocumentRule, index int, orders *draft, voters []voter) (changes []Change) {
	groups := make([][]order, len(orders.written))
	for _, v := range voters {
		i := slices.IndexFunc(groups[v.source], func(o order) bool { return o.digest == v.digest })
		if i < 0 {
			i, groups[v.source] = len(groups[v.source]), append(groups[v.source], order{egressList: v.egressList})
		}
		group := &groups[v.source][i]
		group.pes, group.star = append(group.pes, v.pes...), group.star || v.star
	}
	rule.Orders = nil
	for source, written := range orders.written {
		places := make(map[netip.Addr]int, len(written.pes)) // counted from 1
		for i, pe := range written.pes {
			places[pe] = i + 1
		}
		for _, group := range groups[source] {
			if group.star { // it still covers the PEs that it covered
				group.pes = slices.DeleteFunc(group.pes, func(pe netip.Addr) bool { return places[pe] == 0 })
			}
			slices.SortStableFunc(group.pes, func(a, b netip.Addr) int { return places[a] - places[b] })
			spelt := r.spellOrder(group)
			rule.Orders = append(rule.Orders, spelt)
			if group.digest != written.digest {
				changes = append(changes, Change{
					Line: r.placesOf(index, source).start.Line, Prefixes: rule.Prefixes, PEs: spelt.PEs,
					Old: r.egressNames(r.idsOf(written)), New: spelt.Egresses,
				})
			}
		}
	}
	return changes
}

func (r *resolver) spellOrder(o order) DocumentOrder {
	pes := make([]string, 0, len(o.pes))
	for _, pe := range o.pes {
		pes = append(pes, r.peName(pe))
	}
	if o.star {
		pes = append(pes, everyPE)
	}
	return DocumentOrder{PEs: pes, Egresses: r.egressNames(r.idsOf(o))}
}
