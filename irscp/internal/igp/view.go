package igp

import (
	"sync"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/livestate"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/views"
)

// Map is what questions derive from one topology of one layout. Each part is
// computed when it is first asked for, which must be outside the core's lock.
type Map struct {
	layout *layout.Layout
	stamp  livestate.Stamp

	Overloaded []string
	// Paths has the distances from all PEs, and not only from the served ones.
	Paths func() *egress.Paths
	Graph func() *egress.Graph
}

// Map returns that of the newest topology.
func (f *Follower) Map(l *layout.Layout) *Map {
	f.mu.Lock()
	defer f.mu.Unlock()
	if m := f.mapped; m == nil || m.layout != l || f.newest.Stamp.After(m.stamp) {
		topology := f.newest.topology(l.Config)
		f.mapped = &Map{
			layout:     l,
			stamp:      f.newest.Stamp,
			Overloaded: topology.Overloaded,
			Paths:      sync.OnceValue(func() *egress.Paths { return egress.ShortestPaths(l.Network, topology) }),
			Graph:      sync.OnceValue(func() *egress.Graph { return egress.NewGraph(l.Network, topology) }),
		}
	}
	return f.mapped
}

// Warnings says if the topology's source has stopped, or the topology is not on disk.
func (f *Follower) Warnings() (warnings []string) {
	if f.current().stale(f.core.Layout().Config.IGP.MaxAge, f.core.Now()) {
		warnings = append(warnings, "the IGP's feed has stopped; the last good topology stays in force")
	}
	return append(warnings, f.file.Warnings()...)
}

// Summary is View without the topology and the distances, and so is cheap on a network of any size.
func (f *Follower) Summary() views.IGP {
	f.mu.Lock()
	newest := f.newest
	view := views.IGP{Source: newest.source(), Errors: f.errors, LastError: f.lastError}
	f.mu.Unlock()
	if newest.live() {
		view.Server, view.Updated = newest.Stamp.Server, newest.Updated
	}
	f.core.InspectAs(precedence.Glance, func(state *core.State) {
		view.Stale = newest.stale(state.Layout.Config.IGP.MaxAge, f.core.Now())
		view.Partitions = state.Table.Paths().Partitions()
	})
	return view
}

// View describes the topology that the server decides by.
func (f *Follower) View() views.IGP {
	f.Apply()
	view := f.Summary()
	var paths *egress.Paths
	var l *layout.Layout
	f.core.InspectAs(precedence.Glance, func(state *core.State) { paths, l = state.Table.Paths(), state.Layout })

	topology := f.Topology(l)
	view.Overloaded, view.NoTransit, view.Isolated = topology.Overloaded, topology.NoTransit, topology.Isolated
	view.LeftOut = topology.LeftOut(l.Network)
	view.Adjacencies = make([]views.Adjacency, len(topology.Adjacencies))
	for i, adjacency := range topology.Adjacencies {
		view.Adjacencies[i] = views.Adjacency(adjacency)
	}
	for _, delay := range topology.Delays {
		view.Delays = append(view.Delays, views.Delay{From: delay.From, To: delay.To, Latency: delay.Latency.String()})
	}
	view.Partitions, view.AllPEs, view.PEs = paths.Partitions(), []string{}, []views.PEDistances{}
	for from, pe := range l.Network.PEs() {
		view.AllPEs = append(view.AllPEs, pe.Name)
		if l.ServedPE(pe.Address) == nil {
			continue
		}
		view.PEs = append(view.PEs, views.PEDistances{
			Name: pe.Name, Partition: paths.Partition(from) + 1,
			Distances: distancesFrom(paths, from, len(l.Network.PEs())),
		})
	}
	return view
}

// distancesFrom has nil for a PE that is out of reach. The others point into one array, to spare the collector.
func distancesFrom(paths *egress.Paths, from, pes int) []*egress.Distance {
	distances, reachable := make([]egress.Distance, pes), make([]*egress.Distance, pes)
	for to := range distances {
		distances[to] = paths.Distance(from, to)
		if distances[to] != egress.Unreachable {
			reachable[to] = &distances[to]
		}
	}
	return reachable
}
