package control

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/core/coretest"
	"github.com/irscp/irscp/irscp/internal/igp"
	"github.com/irscp/irscp/irscp/internal/ingest"
	"github.com/irscp/irscp/irscp/internal/journal"
	"github.com/irscp/irscp/irscp/internal/livestate"
	"github.com/irscp/irscp/irscp/internal/mesh"
	"github.com/irscp/irscp/irscp/internal/preview"
	"github.com/irscp/irscp/irscp/internal/rollout"
	"github.com/irscp/irscp/irscp/internal/session"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/boltstore"
)

const dest = coretest.Dest

// alone stands in for the other features of a server that has no other servers and no sockets.
type alone struct{}

func (alone) Progress(*core.State) []rollout.Progress  { return nil }
func (alone) Unamending(*core.State) string            { return "" }
func (alone) AllReadPatches(*core.State) bool          { return true }
func (alone) Relay(ranking.Snapshot, ranking.Revision) {}
func (alone) UpdatesSent(netip.Addr) uint64            { return 0 }
func (alone) Delivery(netip.Addr) session.Delivery     { return session.Delivery{} }
func (alone) Note(journal.Event)                       {}
func (alone) NoteWrite(ranking.Record)                 {}
func (alone) NoteRevision(journal.Revision)            {}

// start returns a converged server, where each PE takes its own CE's route.
func start(t *testing.T, keys string, prefixes ...string) (*coretest.Bed, *Control) {
	b := coretest.Converged(t, coretest.TwoCoasts+keys, append(prefixes, dest)...)
	return b, run(b, openStore(t), alone{}, "")
}

func run(b *coretest.Bed, store ranking.Store, cluster Cluster, dir string) *Control {
	return runWithJournal(b, store, cluster, alone{}, dir)
}

func runWithJournal(b *coretest.Bed, store ranking.Store, cluster Cluster, j Journal, dir string) *Control {
	c := New(Options{
		Core: b, Store: store, Cluster: cluster, Sessions: alone{}, Journal: j, Log: b.Log,
		Previewer: &preview.Previewer{
			Core: b, IGP: igp.NewFollower(b, alone{}, livestate.Dir{}, b.Log), Ingest: ingest.New(b.Core, b.Log),
		},
		Dir: livestate.Dir{Path: dir, Log: b.Log},
	})
	loaded, err := c.Load(context.Background())
	b.Must(err)
	b.Run(func(ctx context.Context) { c.Run(ctx, loaded) })
	synctest.Wait()
	return c
}

func openStore(t *testing.T) *boltstore.Store {
	store, err := boltstore.Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	return store
}

func put(t *testing.T, c *Control, r *ranking.Ranking) {
	t.Helper()
	if _, _, err := c.PutRanking(t.Context(), r, ranking.Condition{}); err != nil {
		t.Fatal(err)
	}
	synctest.Wait()
}

func TestTheStepsOfAChangeAreARolloutDelayApart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, c := start(t, "rollout_delay: 10s")
		put(t, c, b.Ranking("r", dest, "east, west"))
		coretest.Pass(time.Minute)
		b.ExpectExit("sfo", dest, "east")

		// The PE at which the traffic is to leave turns first, or the two would send it to each other.
		put(t, c, b.Ranking("r", dest, "west, east"))
		b.ExpectExit("sfo", dest, "west")
		coretest.Pass(10*time.Second - 1)
		b.ExpectExit("nyc", dest, "east")
		coretest.Pass(1)
		b.ExpectExit("nyc", dest, "west")
	})
}

func TestARankingEndsWithItsTTLUnlessItIsRenewed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, c := start(t, "rollout_delay: 0s")
		r := b.Ranking("r", dest, "west, east", "ttl: 1m")
		put(t, c, r)
		coretest.Pass(50 * time.Second)
		put(t, c, r)
		coretest.Pass(59 * time.Second)
		b.ExpectExit("nyc", dest, "west")
		coretest.Pass(time.Second)
		b.ExpectExit("nyc", dest, "east")
	})
}

