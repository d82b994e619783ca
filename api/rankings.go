package api

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

const (
	rankingPath  = "/v1/rankings/{name}"
	rollbackPath = rankingPath + "/rollback"
)

func (h *handler) registerRankings() {
	register(h, huma.Operation{
		OperationID: "list-rankings", Method: http.MethodGet, Path: "/v1/rankings",
		Summary: "List the current rankings", Errors: []int{503},
	}, h.listRankings)
	register(h, huma.Operation{
		OperationID: "get-ranking", Method: http.MethodGet, Path: rankingPath,
		Summary: "Read a ranking, or a past version of it", Errors: []int{404, 503},
	}, h.getRanking)
	register(h, huma.Operation{
		OperationID: "get-ranking-history", Method: http.MethodGet, Path: rankingPath + "/history",
		Summary: "List a ranking's versions, newest first", Errors: []int{404, 503},
	}, h.getHistory)
	register(h, huma.Operation{
		OperationID: "put-ranking", Method: http.MethodPut, Path: rankingPath, Parameters: conditionParams(),
		Summary: "Replace a ranking, all or nothing, and answer once that is durable",
		Errors:  []int{403, 408, 409, 412, 413, 415, 422, 503},
	}, h.putRanking)
	register(h, huma.Operation{
		OperationID: "patch-ranking", Method: http.MethodPatch, Path: rankingPath, Parameters: conditionParams(),
		Summary: "Change some prefixes of a ranking, all or nothing, and renew its time to live",
		Errors:  []int{403, 404, 408, 409, 412, 413, 415, 422, 503},
	}, h.patchRanking)
	register(h, huma.Operation{
		OperationID: "roll-back-ranking", Method: http.MethodPost, Path: rollbackPath, Parameters: conditionParams(),
		Summary: "Put an earlier version again, if it still fits the network",
		Errors:  []int{403, 404, 409, 412, 422, 503},
	}, h.rollBack)
	register(h, huma.Operation{
		OperationID: "delete-ranking", Method: http.MethodDelete, Path: rankingPath, Parameters: conditionParams(),
		Summary: "Remove a ranking and keep its history", Errors: []int{403, 404, 409, 412, 503},
	}, h.deleteRanking)
	h.api.OpenAPI().Paths[rankingPath].Delete.Responses["204"] = &huma.Response{Description: "No Content"}
}

func (h *handler) listRankings(ctx context.Context, _ *struct{}) (*reply[views.RankingList], error) {
	snapshot, err := h.server.Store().Snapshot(ctx)
	if err != nil {
		return nil, err
	}
	list := views.RankingList{Rankings: mapped(snapshot.Records, summarize)}
	if len(list.Rankings) > 0 {
		list.Time, list.Routers = time.Now().UTC(), callOf(ctx).routers
	}
	suspension, err := h.server.Suspension(ctx)
	if suspension.Suspended {
		list.Suspension = &suspension
	}
	return replyWith(list), err
}

type nameInput struct {
	Name string `path:"name"`
}

type versionInput struct {
	Name     string           `path:"name"`
	Revision ranking.Revision `query:"revision" minimum:"1" doc:"a revision from the ranking's history"`
}

type rankingReply struct {
	ETag string `header:"ETag" doc:"The revision, in quotes."`
	Body views.Ranking
}

func (h *handler) getRanking(ctx context.Context, in *versionInput) (*rankingReply, error) {
	record, err := h.find(ctx, in.Name, in.Revision)
	if err != nil {
		return nil, err
	}
	if err := awaitTurnIfLarge(ctx, record.Ranking); err != nil {
		return nil, err
	}
	return &rankingReply{ETag: etag(record.Revision), Body: views.Ranking{
		Name:     record.Ranking.Name,
		Revision: record.Revision,
		Updated:  record.Updated,
		Expires:  record.Expires,
		Document: *record.Ranking.Document(h.server.Network()),
	}}, nil
}

// awaitTurnIfLarge bounds how many large rankings are spelled out at one time.
func awaitTurnIfLarge(ctx context.Context, r *ranking.Ranking) error {
	const large = 2000 // rules and prefixes, which make about smallBody
	if r.RuleCount()+r.PrefixCount() > large {
		return shareOf(ctx).awaitTurn(ctx)
	}
	return nil
}

// find returns the version that was put at a revision, or for 0 the current one.
func (h *handler) find(ctx context.Context, name string, revision ranking.Revision) (ranking.Record, error) {
	if revision == 0 {
		record, err := h.server.Store().Get(ctx, name)
		return record, withName(err, name)
	}
	if err := shareOf(ctx).awaitTurn(ctx); err != nil { // a past version is decoded, and may be large
		return ranking.Record{}, err
	}
	record, err := h.server.Store().At(ctx, name, revision)
	if errors.Is(err, ranking.ErrNotFound) {
		err = refuse(views.ReasonNotFound, "the history of %.140q has no version at revision %d", name, revision)
	}
	return record, err
}

func withName(err error, name string) error {
	if errors.Is(err, ranking.ErrNotFound) {
		return refuse(views.ReasonNotFound, "no ranking is named %.140q", name)
	}
	return err
}

func (h *handler) getHistory(ctx context.Context, in *nameInput) (*reply[views.History], error) {
	versions, err := h.server.Store().Versions(ctx, in.Name)
	if err != nil {
		return nil, withName(err, in.Name)
	}
	return replyWith(views.History{Versions: mapped(versions, summarizeVersion)}), nil
}

type putInput struct {
	Name   string `path:"name"`
	DryRun bool   `query:"dry_run" doc:"change nothing, and report what would move"`
	Force  bool   `query:"force" doc:"pass over max_moves"`
	List   int    `query:"list" minimum:"1" maximum:"10000" doc:"in a dry run, name from 1 to 10000 of the prefixes, the lowest first"`
	After  string `query:"after" doc:"with list, the next of the page before"`
}

type outcomeReply struct {
	Status int
	ETag   string `header:"ETag" doc:"The new revision, in quotes. A dry run has none."`
	Body   views.Outcome
}

func (h *handler) putRanking(ctx context.Context, in *putInput) (*outcomeReply, error) {
	if err := ranking.CheckName(in.Name); err != nil {
		return nil, err
	}
	options, err := admitWrite(ctx, in.Name, in.DryRun, in.Force, in.List, in.After)
	if err != nil {
		return nil, err
	}
	doc, err := readRanking(ctx)
	if err != nil {
		return nil, err
	}
	checked, err := ranking.ResolveContext(ctx, in.Name, doc, h.server.Network())
	if err != nil {
		return nil, err
	}
	shareOf(ctx).endTurn()
	return h.write(ctx, checked, options)
}

func summarize(record ranking.Record) views.Summary { return summarizeVersion(record.Version()) }

func summarizeVersion(v ranking.Version) views.Summary {
	return views.Summary{
		Name:        v.Name,
		Revision:    v.Revision,
		Updated:     v.Updated,
		Expires:     v.Expires,
		Priority:    v.Outline.Priority,
		TTL:         ranking.Duration(v.Outline.TTL),
		RuleCount:   v.Outline.Rules,
		PrefixCount: v.Outline.Prefixes,
		Deleted:     v.Deleted,
		Author:      v.Author,
	}
}
