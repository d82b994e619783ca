package api

import (
	"context"
	"errors"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/irscp/irscp/api/internal/limit"
	"github.com/irscp/irscp/internal/usertext"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

const igpPath = "/v1/igp"

func (h *handler) registerIGP() {
	register(h, huma.Operation{
		OperationID: "get-igp", Method: http.MethodGet, Path: igpPath,
		Summary: "Read the IGP's topology, and the distances from this server's PEs",
	}, h.getIGP)
	register(h, huma.Operation{
		OperationID: "push-igp", Method: http.MethodPut, Path: igpPath,
		Summary: "Give all the servers a topology", Errors: []int{403, 408, 409, 413, 415, 422, 503},
	}, h.pushIGP)
	register(h, huma.Operation{
		OperationID: "reset-igp", Method: http.MethodDelete, Path: igpPath,
		Summary: "Return all the servers to the network file's links", Errors: []int{403, 503},
	}, h.resetIGP)

	spec := h.api.OpenAPI()
	spec.Components.Schemas.Map()["PEDistances"].Properties["distances"].Items.Nullable = true
	document := &huma.MediaType{
		Schema:  &huma.Schema{Type: huma.TypeObject},
		Example: map[string]any{"links": []any{map[string]any{"a": "nyc", "b": "sfo", "cost": 40}}},
	}
	spec.Paths[igpPath].Put.RequestBody = &huma.RequestBody{
		Required: true,
		Description: "links (a, b, cost, latency), adjacencies (from, to, cost, latency), " +
			"overloaded, no_transit and isolated; " +
			`or the answer to a GET; or the output of FRR's "show ip ospf database router json". ` +
			"The content tells which.",
		Content: map[string]*huma.MediaType{jsonType: document, "application/yaml": document},
	}
}

func (h *handler) getIGP(context.Context, *struct{}) (*reply[views.IGP], error) {
	return replyWith(h.server.IGP()), nil
}

func (h *handler) pushIGP(ctx context.Context, _ *struct{}) (*reply[views.IGP], error) {
	text, _, err := readBody(requestOf(ctx), views.MaxIGPSize)
	if err != nil {
		return nil, err
	}
	if err := h.server.PutIGPFrom(h.pusherOf(ctx), text); err != nil {
		_, placed := errors.AsType[*usertext.Error](err)
		if !placed && !errors.Is(err, views.ErrNotSaved) && !errors.Is(err, views.ErrOtherPushLeads) {
			err = refuse(views.ReasonInvalid, "%v", err)
		}
		return nil, err
	}
	return h.getIGP(ctx, nil)
}

// pusherOf tells callers apart by their credential and their host, and is the same at whichever server they call.
func (h *handler) pusherOf(ctx context.Context) string {
	host := limit.Peer(requestOf(ctx).RemoteAddr)
	if host.IsValid() && !host.IsLoopback() {
		return ranking.AuthorOf(ctx) + " at " + host.String()
	}
	return ranking.AuthorOf(ctx) + " at " + h.server.Name()
}

func (h *handler) resetIGP(context.Context, *struct{}) (*struct{}, error) {
	return nil, h.server.DeleteIGP()
}
