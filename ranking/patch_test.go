package ranking_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"weak"

	"github.com/irscp/irscp/ranking"
)

func resolvePatch(t fataler, text string) (*ranking.Patch, error) {
	t.Helper()
	doc, err := ranking.ParsePatch([]byte(text), "")
	if err != nil {
		return nil, err
	}
	return ranking.ResolvePatch("a", doc, exampleNetwork(t))
}

func patch(t fataler, r *ranking.Ranking, text string) *ranking.Ranking {
	t.Helper()
	p, err := resolvePatch(t, text)
	if err == nil {
		r, err = r.Apply(p)
	}
	if err != nil {
		t.Fatalf("%v", err)
	}
	return r
}

func rank(prefixes, egresses string) string {
	return fmt.Sprintf("rank { prefix { %s } pe { * } egresses { %s } }\n", prefixes, egresses)
}

func TestAPatchChangesItsPrefixesAlone(t *testing.T) {
	const settings = "priority 7 ttl 1m "
	text := settings + rank("3.0.0.0/8, 1.0.0.0/8+, 1.0.0.0/8", "ix") + rank("2.0.0.0/8", "acme") + rank("5.0.0.0/8", "ix")
	before := resolve(t, "a", text)
	after := patch(t, before, rank("3.0.0.0/8, 4.0.0.0/8", "transit-a")+"remove { 1.0.0.0/8, 2.0.0.0/8, 9.0.0.0/8 }")
	want := resolve(t, "a", settings+rank("1.0.0.0/8+, 5.0.0.0/8", "ix")+rank("3.0.0.0/8, 4.0.0.0/8", "transit-a"))
	if !after.Equal(want) || !want.Equal(after) || !before.Equal(resolve(t, "a", text)) {
		t.Errorf("got\n%s", encode(t, after.Document(exampleNetwork(t)), ranking.Paper))
	}
	if got := fmt.Sprint(after.Changed(before)); got != "[1.0.0.0/8 2.0.0.0/8 3.0.0.0/8 4.0.0.0/8]" {
		t.Errorf("changed %s", got)
	}
	for _, renewal := range []string{"{}", rank("2.0.0.0/8", "acme"), "remove { 3.0.0.0/8+ }"} {
		if patch(t, before, renewal) != before {
			t.Errorf("%s made a new version", renewal)
		}
	}
}

func TestAPatchIsTheSameInEveryNotation(t *testing.T) {
	for _, text := range []string{"{}", "remove { 1.0.0.0/8+ }", rank("2.0.0.0/8", "ix, acme") + "remove { ::/0 }"} {
		want, err := resolvePatch(t, text)
		if err != nil {
			t.Fatal(err)
		}
		for _, format := range formats {
			data, err := want.Document(exampleNetwork(t)).Encode(format)
			if err != nil {
				t.Fatal(err)
			}
			got, err := resolvePatch(t, string(data))
			if err != nil || !reflect.DeepEqual(got.Document(nil), want.Document(nil)) {
				t.Errorf("%s came back from\n%s\nas %+v: %v", text, data, got, err)
			}
		}
	}
}

