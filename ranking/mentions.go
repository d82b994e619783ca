package ranking

import (
	"iter"
	"maps"

	"github.com/irscp/irscp/egress"
)

// mentions counts what a ranking's distinct orders say, so that nobody need read them all to know it.
// Its size follows that of the network, and not that of the ranking.
type mentions map[mention]int

// mention is an egress that some orders list, or the egress.Origin of a PE that they name.
type mention struct {
	egress egress.ID
	listed bool
	reach  reach
}

// after returns the counts once some orders have entered the ranking, and some have left it.
func (m mentions) after(entered, left []*Orders) mentions {
	if len(entered)+len(left) == 0 {
		return m
	}
	next := mentions{}
	maps.Copy(next, m)
	next.count(entered, 1)
	next.count(left, -1)
	maps.DeleteFunc(next, func(_ mention, count int) bool { return count == 0 })
	return next
}

func (m mentions) count(all []*Orders, step int) {
	for _, orders := range all {
		for id := range orders.Egresses() {
			m[mention{egress: id, listed: true, reach: orders.reach}] += step
		}
		for _, pe := range orders.grouping.named {
			m[mention{egress: egress.Origin(orders.grouping.address(pe))}] += step
		}
	}
}

// Egresses yields those that the rules list, blackhole included, each with whether such a rule has override.
// They come in no order, and may be repeated.
func (r *Ranking) Egresses() iter.Seq2[egress.ID, bool] {
	return func(yield func(egress.ID, bool) bool) {
		for m := range r.mentions {
			if m.listed && !yield(m.egress, m.reach >= pastEgressSet) {
				return
			}
		}
	}
}

// OverridesCustomers reports whether any rule has override_customers, which servers that lack the key can't keep.
func (r *Ranking) OverridesCustomers() bool {
	return r.mentions.any(func(m mention) bool { return m.reach == pastCustomers })
}

func (m mentions) any(such func(mention) bool) bool {
	for each := range m {
		if such(each) {
			return true
		}
	}
	return false
}
