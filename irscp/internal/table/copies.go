package table

import (
	"math"
	"slices"

	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
)

// routeAt returns the attributes of an egress's route to a prefix, or 0. Of
// several copies it takes a fresh one before a stale one, then goes by precedence.
func (t *Table) routeAt(id rib.PrefixID, link decision.Link) (attrs rib.AttrsID) {
	if link >= decision.MaxLinks {
		return 0
	}
	best := uint64(math.MaxUint64)
	// The route that is asked for is most often the newest.
	for _, route := range slices.Backward(t.rib.Routes(id)) {
		info := &t.sourceInfo[route.Source]
		if info.Link != link {
			continue
		}
		if t.links[link].copies[info.Family] == 1 {
			return route.Attrs()
		}
		// Two sources are equal in precedence only while one is closing.
		order := uint64(info.Precedence)<<16 | uint64(route.Source)
		if info.Freshness == Stale {
			order |= 1 << 32
		}
		if order < best {
			best, attrs = order, route.Attrs()
		}
	}
	return attrs
}

func (t *Table) copiesDiffer(id rib.PrefixID, link decision.Link) bool {
	chosen := t.routeAt(id, link)
	for _, route := range t.rib.Routes(id) {
		if t.sourceInfo[route.Source].Link == link && route.Attrs() != chosen {
			return true
		}
	}
	return false
}

// withdrawStale lets a router's withdrawal on a live session, at any server, end
// the stale copy that this server keeps. Otherwise that copy would take its place.
func (t *Table) withdrawStale(id rib.PrefixID, by rib.Source) {
	live := &t.sourceInfo[by]
	if live.Freshness == Stale || t.links[live.Link].copies[live.Family] == 1 {
		return
	}
	for {
		routes := t.rib.Routes(id)
		at := slices.IndexFunc(routes, func(route rib.Route) bool {
			info := &t.sourceInfo[route.Source]
			return (info.Direct || info.kept) && info.Freshness == Stale &&
				info.Link == live.Link && info.Second == live.Second
		})
		if at < 0 {
			return
		}
		t.setRoute(id, routes[at].Source, 0, 0)
	}
}
