package query

import (
	"context"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/export"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
)

// Routes returns a page of what a PE was sent or, in shadow mode, of what it would be sent in full mode.
func (q *Queries) Routes(ctx context.Context, pe egress.PE, selector views.RouteSelector) (views.RoutePage, error) {
	ctx, done, err := q.begin(ctx, scans(&selector))
	if err != nil {
		return views.RoutePage{}, err
	}
	defer done()
	return withLayout(ctx, q.core, func(ctx context.Context, l *layout.Layout) (views.RoutePage, error) {
		return q.routes(ctx, l, pe, &selector)
	})
}

func (q *Queries) routes(
	ctx context.Context, l *layout.Layout, pe egress.PE, selector *views.RouteSelector,
) (result views.RoutePage, err error) {
	r := peRoutes{pe: l.ServedPE(pe.Address), byRanking: selector.Ranking != ""}
	if r.pe == nil {
		return views.RoutePage{}, views.ErrNotServed
	}
	if err := q.core.InspectFor(ctx, func(state *core.State) { r.export = state.Export(r.pe) }); err != nil {
		return views.RoutePage{}, err
	}
	all := listing[views.Route]{scan: scanTable, link: r.link, describe: r.describe}
	result.Routes, result.Total, result.Next, err = all.page(ctx, q.core, selector)
	return result, err
}

// peRoutes lists what a PE holds, or would.
type peRoutes struct {
	pe     *layout.Router
	export export.Neighbor
	// byRanking leaves out the discard routes, which no ranking governs.
	byRanking bool
}

func (r *peRoutes) link(state *core.State, e entry) decision.Link {
	if !e.inTable || !r.export.Shadow && !state.Holds(r.pe.Key, e.id) {
		return decision.NoLink
	}
	if state.Exporter.DiscardFor(&r.export, e.id) != nil {
		if r.byRanking {
			return decision.NoLink
		}
		return decision.Discarded
	}
	link := state.Table.ChosenLink(e.id, r.export.PE)
	if link == r.pe.Link {
		return decision.NoLink // a PE is not sent its own route
	}
	return link
}

func (r *peRoutes) describe(state *core.State, e entry) (views.Route, bool) {
	link, attrs := r.route(state, e.id)
	if attrs == nil {
		return views.Route{}, false
	}
	route := describeRoute(state.Layout, r.pe.Address, e.prefix, link, attrs)
	route.Descriptors = offeredDescriptors(state, e.id, link)
	if discard := state.Exporter.DiscardFor(&r.export, e.id); discard != nil {
		route.Discard = discard.Name
	} else {
		route.Ranking = state.Table.Rule(e.id).Ranking
	}
	return route, true
}

// route has no attributes if it is about to be withdrawn.
func (r *peRoutes) route(state *core.State, id rib.PrefixID) (decision.Link, wire.Attrs) {
	if !r.export.Shadow {
		link, attrs, _, _ := state.AdjRIBOut(r.pe.Key).Sent(id)
		return link, attrs
	}
	if link, attrs := state.Table.Choice(id, r.export.PE); attrs != 0 {
		return link, state.Table.Attrs(attrs)
	}
	return decision.NoLink, nil
}

// offeredDescriptors returns those of an egress's route as it is in the table, since no PE is sent them.
func offeredDescriptors(state *core.State, id rib.PrefixID, link decision.Link) *views.Descriptors {
	if !state.Layout.Config.Integrated.Enabled() {
		return nil
	}
	for offer := range state.Table.Offers(id) {
		if offer.Link == link {
			return descriptorsOf(state.Layout, state.Table.Attrs(offer.Attrs))
		}
	}
	return nil
}
