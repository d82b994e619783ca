package ranking_test

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/irscp/irscp/ranking"
)

func TestInvalidDocuments(t *testing.T) {
	for text, want := range map[string]string{
		oneRule("pe { nyk, * } egresses { acme }"):                      `line 2, column 6: rule 1: unknown PE "nyk": did you mean "nyc"?`,
		oneRule("pe { acme, * } egresses { acme }"):                     `"acme" is an egress, not a PE; its PE is chi`,
		oneRule("pe { * } egresses { acme, transitb }"):                 `line 2, column 27: rule 1: unknown egress "transitb": did you mean "transit-b"?`,
		oneRule("pe { * } egresses { 127.0.2.1:127.0.3.1 }"):            `did you mean "127.0.3.1:127.0.2.1", which is transit-a?`,
		oneRule("pe { * } egresses { 127.0.3.2 }"):                      `did you mean "127.0.3.2:127.0.2.2", which is transit-b?`,
		oneRule("pe { nyc } egresses { acme }"):                         `line 1, column 1: rule 1: has no order for sfo, chi`,
		oneRule("pe { nyc, *, 127.0.2.1 } egresses { acme }"):           `line 2, column 14: rule 1: names nyc twice`,
		oneRule("pe { * } egresses { ix }\npe { * } egresses { ix }"):   `line 3, column 6: rule 1: names "*" twice`,
		oneRule("pe { * } egresses { ACME, 127.0.3.3:127.0.2.3 }"):      `line 2, column 27: rule 1: an order lists acme twice`,
		oneRule("pe { * } egresses { }"):                                `line 2, column 1: rule 1: an order lists no egress`,
		oneRule(""):                                                     `rule 1: has no order`,
		"rank { pe { * } egresses { ix } }":                             `rule 1: lists no prefix`,
		oneRule("pe {*} egresses {ix}") + oneRule("pe{*}egresses{nyc}"): `line 3, column 18: rule 2: 3.0.0.0/8 is also in rule 1 (line 1), which ranks it differently`,

		`{"rules": [{"prefixes": ["::/0"],` + "\n" + `"orders": [{"pes": ["*"], "egresses": ["é", "\u001b[2J"]}]}]}`: `line 2, column 40: rule 1: unknown egress "é"`,
		`{"rules": [{"prefixes": ["::/0"], "orders": [{"pes": ["\u001b[2J"], "egresses": []}]}]}`:                    `unknown PE "\x1b[2J"`,
		"rules:\n- prefixes: [3.0.0.0/8]\n  orders:\n  - pes: ['*']\n    egresses:\n    - ix\n    - acne\n":          `line 7, column 7: rule 1: unknown egress "acne": did you mean "acme"?`,
	} {
		_, err := ranking.Resolve("r", parse(t, text), exampleNetwork(t))
		if _, ok := errors.AsType[*ranking.InvalidError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot  %v\nwant %s", text, err, want)
		}
	}
}

