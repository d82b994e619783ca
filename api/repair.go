package api

import (
	"context"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

const repairPath = "/v1/repair"

func (h *handler) registerRepair() {
	// A repair can take a core for seconds, and any reader may ask for one.
	turn := make(chan struct{}, 1)
	register(h, huma.Operation{
		OperationID: "repair-ranking", Method: http.MethodPost, Path: repairPath,
		Summary: "Give the nearest consistent ranking, and store nothing", Errors: []int{408, 413, 415, 422, 503},
	}, func(ctx context.Context, _ *struct{}) (*reply[views.Repair], error) {
		doc, err := readRanking(ctx)
		if err != nil {
			return nil, err
		}
		shareOf(ctx).endTurn()
		if err := takeTurn(ctx, turn, lanePatience, "other repairs"); err != nil {
			return nil, err
		}
		defer func() { <-turn }()
		repaired, changes, err := ranking.Repair(ctx, doc, h.server.Network())
		if err != nil {
			return nil, err
		}
		return replyWith(views.Repair{Ranking: *repaired, Changes: append([]ranking.Change{}, changes...)}), nil
	})
	paths := h.api.OpenAPI().Paths
	paths[repairPath].Post.RequestBody = jsonBody[ranking.Document](h)
	paths[repairPath].Post.RequestBody.Description = "A ranking in any of the three notations, as for a PUT."
}
