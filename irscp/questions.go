package irscp

import (
	"context"
	"io"
	"net/netip"
	"time"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/irscp/whatif"
	"github.com/irscp/irscp/ranking"
)

// Routes returns a page of what a PE was sent or, in shadow mode, of what it would be sent in full mode.
func (s *Server) Routes(ctx context.Context, pe egress.PE, selector views.RouteSelector) (views.RoutePage, error) {
	return s.query.Routes(ctx, pe, selector)
}

// NeighborRoutes returns a page of the routes from or to a router, given by name or address.
// A CE's two sessions are listed as one.
func (s *Server) NeighborRoutes(
	ctx context.Context, router string, view views.RouteView, selector views.RouteSelector,
) (views.NeighborRoutePage, error) {
	return s.query.NeighborRoutes(ctx, router, view, selector)
}

// Explain says which route a PE takes for a prefix, and why each other one lost.
// If no route has that very prefix, it explains the longest that covers it.
func (s *Server) Explain(ctx context.Context, pe egress.PE, prefix netip.Prefix) (views.Explanation, error) {
	return s.query.Explain(ctx, pe, prefix)
}

// Lookup follows each PE's longest match, which passes over the prefixes for which
// it has no route. Another server's PE is given as it will be once any rollout ends.
func (s *Server) Lookup(ctx context.Context, prefix netip.Prefix) (views.Lookup, error) {
	return s.query.Lookup(ctx, prefix)
}

// Exits answers each match with the longest routed prefix that covers it or, if
// it has the More flag, with all the routed prefixes inside it.
func (s *Server) Exits(ctx context.Context, matches []ranking.Match) (views.Exits, error) {
	return s.query.Exits(ctx, matches)
}

// ExitChoices is Exits, with the exit that each PE of the network takes, and would take with no ranking.
func (s *Server) ExitChoices(ctx context.Context, matches []ranking.Match) (views.Exits, error) {
	// The store's rankings count even while a rollout keeps the table from them, so a writer sees its own change.
	_, inForce := s.control.LastRead()
	return s.query.ExitChoices(ctx, matches, inForce)
}

// WatchRoutes gives tell the routes of every prefix, some at a time, until tell fails or ctx ends.
// Synced is true at the end of the first pass, of each later one that found changes, and at least
// every ten seconds between those. Routing never waits for tell: a prefix that changes several
// times meanwhile is told once, as it then is.
func (s *Server) WatchRoutes(ctx context.Context, asked views.RouteWatch, tell views.RouteReader) error {
	return s.query.WatchRoutes(ctx, asked, tell)
}

// Dump writes every egress's routes as an MRT table dump (RFC 6396) or, unless pe is the zero PE, the routes
// that this PE takes. Routing goes on meanwhile. After an error, what was written ends inside a record.
func (s *Server) Dump(ctx context.Context, w io.Writer, pe egress.PE) error {
	return s.monitor.Dump(ctx, w, pe)
}

// WhatIf reports what a scenario would do at every PE of the network, and changes nothing. It copies the
// table in slices while routing goes on, and then works on the copy, with one core, until ctx ends.
// A scenario that does not fit the network gets whatif.ErrInvalid, or the error of CheckModes.
func (s *Server) WhatIf(ctx context.Context, scenario whatif.Scenario) (whatif.Result, error) {
	return survey(ctx, s, func(ctx context.Context) (whatif.Result, error) {
		return s.forecaster.WhatIf(ctx, scenario)
	})
}

// Shadow compares IRSCP's choices with those of each PE in shadow or overlay mode.
// It reads the whole table, a slice at a time, until ctx ends.
func (s *Server) Shadow(ctx context.Context) (views.ShadowReport, error) {
	return survey(ctx, s, s.shadow.Report)
}

// RecentShadow returns the last report at once, which the caller must not change. If that is old, it has another made.
func (s *Server) RecentShadow() views.ShadowReport { return s.shadow.Recent() }

// Differences lists the prefixes for which IRSCP differs from a PE: those behind after, if that
// is valid, and at most limit, which is by default views.DefaultPageSize and at most views.MaxPageSize.
func (s *Server) Differences(
	ctx context.Context, pe egress.PE, after netip.Prefix, limit int,
) (views.DifferencePage, error) {
	return survey(ctx, s, func(ctx context.Context) (views.DifferencePage, error) {
		return s.shadow.Differences(ctx, pe, after, limit)
	})
}

// Peers lists the BGP neighbours that a PE in shadow or overlay mode reports, in the network file or not.
// It reads the PE's whole table, a slice at a time, until ctx ends.
func (s *Server) Peers(ctx context.Context, pe egress.PE) (views.PeerList, error) {
	return survey(ctx, s, func(ctx context.Context) (views.PeerList, error) { return s.learning.Peers(ctx, pe) })
}

// Events returns one page of the journal, which holds all that has happened until the call.
func (s *Server) Events(ctx context.Context, selector views.EventSelector) (views.EventPage, error) {
	return s.journal.Events(ctx, selector)
}

// AwaitEvents is Events for a follower: it returns once the journal has passed selector.After, even if no
// event passes the filters, or else when patience runs out. Events reach it within a tenth of a second.
func (s *Server) AwaitEvents(
	ctx context.Context, selector views.EventSelector, patience time.Duration,
) (views.EventPage, error) {
	return s.journal.AwaitEvents(ctx, selector, patience)
}

// ExplainAt says which exit the server had chosen for a PE at some time, and what moved it before and after.
// If the journal and the table lack that very prefix, it explains the longest that covered it.
func (s *Server) ExplainAt(
	ctx context.Context, pe egress.PE, prefix netip.Prefix, at time.Time,
) (views.PastExplanation, error) {
	return s.journal.ExplainAt(ctx, pe, prefix, at)
}