func TestDocumentsBuiltInCodeAreCheckedToo(t *testing.T) {
	for want, spoil := range map[string]func(*ranking.Document){
		"rule 1: 3.1.0.0/8 has host bits set": func(d *ranking.Document) { d.Rules[0].Prefixes[0].Prefix = netip.MustParsePrefix("3.1.0.0/8") },
		`rule 1: "invalid Prefix" is not`:     func(d *ranking.Document) { d.Rules[0].Prefixes[0] = ranking.Match{} },
		"the time to live is negative":        func(d *ranking.Document) { d.TTL = -1 },
		"the ranking has 250001 rules":        func(d *ranking.Document) { d.Rules = make([]ranking.DocumentRule, ranking.MaxRules+1) },
		"rule 1: has 2001 orders":             func(d *ranking.Document) { d.Rules[0].Orders = make([]ranking.DocumentOrder, ranking.MaxOrders+1) },
	} {
		doc := documentOf([]ranking.DocumentOrder{{PEs: []string{"*"}, Egresses: []string{"ix"}}})
		spoil(doc)
		if _, err := ranking.Resolve("r", doc, exampleNetwork(t)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestCheckName(t *testing.T) {
	for name, valid := range map[string]bool{
		"a": true, "Load-balancer_2.1": true, strings.Repeat("a", 128): true,
		"": false, "..": false, "-a": false, "a/b": false, "a b": false, "a\n": false, strings.Repeat("a", 129): false,
	} {
		if err := ranking.CheckName(name); (err == nil) != valid {
			t.Errorf("%q: %v", name, err)
		}
	}
}

func TestEqualOrdersShareAPointerAndAKey(t *testing.T) {
	const text = `
		rank { prefix { 1.0.0.0/8 } pe { sfo } egresses { transit-b, ix } pe { * } egresses { ix, transit-b } }
		rank { prefix { 1.0.0.0/8 } pe { chi, NYC } egresses { IX, 127.0.3.2:127.0.2.2 } pe { 127.0.2.2 } egresses { transit-b, ix } }
		rank { prefix { 2.0.0.0/8 } pe { sfo } egresses { transit-b, ix } pe { * } egresses { ix, transit-b } override }
		rank { prefix { 3.0.0.0/8 } pe { sfo } egresses { transit-b, ix } pe { nyc, chi } egresses { ix, transit-b } }`
	rules := resolve(t, "a", text).Rules()
	if rules[0].Orders != rules[1].Orders {
		t.Error("two spellings of the same orders are not interned")
	}
	// The last differs for a PE that joins later.
	if key := rules[0].Orders.Key(); key == rules[2].Orders.Key() || key == rules[3].Orders.Key() {
		t.Error("different orders share a key")
	}
	if resolve(t, "b", text).Rules()[0].Orders.Key() != rules[0].Orders.Key() {
		t.Error("the key differs between rankings")
	}
}

func TestResolvedOrdersSurviveBothWaysBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		network, orders := drawRule(t, 5, 5)
		doc, _, _ := ranking.Repair(t.Context(), documentOf(orders), network)
		r, err := ranking.Resolve("r", doc, network)
		if err != nil {
			t.Fatal(err)
		}
		for i := range len(network.PEs()) + 1 {
			var got []string
			for _, id := range r.Rules()[0].Orders.For(peAddress(i)) {
				got = append(got, network.EgressName(id))
			}
			if want := orderOf(doc.Rules[0].Orders, network.PEName(peAddress(i))); !slices.Equal(got, want) {
				t.Fatalf("PE %d has %v, want %v", i, got, want)
			}
		}
		if changes := ranking.Diff(doc, r.Document(network)); len(changes) > 0 {
			t.Fatalf("by name: %v", changes)
		}
		again, err := ranking.Resolve("r", r.Document(nil), nil)
		if err != nil || again.Rules()[0].Orders.Key() != r.Rules()[0].Orders.Key() {
			t.Fatalf("by address: the orders differ, or %v", err)
		}
	})
}

func TestDocumentUsesAddressesForWhatHasLeft(t *testing.T) {
	r := resolve(t, "r", oneRule("pe { nyc, chi, * } egresses { acme, transit-a, nyc }"))
	got := encode(t, r.Document(newNetwork(t, []string{"nyc"}, []string{"transit-a"}, []int{0})), ranking.Paper)
	if want := "pe { nyc, 127.0.2.3, * } egresses { 127.0.3.3:127.0.2.3, transit-a, nyc }"; !strings.Contains(got, want) {
		t.Errorf("got\n%s\nwant %s", got, want)
	}
}

func TestOverrideCustomersNeedsOverrideAndMakesAnotherRule(t *testing.T) {
	const rule = "rank { prefix { 3.0.0.0/8 } pe { * } egresses { ix } %s }"
	_, err := ranking.Resolve("a", parse(t, fmt.Sprintf(rule, "override_customers")), exampleNetwork(t))
	if err == nil || !strings.Contains(err.Error(), "needs override too") {
		t.Errorf("without override: %v", err)
	}
	with := resolve(t, "a", fmt.Sprintf(rule, "override override_customers"))
	without := resolve(t, "a", fmt.Sprintf(rule, "override override_customers off"))
	changes := fmt.Sprint(ranking.Diff(without.Document(nil), with.Document(nil)))
	if with.Equal(without) || changes != "[3.0.0.0/8 override_customers: false -> true]" {
		t.Errorf("the two are equal, or the changes are %s", changes)
	}
}
