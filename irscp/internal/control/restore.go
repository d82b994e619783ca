package control

import (
	"context"
	"slices"

	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/backup"
)

// Restore puts a backup into the store as one change, once all of it has been
// checked against the network and against max_moves.
func (c *Control) Restore(
	ctx context.Context, saved *backup.Backup, options views.RestoreOptions,
) (views.Restoration, error) {
	if err := c.checkStore(ctx); err != nil {
		return views.Restoration{}, err
	}
	if !options.DryRun {
		ctx = precedence.With(ctx, precedence.Write)
	}
	config := c.core.Layout().Config
	check := func(record ranking.Record) error { return layout.CheckStored(config, record) }
	plan, err := saved.Plan(ctx, c.store, check, options.Options)
	if err != nil {
		return views.Restoration{}, err
	}
	result := views.Restoration{Backup: saved.Manifest, DryRun: options.DryRun}
	result.Items = append([]backup.Item{}, plan.Items...)

	before, after := c.seeing(plan.Before).effective, c.seeing(plan.After).effective
	dry := dryRun{Preview: views.NewPreview(0, nil)}
	writesRanking := func(item backup.Item) bool { return item.Action.Writes() && !ranking.IsDirective(item.Name) }
	limited := config.MaxMoves > 0 && !options.Force
	if slices.ContainsFunc(plan.Items, writesRanking) && (options.DryRun || limited) {
		dry, err = c.tryRankings(ctx, before, after.Rankings(), views.Listing{})
		if err != nil {
			return views.Restoration{}, err
		}
	}
	switch {
	case options.DryRun:
		result.Preview, err = c.previewRestore(ctx, before, after, dry.Preview)
		if err != nil {
			return views.Restoration{}, err
		}
		if !options.Force {
			result.Preview.Refusal = views.DescribeRefusal(dry.refusal)
		}
	case dry.refusal != nil:
		return views.Restoration{}, dry.refusal
	default:
		last, err := plan.Apply(ctx)
		if err != nil {
			return views.Restoration{}, err
		}
		for _, item := range plan.Items {
			c.logRestored(ctx, item, options.Force)
		}
		c.awaitRevision(ctx, last)
	}
	result.Suspended = c.Suspension().Suspended
	return result, nil
}

// previewRestore allows for a restore that suspends or resumes:
// that moves traffic too, though max_moves refuses neither.
func (c *Control) previewRestore(
	ctx context.Context, before, after ranking.Snapshot, ofRankings views.Preview,
) (*views.Preview, error) {
	if (before.Suspension() == nil) == (after.Suspension() == nil) {
		return &ofRankings, nil
	}
	dry, err := c.tryRankings(ctx, ranking.Snapshot{Records: before.InForce()}, after.InForce(), views.Listing{})
	return &dry.Preview, err
}

func (c *Control) logRestored(ctx context.Context, item backup.Item, forced bool) {
	if item.Action.Writes() {
		kind := kindOf(item.Name)
		c.log.Info(kind+" "+string(item.Action)+" by a restore",
			kind, item.Name, "author", ranking.AuthorOf(ctx), "forced", forced)
	}
}
