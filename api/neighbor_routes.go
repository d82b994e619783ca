package api

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/irscp/irscp/irscp/views"
)

func (h *handler) registerNeighborRoutes() {
	register(h, huma.Operation{
		OperationID: "list-neighbor-routes", Method: http.MethodGet, Path: "/v1/neighbors/{name}/routes",
		Summary: "List the routes from or to a router, a page at a time", Errors: []int{404, 422, 503},
	}, h.listNeighborRoutes)
	register(h, huma.Operation{
		OperationID: "get-rpki", Method: http.MethodGet, Path: "/v1/rpki",
		Summary: "Describe the RPKI caches and their data",
	}, h.getRPKI)
	h.collect(newPolicyCollector(h.server))
}

type neighborRoutesInput struct {
	Name      string `path:"name" doc:"a router's name or address"`
	View      string `query:"view" default:"received" doc:"received, rejected, accepted, advertised or withheld"`
	Prefix    string `query:"prefix" doc:"keep one prefix, or with a trailing + also those inside it"`
	Egress    string `query:"egress" doc:"keep the routes that leave there: a CE's name or CE-IP:PE-IP"`
	Ranking   string `query:"ranking" doc:"keep the prefixes that this ranking governs"`
	IPVersion int    `query:"ip_version" enum:"4,6" doc:"the family to keep is 4 or 6"`
	After     string `query:"after" doc:"the next of the page before"`
	Limit     int    `query:"limit" minimum:"1" maximum:"10000" default:"1000" doc:"a page holds from 1 to 10000 routes"`
}

func (h *handler) listNeighborRoutes(
	ctx context.Context, in *neighborRoutesInput,
) (*reply[views.NeighborRoutePage], error) {
	view := views.RouteView(strings.ToLower(strings.TrimSpace(in.View)))
	known := []views.RouteView{
		views.ViewReceived, views.ViewRejected, views.ViewAccepted, views.ViewAdvertised, views.ViewWithheld,
	}
	if !slices.Contains(known, view) {
		return nil, refuse(views.ReasonBadParameter,
			"view is %.100q: write received, rejected, accepted, advertised or withheld", in.View)
	}
	query, err := h.routeQuery(ctx, &routesInput{
		Prefix: in.Prefix, Egress: in.Egress, Ranking: in.Ranking, IPVersion: in.IPVersion, After: in.After,
		Limit: in.Limit,
	})
	if err != nil {
		return nil, err
	}
	page, err := h.server.NeighborRoutes(ctx, in.Name, view, query)
	if errors.Is(err, views.ErrNoNeighbor) {
		routers := slices.DeleteFunc(h.server.Neighbors(), func(n views.Neighbor) bool {
			return n.Kind != views.KindCE && n.Kind != views.KindPE
		})
		names := mapped(routers, func(n views.Neighbor) string { return n.Name })
		return nil, refuse(views.ReasonNotFound, "this server has no router %.100q%s", in.Name, suggest(in.Name, names))
	}
	if errors.Is(err, views.ErrExportUnknown) || errors.Is(err, views.ErrSharedAddress) {
		return nil, refuse(views.ReasonInvalid, "%.100s: %v", in.Name, err)
	}
	if err != nil {
		return nil, err
	}
	return replyWith(page), nil
}

func (h *handler) getRPKI(context.Context, *struct{}) (*reply[views.RPKI], error) {
	return replyWith(h.server.RPKI()), nil
}
