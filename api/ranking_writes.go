package api

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// overwritePatience bounds how long a write starts again because another came first.
const overwritePatience = 10 * time.Second

// admitWrite checks what can be checked before a body is read.
func admitWrite(
	ctx context.Context, name string, dryRun, force bool, list int, after string,
) (options views.WriteOptions, err error) {
	if err := mayWrite(ctx, name); err != nil {
		return options, err
	}
	if force {
		if err := mayForce(ctx); err != nil {
			return options, err
		}
	}
	condition, err := conditionOf(requestOf(ctx).Header)
	if err != nil {
		return options, err
	}
	listing, err := parseListing(dryRun, list, after)
	return views.WriteOptions{If: condition, DryRun: dryRun, Force: force, List: listing}, err
}

// overwriter replaces or deletes the current version of a ranking, if the condition holds.
type overwriter func(current ranking.Record, condition ranking.Condition) error

// overwrite calls write if the caller may change the ranking's current version. For a caller
// with only some prefixes, the write depends on that version, since the next may have others.
func (h *handler) overwrite(ctx context.Context, name string, condition ranking.Condition, write overwriter) error {
	for began := time.Now(); time.Since(began) < overwritePatience; {
		current, err := h.server.Store().Get(ctx, name)
		if err != nil && !errors.Is(err, ranking.ErrNotFound) {
			return err
		}
		if err := mayOverwrite(ctx, name, current); err != nil {
			return err
		}
		if len(callerOf(ctx).Prefixes) == 0 {
			return h.withState(ctx, write(current, condition), name)
		}
		if !condition.Holds(current.Revision) {
			return h.withState(ctx, ranking.ErrPrecondition, name)
		}
		if err := write(current, unchanged(current.Revision)); !errors.Is(err, ranking.ErrPrecondition) {
			return err
		}
	}
	return refuse(views.ReasonUnavailable, "others keep writing the ranking %q: try again", name)
}

// unchanged holds while a name is still at a revision or, for 0, still absent.
func unchanged(revision ranking.Revision) ranking.Condition {
	if revision == 0 {
		return ranking.Condition{Absent: true}
	}
	return ranking.IfRevision(revision)
}

func (h *handler) write(
	ctx context.Context, checked *ranking.Ranking, options views.WriteOptions,
) (out *outcomeReply, err error) {
	if err := mayWrite(ctx, checked.Name, matchesIn(checked.Rules())...); err != nil {
		return nil, err
	}
	err = h.overwrite(ctx, checked.Name, options.If, func(current ranking.Record, condition ranking.Condition) error {
		var err error
		switch {
		case !options.DryRun:
			out, err = h.put(ctx, checked, condition, options.Force)
		case condition.Holds(current.Revision):
			out, err = h.preview(ctx, checked, current, options)
		default:
			err = ranking.ErrPrecondition
		}
		return err
	})
	if err != nil {
		return nil, explainMoves(err)
	}
	out.Body.Suspended = h.server.Suspended()
	return out, nil
}

func (h *handler) put(
	ctx context.Context, checked *ranking.Ranking, condition ranking.Condition, force bool,
) (*outcomeReply, error) {
	put := h.server.PutRanking
	if force {
		put = h.server.ForceRanking
	}
	record, created, err := put(ctx, checked, condition)
	if err != nil {
		return nil, err
	}
	if granted := callOf(ctx).grant; granted != nil {
		granted.remember(checked.Name, verdict{inside: checked})
	}
	out := &outcomeReply{
		Status: http.StatusOK, ETag: etag(record.Revision),
		Body: views.Outcome{Summary: summarize(record), Created: created, Routers: callOf(ctx).routers},
	}
	if created {
		out.Status = http.StatusCreated
	}
	return out, nil
}

func (h *handler) preview(
	ctx context.Context, checked *ranking.Ranking, current ranking.Record, options views.WriteOptions,
) (*outcomeReply, error) {
	preview, err := h.server.PreviewRanking(ctx, checked, options.List)
	if err != nil {
		return nil, err
	}
	if options.Force {
		preview.Refusal = ""
	}
	if err := awaitTurnIfLarge(ctx, checked); err != nil {
		return nil, err
	}
	var before *ranking.Document
	if current.Revision != 0 {
		if err := awaitTurnIfLarge(ctx, current.Ranking); err != nil {
			return nil, err
		}
		before = current.Ranking.Document(h.server.Network())
	}
	return &outcomeReply{Status: http.StatusOK, Body: views.Outcome{
		Changes: ranking.Diff(before, checked.Document(h.server.Network())),
		Summary: summarize(ranking.Record{Ranking: checked}),
		Created: current.Revision == 0,
		DryRun:  true,
		Preview: &preview,
	}}, nil
}

// explainMoves makes a refusal by max_moves say what to do.
func explainMoves(err error) error {
	if _, tooMany := errors.AsType[*views.TooManyMovesError](err); tooMany {
		return refuse(views.ReasonTooManyMoves, "%s", views.DescribeRefusal(err))
	}
	if errors.Is(err, views.ErrNotConverged) {
		return refuse(views.ReasonUnavailable, "%s", views.DescribeRefusal(err))
	}
	return err
}

// withState makes a failed precondition say what the ranking's state is.
func (h *handler) withState(ctx context.Context, err error, name string) error {
	if !errors.Is(err, ranking.ErrPrecondition) {
		return err
	}
	switch current, lookup := h.server.Store().Get(ctx, name); {
	case lookup == nil:
		return refuse(views.ReasonPrecondition, "the precondition fails: the ranking %q is at revision %d",
			name, current.Revision)
	case errors.Is(lookup, ranking.ErrNotFound):
		return refuse(views.ReasonPrecondition, "the precondition fails: no ranking is named %q", name)
	}
	return err
}
