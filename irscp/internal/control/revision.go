package control

import (
	"context"
	"slices"

	"github.com/irscp/irscp/irscp/internal/amend"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/ranking"
)

// sources is all that a server's instructions follow from, besides the network file.
type sources struct {
	// stored is a snapshot of the store, whichever server has read it.
	stored ranking.Snapshot
	// relayed is true if it came from another server.
	relayed    bool
	amendments amend.Set
	// unamending names a server whose release knows no amendments, or is empty.
	unamending string
	// coming is the roster of a reload that has begun, or nil.
	coming *ranking.Roster
}

// revision is what a server makes of its sources. It is replaced, never changed.
type revision struct {
	sources
	layout *layout.Layout
	// fits holds the stored rankings as they bear on the layout, by name.
	fits map[string]fit
	// shown is the store as users see it: amended, and with the routers' present addresses.
	shown ranking.Snapshot
	// amended names the records in which that differs from the store.
	amended []string
	// effective is what the servers follow of it.
	effective ranking.Snapshot
	// index holds the effective rankings. It is kept through a suspension, when the instructions have none.
	index        *ranking.Index
	instructions core.Instructions
	// warnings say where it does not fit the network, and that the rankings are suspended.
	warnings []string
}

type fit struct {
	ranking.Fit
	of ranking.Record
	// unfit is why PEs in their present modes could not follow it safely, or nil.
	unfit error
}

// revise changes the sources, and gives the rollout the result to adopt. Discards don't wait for that.
func (c *Control) revise(change func(*sources)) revision {
	c.revising.Lock()
	before := c.lastRead()
	changed := before.sources
	change(&changed)
	next := before.next(changed, c.core.Layout())
	next.instruct(before, c.ahead.Load())
	next.warnings = next.warn()
	c.mu.Lock()
	c.newest = next
	c.mu.Unlock()
	if next.amendments.Serial != before.amendments.Serial {
		c.shareAmendments(next.amendments)
	}
	c.revising.Unlock()

	c.applyDiscards()
	c.discardsChanged.Raise()
	c.core.WakeRollout()
	for _, warning := range next.warnings {
		if !slices.Contains(before.warnings, warning) {
			c.log.Warn(warning)
		}
	}
	return next
}

// next works out all of a revision but its instructions and warnings, and reuses the fits that still hold.
func (r revision) next(from sources, l *layout.Layout) revision {
	next := revision{sources: from, layout: l, fits: map[string]fit{}}
	amendments := from.amendments
	if from.unamending != "" {
		amendments = amendments.OfDiscards() // that server would go on by the store, and traffic could loop
	}
	next.shown, next.amended = amendments.Apply(from.stored)
	next.effective.Revision = from.stored.Revision
	for i, record := range next.shown.Records {
		shown, effective := record, record
		if record.Ranking != nil {
			f := r.fit(record, l, from.coming)
			next.fits[record.Name()], shown.Ranking, effective.Ranking = f, f.Followed, f.InForce
		} else {
			shown.Directive = l.Roster.FollowDirective(record)
			effective = shown
		}
		next.shown.Records[i] = shown
		// A server must not steer by what the others can't see.
		steers := record.Ranking != nil || record.Directive.Kind == ranking.Drain
		if (l.SharedStore || !steers) && next.fits[record.Name()].unfit == nil && !l.Roster.DrainsAnother(record) {
			next.effective.Records = append(next.effective.Records, effective)
		}
	}
	return next
}

func (r revision) fit(record ranking.Record, l *layout.Layout, coming *ranking.Roster) fit {
	known := r.fits[record.Name()]
	sameRecord := known.of.Ranking == record.Ranking && slices.Equal(known.of.Labels, record.Labels)
	if sameRecord && r.layout == l && r.coming == coming {
		return known
	}
	fitted := l.Roster.Fit(record)
	if coming != nil {
		fitted = fitted.Until(l.Roster, coming)
	}
	return fit{Fit: fitted, of: record, unfit: layout.CheckModes(l.Config, fitted.InForce)}
}

// instruct brings the index and the instructions of the revision before up to date. Ahead may be nil.
func (r *revision) instruct(before revision, ahead *ranking.Index) {
	r.instructions = before.instructions
	in := &r.instructions
	in.Revision, in.Fingerprint, in.Amendments = r.stored.Revision, r.stored.Fingerprint(), 0
	in.Suspended = r.effective.Suspension() != nil
	if slices.ContainsFunc(r.amended, func(name string) bool { return !ranking.IsDiscard(name) }) {
		in.Amendments = r.amendments.Serial
	}
	if rankings := r.effective.Rankings(); ahead.Holds(rankings) && !before.index.Holds(rankings) {
		r.index = ahead
	} else {
		r.index = before.index.Derive(rankings)
	}
	in.Rules = r.index
	if r.effective.Suspension() != nil {
		in.Rules = ranking.NewIndex()
	}
	if !slices.EqualFunc(r.effective.InForce(), before.effective.InForce(), ranking.Record.SameContent) {
		in.Edition++
	}
	if drains := r.effective.Drained(); !slices.Equal(drains, in.Drains) {
		in.Drains = drains
		in.Edition++
	}
}

func (c *Control) lastRead() revision {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.newest
}

// seeing returns what the server would make of a snapshot, with no instructions or warnings.
func (c *Control) seeing(stored ranking.Snapshot) revision {
	last := c.lastRead()
	from := last.sources
	from.stored = stored
	return last.next(from, c.core.Layout())
}

// readNewest reads the store, unless another server has passed this one a later revision.
func (c *Control) readNewest(ctx context.Context) (revision, error) {
	snapshot, err := c.store.Snapshot(ctx)
	if err != nil {
		return revision{}, err
	}
	if last := c.lastRead(); last.relayed && last.stored.Revision > snapshot.Revision {
		return last, nil
	}
	return c.seeing(snapshot), nil
}
