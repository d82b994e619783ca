package api

import (
	"context"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

func (h *handler) registerRankingDiff() {
	register(h, huma.Operation{
		OperationID: "diff-ranking", Method: http.MethodGet, Path: rankingPath + "/diff",
		Summary: "Say what differs in meaning between two versions of a ranking", Errors: []int{404, 503},
	}, h.diffRanking)
}

type diffInput struct {
	Name string           `path:"name"`
	From ranking.Revision `query:"from" minimum:"1" doc:"a revision from the ranking's history; by default, a ranking of nothing"`
	To   ranking.Revision `query:"to" minimum:"1" doc:"another; by default, the current one"`
}

func (h *handler) diffRanking(ctx context.Context, in *diffInput) (*reply[views.RankingDiff], error) {
	network := h.server.Network()
	var before *ranking.Document
	if in.From != 0 {
		from, err := h.find(ctx, in.Name, in.From)
		if err != nil {
			return nil, err
		}
		before = from.Ranking.Document(network)
	}
	to, err := h.find(ctx, in.Name, in.To)
	if err == nil {
		err = awaitTurnIfLarge(ctx, to.Ranking)
	}
	if err != nil {
		return nil, err
	}
	changes := append([]ranking.Change{}, ranking.Diff(before, to.Ranking.Document(network))...)
	return replyWith(views.RankingDiff{Changes: changes}), nil
}