func TestABadPatchIsRefusedWithItsPlace(t *testing.T) {
	for text, want := range map[string]string{
		rank("1.0.0.0/8", "ix") + "remove { 1.0.0.0/8 }":    "line 2, column 10: 1.0.0.0/8 is both removed and in a rule",
		rank("1.0.0.0/8", "ix") + rank("1.0.0.0/8", "acme"): "line 2, column 17: rule 2: 1.0.0.0/8 is also in rule 1",
		"remove: [1.0.0.1/8]":                               "line 1, column 10: 1.0.0.1/8 has host bits set",
		`{"remove": "1.0.0.0/8"}`:                           "put it in [ ]",
		`{"ttl": "1m"}`:                                     `a patch can't have "ttl": to change that, put the whole`,
		"priority 5":                                        `a patch can't have "priority"`,
		"delete: []":                                        `unknown key "delete" in a patch, which takes rules, remove`,
		"remove { prefix { 1.0.0.0/8 } }":                   "line 1, column 10: remove takes the prefixes themselves",
		"# old remove { 1.0.0.0/8 }":                        "--data-binary",
		rank("1.0.0.0/8", "nowhere"):                        "line 1, column 49: rule 1:",

		oneRule("pe { nyc } egresses { ix } pe { * } egresses { acme }"): "breaks RC-1",
	} {
		if _, err := resolvePatch(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
	for _, text := range []string{"remove { 1.0.0.0/8 }", "remove: [1.0.0.0/8]"} {
		if _, err := ranking.Parse([]byte(text), ""); err == nil || !strings.Contains(err.Error(), "only a patch") {
			t.Errorf("%s as a ranking: got %v", text, err)
		}
	}
	r := resolve(t, "a", rank("1.0.0.0/8", "ix"))
	for _, p := range []*ranking.Patch{
		{Name: "a", Remove: []ranking.Match{{}}},
		{Name: "a", Rules: []ranking.Rule{{Prefixes: r.Rules()[0].Prefixes}}},
		{Name: "a", Rules: r.Rules(), Remove: r.Rules()[0].Prefixes},
	} {
		if _, err := r.Apply(p); !errors.As(err, new(*ranking.InvalidError)) {
			t.Errorf("%+v: got %v", p, err)
		}
	}
}

func FuzzPatch(f *testing.F) {
	f.Add(rank("1.0.0.0/8", "ix") + "remove { 2.0.0.0/8+ }")
	f.Add(`{"remove": ["::/0"], "rules": [{"prefixes": ["1.0.0.0/8"], "orders": [{"pes": ["*"], "egresses": ["ix"]}]}]}`)
	f.Add("remove:\n  - 2.0.0.0/8+\n")
	before := resolve(f, "a", rank("2.0.0.0/8+, ::/0", "acme"))
	f.Fuzz(func(t *testing.T, text string) {
		p, err := resolvePatch(t, text)
		if err != nil {
			return
		}
		after, err := before.Apply(p)
		if err != nil {
			t.Fatal(err)
		}
		if again, err := after.Apply(p); again != after {
			t.Errorf("the patch changed the ranking a second time: %v", err)
		}
	})
}

// patcher makes random patches, over few enough matches that they meet.
type patcher struct {
	*rand.Rand
	matches []ranking.Match
	orders  []*ranking.Orders
}

func newPatcher(t *testing.T, seed uint64) patcher {
	p := patcher{Rand: rand.New(rand.NewPCG(seed, 1))}
	for n := range 150 {
		v4 := netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(n % 5), byte(n), 0}), 8+8*(n%3))
		v6 := netip.PrefixFrom(netip.AddrFrom16([16]byte{0x20, 1, 0xd, 0xb8, 9: byte(n)}), 32+48*(n%3))
		for _, prefix := range []netip.Prefix{v4.Masked(), v6.Masked()} {
			p.matches = append(p.matches, ranking.Match{Prefix: prefix}, ranking.Match{Prefix: prefix, More: true})
		}
	}
	for range 2 { // equal orders of two pointers
		for _, egresses := range []string{"ix", "acme", "ix, blackhole", "transit-b } override override_customers pe {} egresses { transit-b"} {
			p.orders = append(p.orders, resolve(t, "a", rank("1.0.0.0/8", egresses)).Rules()[0].Orders)
		}
	}
	return p
}

