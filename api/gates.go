package api

import (
	"context"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

const (
	gatePath    = "/v1/gates/{name}"
	gateExample = `{"judged": 17, "revision": 8}`
)

type gateInput struct {
	Name string `path:"name" doc:"the name of the ranking that carries the verdicts"`
}

func (h *handler) registerGates() {
	register(h, huma.Operation{
		OperationID: "put-gate", Method: http.MethodPut, Path: gatePath,
		Summary: "Keep routes with a new origin waiting at all the servers until they are judged",
		Errors:  []int{403, 408, 413, 415, 422, 503},
	}, h.putGate)
	register(h, huma.Operation{
		OperationID: "delete-gate", Method: http.MethodDelete, Path: gatePath,
		Summary: "Open a gate that was put at this server", Errors: []int{403},
	}, h.deleteGate)
	h.api.OpenAPI().Paths[gatePath].Put.RequestBody = jsonBody[views.Gate](h)
}

// putGate asks for the grant that a ranking of the same name and prefixes would need.
func (h *handler) putGate(ctx context.Context, in *gateInput) (*struct{}, error) {
	if err := ranking.CheckName(in.Name); err != nil {
		return nil, refuse(views.ReasonInvalid, "%v", err)
	}
	text, err := readSmallBody(ctx)
	if err != nil {
		return nil, err
	}
	gate, err := decodeJSON[views.Gate](text, gateExample)
	if err != nil {
		return nil, err
	}
	if len(gate.Prefixes) > views.MaxWatchMatches {
		return nil, refuse(views.ReasonTooLarge, "there are %d prefixes; the limit is %d",
			len(gate.Prefixes), views.MaxWatchMatches)
	}
	if err := mayWrite(ctx, in.Name, gate.Scope()...); err != nil {
		return nil, err
	}
	if err := h.server.PutGate(in.Name, gate); err != nil {
		return nil, refuse(views.ReasonUnavailable, "%v (%d)", err, views.MaxGates)
	}
	callOf(ctx).routine = true
	return nil, nil
}

func (h *handler) deleteGate(ctx context.Context, in *gateInput) (*struct{}, error) {
	if err := mayWrite(ctx, in.Name); err != nil {
		return nil, err
	}
	h.server.DeleteGate(in.Name)
	return nil, nil
}
