package control

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"

	"github.com/irscp/irscp/ranking"
)

// slowDisk runs a function while a ranking is being put.
type slowDisk struct {
	ranking.Store
	meanwhile func()
}

func (s *slowDisk) Put(
	ctx context.Context, content ranking.Content, condition ranking.Condition,
) (ranking.Record, bool, error) {
	if content.Record().Ranking != nil {
		synctest.Wait()
		s.meanwhile()
	}
	return s.Store.Put(ctx, content, condition)
}

func TestAnIndexThatIsMadeAheadServesOnlyOnceItsRankingIsStored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := &slowDisk{Store: openStore(t)}
		b, c := runOn(t, store, "")
		large := plainRanking{dest: "west"}
		for n := range worthIndexingAhead {
			large[fmt.Sprintf("10.%d.%d.0/24", n/256, n%256)] = "west"
		}
		var ahead *ranking.Index
		store.meanwhile = func() {
			ahead = c.ahead.Load()
			_, err := c.Suspend(t.Context(), "")
			b.Must(err)
			b.Must(c.Resume(t.Context()))
			b.ExpectExit("nyc", dest, "east")
		}
		put(t, c, twin{Bed: b}.ranking("r", large.rules()))
		b.ExpectExit("nyc", dest, "west")
		if c.lastRead().index != ahead || c.ahead.Load() != nil {
			t.Error("the index that was made ahead is not used, or is not let go")
		}
	})
}
