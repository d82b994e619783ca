package control

import (
	"context"
	"slices"
	"time"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/preview"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/rollout"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/views"
)

const (
	// progressSlice is how many prefixes DrainProgress counts in one hold of the lock.
	progressSlice    = 4096
	progressPatience = 20 * time.Second
)

// PreviewDrain reports what PutDrain would move, given the rankings and drains in force, and changes nothing.
func (c *Control) PreviewDrain(
	ctx context.Context, id egress.ID, request views.DrainRequest, list views.Listing,
) (outcome views.DrainOutcome, err error) {
	ctx, done, err := c.core.BeginSurvey(ctx)
	if err != nil {
		return outcome, err
	}
	defer done()
	err = c.core.WithLayout(ctx, func(ctx context.Context, l *layout.Layout) error {
		outcome, err = c.tryDrain(ctx, l, id, request, list)
		return err
	})
	return outcome, err
}

func (c *Control) tryDrain(
	ctx context.Context, l *layout.Layout, id egress.ID, request views.DrainRequest, list views.Listing,
) (views.DrainOutcome, error) {
	_, drain, err := newDrain(l, id, request)
	if err != nil {
		return views.DrainOutcome{}, err
	}
	outcome := views.DrainOutcome{Drain: drain.Drain, DryRun: true}
	outcome.Created = !slices.Contains(c.lastRead().shown.Drained(), id)
	counted, stranded, err := c.previewer.Drain(ctx, l.LinksOf(drain.LinkIDs), list)
	if err != nil {
		return views.DrainOutcome{}, err
	}
	outcome.Preview, outcome.Stranded = &counted, stranded
	if !c.core.Converged() {
		outcome.Warnings = append(outcome.Warnings, "this server has not converged, so its table may not be whole")
	}
	return outcome, nil
}

// DrainProgress says how far a stored drain has come, at the PEs of all servers. An operator waits for
// that, so its callers have a turn of their own, which no number of dry runs can take.
func (c *Control) DrainProgress(
	ctx context.Context, drain views.StoredDrain,
) (progress views.DrainProgress, err error) {
	done, err := c.progressTurn.Take(ctx)
	if err != nil {
		return progress, err
	}
	defer done()
	ctx = precedence.With(ctx, precedence.Survey)
	err = c.core.WithLayout(ctx, func(ctx context.Context, l *layout.Layout) error {
		progress, err = c.countProgress(ctx, l, drain)
		return err
	})
	return progress, err
}

func (c *Control) countProgress(
	ctx context.Context, l *layout.Layout, drain views.StoredDrain,
) (views.DrainProgress, error) {
	progress := views.DrainProgress{Drain: drain.Drain}
	links := l.LinksOf(drain.LinkIDs)
	unsettled := func(p rollout.Progress) bool { return p.Applied < drain.Revision || p.Settled != rollout.Done }
	var rolledOut bool
	err := c.core.SweepFor(ctx, func(state *core.State) table.Sweep {
		servers := append(c.cluster.Progress(state), state.Progress())
		rolledOut = c.core.Converged() && !slices.ContainsFunc(servers, unsettled)
		return table.InSlices(state.Table.PrefixesOf(links), progressSlice, func(id rib.PrefixID) {
			held, stays := state.Table.UsesDrained(id, links)
			switch {
			case stays && state.Progress().Applied >= drain.Revision:
				preview.Count(&progress.Stranded, state.Table.RIB().Prefix(id))
			case held:
				progress.Moving++
			}
		})
	})
	progress.Settled = rolledOut && drain.Dormant == "" && progress.Moving == 0 && !c.core.Stopping()
	return progress, err
}
