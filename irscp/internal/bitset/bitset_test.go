package bitset_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/irscp/irscp/irscp/internal/bitset"
)

func members(set *bitset.Set[uint32], fromWord int) (list []uint32) {
	for word := range set.Words(fromWord) {
		list = slices.AppendSeq(list, bitset.Members[uint32](word))
	}
	return list
}

func TestSetAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var set bitset.Set[uint32]
	want := map[uint32]bool{}
	for range 2000 {
		// Far-apart clusters leave whole summary words and pages empty.
		n := []uint32{0, 4030, 32700, 100_000}[random.IntN(4)] + random.Uint32N(130)
		if set.Has(n) != want[n] {
			t.Fatalf("Has(%d) is not %v", n, want[n])
		}
		if random.IntN(2) == 0 {
			set.Add(n)
			want[n] = true
		} else {
			set.Remove(n)
			delete(want, n)
		}
		from := random.IntN(1000)
		sorted := slices.DeleteFunc(slices.Sorted(maps.Keys(want)), func(n uint32) bool { return int(n) < 64*from })
		if got := members(&set, from); !slices.Equal(got, sorted) || set.Len() != len(want) {
			t.Fatalf("from word %d: got %v of %d, want %v of %d", from, got, set.Len(), sorted, len(want))
		}
	}
	clone := set.Clone()
	for word := range set.Words(0) {
		set.RemoveWord(word)
	}
	if set.Len() != 0 || clone.Len() != len(want) {
		t.Fatalf("after draining, the set has %d members and its clone %d", set.Len(), clone.Len())
	}
	set.AddAll(&clone)
	if !slices.Equal(members(&set, 0), slices.Sorted(maps.Keys(want))) {
		t.Error("AddAll lost members")
	}
}

func TestASmallSetKeepsItsMembersAsItGrows(t *testing.T) {
	var set bitset.Set[uint32]
	want := []uint32{1, 4095, 4096, 32767, 32768}
	for i, n := range want {
		set.Add(n)
		if got := members(&set, 0); !slices.Equal(got, want[:i+1]) {
			t.Fatalf("got %v, want %v", got, want[:i+1])
		}
	}
}
