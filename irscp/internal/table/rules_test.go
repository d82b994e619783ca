package table

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/irscp/irscp/irscp/internal/decision/decisiontest"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/ranking"
)

// affectedBy returns what ScanAffected visits when a "+" match is ranked, and how many slices that takes.
func (w *world) affectedBy(match netip.Prefix) (visited []rib.PrefixID, taken int) {
	rule := fmt.Sprintf("{prefixes: ['%v+'], orders: [{pes: ['*'], egresses: [west]}]}", match)
	change := NewRuleChange(ranking.NewIndex(), decisiontest.Rankings(w.t, w.names, rule))
	sweep := w.ScanAffected(change, sliceLength, func(id rib.PrefixID) { visited = append(visited, id) })
	for more := true; more; taken++ {
		more = sweep()
	}
	return visited, taken
}

func TestAChangeAffectsJustThePrefixesUnderItsMatch(t *testing.T) {
	w := newWorld(t, 1, latencyHops())
	random := rand.New(rand.NewPCG(1, 2))
	draw := func(shortest, longest int) netip.Prefix {
		bits := shortest + random.IntN(longest-shortest+1)
		low, lower := byte(random.Uint32()), byte(random.Uint32())
		if random.IntN(2) == 0 {
			return netip.PrefixFrom(netip.AddrFrom4([4]byte{20, 0, low, lower}), 16+bits).Masked()
		}
		return netip.PrefixFrom(netip.AddrFrom16([16]byte{0x24, 14: low, 15: lower}), 112+bits).Masked()
	}
	for round := range 200 {
		if round%50 == 0 {
			w.Reclaim(func(*rib.PrefixSet) {})
		}
		for range 40 {
			w.Reserve(new(wire.PrefixFrom(draw(round/50, 16-round/50))))
		}
		match := draw(0, 16)
		var want []rib.PrefixID
		finish(w.Scan(func(id rib.PrefixID) {
			if prefix := w.RIB().Prefix(id).Netip(); prefix.Bits() >= match.Bits() && match.Overlaps(prefix) {
				want = append(want, id)
			}
		}))
		if got, _ := w.affectedBy(match); !slices.Equal(got, want) {
			t.Fatalf("%v+ affects %v, want %v", match, got, want)
		}
	}
}

func TestTheCostOfANarrowMatchDoesNotGrowWithTheTable(t *testing.T) {
	var taken []int
	for _, size := range []int{sliceLength, 10 * sliceLength} {
		w := newWorld(t, 1, latencyHops())
		for _, prefix := range numberedPrefixes(size) {
			w.Reserve(&prefix)
		}
		visited, count := w.affectedBy(netip.MustParsePrefix("20.1.0.0/16"))
		if len(visited) != 256 {
			t.Fatalf("a /16 covers %d of the /24s", len(visited))
		}
		taken = append(taken, count)
	}
	if taken[0] != taken[1] {
		t.Errorf("it takes %d slices in a small table, and %d in a large one", taken[0], taken[1])
	}
}
