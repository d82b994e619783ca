package forecast

import (
	"context"
	"errors"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/irscp/whatif"
	"github.com/irscp/irscp/ranking"
)

// Core is what a Forecaster needs of package core.
type Core interface {
	Layout() *layout.Layout
	InspectFor(context.Context, func(*core.State)) error
	Converged() bool
}

// Forecaster answers what-ifs from a copy of a core's table. It is safe for concurrent use.
type Forecaster struct {
	Core Core
	// Stored returns the rankings and directives, with the index of the rankings in force.
	Stored func() (ranking.Snapshot, *ranking.Index)
	// Topology returns the IGP's.
	Topology func(*layout.Layout) egress.Topology
	// NewHabits may be nil, and may return nil, if no PE has any.
	NewHabits func(context.Context) (Habits, error)
}

// errReloaded says that a reload has replaced the layout while the table was being copied.
var errReloaded = errors.New("the network file was reloaded")

// WhatIf starts again if the network file is reloaded while it copies the table, so a reload never waits for it.
func (f *Forecaster) WhatIf(ctx context.Context, scenario whatif.Scenario) (whatif.Result, error) {
	for {
		result, err := f.try(ctx, scenario)
		if !errors.Is(err, errReloaded) {
			return result, err
		}
	}
}

func (f *Forecaster) try(ctx context.Context, scenario whatif.Scenario) (whatif.Result, error) {
	l := f.Core.Layout()
	stored, inForce := f.Stored()
	present := Present{Config: l.Config, Network: l.Network, Topology: f.Topology(l), Drained: stored.Drained()}
	plan, err := NewPlan(present, scenario)
	if err != nil {
		return whatif.Result{}, err
	}
	supposed := inForce
	if scenario.Put != nil || scenario.Delete != "" {
		records, err := supposedRankings(l, plan, stored, scenario)
		switch {
		case err != nil:
			return whatif.Result{}, err
		case stored.Suspension() != nil:
			plan.Warn("all rankings are suspended, so a change to one moves nothing")
		default:
			supposed = inForce.Derive(records)
		}
	}
	if !f.Core.Converged() {
		plan.Warn("this server has not converged, so its table may not be whole")
	}
	replica, err := f.replicate(ctx, l, plan, inForce, supposed)
	if err != nil {
		return whatif.Result{}, err
	}
	return plan.Run(ctx, replica)
}

// supposedRankings returns those that the store would hold after the scenario's writes.
func supposedRankings(
	l *layout.Layout, plan *Plan, stored ranking.Snapshot, scenario whatif.Scenario,
) ([]ranking.Record, error) {
	records := stored.Rankings()
	if put := scenario.Put; put != nil {
		if err := l.CheckRanking(put); err != nil {
			return nil, err
		}
		var replaced ranking.Record
		records, replaced = stored.With(put)
		if replaced.Ranking == nil && len(records) > 1 {
			plan.Warn("no ranking is called %q, so the candidate is added to the others and replaces none", put.Name)
		}
	}
	if scenario.Delete == "" {
		return records, nil
	}
	at := slices.IndexFunc(records, func(record ranking.Record) bool { return record.Name() == scenario.Delete })
	if at < 0 {
		return nil, Invalid("there is no ranking %.80q to delete", scenario.Delete)
	}
	return slices.Delete(records, at, at+1), nil
}

func (f *Forecaster) habits(ctx context.Context) (Habits, error) {
	if f.NewHabits == nil {
		return nil, nil
	}
	return f.NewHabits(ctx)
}

// replicate copies a slice of the table under the lock, and digests it outside.
func (f *Forecaster) replicate(
	ctx context.Context, l *layout.Layout, plan *Plan, inForce, supposed *ranking.Index,
) (*Replica, error) {
	var replica *Replica
	var next table.Sweep
	habitsOf, err := f.habits(ctx)
	if err != nil {
		return nil, err
	}
	for more := true; more; {
		var reloaded bool
		var total int
		err := f.Core.InspectFor(ctx, func(state *core.State) {
			reloaded = state.Layout != l
			if reloaded {
				return
			}
			if replica == nil {
				replica, next = NewReplica(state.Table, state.Exporter, inForce, supposed)
				if habitsOf != nil {
					replica.habitsOf = func(id rib.PrefixID) []Habit { return habitsOf(state, id) }
				}
			}
			more, total = next(), state.Table.Counts().Prefixes
		})
		if err != nil {
			return nil, err
		}
		if reloaded {
			return nil, errReloaded
		}
		replica.Digest()
		plan.Report(views.StagePrefixes, replica.Prefixes(), total)
	}
	return replica, nil
}
