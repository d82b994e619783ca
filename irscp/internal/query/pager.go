package query

import (
	"context"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/page"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
)

// entry is a prefix that a listing may have.
type entry struct {
	prefix *wire.Prefix
	// id is the prefix's in the table, if inTable. One that has only rejected routes is not there.
	id      rib.PrefixID
	inTable bool
}

func entryOf(state *core.State, prefix *wire.Prefix) entry {
	id, inTable := state.Table.RIB().Find(prefix)
	return entry{prefix: prefix, id: id, inTable: inTable}
}

// listing is one view of a router's routes. Its functions run under the core's lock.
type listing[Route any] struct {
	// scan visits each prefix that it may have, once.
	scan func(*core.State, func(entry)) table.Sweep
	// link returns the egress of its route to a prefix, or NoLink if it has none.
	link func(*core.State, entry) decision.Link
	// describe is for a prefix that has a link. It reports false if the route is about to go.
	describe func(*core.State, entry) (Route, bool)
}

// scanTable is the scan of a listing that has only prefixes of the table.
func scanTable(state *core.State, visit func(entry)) table.Sweep {
	prefixes := state.Table.RIB()
	return state.Table.Scan(func(id rib.PrefixID) { visit(entry{prefix: prefixes.Prefix(id), id: id, inTable: true}) })
}

// page counts the routes that pass a selector, and describes one page of them.
func (l listing[Route]) page(
	ctx context.Context, c Core, selector *views.RouteSelector,
) (routes []Route, total int, next netip.Prefix, err error) {
	found := page.New(selector.After, selector.Limit)
	err = c.SweepFor(ctx, func(state *core.State) table.Sweep {
		visit := func(e entry) {
			if l.selects(state, selector, e) {
				found.Add(e.prefix)
			}
		}
		if !scans(selector) {
			visit(entryOf(state, new(wire.PrefixFrom(selector.Match.Prefix))))
			return table.Chain()
		}
		return l.scan(state, visit)
	})
	if err != nil {
		return nil, 0, next, err
	}
	prefixes, next := found.Page()
	routes = []Route{}
	for slice := range slices.Chunk(prefixes, views.DefaultPageSize) {
		err := c.InspectFor(ctx, func(state *core.State) {
			for i := range slice {
				// The routes may have changed since the scan.
				e := entryOf(state, &slice[i])
				if !l.selects(state, selector, e) {
					continue
				}
				if route, present := l.describe(state, e); present {
					routes = append(routes, route)
				}
			}
		})
		if err != nil {
			return nil, 0, next, err
		}
	}
	return routes, found.Total(), next, nil
}

// scans reports whether a selector asks for more than one prefix, so that all of them must be visited.
func scans(selector *views.RouteSelector) bool {
	return !selector.Match.Prefix.IsValid() || selector.Match.More
}

func (l listing[Route]) selects(state *core.State, selector *views.RouteSelector, e entry) bool {
	if selector.IPVersion != 0 && (selector.IPVersion == 4) != (e.prefix.Family == wire.IPv4) {
		return false
	}
	if selector.Match.Prefix.IsValid() && !selector.Match.Contains(e.prefix.Netip()) {
		return false
	}
	link := l.link(state, e)
	if link == decision.NoLink || selector.Egress != (egress.ID{}) && selector.Egress != state.Layout.EgressOf(link) {
		return false
	}
	return selector.Ranking == "" || e.inTable && state.Table.Rule(e.id).Ranking == selector.Ranking
}