// step returns a random patch, and what it makes of a plain map.
func (p patcher) step(name string, before plainRanking) (*ranking.Patch, plainRanking) {
	made, after, taken := &ranking.Patch{Name: name}, maps.Clone(before), map[ranking.Match]bool{}
	for range 1 << p.IntN(1+p.IntN(9)) {
		match := p.matches[p.IntN(len(p.matches))]
		switch {
		case taken[match]:
		case p.IntN(3) == 0:
			made.Remove = append(made.Remove, match)
			delete(after, match)
		default:
			after[match] = p.orders[p.IntN(len(p.orders))]
			made.Rules = append(made.Rules, ranking.Rule{Prefixes: []ranking.Match{match}, Orders: after[match]})
		}
		taken[match] = true
	}
	return made, after
}

// plainRanking is the naive twin of a patched ranking.
type plainRanking map[ranking.Match]*ranking.Orders

func (p plainRanking) afresh(name string, priority int) *ranking.Ranking {
	var rules []ranking.Rule
	for match, orders := range p {
		rules = append(rules, ranking.Rule{Prefixes: []ranking.Match{match}, Orders: orders})
	}
	return ranking.New(name, priority, 0, rules)
}

func TestAPatchedRankingDependsOnItsContentAlone(t *testing.T) {
	p, roster := newPatcher(t, 1), ranking.NewRoster(exampleNetwork(t), nil)
	r, plain := &ranking.Ranking{Name: "a"}, plainRanking{}
	for range 300 {
		change, after := p.step("a", plain)
		patched, err := r.Apply(change)
		if err != nil {
			t.Fatal(err)
		}
		// A store may read a version back at any time, and apply the later patches to that.
		readBack, err := ranking.Resolve("a", r.Document(nil), nil)
		if err != nil {
			t.Fatal(err)
		}
		replayed, err := readBack.Apply(change)
		if err != nil || !reflect.DeepEqual(replayed.Document(nil), patched.Document(nil)) || !replayed.Equal(patched) {
			t.Fatalf("a patch has another result on a version that was read back: %v", err)
		}
		afresh, rules := after.afresh("a", 0), patched.Rules()
		if changed := afresh.Changed(ranking.New("a", 0, 0, rules)); changed != nil {
			t.Fatalf("wrong orders for %v", changed)
		}
		if patched.RuleCount() != len(rules) || patched.PrefixCount() != len(after) ||
			patched.OverridesCustomers() != afresh.OverridesCustomers() ||
			!slices.Equal(roster.Labels(patched.Record()), roster.Labels(afresh.Record())) {
			t.Fatalf("what it says of itself does not fit its rules: %v", rules)
		}
		changed := patched.Changed(r)
		for _, match := range p.matches {
			differs := (plain[match] == nil) != (after[match] == nil) ||
				plain[match] != nil && plain[match].Key() != after[match].Key()
			if differs != slices.Contains(changed, match) || patched.Equal(r) != (changed == nil) {
				t.Fatalf("%v differs: %t, but the changes are %v", match, differs, changed)
			}
		}
		r, plain = patched, after
	}
}

// write puts, patches or deletes one of a few rankings, and does the same to its naive twin.
func (p patcher) write(t *testing.T, rankings map[string]*ranking.Ranking, plain map[string]plainRanking) {
	name := []string{"a", "b", "c"}[p.IntN(3)]
	switch dice := p.IntN(12); {
	case rankings[name] == nil:
		rankings[name], plain[name] = &ranking.Ranking{Name: name}, plainRanking{}
	case dice == 0:
		delete(rankings, name)
	case dice == 1:
		rankings[name] = plain[name].afresh(name, p.IntN(2))
	default:
		change, after := p.step(name, plain[name])
		patched, err := rankings[name].Apply(change)
		if err != nil {
			t.Fatal(err)
		}
		rankings[name], plain[name] = patched, after
	}
}

