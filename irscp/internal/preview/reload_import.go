package preview

import (
	"cmp"
	"context"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/adopt/learned"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/ingest"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// reimport is a link whose routes go through another import policy.
type reimport struct {
	link   decision.Link
	policy *ingest.Supposed
	// received is nil if the routes come by way of another server, which keeps them as they were sent.
	received *ingest.Received
}

// route returns the link's route before policy or, failing that, the one that the table has.
func (changed *reimport) route(prefix *wire.Prefix, stored wire.Attrs) wire.Attrs {
	if changed.received == nil {
		return stored
	}
	received, accepted := changed.received.Route(prefix)
	switch {
	case received == nil:
		return stored
	case accepted != nil && stored == nil:
		return nil // it waits for the quarantine
	}
	return received
}

// refiling is a PE that reports the routes of all its neighbours, so that a CE has its routes as soon as it is added.
type refiling struct {
	// added holds the new CEs by their addresses.
	added   map[netip.Addr]*reimport
	standIn *reimport
}

func (p *Previewer) findImportChanges(ctx context.Context, r *reload, before, after *side) error {
	r.refiled = map[decision.PE]*refiling{}
	suppose := func(link decision.Link) *reimport {
		return &reimport{link: link, policy: p.Ingest.Suppose(after.layout.Import(after.router(link)))}
	}
	refile := func(pe decision.PE) *refiling {
		if r.refiled[pe] == nil {
			standIn := after.layout.Links[egress.StandIn(after.network.PEs[pe].Address)]
			r.refiled[pe] = &refiling{added: map[netip.Addr]*reimport{}, standIn: suppose(standIn)}
		}
		return r.refiled[pe]
	}
	keepsCEs := func(pe decision.PE) bool {
		return before.has(pe) && after.has(pe) && before.learns(pe) && after.learns(pe)
	}
	for _, router := range after.layout.Routers {
		was, pe := before.router(router.Link), after.network.Links[router.Link].PE
		switch {
		case was == nil && keepsCEs(pe):
			refile(pe).added[router.Address] = suppose(router.Link)
			doubt(after.network, router.Link)
		case was == nil, router.Second, before.layout.Import(was).Equal(after.layout.Import(router)):
		default:
			changed := suppose(router.Link)
			r.imports = append(r.imports, changed)
			if keepsCEs(pe) && !router.IsPE() {
				refile(pe)
				doubt(after.network, router.Link)
			}
		}
	}
	for _, router := range before.layout.Routers {
		if pe := before.network.Links[router.Link].PE; !after.hasLink(router.Link) && keepsCEs(pe) {
			refile(pe)
		}
	}
	return p.Core.InspectFor(ctx, func(state *core.State) {
		for _, changed := range r.imports {
			if before.router(changed.link).Local {
				changed.received = p.Ingest.Received(state, changed.link)
			}
		}
	})
}

// doubt supposes that the file overrules a CE's preferences, so that no override is left out as needless.
// If it does not, those overrides lead where the routers go anyway, and so count for nothing.
func doubt(network *decision.Network, link decision.Link) {
	for family := range network.Links[link].Caveats {
		network.Links[link].Caveats[family] |= decision.Assumed
	}
}

// importAgain turns the table's routes to the prefix in hand into those that it would hold after the reload.
func (r *reload) importAgain(c *comparison) {
	after := c.after
	for _, changed := range r.imports {
		if received := changed.route(c.prefix, attrsAt(after.routes, changed.link)); received != nil {
			after.setRoute(changed.link, changed.policy.Import(c.prefix, received))
		}
	}
	if len(r.refiled) > 0 {
		for _, sighting := range c.sightingsOfAll() {
			if f := r.refiled[sighting.PE]; f != nil {
				f.refile(c, sighting.Routes)
			}
		}
	}
	after.routes = slices.DeleteFunc(after.routes, func(route decision.Candidate) bool {
		return r.lost[route.Link].Has(c.prefix.Family)
	})
}

// refile gives each new CE its route. The stand-in gets the best of the routes whose
// neighbours the new file lacks, and of those that the router prefers and the file refuses.
func (f *refiling) refile(c *comparison, routes []learned.SightedRoute) {
	var stranger wire.Attrs
	for _, route := range routes {
		link, preference := route.Link, decision.PreferenceOf(route.Attrs)
		if added := f.added[cmp.Or(route.Peer, route.Attrs.NextHop().Unmap())]; added != nil {
			link = added.link
			c.after.setRoute(link, added.policy.Import(c.prefix, route.Attrs))
		}
		better := func(other learned.SightedRoute) bool { return decision.PreferenceOf(other.Attrs) > preference }
		listed := link != f.standIn.link && c.after.hasLink(link)
		if listed && (indexOf(c.after.routes, link) >= 0 || slices.ContainsFunc(routes, better)) {
			continue
		}
		if stranger == nil || preference > decision.PreferenceOf(stranger) {
			stranger = route.Attrs
		}
	}
	if stranger != nil {
		stranger = f.standIn.policy.Import(c.prefix, stranger)
	}
	c.after.setRoute(f.standIn.link, stranger)
}

// setRoute replaces the route at a link or, with nil, removes it.
func (s *side) setRoute(link decision.Link, attrs wire.Attrs) {
	if at := indexOf(s.routes, link); at >= 0 {
		s.routes = slices.Delete(s.routes, at, at+1)
	}
	if attrs != nil {
		s.routes = append(s.routes, decision.Candidate{Link: link, Attrs: attrs})
	}
}
