package control

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// PatchRanking changes some prefixes of a ranking, unless that would move more of them than max_moves.
func (c *Control) PatchRanking(
	ctx context.Context, p *ranking.Patch, condition ranking.Condition,
) (ranking.Record, error) {
	return c.patch(ctx, p, condition, false)
}

// ForcePatch is PatchRanking without the limit of max_moves.
func (c *Control) ForcePatch(
	ctx context.Context, p *ranking.Patch, condition ranking.Condition,
) (ranking.Record, error) {
	return c.patch(ctx, p, condition, true)
}

// PreviewPatch is PreviewRanking for PatchRanking.
func (c *Control) PreviewPatch(ctx context.Context, p *ranking.Patch, list views.Listing) (views.Preview, error) {
	plan, err := c.planPatch(ctx, p, ranking.Condition{})
	if err != nil {
		return views.Preview{}, err
	}
	dry, err := c.tryRanking(ctx, plan.inForce, list)
	return dry.view(), err
}

func (c *Control) patch(
	ctx context.Context, p *ranking.Patch, condition ranking.Condition, forced bool,
) (ranking.Record, error) {
	if err := c.checkStore(ctx); err != nil {
		return ranking.Record{}, err
	}
	record, err := c.storePatch(ctx, p, condition, forced)
	if err != nil {
		return ranking.Record{}, err
	}
	var notes []slog.Attr
	if forced {
		notes = append(notes, slog.Bool("forced", true))
	}
	c.journal.NoteWrite(record)
	c.logWrite(ctx, "patched", record.Name(), record.Revision, notes...)
	c.awaitRevision(ctx, record.Revision)
	return record, nil
}

// storePatch begins again if another write has come in between, and has changed what the plan rests on.
func (c *Control) storePatch(
	ctx context.Context, p *ranking.Patch, condition ranking.Condition, forced bool,
) (ranking.Record, error) {
	for ctx.Err() == nil {
		record, outdated, err := c.tryPatch(ctx, p, condition, forced)
		if !outdated {
			return record, err
		}
	}
	return ranking.Record{}, ctx.Err()
}

// tryPatch has this server's patches of one ranking take turns, for as long as one could outdate another's plan.
func (c *Control) tryPatch(
	ctx context.Context, p *ranking.Patch, condition ranking.Condition, forced bool,
) (record ranking.Record, outdated bool, err error) {
	endTurn, err := c.patching.await(ctx, p.Name)
	if err != nil {
		return record, false, err
	}
	endTurn = sync.OnceFunc(endTurn)
	defer endTurn()
	plan, err := c.planPatch(ctx, p, condition)
	if err == nil && !forced {
		err = c.checkMoves(ctx, plan.inForce, ranking.Condition{})
	}
	if err != nil {
		return record, false, err
	}
	if plan.readdressed || c.mayHaveOlderServers() {
		record, _, err = c.store.Put(ctx, plan.after.Content(), ranking.IfRevision(plan.before.Revision))
		return record, errors.Is(err, ranking.ErrPrecondition), err
	}
	// The patch suits any version with these labels. Were it to need this one, a busy server could shut the others out.
	labels := ranking.LabelChange{From: plan.before.Labels, To: plan.after.Labels}
	if slices.Equal(labels.From, labels.To) {
		endTurn()
	}
	record, err = c.store.Patch(ctx, p, labels, condition)
	return record, errors.Is(err, ranking.ErrPrecondition), err
}

// mayHaveOlderServers reports whether a stored patch might shut a server out of the store.
func (c *Control) mayHaveOlderServers() (may bool) {
	store, isShared := c.store.(interface{ SuitsOlderServers() bool })
	if isShared && store.SuitsOlderServers() {
		c.core.Inspect(func(state *core.State) { may = !c.cluster.AllReadPatches(state) })
	}
	return may
}

// patchPlan is what a patch makes of a stored version.
type patchPlan struct {
	before, after ranking.Record
	// inForce is what the servers would then follow.
	inForce *ranking.Ranking
	// readdressed is true if the version had routers at addresses that they have left.
	readdressed bool
}

// planPatch applies a patch to the stored ranking as users see it: with the routers at their present addresses.
func (c *Control) planPatch(ctx context.Context, p *ranking.Patch, condition ranking.Condition) (patchPlan, error) {
	l := c.core.Layout()
	// A fault that is the patch's own gets the number of the patch's rule.
	if err := l.CheckRanking(ranking.New(p.Name, ranking.DefaultPriority, 0, p.Rules)); err != nil {
		return patchPlan{}, err
	}
	before, err := c.getRanking(ctx, p.Name)
	if err != nil {
		return patchPlan{}, err
	}
	if !condition.AllowsPatch(before) {
		return patchPlan{}, fmt.Errorf("%w: %q", ranking.ErrPrecondition, p.Name)
	}
	followed := c.lastRead().fit(before, l, nil).Followed
	patched, err := followed.Apply(p)
	if err != nil {
		return patchPlan{}, err
	}
	after := ranking.Record{Ranking: patched, Labels: l.Roster.Lacking(before)}
	after.Labels = l.Roster.Labels(after)
	plan := patchPlan{
		before: before, after: after, inForce: l.Roster.Fit(after).InForce, readdressed: followed != before.Ranking,
	}
	return plan, layout.CheckModes(l.Config, plan.inForce)
}
