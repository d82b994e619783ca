package api_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/irscp/whatif"
	"github.com/irscp/irscp/ranking"
)

// takeEveryTurn holds up as many what-ifs as there are turns for costly questions, until release is called.
func (f *fixture) takeEveryTurn() (release func()) {
	ctx, release := context.WithCancel(f.Context())
	for range 4 {
		running := make(chan struct{})
		stall := sync.OnceFunc(func() { close(running); <-ctx.Done() })
		go func() { _, _ = f.server.WhatIf(ctx, whatif.Scenario{OnProgress: func(whatif.Progress) { stall() }}) }()
		<-running
	}
	return release
}

func TestCostlyQuestionsPastTheBoundAreRefusedAndNothingElseIs(t *testing.T) {
	t.Parallel()
	f := startWith(t, networkFile+"max_moves: 10\n", t.TempDir())
	eventually(t, "the server has converged", func() bool { return f.server.Status().Converged })
	release := f.takeEveryTurn()
	var callers sync.WaitGroup
	defer callers.Wait()
	defer release()
	const room = 64
	answers := make(chan answer, room+1)
	for range room + 1 {
		callers.Go(func() { answers <- f.call("PUT /v1/rankings/draft?dry_run=true", viaA) })
	}
	refusal := <-answers
	if refusal.status != http.StatusServiceUnavailable || refusal.header.Get("Retry-After") != "1" {
		t.Fatalf("the first answer is %+v", refusal)
	}
	for line, body := range map[string]string{
		"GET /v1/pes/nyc/routes": "", "GET /v1/neighbors/transit-a/routes": "", "GET /v1/shadow": "",
		"PUT /v1/drains/transit-a?dry_run=true": "", "POST /v1/whatif": "{}",
		"POST /v1/exits": `{"prefixes": ["3.0.0.0/8+"]}`,
	} {
		if p := f.expect(503, line, body).problem(t); !strings.Contains(p.Detail, "waiting for their turn") {
			t.Errorf("%s got %q", line, p.Detail)
		}
	}

	for _, path := range []string{
		"/v1/status", "/metrics", "/v1/overview", "/v1/explain?pe=nyc&prefix=3.0.0.1", "/v1/lookup?q=3.0.0.1",
		"/v1/pes/nyc/routes?prefix=3.0.0.0/8",
	} {
		f.expect(200, "GET "+path, "")
	}
	f.expect(201, "PUT /v1/rankings/te", viaB)
	f.expect(201, "PUT /v1/drains/transit-a", "")
	f.expect(200, "GET /v1/drains/transit-a", "")
	f.expect(200, "PUT /v1/suspension", "")

	release()
	for range room {
		if got := <-answers; got.status != http.StatusOK {
			t.Errorf("a dry run that waited got %+v", got)
		}
	}
}

func errorOf[T any](_ T, err error) error { return err }

func TestNoQuestionIsAnsweredForACallerThatHasLeft(t *testing.T) {
	t.Parallel()
	f := start(t)
	f.expect(201, "PUT /v1/rankings/te", viaA)
	f.expect(201, "PUT /v1/drains/transit-a", "")
	s, drain := f.server, must(f.server.StoredDrains(f.Context()))[0]
	pe, prefix := s.Network().PEs()[0], netip.MustParsePrefix("3.0.0.0/8")
	matches := []ranking.Match{{Prefix: prefix}}
	draft := must(ranking.Resolve("te", must(ranking.Parse([]byte(viaB), ranking.JSON)), s.Network()))

	ctx, leave := context.WithCancel(f.Context())
	leave()
	for name, err := range map[string]error{
		"Routes":          errorOf(s.Routes(ctx, pe, views.RouteSelector{})),
		"NeighborRoutes":  errorOf(s.NeighborRoutes(ctx, "transit-a", views.ViewRejected, views.RouteSelector{})),
		"Explain":         errorOf(s.Explain(ctx, pe, prefix)),
		"Lookup":          errorOf(s.Lookup(ctx, prefix)),
		"Exits":           errorOf(s.Exits(ctx, matches)),
		"ExitChoices":     errorOf(s.ExitChoices(ctx, matches)),
		"Overview":        errorOf(s.Overview(ctx)),
		"WhatIf":          errorOf(s.WhatIf(ctx, whatif.Scenario{})),
		"Shadow":          errorOf(s.Shadow(ctx)),
		"Differences":     errorOf(s.Differences(ctx, pe, netip.Prefix{}, 0)),
		"Peers":           errorOf(s.Peers(ctx, pe)),
		"PreviewRanking":  errorOf(s.PreviewRanking(ctx, draft, views.Listing{})),
		"PreviewDeletion": errorOf(s.PreviewDeletion(ctx, "te", views.Listing{})),
		"PreviewDrain":    errorOf(s.PreviewDrain(ctx, drain.Target.Egress, views.DrainRequest{}, views.Listing{})),
		"DrainProgress":   errorOf(s.DrainProgress(ctx, drain)),
		"Events":          errorOf(s.Events(ctx, views.EventSelector{})),
		"ExplainAt":       errorOf(s.ExplainAt(ctx, pe, prefix, time.Now())),
		"Dump":            s.Dump(ctx, io.Discard, pe),
		"WatchRoutes":     s.WatchRoutes(ctx, views.RouteWatch{}, nil),
	} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}
