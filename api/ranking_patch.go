package api

import (
	"context"
	"errors"
	"net/http"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// patchRanking does no work that grows with the ranking.
func (h *handler) patchRanking(ctx context.Context, in *putInput) (*outcomeReply, error) {
	if err := ranking.CheckName(in.Name); err != nil {
		return nil, err
	}
	options, err := admitWrite(ctx, in.Name, in.DryRun, in.Force, in.List, in.After)
	if err != nil {
		return nil, err
	}
	patch, err := h.readPatch(ctx, in.Name)
	if err != nil {
		return nil, err
	}
	if err := mayWrite(ctx, in.Name, matchesOf(patch)...); err != nil {
		return nil, err
	}
	var out *outcomeReply
	err = h.overwrite(ctx, in.Name, options.If, func(current ranking.Record, condition ranking.Condition) (err error) {
		switch {
		case !options.DryRun:
			out, err = h.patch(ctx, patch, withinGrant(ctx, condition, options.If), options.Force)
		case current.Revision == 0:
			err = ranking.ErrNotFound
		case condition.Holds(current.Revision):
			out, err = h.previewPatch(ctx, patch, current.Ranking, options)
		default:
			err = ranking.ErrPrecondition
		}
		return err
	})
	if h.failedForAbsence(ctx, in.Name, err) {
		return nil, refuse(views.ReasonNotFound,
			"no ranking is named %q, and a patch can't create one: put the whole ranking", in.Name)
	}
	if err != nil {
		return nil, explainMoves(err)
	}
	out.Body.Suspended = h.server.Suspended()
	return out, nil
}

// withinGrant lets a patch apply to any version that the caller may change, unless the caller has asked for less.
func withinGrant(ctx context.Context, condition, asked ranking.Condition) ranking.Condition {
	granted := callOf(ctx).grant
	if granted != nil && len(asked.Revisions) == 0 && !asked.Absent {
		condition.OrPatchOf = func(current *ranking.Ranking) bool { return granted.firstOutside(current) == nil }
	}
	return condition
}

// failedForAbsence also looks behind a failed condition, which overwrite tests first for a caller with some prefixes.
func (h *handler) failedForAbsence(ctx context.Context, name string, err error) bool {
	if errors.Is(err, views.ReasonPrecondition) {
		_, err = h.server.Store().Get(ctx, name)
	}
	return errors.Is(err, ranking.ErrNotFound)
}

func (h *handler) readPatch(ctx context.Context, name string) (*ranking.Patch, error) {
	defer shareOf(ctx).endTurn()
	text, format, err := readBody(requestOf(ctx), ranking.MaxDocumentSize)
	if err != nil {
		return nil, err
	}
	doc, err := ranking.ParsePatch(text, format)
	if err != nil {
		return nil, err
	}
	return ranking.ResolvePatchContext(ctx, name, doc, h.server.Network())
}

// matchesOf returns those that a patch ranks or removes.
func matchesOf(patch *ranking.Patch) []ranking.Match {
	return append(matchesIn(patch.Rules), patch.Remove...)
}

func (h *handler) patch(
	ctx context.Context, patch *ranking.Patch, condition ranking.Condition, force bool,
) (*outcomeReply, error) {
	apply := h.server.PatchRanking
	if force {
		apply = h.server.ForcePatch
	}
	record, err := apply(ctx, patch, condition)
	if err != nil {
		return nil, err
	}
	outcome := views.Outcome{Summary: summarize(record)}
	return &outcomeReply{Status: http.StatusOK, ETag: etag(record.Revision), Body: outcome}, nil
}

func (h *handler) previewPatch(
	ctx context.Context, patch *ranking.Patch, current *ranking.Ranking, options views.WriteOptions,
) (*outcomeReply, error) {
	preview, err := h.server.PreviewPatch(ctx, patch, options.List)
	if err != nil {
		return nil, err
	}
	if options.Force {
		preview.Refusal = ""
	}
	patched, err := current.Apply(patch)
	if err != nil {
		return nil, err
	}
	changed, network := patched.Changed(current), h.server.Network()
	return &outcomeReply{Status: http.StatusOK, Body: views.Outcome{
		Changes: ranking.Diff(excerpt(current, changed, network), excerpt(patched, changed, network)),
		Summary: summarize(ranking.Record{Ranking: patched}),
		DryRun:  true,
		Preview: &preview,
	}}, nil
}

// excerpt spells out what a ranking says of some matches.
func excerpt(r *ranking.Ranking, matches []ranking.Match, network *egress.Network) *ranking.Document {
	var rules []ranking.Rule
	ruleOf := map[*ranking.Orders]int{}
	for _, match := range matches {
		orders := r.OrdersOf(match)
		if orders == nil {
			continue
		}
		at, known := ruleOf[orders]
		if !known {
			at = len(rules)
			ruleOf[orders] = at
			rules = append(rules, ranking.Rule{Orders: orders})
		}
		rules[at].Prefixes = append(rules[at].Prefixes, match)
	}
	return &ranking.Document{Rules: ranking.Spell(rules, network)}
}
