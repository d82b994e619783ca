package ranking_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/stat/combin"
	"pgregory.net/rapid"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/ranking"
)

func TestRepairSuggestions(t *testing.T) {
	for orders, want := range map[string][]string{
		"pe { nyc } egresses { ix, acme }\npe { * } egresses { acme }":                                                {"line 3: 3.0.0.0/8 at *: acme -> acme, ix"},
		"pe { nyc, sfo } egresses { transit-a, transit-b, acme }\npe { chi } egresses { transit-a, acme, transit-b }": nil,
		"pe { nyc, sfo } egresses { acme, transit-a, ix }\npe { chi } egresses { acme, ix, transit-a }": {
			"line 3: 3.0.0.0/8 at chi: acme, ix, transit-a -> acme, transit-a, ix",
		},
		"pe { nyc, sfo } egresses { acme, blackhole }\npe { chi } egresses { blackhole, acme }": {
			"line 3: 3.0.0.0/8 at chi: blackhole, acme -> acme, blackhole",
		},
	} {
		_, changes, err := ranking.Repair(t.Context(), parse(t, oneRule(orders)), exampleNetwork(t))
		if diff := cmp.Diff(want, lines(changes)); err != nil || diff != "" {
			t.Errorf("%s\n%v %s", orders, err, diff)
		}
	}
	_, _, err := ranking.Repair(t.Context(), parse(t, oneRule("pe { * } egresses { nowhere }")), exampleNetwork(t))
	if _, ok := errors.AsType[*ranking.InvalidError](err); !ok {
		t.Errorf("an unknown name gave %v", err)
	}
}

func TestRepairIsAlwaysAccepted(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		network, orders := drawRule(t, 7, 5)
		doc := documentOf(orders)
		before := encode(t, doc, ranking.Paper)
		repaired, changes, err := ranking.Repair(t.Context(), doc, network)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := ranking.Resolve("r", repaired, network); err != nil || naiveCheck(network, repaired.Rules[0].Orders) != "" {
			t.Fatalf("the repair is inconsistent: %v", err)
		}
		if consistent := naiveCheck(network, orders) == ""; consistent != (len(changes) == 0) || consistent != (difference(doc, repaired) == "") {
			t.Fatalf("consistent: %t, but the changes are %v", consistent, changes)
		}
		if encode(t, doc, ranking.Paper) != before {
			t.Fatal("Repair changed its argument")
		}
	})
}

// cost is the first choices lost and the pairs swapped, over all PEs.
func cost(network *egress.Network, before, after []ranking.DocumentOrder) (total [2]int) {
	for _, pe := range network.PEs() {
		was, is := orderOf(before, pe.Name), orderOf(after, pe.Name)
		if was[0] != is[0] {
			total[0]++
		}
		for i, a := range was {
			for _, b := range was[i+1:] {
				if slices.Index(is, a) > slices.Index(is, b) {
					total[1]++
				}
			}
		}
	}
	return total
}

func permute(names []string, permutation []int) (permuted []string) {
	for _, i := range permutation {
		permuted = append(permuted, names[i])
	}
	return permuted
}

func bruteForce(network *egress.Network, wishes []ranking.DocumentOrder) [2]int {
	best, trial := [2]int{len(wishes) + 1}, slices.Clone(wishes)
	var all [][]string
	for _, permutation := range combin.Permutations(len(wishes[0].Egresses), len(wishes[0].Egresses)) {
		all = append(all, permute(wishes[0].Egresses, permutation))
	}
	var try func(i int)
	try = func(i int) {
		// The orders from i on are still as wished, so this is a lower bound.
		c := cost(network, wishes, trial)
		if slices.Compare(c[:], best[:]) >= 0 {
			return
		}
		if i == len(trial) {
			if naiveCheck(network, trial) == "" {
				best = c
			}
			return
		}
		for _, trial[i].Egresses = range all {
			try(i + 1)
		}
		trial[i] = wishes[i]
	}
	try(0)
	return best
}