func TestADerivedIndexEqualsOneThatIsBuiltAfresh(t *testing.T) {
	for seed := range uint64(3) {
		p := newPatcher(t, seed)
		rankings, plain := map[string]*ranking.Ranking{}, map[string]plainRanking{}
		var index, afresh *ranking.Index
		for range 80 {
			for range 1 + p.IntN(3) { // a follower skips versions
				p.write(t, rankings, plain)
			}
			var records []ranking.Record
			var copies []*ranking.Ranking
			for name, r := range rankings {
				records, copies = append(records, r.Record()), append(copies, plain[name].afresh(name, r.Priority))
			}
			old, oldAfresh := index, afresh
			index, afresh = index.Derive(records), ranking.NewIndex(copies...)
			changed, want := slices.Collect(index.Changed(old)), slices.Collect(afresh.Changed(oldAfresh))
			if index.Rankings() != afresh.Rankings() || index.Matches() != afresh.Matches() ||
				!slices.Equal(changed, want) || slices.Collect(old.Changed(oldAfresh)) != nil {
				t.Fatalf("seed %d: changed %v, want %v", seed, changed, want)
			}
			for i, match := range p.matches {
				got := index.AppendRules(nil, match.Prefix, match.More)
				if !slices.EqualFunc(got, afresh.AppendRules(nil, match.Prefix, match.More), sameRule) ||
					i%25 == 0 && !slices.EqualFunc(got, naiveRules(copies, match.Prefix, match.More), sameRule) {
					t.Fatalf("seed %d: %v has the rules %v", seed, match.Prefix, got)
				}
			}
		}
	}
}

// changePrefixes takes a ranking through one-prefix patches, with all that a server does for each.
func changePrefixes(t fataler, r *ranking.Ranking, index *ranking.Index, patches int) (*ranking.Ranking, *ranking.Index) {
	roster := ranking.NewRoster(exampleNetwork(t), nil)
	orders := resolve(t, "a", rank("1.0.0.0/8", "acme")).Rules()[0].Orders
	for n := range patches {
		rule := ranking.Rule{Prefixes: []ranking.Match{{Prefix: nthPrefix(n * 7 % r.PrefixCount())}}, Orders: orders}
		next, err := r.Apply(&ranking.Patch{Name: "a", Rules: []ranking.Rule{rule}})
		if err != nil || next.Check() != nil || next.Equal(r) {
			t.Fatalf("patch %d changed nothing: %v", n, err)
		}
		record := next.Record()
		record.Labels = roster.Labels(record)
		derived := index.Derive([]ranking.Record{roster.Fit(record).InForce.Record()})
		if changed := slices.Collect(derived.Changed(index)); !slices.Equal(changed, rule.Prefixes) {
			t.Fatalf("patch %d changed %v", n, changed)
		}
		r, index = next, derived
	}
	return r, index
}

func rankingOf(t fataler, prefixes int) *ranking.Ranking {
	rule := resolve(t, "a", rank("1.0.0.0/24", "ix")).Rules()[0]
	for n := 1; n < prefixes; n++ {
		rule.Prefixes = append(rule.Prefixes, ranking.Match{Prefix: nthPrefix(n)})
	}
	return ranking.New("a", 1, 0, []ranking.Rule{rule})
}

func TestAPatchAllocatesNoMoreInALargeRanking(t *testing.T) {
	allocated := func(prefixes int) uint64 {
		r := rankingOf(t, prefixes)
		index := ranking.NewIndex(r)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		changePrefixes(t, r, index, 500)
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	if small, large := allocated(1000), allocated(100_000); large > small*3/2 {
		t.Errorf("patches allocate %d bytes among 100,000 prefixes, and %d among 1,000", large, small)
	}
}

func TestPatchesKeepNoOldVersionAlive(t *testing.T) {
	r := rankingOf(t, 1000)
	first, written := weak.Make(r), weak.Make(&r.Rules()[0].Prefixes[0])
	r, index := changePrefixes(t, r, ranking.NewIndex(r), 3)
	runtime.GC()
	if first.Value() != nil || written.Value() != nil {
		t.Error("the first version is still held")
	}
	runtime.KeepAlive(r)
	runtime.KeepAlive(index)
}
