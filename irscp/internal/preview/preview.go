// Package preview says what a change would do to the traffic: a change of the rankings, a drain, or a reload. It has
// package decision decide on each prefix before and after, and holds no routing rule of its own. At a PE that chooses
// for itself it counts against what the router does, as far as the router's reports show that.
//
// It only reads the table, a slice at a time, in the class of its context, and stops with that.
// A Previewer is safe for concurrent use. The caller must keep the layout from being replaced meanwhile.
package preview

import (
	"context"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/adopt/learned"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/igp"
	"github.com/irscp/irscp/irscp/internal/ingest"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// Core is what a Previewer needs of package core.
type Core interface {
	Layout() *layout.Layout
	InspectFor(context.Context, func(*core.State)) error
	SweepFor(context.Context, core.Work) error
}

// IGP has the distances between the PEs.
type IGP interface {
	Map(*layout.Layout) *igp.Map
	Topology(*layout.Layout) egress.Topology
}

// Sight tells what this server's PEs in shadow or overlay mode report of a prefix.
// It needs the core's lock, and its result is valid until its next call.
type Sight = func(*core.State, *wire.Prefix) []learned.Sighting

// Previewer counts what changes would move in a core.
type Previewer struct {
	Core   Core
	IGP    IGP
	Ingest *ingest.Ingest
	// NewSight returns a Sight for one goroutine.
	NewSight func() Sight
}

// Rankings compares two sets of rankings. The table need not decide by either, as when they are suspended.
func (p *Previewer) Rankings(ctx context.Context, from, to *ranking.Index, list views.Listing) (views.Preview, error) {
	change := table.NewRuleChange(from, to)
	c, err := p.compareWithItself(ctx, list)
	if err != nil {
		return views.Preview{}, err
	}
	c.before.rankings, c.after.rankings = from, to
	return c.count(ctx, func(state *core.State) table.Sweep {
		return state.Table.ScanAffected(change, c.sliceLength(), c.visit)
	})
}

// Drain supposes that some links are drained besides those that are. It also counts the prefixes that would stay.
func (p *Previewer) Drain(
	ctx context.Context, links []decision.Link, list views.Listing,
) (views.Preview, views.PrefixCount, error) {
	var stranded views.PrefixCount
	c, err := p.compareWithItself(ctx, list)
	if err != nil {
		return views.Preview{}, stranded, err
	}
	network := c.after.network.Clone()
	drained := map[decision.Link]bool{}
	for _, link := range links {
		network.Links[link].Drained, drained[link] = true, true
	}
	c.after = newSide(c.after.layout, network, c.after.rankings)
	preview, err := c.count(ctx, func(state *core.State) table.Sweep {
		return table.InSlices(state.Table.PrefixesOf(links), c.sliceLength(), func(id rib.PrefixID) {
			c.visit(id)
			if c.staysOn(drained) {
				Count(&stranded, c.prefix)
			}
		})
	})
	return preview, stranded, err
}

// staysOn reports whether the prefix in hand leaves by one of some links after the change.
func (c *comparison) staysOn(links map[decision.Link]bool) bool {
	if !c.learns {
		return slices.ContainsFunc(c.after.outcome.Choices, func(link decision.Link) bool { return links[link] })
	}
	c.findWays()
	return slices.ContainsFunc(c.after.ways, func(w way) bool {
		return slices.ContainsFunc(w.exits, func(e exit) bool { return links[e.link] })
	})
}

// compareWithItself begins a comparison whose two sides are both the present.
func (p *Previewer) compareWithItself(ctx context.Context, list views.Listing) (*comparison, error) {
	before, err := p.present(ctx)
	if err != nil {
		return nil, err
	}
	after := *before
	c := p.newComparison(before, &after, list)
	if before.network.AllShadow {
		// Nothing moves there, and the question is what would once the PEs follow.
		c.learns = false
		c.notes = append(c.notes, "all PEs are in shadow mode, so only IRSCP's choices change, and no router's")
	}
	return c, nil
}

func (p *Previewer) present(ctx context.Context) (s *side, err error) {
	l := p.Core.Layout()
	paths := p.IGP.Map(l).Paths()
	err = p.Core.InspectFor(ctx, func(state *core.State) {
		s = newSide(l, state.Table.CopyNetwork().ServingAll(paths), state.Table.Rules())
	})
	return s, err
}

// Count adds a prefix to a count, and to its examples if it has few.
func Count(count *views.PrefixCount, prefix *wire.Prefix) {
	count.Prefixes++
	if len(count.Examples) < moveExamples {
		count.Examples = append(count.Examples, prefix.Netip())
	}
}
