package control

import (
	"context"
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
	ctx context.Context, p *ranking.Patch, labels ranking.Labels, condition ranking.Condition,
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
