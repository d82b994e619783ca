package ranking_test

import (
	"errors"
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/ranking"
)

func TestCounterexamples(t *testing.T) {
	for name, c := range map[string]struct{ orders, want string }{
		"missing egress": {
			"pe { nyc } egresses { transit-a, transit-b }\npe { * } egresses { transit-b }",
			`line 3, column 1: rule 1: breaks RC-1: nyc lists transit-a, but sfo (through "*") does not. Every order of a rule must list the same egresses`,
		},
		"extra blackhole": {
			"pe { nyc, sfo } egresses { acme }\npe { chi } egresses { acme, blackhole }",
			`line 2, column 1: rule 1: breaks RC-1: chi lists blackhole, but nyc does not. Every order of a rule must list the same egresses`,
		},
		"loop": {
			"pe { nyc, chi } egresses { transit-b, transit-a }\npe { sfo } egresses { transit-a, transit-b }",
			`line 2, column 28: rule 1: breaks RC-2: nyc puts transit-b before transit-a, but transit-b leaves at sfo, which puts transit-a first. ` +
				`With only transit-b and transit-a up, nyc would send its traffic to sfo, which would deflect it to nyc, which would send it back: a forwarding loop`,
		},
		"exit follows star": {
			"pe { chi } egresses { transit-b, transit-a }\npe { * } egresses { transit-a, transit-b }",
			`line 2, column 23: rule 1: breaks RC-2: chi puts transit-b before transit-a, but transit-b leaves at sfo (through "*"), which puts transit-a first. ` +
				`With only transit-b and transit-a up, chi would send its traffic to sfo, which would deflect it to nyc, to leave by transit-a`,
		},
		"two links of one PE": {
			"pe { nyc, sfo } egresses { transit-a, ix }\npe { chi } egresses { ix, transit-a }",
			`line 3, column 23: rule 1: breaks RC-2: chi puts ix before transit-a, but ix leaves at nyc, which puts transit-a first. ` +
				`With only ix and transit-a up, chi would send its traffic to nyc, which would deflect it onto transit-a`,
		},
		"late drop, by a star that covers no PE": {
			"pe { nyc, sfo, chi } egresses { blackhole, acme }\npe { * } egresses { acme, blackhole }",
			`line 3, column 21: rule 1: breaks RC-2: a PE that joins later (through "*") puts acme before blackhole, but acme leaves at chi, which puts blackhole first. ` +
				`With only acme up, that PE would send its traffic to chi, which would have no route and drop it`,
		},
		"after blackhole": {
			"pe { nyc, sfo } egresses { blackhole, transit-a, ix }\npe { chi } egresses { blackhole, ix, transit-a }",
			`line 3, column 34: rule 1: breaks RC-2: chi puts ix before transit-a, but ix leaves at nyc, which puts transit-a first. ` +
				`Egresses after blackhole must agree too: without blackhole, and with only ix and transit-a up, chi would send its traffic to nyc, which would deflect it onto transit-a`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := ranking.Resolve("r", parse(t, oneRule(c.orders)), exampleNetwork(t))
			if _, ok := errors.AsType[*ranking.InconsistencyError](err); !ok || err.Error() != c.want {
				t.Errorf("got  %v\nwant %s", err, c.want)
			}
		})
	}
}

func TestBlackholeBindsNoOne(t *testing.T) {
	r := resolve(t, "r", oneRule("pe { nyc } egresses { blackhole, acme } pe { * } egresses { acme, blackhole }"))
	if got := r.Rules()[0].Orders.For(peAddress(0))[0]; got != egress.Blackhole {
		t.Errorf("nyc prefers %s", got)
	}
}

func TestCheckAgreesWithTheDefinitions(t *testing.T) {
	outcomes := map[string]int{}
	rapid.Check(t, func(t *rapid.T) {
		network, orders := drawRule(t, 4, 4)
		_, err := ranking.Resolve("r", documentOf(orders), network)
		got := ""
		fault, inconsistent := errors.AsType[*ranking.InconsistencyError](err)
		if inconsistent {
			got = fault.Constraint
		} else if err != nil {
			t.Fatal(err)
		}
		if want := naiveCheck(network, orders); got != want {
			t.Fatalf("got %q (%v), want %q", got, err, want)
		}
		outcomes[got]++
		if got == "RC-2" && fault.PEs[0] != "*" {
			ingress, exit := orderOf(orders, fault.PEs[0]), orderOf(orders, fault.PEs[1])
			first, second := fault.Egresses[0], fault.Egresses[1]
			id, _ := network.FindEgress(first)
			if slices.Index(ingress, first) > slices.Index(ingress, second) || slices.Index(exit, first) < slices.Index(exit, second) ||
				network.PEName(id.PE) != fault.PEs[1] {
				t.Fatalf("false counterexample: %v", err)
			}
		}
	})
	if len(outcomes) != 3 {
		t.Errorf("the generator misses an outcome: %v", outcomes)
	}
}

// choose is the ranked decision: the first listed egress that is up, else the lowest omitted one.
func choose(order, up []egress.ID) egress.ID {
	for _, id := range slices.Concat(order, up) {
		if id == egress.Blackhole || slices.Contains(up, id) {
			return id
		}
	}
	return egress.Blackhole
}

func TestAcceptedRulesNeverDeflect(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		network, orders := drawRule(t, 4, 4)
		r, err := ranking.Resolve("r", documentOf(orders), network)
		if err != nil { // few random rules are consistent, so repaired ones fill in
			repaired, _, _ := ranking.Repair(t.Context(), documentOf(orders), network)
			if r, err = ranking.Resolve("r", repaired, network); err != nil {
				t.Fatal(err)
			}
		}
		// A PE that joins later, with a link that no order lists.
		late := egress.ID{CE: netip.MustParseAddr("10.0.0.1"), PE: peAddress(99)}
		links := append([]egress.Link{{ID: late}}, network.Links()...)
		pes := append([]egress.PE{{Address: late.PE}}, network.PEs()...)
		for subset := range 1 << len(links) {
			var up []egress.ID
			for i, link := range links {
				if subset>>i&1 == 1 {
					up = append(up, link.ID)
				}
			}
			for _, pe := range pes {
				taken := choose(r.Rules()[0].Orders.For(pe.Address), up)
				if atExit := choose(r.Rules()[0].Orders.For(taken.PE), up); taken != egress.Blackhole && atExit != taken {
					t.Fatalf("with %v up, %s takes %s, whose PE takes %s", up, pe.Address, taken, atExit)
				}
			}
		}
	})
}
