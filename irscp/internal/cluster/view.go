package cluster

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/mesh"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/rollout"
	"github.com/irscp/irscp/irscp/views"
)

// Count fills in the routes of the session with a server.
func (c *Cluster) Count(_ *core.State, view *views.Neighbor) {
	if x := c.sessions[view.Name]; x != nil {
		view.Received, view.Advertised, view.Backlog = x.peer.Counts()
	}
}

// Servers describes all the network's servers, in order of name.
func (c *Cluster) Servers() []views.Server {
	var servers []views.Server
	c.core.InspectAs(precedence.Glance, func(state *core.State) {
		self := views.Server{Name: state.Layout.Self.Name, Address: state.Layout.Self.Address, Self: true}
		addStatus(&self, mesh.Status{Progress: state.Progress(), Converged: c.core.Converged()})
		servers = append(servers, self)
		for _, other := range state.Layout.OtherServers() {
			view := views.Server{Name: other.Name, Address: other.Remote}
			if x := c.sessions[other.Name]; x != nil && x.status != nil {
				addStatus(&view, *x.status)
				view.Differences = slices.Clone(x.disagreements(state))
			}
			servers = append(servers, view)
		}
	})
	slices.SortFunc(servers, func(a, b views.Server) int { return strings.Compare(a.Name, b.Name) })
	return servers
}

func addStatus(view *views.Server, status mesh.Status) {
	view.Up, view.Converged = true, status.Converged
	view.StoredRevision, view.AppliedRevision = status.Stored, status.Applied
	view.RollingOut = status.Settled != rollout.Done
}

// SoleServerOf names the routers that are up here and at no other server.
func (c *Cluster) SoleServerOf(state *core.State) []string {
	var names []string
	for _, router := range state.Layout.Local {
		if state.AdjRIBOut(router.Key) != nil && !c.ServedElsewhere(state, router.Link) {
			names = append(names, router.Name)
		}
	}
	return slices.Compact(names)
}

// Warnings says which servers are away, disagree, or have not read the same revision.
func (c *Cluster) Warnings(state *core.State) (warnings []string) {
	own := state.Progress()
	for _, server := range state.Layout.OtherServers() {
		x := c.sessions[server.Name]
		if x == nil || x.status == nil {
			warnings = append(warnings, fmt.Sprintf("server %s has no session with this one", server.Name))
			if until := state.Hub.KeptUntil(server.Name); !until.IsZero() {
				warnings = append(warnings, fmt.Sprintf("the exits that only server %s heard are kept for another %s",
					server.Name, until.Sub(c.core.Now()).Round(time.Second)))
			}
			continue
		}
		if differences := x.disagreements(state); len(differences) > 0 {
			warnings = append(warnings, fmt.Sprintf(
				"the network file of server %s disagrees: %s", server.Name, strings.Join(differences, "; ")))
		}
		switch {
		case !state.Layout.SharedStore:
		case x.status.Stored < own.Stored:
			warnings = append(warnings, fmt.Sprintf(
				"ranking changes wait for server %s, which has read revision %d of %d",
				server.Name, x.status.Stored, own.Stored))
		case x.status.Applied > own.Stored:
			warnings = append(warnings, fmt.Sprintf(
				"server %s decides by revision %d of the rankings, and this one has read only %d",
				server.Name, x.status.Applied, own.Stored))
		}
	}
	return warnings
}
