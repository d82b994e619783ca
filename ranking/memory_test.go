package ranking_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/irscp/irscp/ranking"
)

const tierOnePEs, tierOneEgresses = 15, 26

// differentOrders gives each PE an order of its own: its first link, the other PEs' first links, then the second links.
func differentOrders(random *rand.Rand, pes, ces []string) []ranking.DocumentOrder {
	first, second := permute(ces, random.Perm(len(pes))), permute(ces[len(pes):], random.Perm(len(ces)-len(pes)))
	orders := make([]ranking.DocumentOrder, len(pes))
	for pe := range orders {
		own := slices.Index(first, ces[pe])
		orders[pe] = ranking.DocumentOrder{PEs: pes[pe : pe+1], Egresses: slices.Concat(first[own:own+1], first[:own], first[own+1:], second)}
	}
	return orders
}

// tierOneRankings ranks a full set of prefixes by that many distinct rules, in as many rankings as the limits of a document ask for.
func tierOneRankings(b *testing.B, rules int) (rankings []*ranking.Ranking) {
	pes, ces, exits := numbered("pe", tierOnePEs), numbered("ce", tierOneEgresses), make([]int, tierOneEgresses)
	for i := range exits {
		exits[i] = i % tierOnePEs
	}
	network, random := newNetwork(b, pes, ces, exits), rand.New(rand.NewPCG(1, 2))
	const perRanking = 10_000
	for first := 0; first < rules; first += perRanking {
		doc := &ranking.Document{}
		for i := first; i < min(rules, first+perRanking); i++ {
			rule := ranking.DocumentRule{Orders: differentOrders(random, pes, ces)}
			for n := i; n < fullSize; n += rules {
				rule.Prefixes = append(rule.Prefixes, ranking.Match{Prefix: nthPrefix(n)})
			}
			doc.Rules = append(doc.Rules, rule)
		}
		r, err := ranking.Resolve(fmt.Sprint("r", first), doc, network)
		if err != nil {
			b.Fatal(err)
		}
		rankings = append(rankings, r)
	}
	return rankings
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkLiveMemory reports the heap that rankings, which a store keeps as they are, and their index hold.
func BenchmarkLiveMemory(b *testing.B) {
	for _, rules := range []int{100, fullSize} {
		b.Run(fmt.Sprint("rules=", rules), func(b *testing.B) {
			for b.Loop() {
				before := liveHeap()
				rankings := tierOneRankings(b, rules)
				unindexed := liveHeap()
				index := ranking.NewIndex(rankings...)
				after := liveHeap()
				b.ReportMetric((after-before)/1e6, "live-MB")
				b.ReportMetric((after-unindexed)/1e6, "index-MB")

				keys := map[string]bool{}
				for n := range fullSize {
					keys[keyOf(index.Lookup(nthPrefix(n), false))] = true
				}
				if len(keys) != rules || keys[""] {
					b.Fatalf("the prefixes have %d distinct rules, want %d", len(keys), rules)
				}
				runtime.KeepAlive(rankings)
			}
		})
	}
}

// BenchmarkADayOfPatches replaces one prefix a second with a new one that has new orders, in a ranking of 1,000.
// It reports the heap that the ranking and its index hold after the first hour, and after the last.
func BenchmarkADayOfPatches(b *testing.B) {
	const held, hour = 1000, 60 * 60
	pes, ces := numbered("pe", 2), numbered("ce", 12)
	network := newNetwork(b, pes, ces, slices.Repeat([]int{0, 1}, len(ces)/2))
	for b.Loop() {
		before, random := liveHeap(), rand.New(rand.NewPCG(1, 2))
		r, index := &ranking.Ranking{Name: "r"}, ranking.NewIndex()
		for second := range 24 * hour {
			order := ranking.DocumentOrder{PEs: pes, Egresses: permute(ces, random.Perm(len(ces)))}
			p, err := ranking.ResolvePatch(r.Name, &ranking.PatchDocument{
				Rules: []ranking.DocumentRule{{
					Prefixes: []ranking.Match{{Prefix: nthPrefix(held + second)}}, Orders: []ranking.DocumentOrder{order},
				}},
				Remove: []ranking.Match{{Prefix: nthPrefix(second)}},
			}, network)
			if err == nil {
				r, err = r.Apply(p)
			}
			if err != nil {
				b.Fatal(err)
			}
			index = index.Derive([]ranking.Record{r.Record()})
			if second == hour {
				b.ReportMetric((liveHeap()-before)/1e6, "first-hour-MB")
			}
		}
		b.ReportMetric((liveHeap()-before)/1e6, "last-hour-MB")
		if index.Matches() != held || r.PrefixCount() != held {
			b.Fatalf("the index has %d matches, and the ranking %d", index.Matches(), r.PrefixCount())
		}
	}
}