func TestRepairAgainstBruteForce(t *testing.T) {
	const cases = 300
	random := rand.New(rand.NewPCG(1, 2))
	optimal := 0
	for range cases {
		size := [][2]int{{3, 3}, {4, 3}, {5, 3}, {2, 4}, {3, 4}}[random.IntN(5)]
		pes, names, exits := numbered("pe", size[0]), numbered("ce", size[1]), make([]int, size[1])
		for i := range exits {
			exits[i] = random.IntN(len(pes))
		}
		network := newNetwork(t, pes, names, exits)
		if random.IntN(3) == 0 {
			names[0] = "blackhole"
		}
		var wishes []ranking.DocumentOrder
		for _, pe := range pes {
			wishes = append(wishes, ranking.DocumentOrder{PEs: []string{pe}, Egresses: permute(names, random.Perm(len(names)))})
		}
		repaired, _, err := ranking.Repair(t.Context(), documentOf(wishes), network)
		if err != nil {
			t.Fatal(err)
		}
		got, want := cost(network, wishes, repaired.Rules[0].Orders), bruteForce(network, wishes)
		if got[0] != want[0] || got[1] > want[1]+3 {
			t.Errorf("%v with exits %v: lost first choices and swaps are %v; the best are %v", wishes, exits, got, want)
		}
		if got == want {
			optimal++
		}
	}
	t.Logf("%d of %d repairs have the fewest swaps", optimal, cases)
	if optimal < cases*9/10 {
		t.Error("too few")
	}
}

func TestRepairUndoesOneSlipInALargeRule(t *testing.T) {
	network, doc := largeDocument(t, 1, 1, 40)
	orders := doc.Rules[0].Orders
	slip := orders[7].Egresses[len(orders[7].Egresses)-2:]
	slip[0], slip[1] = slip[1], slip[0]
	repaired, changes, err := ranking.Repair(t.Context(), doc, network)
	if err != nil || len(changes) != 1 || cost(network, orders, repaired.Rules[0].Orders) != [2]int{0, 1} {
		t.Errorf("got %v, %v", changes, err)
	}
}

// With more than 64 egresses the check takes several rounds, and with these the repair runs out of budget.
func TestARepairThatIsCutShortIsConsistent(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pes, names := numbered("pe", 70), numbered("ce", 70)
	network := newNetwork(t, pes, names, random.Perm(len(pes)))
	var wishes []ranking.DocumentOrder
	for _, pe := range pes {
		order := ranking.DocumentOrder{PEs: []string{pe}, Egresses: permute(names, random.Perm(len(names)))}
		wishes = append(wishes, order)
	}
	repaired, _, err := ranking.Repair(t.Context(), documentOf(wishes), network)
	if err != nil {
		t.Fatal(err)
	}
	orders := repaired.Rules[0].Orders
	if _, err := ranking.Resolve("r", repaired, network); err != nil || naiveCheck(network, orders) != "" {
		t.Fatalf("the repair is inconsistent: %v", err)
	}
	for _, i := range []int{0, 1, 30, 62, 63, 64, 68} {
		pair := orders[0].Egresses[i:]
		pair[0], pair[1] = pair[1], pair[0]
		if _, err := ranking.Resolve("r", repaired, network); (err == nil) != (naiveCheck(network, orders) == "") {
			t.Fatalf("with a swap at %d, got %v, and the plain check disagrees", i, err)
		}
		pair[0], pair[1] = pair[1], pair[0]
	}
}

func TestCheckAndRepairStopWithTheirCaller(t *testing.T) {
	network, doc := largeDocument(t, 1, 1, 40)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := ranking.ResolveContext(ctx, "r", doc, network); !errors.Is(err, context.Canceled) {
		t.Errorf("the check gave %v", err)
	}
	if _, _, err := ranking.Repair(ctx, doc, network); !errors.Is(err, context.Canceled) {
		t.Errorf("the repair gave %v", err)
	}
}
