package control

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/core/coretest"
	"github.com/irscp/irscp/ranking"
)

// sharedStore suits older servers until it is given a patch.
type sharedStore struct {
	ranking.Store
	patches int
}

func (s *sharedStore) SuitsOlderServers() bool { return s.patches == 0 }

func (s *sharedStore) Patch(
	ctx context.Context, p *ranking.Patch, labels ranking.LabelChange, condition ranking.Condition,
) (ranking.Record, error) {
	s.patches++
	return s.Store.Patch(ctx, p, labels, condition)
}

type patchReaders struct {
	alone
	all bool
}

func (p *patchReaders) AllReadPatches(*core.State) bool { return p.all }

func TestAPatchIsStoredWholeWhileAnOlderServerMayNeedThat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := coretest.Converged(t, coretest.TwoCoasts+"rollout_delay: 0s", dest)
		store, readers := &sharedStore{Store: openStore(t)}, new(patchReaders)
		c := run(b, store, readers, "")
		put(t, c, b.Ranking("r", dest, "east"))
		for i, step := range []struct {
			allRead bool
			exit    string
		}{{false, "west"}, {true, "east"}, {false, "west"}} {
			readers.all = step.allRead
			p := &ranking.Patch{Name: "r", Rules: b.Ranking("r", dest, step.exit).Rules()}
			_, err := c.PatchRanking(t.Context(), p, ranking.Condition{})
			b.Must(err)
			synctest.Wait()
			b.ExpectExit("nyc", dest, step.exit)
			if store.patches != i {
				t.Errorf("after step %d, the store has been given %d patches", i, store.patches)
			}
		}
	})
}

// busyStore has another server's patch come just ahead of each of the first few.
type busyStore struct {
	ranking.Store
	theirs *ranking.Patch
	tries  int
}

func (s *busyStore) Patch(
	ctx context.Context, p *ranking.Patch, labels ranking.LabelChange, condition ranking.Condition,
) (ranking.Record, error) {
	s.tries++
	if s.tries < 5 {
		if _, err := s.Store.Patch(ctx, s.theirs, ranking.LabelChange{}, ranking.Condition{}); err != nil {
			return ranking.Record{}, err
		}
	}
	return s.Store.Patch(ctx, p, labels, condition)
}

func TestAnotherServersPatchHoldsNoneUpButOneThatNamesARevision(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const other = "203.0.114.0/24"
		b := coretest.Converged(t, coretest.TwoCoasts+"rollout_delay: 0s", dest, other)
		patch := func(prefix, order string) *ranking.Patch {
			return &ranking.Patch{Name: "r", Rules: b.Ranking("r", prefix, order).Rules()}
		}
		store := &busyStore{Store: openStore(t), theirs: patch(other, "west, east")}
		c := run(b, store, alone{}, "")
		put(t, c, b.Ranking("r", dest, "east, west"))
		record, err := c.PatchRanking(t.Context(), patch(dest, "west, east"), ranking.Condition{})
		if b.Must(err); store.tries != 1 {
			t.Errorf("it took %d tries", store.tries)
		}
		_, err = c.PatchRanking(t.Context(), patch(dest, "east, west"), ranking.IfRevision(record.Revision))
		if !errors.Is(err, ranking.ErrPrecondition) {
			t.Errorf("got %v", err)
		}
		synctest.Wait()
		b.ExpectExit("nyc", dest, "west")
		b.ExpectExit("nyc", other, "west")
	})
}
