package operations_test

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/integration/internal/backbone"
	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/need"
	"github.com/irscp/irscp/integration/internal/speaker/update"
	"github.com/irscp/irscp/integration/internal/testbed"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

func pageAt(t *testing.T, b *testbed.Bed, pe string, query views.RouteSelector) views.RoutePage {
	t.Helper()
	page, err := b.Server.Routes(t.Context(), b.PE(pe), query)
	check.NoError(t, err)
	return page
}

func prefixesOn(page views.RoutePage) (prefixes []string) {
	for _, route := range page.Routes {
		prefixes = append(prefixes, route.Prefix.String())
	}
	return prefixes
}

func TestRoutesShowWhatThePEWasSent(t *testing.T) {
	b := backbone.With(t)
	b.Put("r", testbed.RankAll(testbed.Dest, "east"))
	large := update.Attribute{
		Flags: update.Optional | update.Transitive, Type: 32, Value: testbed.Unhex(t, "00000001 00000002 00000003"),
	}
	b.Router("east").Offer(update.Path{
		Origin: update.EGP, MED: new(uint32(0)), Communities: []uint32{64601<<16 | 9}, Other: update.Attributes{large},
	}, testbed.Dest)
	b.Settle()
	for pe, nextHop := range map[string]string{"nyc": "127.0.3.1", "sfo": "127.0.2.1"} {
		want := views.RoutePage{Total: 1, Routes: []views.Route{{
			Prefix: netip.MustParsePrefix(testbed.Dest), Egress: b.Egress("east"), EgressName: "east",
			NextHop: netip.MustParseAddr(nextHop), ASPath: "64601",
			Origin: "egp", LocalPref: 100, MED: new(uint32(0)), Communities: []string{"64601:9", "1:2:3"}, Ranking: "r",
		}}}
		if diff := cmp.Diff(want, pageAt(t, b, pe, views.RouteSelector{}),
			cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{}, egress.ID{})); diff != "" {
			t.Errorf("at %s (-want +got):\n%s", pe, diff)
		}
	}
	b.Router("sfo").Fail()
	need.Eventually(t, func() error {
		return check.Mismatch("routes with no session", pageAt(t, b, "sfo", views.RouteSelector{}).Total, 0)
	})
}

func TestRoutesPagesAreOrderedAndComplete(t *testing.T) {
	b := backbone.With(t)
	want := []string{"9.0.0.0/8", "10.0.0.0/8"}
	for _, prefix := range testbed.TableOf(2396) {
		want = append(want, prefix.String())
	}
	want = append(want, "::/0", testbed.Dest6)
	shuffled := slices.Clone(want)
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(want), func(i, j int) {
		shuffled[i], shuffled[j] = shuffled[j], shuffled[i]
	})
	b.Router("east").Offer(update.Path{}, shuffled...)
	b.Settle()
	for limit, pages := range map[int]int{0: 3, 100: 24, 2399: 2, 2400: 1, 1 << 30: 1} {
		var got []string
		query := views.RouteSelector{Limit: limit}
		for number := 1; number <= pages; number++ {
			page := pageAt(t, b, "sfo", query)
			check.Equal(t, "the total", page.Total, len(want))
			check.Equal(t, "there is a next page", page.Next.IsValid(), number < pages)
			got, query.After = append(got, prefixesOn(page)...), page.Next
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("in pages of %d (-want +got):\n%s", limit, diff)
		}
	}
}

func TestRoutesFilters(t *testing.T) {
	b := backbone.With(t)
	b.Put("r", testbed.RankAll("10.1.0.0/16+", "west")+testbed.RankAll("10.3.0.0/16", "blackhole"))
	for _, name := range []string{"east", "west"} {
		b.Router(name).Offer(update.Path{}, "10.0.0.0/8", "10.1.0.0/16", "10.1.2.0/24", "10.3.0.0/16", "11.0.0.0/8",
			testbed.Dest6)
	}
	b.OfferFrom("10.4.0.0/16", "nyc")
	b.Settle()
	exactly := ranking.Match{Prefix: netip.MustParsePrefix("10.0.0.0/8")}
	inside := ranking.Match{Prefix: exactly.Prefix, More: true}
	for want, query := range map[string]views.RouteSelector{
		"10.0.0.0/8":                         {Match: exactly},
		"10.0.0.0/8 10.1.0.0/16 10.1.2.0/24": {Match: inside},
		"10.1.0.0/16 10.1.2.0/24":            {Ranking: "r"},
		"10.0.0.0/8 11.0.0.0/8":              {Egress: b.Egress("east"), IPVersion: 4},
		testbed.Dest6:                        {IPVersion: 6},
		"10.1.2.0/24":                        {Egress: b.Egress("west"), After: netip.MustParsePrefix("10.1.1.0/24")},
		"":                                   {Match: exactly, Ranking: "r"},
	} {
		check.Equal(t, "the prefixes", strings.Join(prefixesOn(pageAt(t, b, "nyc", query)), " "), want)
	}
}
