package adopt

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/irscp/irscp/irscp/internal/adopt/learned"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/views"
)

// maxOverruled bounds the differences of preference that one PE's summary holds.
const maxOverruled = 1000

// overruled is a local preference that a router gives some of a CE's routes, and the one that the file gives them.
type overruled struct {
	link         decision.Link
	router, file uint32
}

// overruledIn reports whether the file gives a route another preference than its router does.
func overruledIn(r *learned.Rival) (overruled, bool) {
	o := overruled{link: r.Exit.Egress, router: r.Attrs.LocalPref(), file: r.Assumed}
	return o, r.Reported && o.router != o.file
}

// countOverruled goes through each PE's own routes to the prefix in hand, whether or not they change a choice.
func (c *comparer) countOverruled() {
	for i := range c.rivals {
		o, differs := overruledIn(&c.rivals[i].Rival)
		pe := c.links[c.rivals[i].pe].compared
		if differs && pe != nil && pe.routed && (pe.overruled[o] > 0 || len(pe.overruled) < maxOverruled) {
			pe.overruled[o]++
		}
	}
}

func (c *comparer) viewOf(o overruled) views.Preference {
	return views.Preference{CE: c.layout.LinkName(o.link), Router: o.router, File: o.file}
}

func (c *comparer) overruledAt(pe *comparedPE) []views.PreferenceCount {
	var list []views.PreferenceCount
	for _, o := range slices.SortedFunc(maps.Keys(pe.overruled), func(a, b overruled) int {
		return cmp.Or(pe.overruled[b]-pe.overruled[a], cmp.Compare(a.link, b.link),
			cmp.Compare(a.router, b.router), cmp.Compare(a.file, b.file))
	}) {
		list = append(list, views.PreferenceCount{Preference: c.viewOf(o), Prefixes: pe.overruled[o]})
	}
	return list
}

// rivalAt returns the route at a link as a PE weighs it, or nil.
func (c *comparer) rivalAt(pe *comparedPE, link decision.Link) *learned.Rival {
	at := c.indexOf(link)
	if at < 0 {
		return nil
	}
	return new(c.weighed(pe, c.rivals[at]))
}

// parts returns the step at which a router parts its exit from IRSCP's, and whether that step favours its own.
func (c *comparer) parts(pe *comparedPE, theirs, ours *learned.Rival) (step learned.Step, wins bool) {
	step, wins = learned.Compare(theirs, ours)
	if step >= learned.ByDistance && c.unheard(pe, ours.Exit.Egress) {
		return learned.ByReflector, true
	}
	return step, wins
}

// explainRouter completes a difference with the router's side of it.
func (c *comparer) explainRouter(pe *comparedPE, d *difference) {
	theirs, ours := c.rivalAt(pe, d.theirLink), c.rivalAt(pe, d.ourLink)
	for _, r := range []*learned.Rival{theirs, ours} {
		if r == nil {
			continue
		}
		if o, differs := overruledIn(r); differs {
			d.preferences = append(d.preferences, c.viewOf(o))
		}
	}
	switch {
	case d.theirs == routerExit{}:
		d.routerReason = "it has no route, or does not report it"
	case ours == nil:
		d.routerReason = "its own policy accepts the route"
	case theirs == nil:
		d.routerReason = "it is not known, since its route is not among those that the PEs report"
	default:
		d.routerReason = c.weigh(pe, theirs, ours)
	}
}

func (c *comparer) weigh(pe *comparedPE, theirs, ours *learned.Rival) string {
	winner, loser := c.layout.LinkName(theirs.Exit.Egress), c.layout.LinkName(ours.Exit.Egress)
	step, wins := c.parts(pe, theirs, ours)
	if !wins && step != learned.ByTie {
		return fmt.Sprintf("BGP's ordinary steps favour %s, so a weight, a filter or another IGP decides", loser)
	}
	a, b := theirs.Attrs, ours.Attrs
	switch step {
	case learned.ByOwnRoute:
		return "it originates the prefix"
	case learned.ByLocalPref:
		if !theirs.Reported || !ours.Reported {
			return fmt.Sprintf("it is assumed to give %s local preference %d, and %s %d",
				winner, theirs.Assumed, loser, ours.Assumed)
		}
		return fmt.Sprintf("it gives %s local preference %d, and %s %d", winner, a.LocalPref(), loser, b.LocalPref())
	case learned.ByPathLength:
		return fmt.Sprintf("the AS path is %d long by %s, and %d by %s", a.PathLength(), winner, b.PathLength(), loser)
	case learned.ByOrigin:
		return fmt.Sprintf("the route by %s has a better origin than that by %s", winner, loser)
	case learned.ByMED:
		return fmt.Sprintf("the MED is %d by %s, and %d by %s", a.MED(), winner, b.MED(), loser)
	case learned.ByExternal:
		return fmt.Sprintf("%s is its own exit, and %s another PE's", winner, loser)
	case learned.ByReflector:
		return fmt.Sprintf("its reflector passes on the route by %s, and not that by %s", winner, loser)
	case learned.ByDistance:
		return fmt.Sprintf("%s is %d away, and %s %d", winner, theirs.Distance, loser, ours.Distance)
	default:
		return fmt.Sprintf("%s and %s tie, and it goes by age or by router ID", winner, loser)
	}
}
