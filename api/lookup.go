package api

import (
	"context"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/irscp/irscp/irscp/views"
)

func (h *handler) registerLookup() {
	register(h, huma.Operation{
		OperationID: "look-up", Method: http.MethodGet, Path: "/v1/lookup",
		Summary: "Give every PE's path to an address or a prefix, and why the other routes lost",
	}, h.lookUp)
}

type lookupInput struct {
	Query string `query:"q" required:"true" doc:"an address or a prefix"`
}

func (h *handler) lookUp(ctx context.Context, in *lookupInput) (*reply[views.Lookup], error) {
	prefix, err := parsePrefix("q", in.Query)
	if err != nil {
		return nil, err
	}
	lookup, err := h.server.Lookup(ctx, prefix)
	if err != nil {
		return nil, err
	}
	return replyWith(lookup), nil
}
