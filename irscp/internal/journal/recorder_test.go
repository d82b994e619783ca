package journal_test

import (
	"context"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/core/coretest"
	"github.com/irscp/irscp/irscp/internal/journal"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

type noHistory struct{}

func (noHistory) Versions(context.Context, string) ([]ranking.Version, error) { return nil, nil }

func TestAMoveIsBlamedOnTheWriteThatCausedItAndCanBeLookedBackOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := coretest.Converged(t, coretest.TwoCoasts, coretest.Dest)
		events, err := journal.Open(journal.Options{MaxSize: 1 << 20, MaxAge: time.Hour})
		b.Must(err)
		r := journal.NewRecorder(events, b, noHistory{}, b.Log)
		defer r.Start(t.Context())()
		coretest.Pass(time.Minute)

		// Of two rankings that are adopted together, only one governs the prefix.
		records := []ranking.Record{
			{Ranking: b.Ranking("idle", "10.0.0.0/8", "west, east"), Revision: 1, Author: "planner"},
			{Ranking: b.Ranking("busy", coretest.Dest, "west, east"), Revision: 2, Author: "balancer"},
		}
		rules := ranking.IndexOf(records)
		r.NoteRevision(journal.Revision{Snapshot: ranking.Snapshot{Revision: 2, Records: records}, Rules: rules})
		b.Sweep(b.Adopt(core.Instructions{Revision: 2, Rules: rules}, false))
		coretest.Pass(time.Minute)

		page, err := r.Events(t.Context(), views.EventSelector{Kinds: []views.EventKind{views.EventMoves}})
		b.Must(err)
		if len(page.Events) != 1 || page.Events[0].Ranking != "busy" || page.Events[0].Author != "balancer" {
			t.Errorf("the moves are %+v", page.Events)
		}
		for ago, want := range map[time.Duration]string{90 * time.Second: "east", 30 * time.Second: "west"} {
			prefix := netip.MustParsePrefix(coretest.Dest)
			past, err := r.ExplainAt(t.Context(), b.PE("nyc"), prefix, time.Now().Add(-ago))
			if err != nil || past.EgressName != want {
				t.Errorf("%v ago: got %+v, %v", ago, past, err)
			}
		}
	})
}
