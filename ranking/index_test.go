package ranking_test

import (
	"cmp"
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/ranking"
)

func naiveRules(rankings []*ranking.Ranking, prefix netip.Prefix, originated bool) (rules []ranking.Hit) {
	type candidate struct {
		ranking.Hit
		priority, specificity int
	}
	var candidates []candidate
	for _, r := range rankings {
		for _, rule := range r.Rules() {
			for _, match := range rule.Prefixes {
				specificity := 2 * match.Prefix.Bits()
				if !match.More {
					specificity++
				}
				if match.Contains(prefix) && (!match.More || !originated) {
					conditional := match.More && !slices.Contains(rule.Orders.For(netip.Addr{}), egress.Blackhole)
					hit := ranking.Hit{Ranking: r.Name, Orders: rule.Orders, Conditional: conditional}
					candidates = append(candidates, candidate{hit, r.Priority, specificity})
				}
			}
		}
	}
	slices.SortFunc(candidates, func(a, b candidate) int {
		return cmp.Or(b.priority-a.priority, b.specificity-a.specificity, cmp.Compare(a.Ranking, b.Ranking))
	})
	for _, c := range candidates {
		rules = append(rules, c.Hit)
		if !c.Conditional {
			break
		}
	}
	return rules
}

func sameOrders(a, b ranking.Hit) bool {
	return a.Orders.Key() == b.Orders.Key() && a.Conditional == b.Conditional
}

func sameRule(a, b ranking.Hit) bool { return a.Ranking == b.Ranking && sameOrders(a, b) }

func drawRankings(t *rapid.T) (rankings []*ranking.Ranking) {
	for _, name := range rapid.SliceOfNDistinct(rapid.SampledFrom([]string{"a", "b", "c"}), 0, 3, rapid.ID).Draw(t, "names") {
		doc := &ranking.Document{Priority: new(rapid.IntRange(1, 2).Draw(t, "priority"))}
		for _, match := range rapid.SliceOfNDistinct(rapid.Custom(drawMatch), 0, 8, rapid.ID).Draw(t, "matches") {
			doc.Rules = append(doc.Rules, ranking.DocumentRule{Prefixes: []ranking.Match{match}, Orders: []ranking.DocumentOrder{
				{PEs: []string{"*"}, Egresses: []string{rapid.SampledFrom([]string{"acme", "ix", "blackhole"}).Draw(t, "egress")}},
			}})
		}
		r, err := ranking.Resolve(name, doc, exampleNetwork(t))
		if err != nil {
			t.Fatal(err)
		}
		rankings = append(rankings, r)
	}
	return rankings
}

func keyOf(hit ranking.Hit, found bool) string {
	if !found {
		return ""
	}
	return hit.Orders.Key()
}

func TestIndexAgreesWithALinearSearch(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rankings := drawRankings(t)
		index, old := ranking.NewIndex(rankings...), ranking.NewIndex(drawRankings(t)...)
		changed, pointers := slices.Collect(index.Changed(old)), map[string]*ranking.Orders{}
		for range 20 {
			prefix, originated := drawMatch(t).Prefix, rapid.Bool().Draw(t, "originated")
			got, found := index.Lookup(prefix, originated)
			rules, want := index.AppendRules(nil, prefix, originated), naiveRules(rankings, prefix, originated)
			key := keyOf(got, found)
			if !slices.EqualFunc(rules, want, sameRule) || found != (want != nil) || found && got != rules[0] {
				t.Fatalf("%s: got %v of %v, want %v", prefix, got, rules, want)
			}
			if pointers[key] = cmp.Or(pointers[key], got.Orders); pointers[key] != got.Orders {
				t.Fatal("equal orders are not interned")
			}
			covered := slices.ContainsFunc(changed, func(m ranking.Match) bool { return m.Contains(prefix) })
			if !slices.EqualFunc(rules, old.AppendRules(nil, prefix, originated), sameOrders) && !covered {
				t.Fatalf("%s changed, but is not under %v", prefix, changed)
			}
		}
	})
}

func TestChangedListsOnlyWhatChanged(t *testing.T) {
	const first, second = "rank { prefix { 1.0.0.0/8 } pe { * } egresses { ix } }", "rank { prefix { 2.0.0.0/8+ } pe { * } egresses { acme } }"
	old := ranking.NewIndex(resolve(t, "a", "ttl 1m "+first+second))
	for text, want := range map[string]int{"ttl 2m " + second + first: 0, first: 1, "priority 1 " + first + second: 2} {
		if got := slices.Collect(ranking.NewIndex(resolve(t, "a", text)).Changed(old)); len(got) != want {
			t.Errorf("%s: changed %v, want %d matches", text, got, want)
		}
	}
	var empty *ranking.Index
	gone, come := slices.Collect(empty.Changed(old)), slices.Collect(old.Changed(empty))
	if len(gone) != 2 || len(come) != 2 || empty.Rankings() != 0 || old.Rankings() != 1 {
		t.Error("a nil index is not an empty one")
	}
	if _, found := empty.Lookup(netip.MustParsePrefix("1.0.0.0/8"), false); found {
		t.Error("a nil index found a rule")
	}
}
