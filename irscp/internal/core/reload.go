package core

import (
	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/mesh"
	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/irscp/internal/table"
)

// Layout returns the layout in force. A reload may replace it at any moment.
func (c *Core) Layout() *layout.Layout { return c.layout.Load() }

// NewLayout works out the layout of a network file. It is not in force until Enforce.
func (c *Core) NewLayout(config *configs.Network) (*layout.Layout, error) {
	return layout.New(config, c.options.Options, c.number, c.Layout())
}

func (c *Core) number(egresses []egress.ID) ([]egress.ID, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var ids []egress.ID
	for _, id := range egresses {
		link, err := c.state.Table.Number(id)
		if err != nil {
			return nil, err
		}
		for len(ids) <= int(link) {
			ids = append(ids, c.state.Table.Egress(decision.Link(len(ids))))
		}
	}
	if before := c.Layout(); before != nil && len(before.IDs) > len(ids) {
		return before.IDs, nil
	}
	return ids, nil
}

// Enforce returns the work that puts a layout in force, and brings the routes into line with it.
// The sessions that it does not keep must have ended. Each follower begins in the same hold of the lock
// in which the layout changes, so nobody sees a feature that is out of step with the table.
func (c *Core) Enforce(next *layout.Layout, topology egress.Topology, followers ...Work) Work {
	config := next.TableConfig(topology)
	outline := mesh.Encode(next.Outline)
	var servers []string
	for _, server := range next.Config.Servers {
		servers = append(servers, server.Name)
	}
	return func(state *State) table.Sweep {
		before := state.Layout
		state.Layout = next
		c.layout.Store(next)

		sweeps := []table.Sweep{state.Table.Configure(config)}
		state.Exporter.Configure(next.Egresses)
		state.Hub.SetServers(servers)
		state.Hub.Post(mesh.KindNetwork, outline)
		for key, out := range state.adjRIBsOut {
			out.member.Change(state.receiver(key, out))
		}
		for _, follow := range followers {
			sweeps = append(sweeps, follow(state))
		}
		for link, was := range before.Egresses {
			if was != next.Egresses[link] {
				sweeps = append(sweeps, state.Table.AnnounceAgain(decision.Link(link)))
			}
		}
		return table.Chain(append(sweeps, state.followLatencies(), state.followDrains(false))...)
	}
}

// SetPaths decides by a new IGP. The paths are those of the layout's TableConfig.
func (s *State) SetPaths(paths *egress.Paths) table.Sweep {
	return table.Chain(s.Table.SetPaths(paths), s.followLatencies())
}

// followLatencies brings the prepending and the descriptors into line with the table's paths.
func (s *State) followLatencies() table.Sweep {
	l := s.Layout
	return table.Chain(
		s.Exporter.SetPrepending(policy.PrependingOf(l.Config.Latency), l.Network),
		s.Exporter.SetModules(l.Modules, l.Network),
	)
}
