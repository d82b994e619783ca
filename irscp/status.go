package irscp

import (
	"context"
	"slices"
	"strings"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/query"
	"github.com/irscp/irscp/irscp/views"
)

// rolloutSteps is how many steps a planned change has.
const rolloutSteps = 3

// Name returns that of the server in the network file.
func (s *Server) Name() string { return s.core.Layout().Self.Name }

// Ready reports whether the server has loaded the stored rankings and listens for BGP. It takes no lock.
func (s *Server) Ready() bool { return s.core.Ready() && !s.core.Stopping() }

// Status describes the server as a whole.
func (s *Server) Status() views.Status {
	status := views.Status{
		Name:      s.Name(),
		Started:   s.started,
		Ready:     s.Ready(),
		Suspended: s.Suspended(),
		Warnings: slices.Concat(
			s.control.StoreWarnings(), s.igp.Warnings(), s.links.Warnings(), s.reloadWarnings(), s.lists.Warnings(),
			s.ingest.RPKIWarnings(), s.monitor.Warnings(), s.journal.Warnings(), s.control.Warnings(),
		),
	}
	// One hold gathers all the rest, since a busy server makes a caller wait for each.
	s.core.InspectAs(precedence.Glance, func(state *core.State) {
		status.Sessions, status.Established = s.peers.Count(state)
		counts := state.Table.Counts()
		status.Prefixes, status.Routes, status.AttributeSets = counts.Prefixes, counts.Routes, counts.AttributeSets
		status.Converged = s.core.Converged() && !s.core.Stopping()
		status.Revision = state.Progress().Applied
		status.Rankings = state.Table.Rules().Rankings()
		status.RolloutPending = state.Table.Pending()
		if status.RolloutPending > 0 {
			status.RolloutStep = min(state.Step(), rolloutSteps)
		}
		status.SoleServerOf = s.cluster.SoleServerOf(state)
		status.Warnings = slices.Concat(
			status.Warnings, s.learning.Warnings(state), s.ingest.Warnings(state), s.cluster.Warnings(state),
		)
	})
	return status
}

func (s *Server) reloadWarnings() []string {
	err := s.ReloadFailure()
	if err == nil {
		return nil
	}
	cause := strings.ReplaceAll(err.Error(), "\n", "; ")
	return []string{"the last reload failed, and the network file before it stays in force: " + cause}
}

// Overview describes the whole network, but for the loads, which the API keeps. Its cost
// follows the number of distinct decisions, not of prefixes, and it does not wait for the store.
func (s *Server) Overview(ctx context.Context) (views.Overview, error) {
	return s.query.Overview(ctx, query.OverviewParts{
		Status:     s.Status(),
		Servers:    s.Mesh(),
		Neighbors:  s.Neighbors(),
		Links:      s.Links(),
		Drains:     s.Drains(),
		Suspension: s.control.Suspension(),
		IGP:        s.IGPSummary(),
	})
}

// Neighbors describes the server's sessions, in the order of the network file:
// the PEs, the CEs, the routers that send only BGP-LS, then the other servers.
func (s *Server) Neighbors() []views.Neighbor { return s.peers.Neighbors() }

// Mesh describes all the network's servers, in order of name.
func (s *Server) Mesh() []views.Server { return s.cluster.Servers() }

// Learning describes how this server hears each of its PEs in shadow or overlay mode.
func (s *Server) Learning() []views.Learning { return s.learning.PEs() }

// RPKI describes the caches and their data.
func (s *Server) RPKI() views.RPKI { return s.ingest.RPKI() }

// PrePolicy sizes what is kept as it was received, so that import policy can run again.
func (s *Server) PrePolicy() views.PrePolicy { return s.ingest.PrePolicy() }

// Outputs describes the BMP stations and the MRT dumps.
func (s *Server) Outputs() views.Outputs { return s.monitor.Outputs() }

// Journal returns false if that is switched off.
func (s *Server) Journal() (views.JournalStatus, bool) { return s.journal.Status() }
