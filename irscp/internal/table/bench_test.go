package table

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/decision/decisiontest"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// pathsUpTo returns routes whose AS paths have from one hop to that many.
func pathsUpTo(t testing.TB, hops int) (routes []wire.Attrs) {
	for length := range hops {
		routes = append(routes, decisiontest.Route{Path: slices.Repeat([]uint32{7}, 1+length)}.Attrs(t))
	}
	return routes
}

// BenchmarkChurn replaces routes at random, which mixes the shortcuts with whole decisions.
// Twenty CEs make more outcomes than the pool keeps, so that those are computed again too.
func BenchmarkChurn(b *testing.B) {
	for _, ces := range []int{6, 20} {
		b.Run(fmt.Sprint("ces=", ces), func(b *testing.B) {
			r, random := newMovesRig(b, 20), rand.New(rand.NewPCG(1, 2))
			r.RecordMoves(nil)
			prefixes, routes := numberedPrefixes(2_000), append(pathsUpTo(b, 3), nil)
			b.ReportAllocs()
			for b.Loop() {
				i := random.IntN(len(prefixes))
				change := wire.Change{Attrs: routes[random.IntN(len(routes))], Prefixes: prefixes[i : i+1]}
				_ = r.Apply(r.ceSources[random.IntN(ces)], change, NoLimit)
			}
		})
	}
}

// wholeTable lists every prefix, or none.
type wholeTable bool

func (all wholeTable) Lists(*wire.Prefix) bool { return bool(all) }
func (wholeTable) Marks(wire.Attrs) bool       { return false }

// BenchmarkNeutralTable loads 6 CEs' tables of 100,000 prefixes for 20 PEs,
// each route with a random path of 1 to 4 hops.
func BenchmarkNeutralTable(b *testing.B) {
	const ces = 6
	prefixes, paths := numberedPrefixes(100_000), pathsUpTo(b, 4)
	for _, listed := range []wholeTable{false, true} {
		b.Run(fmt.Sprint("listed=", listed), func(b *testing.B) {
			for b.Loop() {
				r, random := newMovesRig(b, 20), rand.New(rand.NewPCG(1, 2))
				r.RecordMoves(nil)
				scorer := decision.LatencyHops{Quantum: 10 * time.Millisecond}
				r.network.Modules = []decision.Module{{Selector: listed, Scorer: scorer}}
				for _, ce := range r.ceSources[:ces] {
					for i := range prefixes {
						change := wire.Change{Attrs: paths[random.IntN(len(paths))], Prefixes: prefixes[i : i+1]}
						_ = r.Apply(ce, change, NoLimit)
					}
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*ces*len(prefixes)), "ns/route")
		})
	}
}

// BenchmarkLoad loads 10 CEs' tables of a million prefixes side by side, for 15 PEs. Each prefix has its shortest path
// at a random CE, and each change has five prefixes and an attribute set of its own.
func BenchmarkLoad(b *testing.B) {
	const ces, perChange, perBatch = 10, 5, 800
	prefixes, random := numberedPrefixes(1_000_000), rand.New(rand.NewPCG(1, 2))
	shortest := make([]int, len(prefixes))
	for i := range shortest {
		shortest[i] = random.IntN(ces)
	}
	paths, tables := pathsUpTo(b, 6)[2:], make([][]wire.Change, ces)
	for ce := range tables {
		var waiting [2][]wire.Prefix // with the shortest path, and with another
		for i, prefix := range prefixes {
			kind, path := 0, paths[0]
			if shortest[i] != ce {
				kind, path = 1, paths[1+random.IntN(3)]
			}
			waiting[kind] = append(waiting[kind], prefix)
			if len(waiting[kind]) == perChange {
				attrs := slices.Clone(path)
				binary.BigEndian.PutUint32(attrs.NextHopBytes(), uint32(ce<<24|i))
				tables[ce] = append(tables[ce], wire.Change{Attrs: attrs, Prefixes: waiting[kind]})
				waiting[kind] = nil
			}
		}
	}
	for b.Loop() {
		r := newMovesRig(b, 15)
		r.RecordMoves(nil)
		for from := 0; from < len(prefixes)/perChange; from += perBatch {
			for ce, changes := range tables {
				batch := changes[from:min(from+perBatch, len(changes))]
				for change := range r.Warmed(r.ceSources[ce], batch) {
					_ = r.Apply(r.ceSources[ce], change, NoLimit)
				}
			}
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*ces*len(prefixes)), "ns/route")
}
