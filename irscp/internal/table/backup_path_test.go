package table

import (
	"testing"

	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
)

// A ranking that has no say in a prefix now may have one after a failure, unless an overlay PE's caveats bar it.
func TestBackupPathsFollowTheCaveatsOfAnOverlayPE(t *testing.T) {
	t.Parallel()
	const overlay, backedUp decision.PE = 1, 2
	caveats := []decision.Caveats{0, decision.HidesAlternatives, decision.Incomplete}
	for seed := range uint64(20) {
		w := newWorld(t, seed, latencyHops())
		decide := func() { w.BackupPathChanges(func(decision.PE, *rib.PrefixSet) {}) }
		for step := range 500 {
			w.happen()
			decide()
			finish(w.SetCaveats(w.byLink[w.network.PEs[overlay].Link], caveats[w.random.IntN(len(caveats))]))
			decide()
			finish(w.Scan(func(id rib.PrefixID) {
				got, _ := w.BackupPath(id, backedUp)
				if want := w.outcomes.get(w.chooseBackupPaths(id)).Choices[backedUp]; got != want {
					t.Fatalf("seed %d, step %d: the backup path is at link %d, want %d", seed, step, got, want)
				}
			}))
		}
	}
}
