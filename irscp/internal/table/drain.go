package table

import (
	"slices"

	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
)

// draining is a change of the drains whose sweep has not ended.
type draining struct {
	// unswept holds the prefixes whose target still goes by the earlier drains.
	unswept rib.PrefixSet
	planned bool
}

// Drained reports whether a link is used only where there is no other exit.
func (t *Table) Drained(link decision.Link) bool { return t.network.Links[link].Drained }

// SetDrained drains just these links. If the change is planned, the PEs keep their
// routes until Advance moves them. The sweep must end before the drains or the rules next change.
func (t *Table) SetDrained(links []decision.Link, planned bool) Sweep {
	var sweeps []Sweep
	for number := range t.links {
		link := decision.Link(number)
		drained := slices.Contains(links, link)
		if drained == t.network.Links[link].Drained {
			continue
		}
		t.network.Links[link].Drained = drained
		prefixes := t.prefixesAt(func(other decision.Link) bool { return other == link })
		t.draining.unswept.AddAll(prefixes)
		sweeps = append(sweeps, t.because(ByStore, link, sweep(prefixes, func(id rib.PrefixID) {
			if t.draining.unswept.Has(id) {
				t.draining.unswept.Remove(id)
				// A reload may change the drained links too, and must not rush a rollout that is under way.
				t.replan(id, t.rulesOf(id), planned || t.state(id).rollingOut())
			}
		})))
	}
	t.draining.planned = planned
	return Chain(sweeps...)
}

// UsesDrained reports whether some PE, of any server, still holds one of the
// links for a prefix, and whether one will once any rollout has ended.
func (t *Table) UsesDrained(id rib.PrefixID, links []decision.Link) (held, stays bool) {
	state := t.state(id)
	held = t.leavesBy(t.outcomes.get(state.held).Choices, links)
	return held, t.leavesBy(t.outcomes.get(state.target).Choices, links)
}

// PrefixesOf returns a copy of the prefixes to which any of the links has a route.
func (t *Table) PrefixesOf(links []decision.Link) *rib.PrefixSet {
	return t.prefixesAt(func(link decision.Link) bool { return slices.Contains(links, link) })
}

// leavesBy needs only each link's own PE, whose choice of it is known even if another server decides for it.
func (t *Table) leavesBy(choices, links []decision.Link) bool {
	return slices.ContainsFunc(links, func(link decision.Link) bool { return choices[t.PEOf(link)] == link })
}
