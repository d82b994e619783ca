package table

import (
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
)

// Reading a prefix's other routes costs a cache miss for each.
// The commonest events need only the egress set that was found last time.

// restsOnEgressSet reports whether the routes outside the target's egress set have no bearing on what the PEs hold.
// They have during a rollout, when a PE may still hold any route that an override chose.
func (s *prefixState) restsOnEgressSet() bool {
	return s.basis.Scope == decision.EgressSetOnly && !s.rollingOut()
}

// heeds reports whether a route of that preference can bear on the decision.
func (s *prefixState) heeds(preference decision.Preference) bool {
	return !s.restsOnEgressSet() || preference >= s.basis.Preference()
}

// alwaysHeeds reports whether a link's route can bear on the decision however poor it is: a PE originates it,
// or routers may have to be steered off it.
func (t *Table) alwaysHeeds(link decision.Link) bool {
	l := &t.network.Links[link]
	return l.Origin || t.network.AnyOverlay && (l.Drained || l.Down)
}

// bearsOn reports whether there is a route, and it can bear on the decision.
func (t *Table) bearsOn(id rib.PrefixID, attrs rib.AttrsID) bool {
	return attrs != 0 && t.state(id).heeds(decision.PreferenceOf(t.attrs.Get(attrs)))
}

// shortcut deals with a change of a CE's only copy of a route, if it is one of those events.
func (t *Table) shortcut(
	id rib.PrefixID, link decision.Link, old, attrs rib.AttrsID, preference decision.Preference,
) (done bool) {
	state, n := t.state(id), &t.network
	basis, best, withdrawn := state.basis, state.basis.Preference(), attrs == 0
	first := !withdrawn && state.target == noRoutes && state.held == noRoutes && len(t.rib.Routes(id)) == 1
	if !first && !state.restsOnEgressSet() || !withdrawn && preference < best {
		return false
	}
	if l := &n.Links[link]; l.Origin || l.Absent || l.Drained || n.Paths.Partitions() > 1 {
		return false
	}
	if !withdrawn && !n.Ordinary(t.attrs.Get(attrs)) {
		return false
	}
	if first {
		return t.takeFirstRoute(id, link, preference)
	}
	before := &t.outcomes.get(state.target).Shortlist
	set := t.scratch.options[:0]
	switch {
	case !withdrawn && old != 0 && preference == best && decision.ComparesAlike(t.attrs.Get(old), t.attrs.Get(attrs)):
		// Only attributes that the decision ignores have changed.
		t.announceAgain(id, link)
		return true
	case withdrawn:
		if state.basis.LostOnMED || len(before.Options) < 2 || !before.InSet(link) {
			return false
		}
		// One of several equally good routes has gone.
		for _, o := range before.Options {
			if o.Link != link {
				set = append(set, o)
			}
		}
	case before.Diverted || before.Contingent || before.Originated || !n.Usable(link):
		return false
	case preference > best:
		// The new route beats all others.
		set, basis = append(set, decision.Option{Link: link, InSet: true}), decision.BasisOf(preference)
	case before.InSet(link) || t.partedByMED(id, link, attrs, before.Options):
		return false
	default:
		// The new route is as good as the best.
		set = n.AppendJoined(set, before.Options, link)
	}
	t.scratch.options = set
	if !t.replaceEgressSet(id, before, set, basis) {
		return false
	}
	if old != 0 {
		t.announceAgain(id, link)
	}
	return true
}

// takeFirstRoute makes a prefix's only route its egress set, unless its rule needs a whole decision.
func (t *Table) takeFirstRoute(id rib.PrefixID, link decision.Link, preference decision.Preference) (done bool) {
	if !t.network.Usable(link) || t.draining.unswept.Has(id) {
		return false
	}
	s := &t.scratch
	s.options = append(s.options[:0], decision.Option{Link: link, InSet: true})
	s.rules = t.rules.AppendRules(s.rules[:0], t.rib.Prefix(id).Netip(), false)
	shortlist := decision.Shortlist{Options: s.options, Rules: s.rules}
	if !t.network.Reapply(&shortlist) {
		return false
	}
	t.retarget(id, &shortlist, decision.BasisOf(preference), false)
	return true
}

// partedByMED reports whether MEDs decide between a link's new route and some route of the egress set.
func (t *Table) partedByMED(id rib.PrefixID, link decision.Link, attrs rib.AttrsID, set []decision.Option) bool {
	for _, o := range set {
		if t.links[link].meds.MayPart(&t.links[o.Link].meds) &&
			decision.PartedByMED(t.attrs.Get(attrs), t.attrs.Get(t.routeAt(id, o.Link))) {
			return true
		}
	}
	return false
}

// replaceEgressSet gives a prefix another egress set, unless finding the rule for that needs its routes.
func (t *Table) replaceEgressSet(
	id rib.PrefixID, before *decision.Shortlist, set []decision.Option, basis decision.Basis,
) (done bool) {
	after := *before
	after.Options = set
	if len(after.Rules) > 0 && !t.network.Reapply(&after) {
		return false
	}
	t.retarget(id, &after, basis, false)
	return true
}
