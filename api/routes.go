package api

import (
	"context"
	"errors"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

func (h *handler) registerRoutes() {
	register(h, huma.Operation{
		OperationID: "list-routes", Method: http.MethodGet, Path: "/v1/pes/{pe}/routes",
		Summary: "List what a PE was sent, a page at a time", Errors: []int{404, 422, 503},
	}, h.listRoutes)
	register(h, huma.Operation{
		OperationID: "explain", Method: http.MethodGet, Path: "/v1/explain",
		Summary: "Say which route a PE takes, and why each other one lost", Errors: []int{404, 422},
	}, h.explain)
}

type routesInput struct {
	PE        string `path:"pe" doc:"a name or an address"`
	Prefix    string `query:"prefix" doc:"keep one prefix, or with a trailing + also those inside it"`
	Egress    string `query:"egress" doc:"keep the routes that leave there: a CE's name or CE-IP:PE-IP"`
	Ranking   string `query:"ranking" doc:"keep the prefixes that this ranking governs"`
	IPVersion int    `query:"ip_version" enum:"4,6" doc:"the family to keep is 4 or 6"`
	After     string `query:"after" doc:"the next of the page before"`
	Limit     int    `query:"limit" minimum:"1" maximum:"10000" default:"1000" doc:"a page holds from 1 to 10000 routes"`
}

func (h *handler) listRoutes(ctx context.Context, in *routesInput) (*reply[views.RoutePage], error) {
	pe, err := h.findPE(in.PE, views.ReasonNotFound)
	if err != nil {
		return nil, err
	}
	query, err := h.routeQuery(ctx, in)
	if err != nil {
		return nil, err
	}
	page, err := h.server.Routes(ctx, pe, query)
	if err != nil {
		return nil, err
	}
	return replyWith(page), nil
}

func (h *handler) routeQuery(ctx context.Context, in *routesInput) (query views.RouteSelector, err error) {
	query = views.RouteSelector{Ranking: in.Ranking, IPVersion: in.IPVersion, Limit: in.Limit}
	if in.Prefix != "" {
		query.Match, err = parseQueryMatch(in.Prefix)
		if err != nil {
			return query, err
		}
	}
	query.After, err = parseAfter(in.After)
	if err != nil {
		return query, err
	}
	if in.Egress != "" {
		query.Egress, err = h.findEgress(in.Egress)
		if err != nil {
			return query, err
		}
	}
	if in.Ranking != "" {
		if _, err := h.server.Store().Get(ctx, in.Ranking); errors.Is(err, ranking.ErrNotFound) {
			return query, refuse(views.ReasonInvalid, "no ranking is named %.140q", in.Ranking)
		}
	}
	return query, nil
}

type explainInput struct {
	PE     string `query:"pe" required:"true" doc:"a name or an address"`
	Prefix string `query:"prefix" required:"true" doc:"a prefix or an address"`
}

func (h *handler) explain(ctx context.Context, in *explainInput) (*reply[views.Explanation], error) {
	pe, err := h.findPE(in.PE, views.ReasonInvalid)
	if err != nil {
		return nil, err
	}
	prefix, err := parsePrefix("prefix", in.Prefix)
	if err != nil {
		return nil, err
	}
	explanation, err := h.server.Explain(ctx, pe, prefix)
	if err != nil {
		return nil, err
	}
	return replyWith(explanation), nil
}
