package preview

import (
	"context"
	"slices"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/forecast"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// NewHabits lets a what-if start from what the routers do. It returns nil unless some PE is in overlay mode.
// The result is for one goroutine, and for the layout that is in force.
func (p *Previewer) NewHabits(ctx context.Context) (forecast.Habits, error) {
	present, err := p.present(ctx)
	if err != nil || !present.network.AnyOverlay {
		return nil, err
	}
	network := present.network.Clone()
	for link := range network.Links {
		network.Links[link].Drained = false
	}
	unranked := func() *side { return newSide(present.layout, network, ranking.NewIndex()) }
	c := p.newComparison(unranked(), unranked(), views.Listing{})
	var found []forecast.Habit
	return func(state *core.State, id rib.PrefixID) []forecast.Habit {
		c.state, found = state, found[:0]
		c.load(state.Table.RIB().Prefix(id), id, true)
		c.findWays()
		for pe, w := range c.before.ways {
			chosen := func(e exit) bool { return e.link == c.before.outcome.Choices[pe] }
			if network.PEs[pe].Overlay && len(w.exits) > 0 && !slices.ContainsFunc(w.exits, chosen) {
				found = append(found, forecast.Habit{PE: decision.PE(pe), Link: w.exits[0].link})
			}
		}
		return found
	}, nil
}
