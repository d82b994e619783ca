package ranking_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/boltstore"
)

const fullSize = 130_000

func nthPrefix(n int) netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(1 + n>>16), byte(n >> 8), byte(n), 0}), 24)
}

// largeDocument has a link for each PE, and rules in which each PE takes one of three targets, then the rest in a common order.
func largeDocument(t fataler, prefixes, rules, pes int) (*egress.Network, *ranking.Document) {
	random := rand.New(rand.NewPCG(1, 2))
	peNames, ceNames, exits := numbered("pe", pes), numbered("transit", pes), make([]int, pes)
	for i := range exits {
		exits[i] = i
	}
	doc := &ranking.Document{Rules: make([]ranking.DocumentRule, rules)}
	for i := range doc.Rules {
		common := random.Perm(pes)
		for pe, name := range peNames {
			target := slices.Index(common[:3], pe)
			if target < 0 {
				target = random.IntN(3)
			}
			order := slices.Concat(common[target:target+1], common[:target], common[target+1:])
			doc.Rules[i].Orders = append(doc.Rules[i].Orders, ranking.DocumentOrder{PEs: []string{name}, Egresses: permute(ceNames, order)})
		}
	}
	for n := range prefixes {
		doc.Rules[n%rules].Prefixes = append(doc.Rules[n%rules].Prefixes, ranking.Match{Prefix: nthPrefix(n)})
	}
	return newNetwork(t, peNames, ceNames, exits), doc
}

func BenchmarkParseAndResolve(b *testing.B) {
	for _, rules := range []int{1, 10_000} {
		network, doc := largeDocument(b, fullSize, rules, 10)
		for _, format := range formats {
			b.Run(fmt.Sprintf("%s/rules=%d", format, rules), func(b *testing.B) {
				data := []byte(encode(b, doc, format))
				b.SetBytes(int64(len(data)))
				b.ReportAllocs()
				for b.Loop() {
					parsed, err := ranking.Parse(data, format)
					if err == nil {
						_, err = ranking.Resolve("r", parsed, network)
					}
					if err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}

func BenchmarkIndex(b *testing.B) {
	network, doc := largeDocument(b, fullSize, 100, 10)
	r, err := ranking.Resolve("r", doc, network)
	if err != nil {
		b.Fatal(err)
	}
	b.Run("build", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			ranking.NewIndex(r)
		}
	})
	for name, index := range map[string]*ranking.Index{"lookup-empty": ranking.NewIndex(), "lookup-full": ranking.NewIndex(r)} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for n := 0; b.Loop(); n++ {
				index.Lookup(nthPrefix(n*7919%fullSize), false)
			}
		})
	}
}

func BenchmarkPut(b *testing.B) {
	for _, rules := range []int{1, 10_000} {
		b.Run(fmt.Sprint("rules=", rules), func(b *testing.B) {
			network, doc := largeDocument(b, fullSize, rules, 10)
			r, err := ranking.Resolve("r", doc, network)
			if err != nil {
				b.Fatal(err)
			}
			store, err := boltstore.Open(b.TempDir())
			if err != nil {
				b.Fatal(err)
			}
			defer store.Close()
			for b.Loop() {
				if _, _, err := store.Put(b.Context(), r, ranking.Condition{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// BenchmarkRerank is all that this package does when a PUT gives many prefixes other orders.
func BenchmarkRerank(b *testing.B) {
	network, doc := largeDocument(b, 60_000, 1, 15)
	texts := [2][]byte{[]byte(encode(b, doc, ranking.Paper))}
	doc.Rules[0].Override = true
	texts[1] = []byte(encode(b, doc, ranking.Paper))
	var index *ranking.Index
	b.ReportAllocs()
	for n := 0; b.Loop(); n++ {
		parsed, err := ranking.Parse(texts[n%2], "")
		if err != nil {
			b.Fatal(err)
		}
		r, err := ranking.Resolve("r", parsed, network)
		if err != nil {
			b.Fatal(err)
		}
		next := index.Derive([]ranking.Record{r.Record()})
		for match := range next.Changed(index) {
			next.Lookup(match.Prefix, false)
		}
		index = next
	}
}
