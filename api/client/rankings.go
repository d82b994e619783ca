package client

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"strconv"

	"github.com/irscp/irscp/ranking"
)

// Rankings lists the current rankings.
func (c *Client) Rankings(ctx context.Context) ([]Summary, error) {
	list, err := c.RankingList(ctx)
	return list.Rankings, err
}

// RankingList is Rankings, and also says whether they are suspended.
func (c *Client) RankingList(ctx context.Context) (RankingList, error) {
	return get[RankingList](ctx, c, "/v1/rankings", nil)
}

// Ranking returns the current version of a ranking.
func (c *Client) Ranking(ctx context.Context, name string) (Ranking, error) {
	return c.RankingAt(ctx, name, 0)
}

// RankingAt returns the version that was put at a revision, or for 0 the current one.
func (c *Client) RankingAt(ctx context.Context, name string, revision ranking.Revision) (Ranking, error) {
	return askOfRanking[Ranking](ctx, c, name, request{method: http.MethodGet, query: revisionQuery(revision)})
}

// History lists the versions and deletions of a ranking that are still kept, newest first.
func (c *Client) History(ctx context.Context, name string) ([]Summary, error) {
	history, err := askOfRanking[History](ctx, c, name, request{method: http.MethodGet, path: "/history"})
	return history.Versions, err
}

// PutRanking replaces a ranking, and returns once that is durable.
func (c *Client) PutRanking(
	ctx context.Context, name string, doc *ranking.Document, options WriteOptions,
) (Outcome, error) {
	text, err := json.Marshal(doc)
	if err != nil {
		return Outcome{}, err
	}
	options.Format = ranking.JSON
	return c.PutRankingText(ctx, name, text, options)
}

// PutRankingText is PutRanking for text in any of the three notations. A
// Problem's line and column refer to that text.
func (c *Client) PutRankingText(ctx context.Context, name string, text []byte, options WriteOptions) (Outcome, error) {
	return c.write(ctx, name, request{method: http.MethodPut, query: url.Values{}, body: text}, options)
}

// PatchRanking changes some prefixes of a ranking, all or nothing, and starts its time to live afresh.
// So an empty patch only renews it. If there is no such ranking, the error is ReasonNotFound.
func (c *Client) PatchRanking(
	ctx context.Context, name string, patch *ranking.PatchDocument, options WriteOptions,
) (Outcome, error) {
	text, err := json.Marshal(patch)
	if err != nil {
		return Outcome{}, err
	}
	options.Format = ranking.JSON
	return c.PatchRankingText(ctx, name, text, options)
}

// PatchRankingText is PatchRanking for text in any of the three notations.
func (c *Client) PatchRankingText(
	ctx context.Context, name string, text []byte, options WriteOptions,
) (Outcome, error) {
	return c.write(ctx, name, request{method: http.MethodPatch, query: url.Values{}, body: text}, options)
}

// Rollback puts an earlier version again, if it still fits the network.
// Revision 0 stands for the version before the current one or the deletion.
func (c *Client) Rollback(
	ctx context.Context, name string, revision ranking.Revision, options WriteOptions,
) (Outcome, error) {
	r := request{method: http.MethodPost, path: "/rollback", query: revisionQuery(revision)}
	return c.write(ctx, name, r, options)
}

// DeleteRanking removes a ranking and keeps its history.
func (c *Client) DeleteRanking(ctx context.Context, name string, condition ranking.Condition) error {
	path, err := rankingPath(name)
	if err != nil {
		return err
	}
	return c.tell(ctx, request{method: http.MethodDelete, path: path, header: conditionHeader(condition)})
}

// PreviewDelete reports what DeleteRanking would move, and changes nothing. Of the options it takes If and List.
func (c *Client) PreviewDelete(ctx context.Context, name string, options WriteOptions) (Outcome, error) {
	options = WriteOptions{If: options.If, List: options.List, DryRun: true}
	return c.write(ctx, name, request{method: http.MethodDelete, query: url.Values{}}, options)
}

func (c *Client) write(ctx context.Context, name string, r request, options WriteOptions) (Outcome, error) {
	r.header = conditionHeader(options.If)
	maps.Copy(r.query, writeQuery(options.DryRun, options.Force, options.List))
	switch options.Format {
	case ranking.JSON, ranking.YAML:
		r.header.Set("Content-Type", "application/"+string(options.Format))
	case ranking.Paper:
		r.header.Set("Content-Type", "text/plain")
	}
	return askOfRanking[Outcome](ctx, c, name, r)
}

// askOfRanking takes the request's path as relative to the ranking's.
func askOfRanking[Answer any](ctx context.Context, c *Client, name string, r request) (Answer, error) {
	path, err := rankingPath(name)
	if err != nil {
		return *new(Answer), err
	}
	r.path = path + r.path
	return ask[Answer](ctx, c, r)
}

// rankingPath checks the name: one that passes needs no escaping, and can't lead to another path.
func rankingPath(name string) (string, error) { return "/v1/rankings/" + name, ranking.CheckName(name) }

func revisionQuery(revision ranking.Revision) url.Values {
	if revision == 0 {
		return url.Values{}
	}
	return url.Values{"revision": {strconv.FormatUint(uint64(revision), 10)}}
}

func conditionHeader(condition ranking.Condition) http.Header {
	header := http.Header{}
	for _, revision := range condition.Revisions {
		header.Add("If-Match", `"`+strconv.FormatUint(uint64(revision), 10)+`"`)
	}
	if condition.Exists && len(condition.Revisions) == 0 {
		header.Set("If-Match", "*")
	}
	if condition.Absent {
		header.Set("If-None-Match", "*")
	}
	return header
}

// RepairRanking returns the nearest consistent ranking, and stores nothing.
func (c *Client) RepairRanking(ctx context.Context, doc *ranking.Document) (Repair, error) {
	return askWithJSON[Repair](ctx, c, request{method: http.MethodPost, path: "/v1/repair"}, doc)
}
