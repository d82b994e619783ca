package testbed

import (
	"bytes"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/need"
	"github.com/irscp/irscp/irscp"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/irscp/whatif"
)

// AwaitConverged waits until the server's wait at start-up is over.
func (b *Bed) AwaitConverged() {
	b.t.Helper()
	need.Eventually(b.t, func() error { return check.Mismatch("converged", b.Server.Status().Converged, true) })
}

// AwaitStale waits until graceful restart keeps that many of a router's routes.
func (b *Bed) AwaitStale(router string, routes int) {
	b.t.Helper()
	need.Eventually(b.t, func() error {
		return check.Mismatch("stale routes of "+router, b.Neighbor(router).Stale, routes)
	})
}

// Warnings returns the server's warnings, a line each.
func (b *Bed) Warnings() string { return strings.Join(b.Server.Status().Warnings, "\n") }

// AwaitWarning waits until a warning has the phrase, or until none has.
func (b *Bed) AwaitWarning(phrase string, want bool) {
	b.t.Helper()
	need.Eventually(b.t, func() error {
		warnings := b.Warnings()
		return check.Mismatch(fmt.Sprintf("%q is among the warnings %q", phrase, warnings),
			strings.Contains(warnings, phrase), want)
	})
}

// Explain settles, and returns why a PE takes its route to a prefix.
func (b *Bed) Explain(pe, prefix string) views.Explanation {
	b.t.Helper()
	b.Settle()
	e, err := b.Server.Explain(b.t.Context(), b.PE(pe), netip.MustParsePrefix(prefix))
	check.NoError(b.t, err)
	return e
}

// CandidateOf returns the explanation's route by an egress, which must be there.
func CandidateOf(t testing.TB, e views.Explanation, id egress.ID) views.Candidate {
	t.Helper()
	at := slices.IndexFunc(e.Candidates, func(c views.Candidate) bool { return c.Egress == id })
	if at < 0 {
		t.Fatalf("%v is no candidate in %+v", id, e)
	}
	return e.Candidates[at]
}

// RoutesInView returns the first page of a router's routes in one view.
func (b *Bed) RoutesInView(router string, view views.RouteView) []views.NeighborRoute {
	b.t.Helper()
	page, err := b.Server.NeighborRoutes(b.t.Context(), router, view, views.RouteSelector{Limit: views.MaxPageSize})
	check.NoError(b.t, err)
	return page.Routes
}

// Fates maps prefixes to the check that refused their routes, or to "".
type Fates map[string]string

// ExpectFates settles, and waits until the router's routes, as it sent them, are just these and have fared so.
func (b *Bed) ExpectFates(router string, want Fates) {
	b.t.Helper()
	b.Settle()
	need.Eventually(b.t, func() error {
		got := Fates{}
		for _, route := range b.RoutesInView(router, views.ViewReceived) {
			got[route.Prefix.String()] = route.RejectedBy
		}
		if !maps.Equal(got, want) {
			return fmt.Errorf("the routes of %s fared so: %v, and not so: %v", router, got, want)
		}
		return nil
	})
}

// Link returns the state of a CE's link.
func (b *Bed) Link(ce string) views.Link {
	links := b.Server.Links()
	return links[slices.IndexFunc(links, func(l views.Link) bool { return l.CE == ce })]
}

// OfflineOf loads a dump of the server's table, as the commands do that work without a server.
func OfflineOf(t testing.TB, server *irscp.Server, policy irscp.ImportPolicy) *irscp.Offline {
	var dump bytes.Buffer
	check.NoError(t, server.Dump(t.Context(), &dump, egress.PE{}))
	offline, err := irscp.NewOffline(t.Context(), &dump, irscp.OfflineOptions{Network: server.Config(), Import: policy})
	check.NoError(t, err)
	return offline
}

// ExpectFailureToMove checks how many prefixes a link's failure would move at each PE, live and from a dump.
func (b *Bed) ExpectFailureToMove(link string, want map[string]int) {
	b.t.Helper()
	scenario := whatif.Scenario{FailLinks: []string{link}}
	live, err := b.Server.WhatIf(b.t.Context(), scenario)
	check.NoError(b.t, err)
	offline, err := OfflineOf(b.t, b.Server, irscp.ImportAuto).WhatIf(b.t.Context(), scenario)
	check.NoError(b.t, err)
	for _, result := range []whatif.Result{live, offline} {
		moved := map[string]int{}
		for _, move := range result.Moves {
			moved[move.PE] += move.Prefixes
		}
		check.NoError(b.t, check.Diff(want, moved))
	}
}

// ExpectComparison waits for a PE's line of the shadow report, such as "inferred: 1 same, 3 inferred, 2 east>west".
func (b *Bed) ExpectComparison(pe, want string) {
	b.t.Helper()
	name := func(exit *views.ComparedExit) string {
		if exit == nil {
			return None
		}
		return strings.Replace(exit.Name, "?@", "?", 1)
	}
	need.Eventually(b.t, func() error {
		report, err := b.Server.Shadow(b.t.Context())
		if err != nil {
			return err
		}
		pes := report.PEs
		c := pes[slices.IndexFunc(pes, func(c views.Comparison) bool { return c.PE == pe })]
		got := fmt.Sprintf("%s: %d same, %d inferred", c.Basis, c.Same, c.Inferred)
		for _, pair := range c.Pairs {
			got += fmt.Sprintf(", %d %s>%s", pair.Prefixes, name(pair.Theirs), name(pair.Ours))
		}
		return check.Mismatch(pe+"'s comparison", got, want)
	})
}
