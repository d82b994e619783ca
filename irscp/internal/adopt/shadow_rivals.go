package adopt

import (
	"cmp"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/adopt/learned"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// Each PE may bring a route to a prefix, and each chooses among them all. So that a comparison does not
// take the square of their number, the routes are gathered and weighed once, and only the last steps are each PE's.

// placedRival has the own egress of the PE at which it leaves.
type placedRival struct {
	learned.Rival
	pe decision.Link
}

// load gathers a prefix's routes: as their PEs report them, and else as the table has them.
func (c *comparer) load(prefix *wire.Prefix) {
	for i := range c.rivals {
		c.places[c.rivals[i].Exit.Egress] = 0
	}
	c.prefix, c.rivals, c.finalists = prefix, c.rivals[:0], c.finalists[:0]
	if c.outdated() {
		return
	}
	sightings := c.sight.of(c.state, prefix)
	for _, pe := range c.pes {
		pe.paths, pe.seen = c.sight.paths[pe.place], &sightings[pe.place]
		for _, route := range pe.seen.Routes {
			c.addReported(pe, route)
		}
	}
	routes := c.state.Table
	c.id, c.known = routes.RIB().Find(prefix)
	c.ranked = c.known && routes.Ranked(c.id)
	if !c.known {
		return
	}
	for link, id := range routes.Stored(c.id) {
		attrs := routes.Attrs(id)
		rival := learned.Rival{Exit: learned.ExitAt(link), Attrs: attrs}
		if at := c.indexOf(link); at >= 0 {
			c.rivals[at].Assumed = c.assumedPref(link, attrs, &c.rivals[at].Rival)
		} else if !routes.Absent(link) {
			rival.Assumed = c.assumedPref(link, attrs, &rival)
			c.addRival(rival, routes.PELink(link))
		}
	}
}

// assumedPref is the local preference that the routers probably give a route. They neutralize none.
func (c *comparer) assumedPref(link decision.Link, attrs wire.Attrs, r *learned.Rival) uint32 {
	neutral, pref := c.layout.Policies.Neutral(), attrs.LocalPref()
	lowered := neutral != nil && pref == c.layout.Config.Latency.Neutral.LocalPref &&
		(neutral.Lists(c.prefix) || neutral.Marks(attrs))
	switch {
	case !lowered:
		return pref
	case r.Reported:
		return r.Assumed
	}
	return cmp.Or(c.layout.Router(layout.Key{Link: link}).CE.LocalPref, pref)
}

// addReported keeps the best of a link's routes, as the table does.
func (c *comparer) addReported(pe *comparedPE, route learned.SightedRoute) {
	attrs := route.Attrs
	rival := learned.Rival{Exit: learned.ExitAt(route.Link), Attrs: attrs, Reported: attrs.HasLocalPref()}
	rival.Assumed = cmp.Or(c.links[route.Link].localPref, attrs.LocalPref())
	if !rival.Reported {
		rival.Assumed = cmp.Or(rival.Assumed, learned.DefaultLocalPref)
	}
	if at := c.indexOf(route.Link); at < 0 {
		c.addRival(rival, pe.key.Link)
	} else if decision.PreferenceOf(attrs) > decision.PreferenceOf(c.rivals[at].Attrs) {
		c.rivals[at].Rival = rival
	}
}

func (c *comparer) addRival(rival learned.Rival, pe decision.Link) {
	c.rivals = append(c.rivals, placedRival{rival, pe})
	c.places[rival.Exit.Egress] = uint16(len(c.rivals))
}

// indexOf returns the place in rivals of a link's route, or -1.
func (c *comparer) indexOf(link decision.Link) int {
	if int(link) >= len(c.places) {
		return -1
	}
	return int(c.places[link]) - 1
}

// infer fills the field with the routes among which a PE must have chosen.
func (c *comparer) infer(pe *comparedPE) {
	if !c.weighsLikeTheRest(pe) {
		c.inferAlone(pe)
		return
	}
	c.findFinalists()
	own := pe.key.Link
	for i := range c.finalists {
		if c.finalists[i].pe == own {
			c.field = append(c.field, c.finalists[i].Rival)
		}
	}
	if len(c.field) > 0 {
		return
	}
	paths, from, nearest := c.state.Table.Paths(), c.links[own].position, egress.Unreachable
	for i := range c.finalists {
		distance := paths.Distance(from, c.links[c.finalists[i].pe].position)
		if distance < nearest {
			nearest, c.field = distance, c.field[:0]
		}
		if distance == nearest {
			c.field = append(c.field, c.finalists[i].Rival)
		}
	}
}

// weighsLikeTheRest reports whether a PE has every rival to choose from, and originates none.
func (c *comparer) weighsLikeTheRest(pe *comparedPE) bool {
	own, paths := pe.key.Link, c.state.Table.Paths()
	bestOnly := pe.learner.status.bestOnly.Has(c.prefix.Family)
	switch {
	case c.indexOf(own) >= 0:
		return false
	case !bestOnly && !c.knowsHeard && paths.Partitions() == 1:
		return true
	}
	for i := range c.rivals {
		r := &c.rivals[i]
		cutOff := paths.Distance(c.links[own].position, c.links[r.pe].position) == egress.Unreachable
		if cutOff || bestOnly && r.pe == own || c.unheard(pe, r.Exit.Egress) {
			return false
		}
	}
	return true
}

// findFinalists does its work once for each prefix, in the memory of the field, which it leaves empty.
func (c *comparer) findFinalists() {
	if len(c.finalists) > 0 {
		return
	}
	for i := range c.rivals {
		c.field = append(c.field, c.rivals[i].Rival)
	}
	for _, finalist := range learned.Finalists(c.field) {
		c.finalists = append(c.finalists, c.rivals[c.indexOf(finalist.Exit.Egress)])
	}
	c.field = c.field[:0]
}

// inferAlone is infer for any PE, at the cost of weighing its rivals again.
func (c *comparer) inferAlone(pe *comparedPE) {
	own, bestOnly := pe.key.Link, pe.learner.status.bestOnly.Has(c.prefix.Family)
	add := func(unheard bool) {
		for i := range c.rivals {
			if c.unheard(pe, c.rivals[i].Exit.Egress) != unheard {
				continue
			}
			// Had it chosen a route of its own, its session would say so.
			passedOver := bestOnly && c.rivals[i].pe == own
			if rival := c.weighed(pe, c.rivals[i]); rival.Distance != egress.Unreachable && !passedOver {
				c.field = append(c.field, rival)
			}
		}
	}
	add(false)
	// It has some route by iBGP, so if that is none of those which it is known to hear, it may be any.
	if !slices.ContainsFunc(c.field, func(r learned.Rival) bool { return !r.External }) {
		add(true)
	}
	c.field = learned.Infer(c.field)
}

// weighed returns a route as it stands at a PE.
func (c *comparer) weighed(pe *comparedPE, r placedRival) learned.Rival {
	own := pe.key.Link
	r.Originated, r.External = r.Exit.Egress == own, r.pe == own
	r.Distance = c.state.Table.Paths().Distance(c.links[own].position, c.links[r.pe].position)
	return r.Rival
}

// noteHeard takes up a PE's sighting of the other PEs, for unheard.
func (c *comparer) noteHeard(seen *learned.Sighting) {
	c.knowsHeard = !seen.HearsAll && len(seen.Heard) > 0 && len(seen.Unreported) == 0
	if c.knowsHeard {
		clear(c.heard)
		for _, pe := range seen.Heard {
			c.heard[pe] = true
		}
	}
}

// unheard reports whether a link's routes to the prefix in hand are known not to reach the PE in hand.
func (c *comparer) unheard(pe *comparedPE, link decision.Link) bool {
	// The routes of a PE in full mode come from the servers.
	at := &c.links[link]
	return c.knowsHeard && at.learned && at.pe != pe.number && !c.heard[at.pe]
}
