package query

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"strings"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/ingest"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/rpki"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// NeighborRoutes returns a page of the routes from or to a router, given by name or address.
// A CE's two sessions are listed as one.
func (q *Queries) NeighborRoutes(
	ctx context.Context, router string, view views.RouteView, selector views.RouteSelector,
) (result views.NeighborRoutePage, err error) {
	ctx, done, err := q.begin(ctx, scans(&selector))
	if err != nil {
		return views.NeighborRoutePage{}, err
	}
	defer done()
	var routes listing[views.NeighborRoute]
	ended := q.core.InspectFor(ctx, func(state *core.State) {
		var r *layout.Router
		r, err = localRouter(state.Layout, router)
		if err != nil {
			return
		}
		routes, err = q.listingOf(state, r, view)
		result.Note = noteOn(state, r, view, selector.Match)
	})
	if err := cmp.Or(ended, err); err != nil {
		return views.NeighborRoutePage{}, err
	}
	result.Routes, result.Total, result.Next, err = routes.page(ctx, q.core, &selector)
	return result, err
}

func localRouter(l *layout.Layout, name string) (*layout.Router, error) {
	name = strings.TrimSpace(name)
	address, _ := netip.ParseAddr(name)
	var found *layout.Router
	var names []string
	for _, r := range l.Local {
		if strings.EqualFold(r.Name, name) {
			return r, nil
		}
		if r.Address == address {
			found, names = r, append(names, r.Name)
		}
	}
	switch len(names) {
	case 0:
		return nil, views.ErrNoNeighbor
	case 1:
		return found, nil
	}
	return nil, fmt.Errorf("%w: write %s", views.ErrSharedAddress, strings.Join(names, " or "))
}

func (q *Queries) listingOf(
	state *core.State, router *layout.Router, view views.RouteView,
) (none listing[views.NeighborRoute], _ error) {
	link, roas := router.Link, q.ingest.ROAs()
	if router.Learned() && (view == views.ViewAdvertised || view == views.ViewWithheld) {
		return none, views.ErrExportUnknown
	}
	switch view {
	case views.ViewAdvertised:
		a := advertisedRoutes{to: link, roas: roas}
		return listing[views.NeighborRoute]{scan: scanTable, link: a.link, describe: a.describe}, nil
	case views.ViewWithheld:
		w := withheldRoutes{from: link, roas: roas}
		return listing[views.NeighborRoute]{scan: scanTable, link: w.link, describe: w.describe}, nil
	case views.ViewReceived, views.ViewRejected, views.ViewAccepted:
		r := receivedRoutes{Received: q.ingest.Received(state, link), from: link, view: view, roas: roas}
		return listing[views.NeighborRoute]{scan: r.scan, link: r.link, describe: r.describe}, nil
	}
	return none, fmt.Errorf("unknown view %.100q", view)
}

// noteOn says what a listing can't show, or why it lacks the one prefix that was asked for.
func noteOn(state *core.State, r *layout.Router, view views.RouteView, asked ranking.Match) string {
	switch {
	case view == views.ViewAdvertised || view == views.ViewWithheld:
		return noteOnExport(state, r, view, asked)
	case !r.Learned() || view == views.ViewAccepted:
		return ""
	}
	return fmt.Sprintf("%s peers with %s, so IRSCP has only the routes which that router reports. "+
		"Ask the router for those that its own policy rejected.", r.Name, r.PE.Name)
}

// receivedRoutes lists what a router has sent.
type receivedRoutes struct {
	*ingest.Received
	from decision.Link
	view views.RouteView
	roas *rpki.Table
}

func (r receivedRoutes) scan(state *core.State, visit func(entry)) table.Sweep {
	each := func(prefix *wire.Prefix) { visit(entryOf(state, prefix)) }
	switch r.view {
	case views.ViewAccepted:
		return r.ScanAccepted(each)
	case views.ViewRejected:
		return r.ScanRejected(each)
	}
	return table.Chain(r.ScanAccepted(each), r.ScanRejected(each))
}

func (r receivedRoutes) link(_ *core.State, e entry) decision.Link {
	received, accepted := r.Route(e.prefix)
	switch {
	case received == nil,
		r.view == views.ViewAccepted && accepted == nil,
		r.view == views.ViewRejected && accepted != nil:
		return decision.NoLink
	}
	return r.from
}

func (r receivedRoutes) describe(state *core.State, e entry) (views.NeighborRoute, bool) {
	received, accepted := r.Route(e.prefix)
	if r.view == views.ViewAccepted {
		return describeNeighborRoute(state.Layout, r.roas, e.prefix, r.from, accepted), true
	}
	route := describeReceived(state.Layout, r.roas, e.prefix, r.from, received)
	if accepted == nil {
		refusal := r.Refusal(e.prefix)
		route.RejectedBy, route.Reason = string(refusal.Check), refusal.Reason
	}
	return route, true
}

func describeReceived(
	l *layout.Layout, roas *rpki.Table, prefix *wire.Prefix, link decision.Link, attrs wire.Attrs,
) views.NeighborRoute {
	route := describeNeighborRoute(l, roas, prefix, link, attrs)
	if !route.Egress.IsOrigin() {
		route.LocalPref = nil // a CE sends none: what is stored is our own
	}
	return route
}
