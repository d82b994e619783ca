package quarantine

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/apps/kit"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/ranking"
)

func TestMEDsCompareOnlyWithinANeighbor(t *testing.T) {
	offers := offersFrom(1, 1, 1, 1)
	var routes []route
	for i, o := range offers {
		o.NeighborAS, o.MED, o.PathLength = []uint32{7, 7, 8, 8}[i], new([]uint32{5, 1, 9, 0}[i]), []int{2, 2, 2, 3}[i]
		routes = append(routes, routeOf(&o))
	}
	want := [][]egress.ID{{offers[1].Egress, offers[2].Egress}, {offers[0].Egress}, {offers[3].Egress}}
	if got := tiersOf(routes); !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("the tiers are %v, want %v", got, want)
	}
}

// Each rule in turn is the one that the next displaces, with or without its override.
func TestEveryAvoidanceIsConsistent(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var pes []egress.PE
	var links []egress.Link
	var igp client.IGP
	for i := range 5 {
		pes = append(pes, egress.PE{Name: fmt.Sprint("pe", i), Address: netip.AddrFrom4([4]byte{10, 0, 0, byte(i + 1)})})
		a, b, cost := pes[i].Name, fmt.Sprint("pe", (i+1)%5), 1+random.Uint32N(9)
		igp.Adjacencies = append(igp.Adjacencies, client.Adjacency{From: a, To: b, Cost: cost}, client.Adjacency{From: b, To: a, Cost: cost})
	}
	for i := range 8 {
		links = append(links, egress.Link{Name: fmt.Sprint("ce", i), ID: egress.ID{CE: netip.AddrFrom4([4]byte{192, 0, 2, byte(i)}), PE: pes[random.IntN(4)].Address}})
	}
	network, err := egress.NewNetwork(pes, links)
	if err != nil {
		t.Fatal(err)
	}
	var displaced *ranking.Orders
	for range 300 {
		var routes []route
		for _, i := range random.Perm(len(links))[:1+random.IntN(len(links))] {
			routes = append(routes, routeOf(&client.Offer{Egress: links[i].ID, PathLength: random.IntN(2), NeighborAS: random.Uint32N(3), MED: new(random.Uint32N(2))}))
		}
		written := avoidance(kit.NewMap(network, igp), tiersOf(routes), displaced, false).DocumentRule
		written.Prefixes, written.Override = []ranking.Match{{Prefix: netip.MustParsePrefix("10.0.0.0/8")}}, random.IntN(2) == 0
		resolved, err := ranking.Resolve("q", &ranking.Document{Rules: []ranking.DocumentRule{written}}, network)
		if err != nil {
			t.Fatalf("%+v: %v", written, err)
		}
		if displaced = resolved.Rules()[0].Orders; random.IntN(2) == 0 {
			displaced = nil
		}
	}
}

func TestAHoldPassesOverACustomerOnlyIfThatIsTheSuspect(t *testing.T) {
	pe := netip.MustParseAddr("10.0.0.1")
	acme := egress.ID{CE: netip.MustParseAddr("192.0.2.1"), PE: pe}
	beta := egress.ID{CE: netip.MustParseAddr("192.0.2.2"), PE: pe}
	transit := egress.ID{CE: netip.MustParseAddr("192.0.2.3"), PE: pe}
	customers := customerLinks{acme: true, beta: true}
	for name, c := range map[string]struct {
		heard, known [][]egress.ID
		want         bool
	}{
		"a customer takes a provider's prefix": {[][]egress.ID{{acme}, {transit}}, [][]egress.ID{{transit}}, true},
		"a customer takes another's":           {[][]egress.ID{{acme}, {beta}}, [][]egress.ID{{beta}}, false},
		"a provider takes a customer's":        {[][]egress.ID{{acme}, {transit}}, [][]egress.ID{{acme}}, false},
	} {
		if got := customers.mustBePassedOver(&verdict{heard: c.heard, tiers: c.known}, nil); got != c.want {
			t.Errorf("%s: override_customers is %v", name, got)
		}
	}
}
