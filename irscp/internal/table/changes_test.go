package table

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/decision/decisiontest"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// Most of these routes tie, and some part on their MEDs. There are more prefixes than the rows of changes hold,
// and more outcomes than the pool keeps, so that rows, IDs and memory are all used again.
func TestBatchesOfTiedRoutesAreDecidedAndReportedInFull(t *testing.T) {
	t.Parallel()
	const pes = 14
	r, random := newMovesRig(t, pes), rand.New(rand.NewPCG(1, 1))
	all := numberedPrefixes(5_000)
	r.set(0, true, all...)
	var prefixes []wire.Prefix
	for prefix := range slices.Chunk(all, 32) {
		prefixes = append(prefixes, prefix[0])
	}
	type route struct {
		link  decision.Link
		attrs string
	}
	told := map[place]route{}
	routeOf := func(id rib.PrefixID, pe decision.PE) route {
		link, attrs := r.Choice(id, pe)
		if attrs == 0 {
			return route{link: link}
		}
		return route{link, string(r.Attrs(attrs))}
	}
	for batch := range 300 {
		ce := random.IntN(pes)
		source, changes := r.ceSources[ce], tiedChanges(t, random, ce, prefixes)
		for change := range r.Warmed(source, changes) {
			_ = r.Apply(source, change, NoLimit)
		}
		r.Changes(func(pe decision.PE, changed *rib.PrefixSet) {
			for word := range changed.Words(0) {
				changed.RemoveWord(word)
				for id := range bitset.Members[rib.PrefixID](word) {
					told[place{*r.RIB().Prefix(id), pe}] = routeOf(id, pe)
				}
			}
		})
		for _, prefix := range prefixes {
			id, _ := r.RIB().Find(&prefix)
			candidates := r.AppendCandidates(nil, &r.network, id)
			d := new(decision.Decider).Decide(&r.network, decision.Rules{}, &prefix, candidates)
			for pe, link := range r.network.Choose(&d.Shortlist).Choices {
				want := route{link: link}
				if chosen := d.Route(link); chosen != nil {
					want.attrs = string(chosen.Attrs)
				}
				if got := told[place{prefix, decision.PE(pe)}]; got != want {
					t.Fatalf("after batch %d, PE %d was told %x for %v, want %x", batch, pe, got, prefix, want)
				}
			}
		}
	}
	if cap(r.outcomes.spare) == 0 {
		t.Error("no outcome was dropped, so none took the place of another")
	}
}

// tiedChanges returns a batch of one CE's. The CEs are in four ASes, and those of the first give no MEDs.
func tiedChanges(t *testing.T, random *rand.Rand, ce int, prefixes []wire.Prefix) (changes []wire.Change) {
	as := uint32(1 + ce%4)
	for range 40 {
		at := random.IntN(len(prefixes) - 2)
		change := wire.Change{Prefixes: prefixes[at : at+1+random.IntN(3)]}
		if random.IntN(4) > 0 {
			path := []uint32{as, 100 + random.Uint32N(3), 200}[:2+random.IntN(6)/5]
			change.Attrs = decisiontest.Route{Path: path, MED: random.Uint32N(as) / 2}.Attrs(t)
		}
		changes = append(changes, change)
	}
	return changes
}
