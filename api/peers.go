package api

import (
	"context"
	"errors"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/irscp/irscp/irscp/views"
)

func (h *handler) registerPeers() {
	register(h, huma.Operation{
		OperationID: "list-peers", Method: http.MethodGet, Path: "/v1/pes/{pe}/peers",
		Summary: "List the BGP neighbours that a PE reports, in the network file or not",
		Errors:  []int{404, 422, 503},
	}, h.listPeers)
}

type peersInput struct {
	PE string `path:"pe" doc:"a name or an address"`
}

func (h *handler) listPeers(ctx context.Context, in *peersInput) (*reply[views.PeerList], error) {
	pe, err := h.findPE(in.PE, views.ReasonNotFound)
	if err != nil {
		return nil, err
	}
	list, err := h.server.Peers(ctx, pe)
	if errors.Is(err, views.ErrNotHeard) {
		return nil, refuse(views.ReasonInvalid, "%s: %v", pe.Name, err)
	} else if err != nil {
		return nil, err
	}
	return replyWith(list), nil
}
