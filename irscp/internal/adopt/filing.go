package adopt

import (
	"bytes"
	"cmp"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/irscp/internal/adopt/learned"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// filing is all that decides, beside a prefix's paths, which route each of a PE's Adj-RIBs-In has to it.
// Nothing remembers what they were given: that is worked out again, under the filing that was in force.
//
// A route is filed under its CE, or else under the PE's stand-in. There it still competes, so that no override
// displaces it, but nothing is steered onto it.
type filing struct {
	families [len(wire.AllFamilies)]familyFiling
	*recipients
	// damped holds the prefixes whose overrides have flapped. It may be nil.
	damped *prefixSet
}

type familyFiling struct {
	learned.Means
	inSight bool
	// ipv6NextHops is true if the PE can be sent those for the family.
	ipv6NextHops bool
}

// recipients is a PE's routers in one layout. It does not change.
type recipients struct {
	byEgress map[decision.Link]*[len(wire.AllFamilies)]*recipient
	// standIn is nil while a reload takes the PE away.
	standIn *recipient
	// overlay is true if the PE is in that mode. guarded is true if any PE is, and none is in full mode,
	// so that none is ever sent a route of the stand-in.
	overlay, guarded bool
	overridePref     uint32
}

// recipient is a router, with what one layout says of it.
type recipient struct {
	*reported
	imports *policy.Import
	// nextHops replace a next hop that the PE has set to itself.
	nextHops policy.NextHops
	// hasIPv4NextHop is true if the network file has one that can replace an IPv6 next hop.
	hasIPv4NextHop bool
}

func (r *recipient) nextHopOf(route *learned.Route) netip.Addr {
	if own := r.nextHops[route.Attrs.Family()]; own.IsValid() && route.NextHopSelf {
		return own
	}
	return route.Attrs.NextHop()
}

func (l *learner) presentFiling() filing {
	f := filing{recipients: l.recipients}
	for _, family := range wire.AllFamilies {
		ipv6NextHops := family == wire.IPv6 || l.session != nil && l.session.ExtendedNextHop
		f.families[family] = familyFiling{l.meansOf(family), l.inSight(family), ipv6NextHops}
	}
	if l.session != nil && !l.session.hiding.proven {
		f.damped = l.session.hiding.damped
	}
	return f
}

// agrees reports whether two filings treat a family's routes alike.
func (f *filing) agrees(other *filing, family wire.Family) bool {
	return f.families[family] == other.families[family] && f.recipients == other.recipients &&
		(f.damped == other.damped || f.damped.len()+other.damped.len() == 0)
}

// recipientOf returns nil for a route that nobody takes.
func (f *filing) recipientOf(prefix *wire.Prefix, route *learned.Route) *recipient {
	var to *recipient
	if routers := f.byEgress[route.Egress]; routers != nil {
		to = routers[prefix.Family]
	}
	if route.Egress != f.families[prefix.Family].Own && (to == nil || f.overlay && f.barsOverride(prefix, route, to)) {
		return f.standIn
	}
	return to
}

// barsOverride reports whether no override may lead to a CE's route, nor displace it.
func (f *filing) barsOverride(prefix *wire.Prefix, route *learned.Route, to *recipient) bool {
	attrs := route.Attrs
	switch {
	case !f.families[prefix.Family].ipv6NextHops && !to.hasIPv4NextHop && to.nextHopOf(route).Is6():
		// Its own PE could not be sent the override.
		return true
	case route.Doubt != 0:
		// Out of sight, the whole PE gets no override, and its routes may as well keep their names.
		return f.families[prefix.Family].inSight
	case attrs.LocalPref() >= f.overridePref:
		// Its own PE would keep it, and send back the traffic that the others' overrides bring.
		return true
	case attrs.HasCommunity(wire.GracefulShutdown), attrs.HasCommunity(wire.LLGRStale):
		// The decision knows a last resort only by its local preference of 0.
		return attrs.LocalPref() != 0
	}
	return f.damped.has(prefix)
}

// filer is the memory in which one prefix's routes are filed.
type filer struct {
	combiner learned.Combiner
	importer policy.Importer
	filed    []filedRoute
	attrs    []byte
	prefix   [1]wire.Prefix
}

// filedRoute is the best of the routes that are filed under one router.
type filedRoute struct {
	under *reported
	attrs wire.Attrs
}

// file returns a route for each router that has one. They are valid until the next call.
func (w *filer) file(t *learned.Table, f *filing, prefix *wire.Prefix, paths []learned.Path) []filedRoute {
	w.filed, w.attrs = w.filed[:0], w.attrs[:0]
	routes := w.combiner.Routes(t, paths, f.families[prefix.Family].Means)
	if len(routes) == 0 {
		return nil
	}
	best := slices.MinFunc(routes, func(a, b learned.Route) int { return comparePreference(a.Attrs, b.Attrs) })
	// The printed configuration reports a PE's own routes at a preference that may be below its neighbours'.
	// The router prefers its own all the same, so traffic that is steered to one of those would not get there.
	originates := slices.ContainsFunc(routes, func(route learned.Route) bool {
		return route.Egress == f.families[prefix.Family].Own && route.Attrs.LocalPref() == policy.OriginLocalPref
	})
	for i := range routes {
		route := &routes[i]
		to := f.recipientOf(prefix, route)
		if originates && f.overlay && route.Attrs.LocalPref() > policy.OriginLocalPref {
			to = f.standIn
		}
		if to == nil {
			continue
		}
		attrs := w.copyFor(to, f, route)
		w.add(to, attrs)
		// The router may be using a route that the network file refuses.
		inUse := comparePreference(route.Attrs, best.Attrs) == 0
		if inUse && f.guarded && to != f.standIn && !to.imports.Origin && w.refuses(to.imports, prefix, attrs) {
			w.add(f.standIn, w.copyFor(f.standIn, f, route))
		}
	}
	return w.filed
}

// copyFor returns a route's attributes as a router's Adj-RIB-In is given them.
func (w *filer) copyFor(to *recipient, f *filing, route *learned.Route) wire.Attrs {
	start := len(w.attrs)
	w.attrs = route.Attrs.AppendWithNextHop(w.attrs, to.nextHopOf(route))
	attrs := wire.Attrs(slices.Clip(w.attrs[start:]))
	if to == f.standIn && f.guarded && !attrs.HasLocalPref() {
		attrs.SetLocalPref(f.overridePref - 1) // it may be a customer's
	}
	return attrs
}

func (w *filer) copyOf(attrs wire.Attrs) wire.Attrs {
	w.attrs = append(w.attrs, attrs...)
	return slices.Clip(w.attrs[len(w.attrs)-len(attrs):])
}

// add keeps the better route, whatever the order in which they come, so that every server keeps the same.
func (w *filer) add(to *recipient, attrs wire.Attrs) {
	at := indexOf(w.filed, to.reported)
	if at < 0 {
		w.filed = append(w.filed, filedRoute{to.reported, attrs})
		return
	}
	held := w.filed[at].attrs
	if cmp.Or(comparePreference(attrs, held), cmp.Compare(attrs.MED(), held.MED()), bytes.Compare(attrs, held)) < 0 {
		w.filed[at].attrs = attrs
	}
}

func (w *filer) refuses(imports *policy.Import, prefix *wire.Prefix, attrs wire.Attrs) bool {
	w.prefix[0] = *prefix
	w.importer.Reset(imports, nil)
	w.importer.Add(&wire.Change{Attrs: w.copyOf(attrs), Prefixes: w.prefix[:]})
	return w.importer.Results[0].Refusal != nil
}

func indexOf(routes []filedRoute, under *reported) int {
	return slices.IndexFunc(routes, func(route filedRoute) bool { return route.under == under })
}

// comparePreference runs the first steps of BGP's decision. The lesser is preferred.
func comparePreference(a, b wire.Attrs) int {
	return cmp.Or(cmp.Compare(b.LocalPref(), a.LocalPref()), cmp.Compare(a.PathLength(), b.PathLength()),
		cmp.Compare(a.Origin(), b.Origin()))
}
