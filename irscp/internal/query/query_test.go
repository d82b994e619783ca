package query

import (
	"context"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/core/coretest"
	"github.com/irscp/irscp/irscp/internal/igp"
	"github.com/irscp/irscp/irscp/internal/ingest"
	"github.com/irscp/irscp/irscp/internal/journal"
	"github.com/irscp/irscp/irscp/internal/links"
	"github.com/irscp/irscp/irscp/internal/livestate"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

const dest = coretest.Dest

// quiet stands in for the features that would only record what happens.
type quiet struct{}

func (quiet) Note(journal.Event)                    {}
func (quiet) NoteLocked(*core.State, journal.Event) {}

func newQueries(t *testing.T, file string, prefixes ...string) (*coretest.Bed, *Queries) {
	b := coretest.Converged(t, file, prefixes...)
	watch := links.NewWatch(b, quiet{}, livestate.Dir{}, b.Log)
	follower := igp.NewFollower(b, quiet{}, livestate.Dir{}, b.Log)
	return b, New(b, ingest.New(b.Core, b.Log), watch, follower)
}

func rank(b *coretest.Bed, prefix, egresses string) {
	b.Sweep(b.Adopt(core.Instructions{Revision: 1, Rules: ranking.NewIndex(b.Ranking("r", prefix, egresses))}, false))
}

func TestExplainGivesTheStepAtWhichEachRouteLost(t *testing.T) {
	b, q := newQueries(t, coretest.TwoCoasts, dest)
	expect := func(winner string, step views.Step) {
		t.Helper()
		got, err := q.Explain(t.Context(), b.PE("nyc"), netip.MustParsePrefix("203.0.113.9/32"))
		b.Must(err)
		if got.Prefix.String() != dest || got.EgressName != winner || got.Candidates[1].LostAt != step {
			t.Errorf("got %+v", got)
		}
	}
	expect("east", views.StepOwnEgress)
	rank(b, dest, "west, east")
	expect("west", views.StepRank)
}

// The PEs have no session, which adds a sentence behind the one about the covering route.
func TestALookupSaysWhetherARouteCoversAWithheldPrefix(t *testing.T) {
	b, q := newQueries(t, coretest.TwoCoasts, dest)
	rank(b, dest, "blackhole, east, west")
	atNYC := func() views.LookupPE {
		lookup, err := q.Lookup(t.Context(), netip.MustParsePrefix(dest))
		b.Must(err)
		return lookup.PEs[0]
	}
	if way := atNYC(); way.EgressName != "" || !strings.Contains(way.Summary, "No route covers it.") {
		t.Errorf("with no other route, got %+v", way)
	}
	b.Announce("west", "203.0.0.0/16")
	if way := atNYC(); way.EgressName != "west" || !strings.Contains(way.Summary, "A covering route still applies.") {
		t.Errorf("under a /16, got %+v", way)
	}
}

func TestRoutesAreFilteredBeforeTheyAreCountedAndPaged(t *testing.T) {
	prefixes := []string{"10.3.0.0/16", "10.1.0.0/16", "11.0.0.0/16", "10.2.0.0/16"}
	b, q := newQueries(t, coretest.TwoCoasts+"mode: shadow", prefixes...)
	rank(b, "10.0.0.0/8+", "west, east")
	selector := views.RouteSelector{Egress: b.Router("west").Egress(), Limit: 2}
	var listed []string
	for more := true; more; more = selector.After.IsValid() {
		page, err := q.Routes(t.Context(), b.PE("nyc"), selector)
		if err != nil || page.Total != 3 {
			t.Fatalf("got %+v, %v", page, err)
		}
		for _, route := range page.Routes {
			listed = append(listed, route.Prefix.String()+" by "+route.Ranking)
		}
		selector.After = page.Next
	}
	if want := []string{"10.1.0.0/16 by r", "10.2.0.0/16 by r", "10.3.0.0/16 by r"}; !slices.Equal(listed, want) {
		t.Errorf("got %q", listed)
	}
}

func TestAWatchTellsEachChangeOnceAndThenOnlyThatItLives(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, q := newQueries(t, coretest.TwoCoasts, dest)
		var prefixes, syncs atomic.Int32
		b.Run(func(ctx context.Context) {
			asked := views.RouteWatch{Follow: true}
			_ = q.WatchRoutes(ctx, asked, func(told []views.RouteUpdate, synced bool, _ views.Mark) error {
				prefixes.Add(int32(len(told)))
				if synced {
					syncs.Add(1)
				}
				return nil
			})
		})
		coretest.Pass(watchPause)
		b.Announce("east", "10.0.0.0/8")
		b.Announce("west", "10.0.0.0/8")
		coretest.Pass(watchHeartbeat + time.Second)
		if prefixes.Load() != 2 || syncs.Load() != 3 {
			t.Errorf("it told of %d prefixes, and was in step %d times", prefixes.Load(), syncs.Load())
		}
	})
}
