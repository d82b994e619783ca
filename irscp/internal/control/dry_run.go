package control

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/preview"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// dryRun is what a change would do.
type dryRun struct {
	views.Preview
	// refusal is why max_moves would refuse it, or nil.
	refusal error
	// replaced is the revision of the ranking that it would replace, or 0.
	replaced ranking.Revision
}

func (dry dryRun) view() views.Preview {
	dry.Refusal = views.DescribeRefusal(dry.refusal)
	return dry.Preview
}

// PreviewRanking reports what would move if the ranking were put, and changes nothing.
// During a suspension, that is the difference which it would make on resuming.
func (c *Control) PreviewRanking(ctx context.Context, r *ranking.Ranking, list views.Listing) (views.Preview, error) {
	if err := c.core.Layout().CheckRanking(r); err != nil {
		return views.Preview{}, err
	}
	dry, err := c.tryRanking(ctx, r, list)
	return dry.view(), err
}

// PreviewDeletion is PreviewRanking for DeleteRanking, which max_moves never refuses.
func (c *Control) PreviewDeletion(ctx context.Context, name string, list views.Listing) (views.Preview, error) {
	snapshot, err := c.store.Snapshot(ctx)
	if err != nil {
		return views.Preview{}, err
	}
	seen := c.seeing(snapshot)
	named := func(record ranking.Record) bool { return record.Name() == name }
	if !slices.ContainsFunc(seen.shown.Rankings(), named) {
		return views.Preview{}, fmt.Errorf("%w: %q", ranking.ErrNotFound, name)
	}
	dry, err := c.tryRankings(ctx, seen.effective, slices.DeleteFunc(seen.effective.Rankings(), named), list)
	return dry.Preview, err
}

func (c *Control) tryRanking(ctx context.Context, r *ranking.Ranking, list views.Listing) (dryRun, error) {
	snapshot, err := c.store.Snapshot(ctx)
	if err != nil {
		return dryRun{}, err
	}
	snapshot = c.seeing(snapshot).effective
	after, replaced := snapshot.With(r)
	if replaced.Ranking != nil && replaced.Ranking.Equal(r) {
		return dryRun{Preview: views.NewPreview(0, nil)}, nil
	}
	dry, err := c.tryRankings(ctx, snapshot, after, list)
	dry.replaced = replaced.Revision
	return dry, err
}

// tryRankings compares with the store's rankings, not with those that the server decides
// by: neither a suspension nor another change that is still going out is this one's doing.
func (c *Control) tryRankings(
	ctx context.Context, from ranking.Snapshot, to []ranking.Record, list views.Listing,
) (dryRun, error) {
	ctx, done, err := c.core.BeginSurvey(ctx)
	if err != nil {
		return dryRun{}, err
	}
	defer done()

	// A table that becomes whole while it is being counted may still have been counted short.
	converged := c.core.Converged()
	rules := c.lastRead().index.Derive(from.Rankings())
	supposed := rules.Derive(to)

	var dry dryRun
	err = c.core.WithLayout(ctx, func(ctx context.Context, l *layout.Layout) error {
		counted, err := c.previewer.Rankings(ctx, rules, supposed, list)
		dry = c.judge(counted, l.Config.MaxMoves, converged)
		return err
	})
	return dry, err
}

// judge holds a count against a limit, of which 0 is none. Whole says that the table lacked no route that matters.
func (c *Control) judge(counted views.Preview, limit int, whole bool) dryRun {
	dry := dryRun{Preview: counted}
	switch {
	case limit == 0:
	case dry.Prefixes > limit:
		dry.refusal = &views.TooManyMovesError{Prefixes: dry.Prefixes, Limit: limit}
	case !whole || c.core.Stopping():
		dry.refusal = views.ErrNotConverged
	}
	return dry
}

// PreviewReload reports what another layout would move, and changes nothing. Interrupted
// holds the CEs whose sessions it would reset. The caller must hold or lock the present layout.
func (c *Control) PreviewReload(
	ctx context.Context, next *layout.Layout, interrupted []layout.Key, list views.Listing,
) (views.Preview, error) {
	dry, err := c.tryReload(ctx, next, interrupted, list)
	return dry.view(), err
}

// CheckReload is PreviewReload for its refusal alone, and costs nothing without max_moves.
func (c *Control) CheckReload(ctx context.Context, next *layout.Layout, interrupted []layout.Key) error {
	if c.reloadLimit(next) == 0 {
		return nil
	}
	dry, err := c.tryReload(precedence.With(ctx, precedence.Write), next, interrupted, views.Listing{})
	if err != nil || dry.refusal == nil {
		return err
	}
	return &views.ReloadRefusal{Cause: dry.refusal}
}

// reloadLimit is the stricter of two files' max_moves, so that a bad file can't lift the limit that would stop it.
func (c *Control) reloadLimit(next *layout.Layout) int {
	present, coming := c.core.Layout().Config.MaxMoves, next.Config.MaxMoves
	return min(cmp.Or(present, coming), cmp.Or(coming, present))
}

func (c *Control) tryReload(
	ctx context.Context, next *layout.Layout, interrupted []layout.Key, list views.Listing,
) (dryRun, error) {
	converged := c.core.Converged()
	last := c.lastRead()
	effective := last.next(last.sources, next).effective
	successor := preview.Successor{Layout: next, Drains: effective.Drained(), Interrupted: interrupted}
	if !slices.EqualFunc(effective.InForce(), last.effective.InForce(), ranking.Record.SameContent) {
		successor.Rules = last.index.Derive(effective.InForce())
	}
	counted, bears, err := c.previewer.Reload(ctx, successor, list)
	return c.judge(counted, c.reloadLimit(next), converged || !bears), err
}
