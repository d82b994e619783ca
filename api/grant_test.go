package api

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/ranking"
)

func TestAGrantThatRemembersJudgesAsOneThatDoesNot(t *testing.T) {
	doc := &ranking.Document{Rules: []ranking.DocumentRule{{
		Prefixes: []ranking.Match{{Prefix: netip.MustParsePrefix("10.0.0.0/8")}},
		Orders:   []ranking.DocumentOrder{{PEs: []string{"*"}, Egresses: []string{"blackhole"}}},
	}}}
	stored, err := ranking.Resolve("te", doc, nil)
	if err != nil {
		t.Fatal(err)
	}
	orders, random := stored.Rules()[0].Orders, rand.New(rand.NewPCG(1, 1))
	synctest.Test(t, func(t *testing.T) {
		g := newGrant([]configs.Match{{Prefix: netip.MustParsePrefix("0.0.0.0/4"), More: true}})
		for step := range 2000 {
			// Two of these 18 lie outside the grant.
			matches := []ranking.Match{{Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(random.IntN(18))}), 8)}}
			patch := &ranking.Patch{Name: "te", Remove: matches}
			if random.IntN(2) == 0 {
				patch = &ranking.Patch{Name: "te", Rules: []ranking.Rule{{Prefixes: matches, Orders: orders}}}
			}
			stored, err = stored.Apply(patch)
			if err != nil {
				t.Fatal(err)
			}
			if random.IntN(3) == 0 {
				continue // the grant does not see every version
			}
			uncovered := slices.DeleteFunc(matchesIn(stored.Rules()), g.Covers)
			got := g.firstOutside(stored)
			if got == nil && len(uncovered) > 0 || got != nil && !slices.Contains(uncovered, *got) {
				t.Fatalf("step %d: got %v, want one of %v", step, got, uncovered)
			}
		}
		time.Sleep(keepVerdict + time.Second)
		if kept := g.recall("te"); kept != (verdict{}) {
			t.Errorf("an old verdict is kept: %+v", kept)
		}
	})
}