func TestMaxMovesRefusesWhatTheDryRunCountsUnlessForced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, c := start(t, "rollout_delay: 0s\nmax_moves: 1", "203.0.114.0/24")
		r := b.Ranking("r", "203.0.0.0/16+", "west, east")
		preview, err := c.PreviewRanking(t.Context(), r, views.Listing{})
		if err != nil || preview.Prefixes != 2 || len(preview.Moves) != 1 || preview.Moves[0].PE != "nyc" {
			t.Fatalf("the dry run gives %+v, %v", preview, err)
		}
		_, _, err = c.PutRanking(t.Context(), r, ranking.Condition{})
		if refusal, refused := errors.AsType[*views.TooManyMovesError](err); !refused || refusal.Prefixes != 2 {
			t.Errorf("the write gives %v", err)
		}
		b.ExpectExit("nyc", dest, "east")

		_, _, err = c.ForceRanking(t.Context(), r, ranking.Condition{})
		b.Must(err)
		b.ExpectExit("nyc", dest, "west")
	})
}

func TestASuspensionLiftsTheRankingsButNotTheDrains(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const other = "203.0.114.0/24"
		b, c := start(t, "rollout_delay: 0s", other)
		put(t, c, b.Ranking("r", dest, "west, east"))
		_, err := c.Suspend(t.Context(), "a test")
		b.Must(err)
		b.ExpectExit("nyc", dest, "east")

		_, err = c.PutDrain(t.Context(), b.Router("west").Egress(), views.DrainRequest{})
		b.Must(err)
		b.ExpectExit("sfo", other, "east")
		if progress, err := c.DrainProgress(t.Context(), c.Drains()[0]); err != nil || !progress.Settled {
			t.Errorf("the drain's progress is %+v", progress)
		}
	})
}

func TestARelayedRevisionHoldsUntilTheStoreHasCaughtUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := openStore(t)
		b, c := runOn(t, store, "")
		// Another server, which has not heard of that revision, makes these writes.
		put := func(r *ranking.Ranking) {
			_, _, err := store.Put(t.Context(), r, ranking.Condition{})
			b.Must(err)
			synctest.Wait()
		}
		relayed := ranking.Snapshot{Revision: 2, Records: []ranking.Record{b.Ranking("r", dest, "west, east").Record()}}
		b.Must(c.Receive(mesh.EncodeRankings(relayed)))
		put(b.Ranking("r", dest, "east, west")) // revision 1
		b.ExpectExit("nyc", dest, "west")
		if len(c.Warnings()) != 1 {
			t.Errorf("the warnings are %q", c.Warnings())
		}
		put(b.Ranking("s", "10.0.0.0/8", "east, west"))
		put(b.Ranking("t", "11.0.0.0/8", "east, west"))
		b.ExpectExit("nyc", dest, "east")
		if len(c.Warnings()) != 0 {
			t.Errorf("the warnings are still %q", c.Warnings())
		}
	})
}

func TestAReloadObeysTheStricterOfTheTwoFilesLimits(t *testing.T) {
	for _, limits := range []struct{ present, next, want int }{
		{0, 0, 0}, {1, 0, 1}, {0, 1, 1}, {1, 9, 1}, {9, 1, 1}, {2, 9, 0},
	} {
		synctest.Test(t, func(t *testing.T) {
			b, c := start(t, fmt.Sprint("max_moves: ", limits.present), "203.0.114.0/24")
			// The routes stay as they are, and the CE that brings them goes.
			file := coretest.Edit(coretest.TwoCoasts, "  - {name: east", "# ") + fmt.Sprint("max_moves: ", limits.next)
			next, err := b.NewLayout(b.Parse(file))
			b.Must(err)
			err = c.CheckReload(t.Context(), next, nil)
			refusal, refused := errors.AsType[*views.TooManyMovesError](err)
			if refused != (limits.want > 0) || refused && *refusal != (views.TooManyMovesError{Prefixes: 2, Limit: 1}) {
				t.Errorf("with %+v, got %v", limits, err)
			}
		})
	}
}

func TestBeforeConvergenceOnlyAReloadThatCanMoveNothingPassesMaxMoves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const file = coretest.TwoCoasts + "max_moves: 5\n"
		b := coretest.New(t, file)
		c := run(b, openStore(t), alone{}, "")
		for edited, want := range map[string]error{
			file + "hold_time: 30s": nil,
			coretest.Edit(file, "pe: nyc,", "pe: nyc, local_pref: 500,"): views.ErrNotConverged,
		} {
			next, err := b.NewLayout(b.Parse(edited))
			b.Must(err)
			if err := c.CheckReload(t.Context(), next, nil); !errors.Is(err, want) {
				t.Errorf("got %v, want %v, for %s", err, want, edited)
			}
		}
	})
}
