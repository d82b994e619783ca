package adopt

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/adopt/learned"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/views"
)

// routerExit is where a router sends a prefix's traffic. The zero value is nowhere.
type routerExit struct {
	egress egress.ID
	// unidentified marks a route whose CE cannot be told. pe is then valid if at least that is known.
	unidentified bool
	pe           netip.Addr
}

// exitPair is a router's exit beside IRSCP's. The zero ID means no route.
type exitPair struct {
	theirs routerExit
	ours   egress.ID
}

// finding is how one PE's choice for one prefix compares.
type finding struct {
	exitPair
	// The links are NoLink for no route, and for an exit that can't be told.
	theirLink, ourLink decision.Link
	same, inferred     bool
}

// difference is a prefix for which IRSCP would choose otherwise than a router has.
type difference struct {
	prefix netip.Prefix
	finding
	routerReason string
	preferences  []views.Preference
}

// comparedPE is a PE in a comparison, with its counts so far.
type comparedPE struct {
	views.Comparison
	pairs     map[exitPair]int
	overruled map[overruled]int

	learner *learner
	key     layout.Key
	number  decision.PE
	overlay bool
	// place is its index in the roster.
	place int
	// paths and seen are what it reports of the prefix in hand.
	paths []learned.Path
	seen  *learned.Sighting
	// routed is true if it or IRSCP has a route to that prefix.
	routed bool
}

func (pe *comparedPE) count(f *finding) {
	pe.Compared++
	if f.inferred {
		pe.Inferred++
	}
	switch {
	case f.same:
		pe.Same++
		return
	case f.theirs == routerExit{}:
		pe.OnlyOurs++
	case f.ours == egress.ID{}:
		pe.OnlyTheirs++
	default:
		pe.Different++
	}
	pe.pairs[f.exitPair]++
}

func (c *comparer) summary(pe *comparedPE) views.Comparison {
	network := c.layout.Network
	pe.Preferences = c.overruledAt(pe)
	pairs := slices.SortedFunc(maps.Keys(pe.pairs), func(a, b exitPair) int {
		return cmp.Or(
			pe.pairs[b]-pe.pairs[a],
			a.theirs.egress.Compare(b.theirs.egress),
			a.theirs.pe.Compare(b.theirs.pe),
			a.ours.Compare(b.ours),
		)
	})
	pe.Pairs = make([]views.ExitPair, len(pairs))
	for i, pair := range pairs {
		pe.Pairs[i] = views.ExitPair{
			Theirs: pair.theirs.view(network), Ours: comparedExit(pair.ours, network), Prefixes: pe.pairs[pair],
		}
	}
	return pe.Comparison
}

func (d *difference) reason(explanation views.Explanation, network *egress.Network) string {
	name := network.EgressName(d.theirs.egress)
	at := slices.IndexFunc(explanation.Candidates, func(c views.Candidate) bool {
		return c.Prefix == d.prefix && c.Egress == d.theirs.egress
	})
	switch {
	case d.theirs == routerExit{}:
		return "the router has no route, or does not report it"
	case d.theirs.unidentified:
		return "the CE of the router's route cannot be told"
	case at < 0:
		return fmt.Sprintf(
			"IRSCP has no route from %s: import policy or max_prefixes refuses it, or it is not reported", name)
	}
	return fmt.Sprintf("%s loses: %s", name, explanation.Candidates[at].Reason)
}

func (exit routerExit) view(network *egress.Network) *views.ComparedExit {
	switch {
	case !exit.unidentified:
		return comparedExit(exit.egress, network)
	case exit.pe.IsValid():
		return &views.ComparedExit{Name: "?@" + network.PEName(exit.pe)}
	}
	return &views.ComparedExit{Name: "?"}
}

// comparedExit returns nil for no route.
func comparedExit(id egress.ID, network *egress.Network) *views.ComparedExit {
	if id == (egress.ID{}) {
		return nil
	}
	return &views.ComparedExit{Egress: id, Name: network.EgressName(id)}
}
