package policy_test

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/irscp/irscp/integration/internal/backbone"
	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/need"
	"github.com/irscp/irscp/integration/internal/speaker/update"
	"github.com/irscp/irscp/integration/internal/testbed"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// fromAcme is the route of acme as nyc holds it.
const fromAcme = "via 127.0.2.4 path [64604] pref 300"

func tagged(communities ...uint32) update.Path { return update.Path{Communities: communities} }

func onlyToCustomersOf(asn uint16) update.Path {
	return update.Path{
		Other: update.Attributes{
			{Flags: update.Optional | update.Transitive, Type: 35, Value: []byte{0, 0, byte(asn >> 8), byte(asn)}},
		},
	}
}

func TestRolesImportPolicyRunsBeforeTheCEsAndARejectInEitherIsFinal(t *testing.T) {
	b := backbone.AcmeWith("role: customer, import: own", `
roles: {customer: {import: all}}
prefix_lists: [{name: acme, prefixes: ["203.0.113.0/24+", "2001:db8::/32 ge 48 le 48"]}]
policies:
  - name: all
    terms:
      - {name: no-transit, as_path: ["174"], action: reject}
      - {local_pref: 250, med: 1, remove_communities: ["64500:*"], add_communities: ["64500:1"], action: accept}
  - name: own
    default: reject
    terms:
      - {community: ["64500:80"], local_pref: 80, prepend: 2}
      - {prefix_list: [acme], action: accept}`).Up(t)
	acme := b.Router("acme")
	acme.Offer(tagged(64500<<16|80, 7), testbed.Dest, testbed.Dest2)
	acme.Offer(update.Path{}, testbed.Dest6)
	acme.Offer(testbed.PathThrough(64604, 174), "203.0.113.0/25")
	b.Expect(testbed.Dest, testbed.Routes{
		"nyc": "via 127.0.2.4 path [64604 64604 64604] pref 80 med 1 community 0:7 community 64500:1",
	})
	b.Expect(testbed.Dest6, testbed.Routes{"nyc": "via ::ffff:127.0.2.4 path [64604] pref 250 med 1 community 64500:1"})
	b.ExpectExits(testbed.Dest2, backbone.AllExit(testbed.None))
	var reasons []string
	for _, route := range b.RoutesInView("acme", views.ViewRejected) {
		reasons = append(reasons, fmt.Sprint(route.Prefix, " ", route.Reason))
	}
	check.Equal(t, "the reasons", strings.Join(reasons, "; "),
		testbed.Dest2+" policy own, by default; 203.0.113.0/25 policy all, term no-transit")
	check.Equal(t, "rejected routes", b.Neighbor("acme").Rejected, 2)
	check.Equal(t, "the path as received", b.RoutesInView("acme", views.ViewReceived)[1].ASPath, "64604")
	check.Equal(t, "the path as accepted", b.RoutesInView("acme", views.ViewAccepted)[0].ASPath, "64604 64604 64604")
}

func TestCEWithNoRoleHasItsPoliciesAlone(t *testing.T) {
	b := backbone.AcmeWith("import: any, export: any", "policies: [{name: any, default: accept}]").Up(t)
	b.OfferFrom(testbed.Dest, "acme")
	b.OfferFrom(testbed.Dest2, "east")
	b.Expect(testbed.Dest, testbed.Routes{"nyc": "via 127.0.2.4 path [64604] pref 100", "east": testbed.None})
	b.Expect(testbed.Dest2, testbed.Routes{"acme": "via 127.0.2.4 path [64500 64601]"})
	sent := b.RoutesInView("acme", views.ViewAdvertised)
	check.Equal(t, "the routes advertised", len(sent), 1)
	check.Equal(t, "the route advertised", fmt.Sprint(sent[0].Prefix, sent[0].Egress, sent[0].NextHop),
		testbed.Dest2+" "+b.Egress("east").String()+" 127.0.2.4")
}

func TestBogonFilterRefusesSpecialPrefixesOddLengthsAndPrivateASes(t *testing.T) {
	b := backbone.AcmeWith("role: customer, filter_bogons: true", "").Up(t)
	want := testbed.Fates{
		"0.0.0.0/0": "length", "::/0": "length", "20.0.0.0/7": "length", "20.0.0.0/25": "length", "2a00::/15": "length",
		"2a00::/49":   "length",
		"10.1.0.0/16": "bogon", "100.127.0.0/16": "bogon", "198.19.0.0/24": "bogon", "250.0.0.0/8": "bogon",
		testbed.Dest:  "bogon",
		testbed.Dest6: "bogon", "fd00::/32": "bogon", "64:ff9b::/32": "bogon", "3fff:fff::/32": "bogon",
		"20.0.0.0/8": "", "100.128.0.0/24": "", "172.32.0.0/16": "", "2a00::/16": "", "2001:db9::/48": "",
	}
	for prefix := range want {
		b.Router("acme").Offer(update.Path{}, prefix)
	}
	for i, c := range []struct {
		asn  uint32
		fate string
	}{
		{64604, ""}, {64495, ""}, {131072, ""}, {4199999999, ""}, {23456, "bogon"}, {64496, "bogon"}, {65000, "bogon"},
		{131071, "bogon"}, {4200000000, "bogon"},
	} {
		prefix := fmt.Sprintf("30.%d.0.0/16", i)
		want[prefix] = c.fate
		b.Router("acme").Offer(testbed.PathThrough(64604, c.asn, 7), prefix)
	}
	b.ExpectFates("acme", want)
}

func TestOTCOnIngressStopsLeaksAndMarksWhatComesFromAbove(t *testing.T) {
	const own, other, unmarked = "20.1.0.0/16", "20.2.0.0/16", "20.3.0.0/16"
	for keys, c := range map[string]struct{ own, other, added string }{
		"role: customer, bgp_roles: on":                 {own: "otc_leak", other: "otc_leak"},
		"role: peer, bgp_roles: on":                     {other: "otc_leak", added: " attribute 0xc0/35=0000fc5c"},
		"role: provider, bgp_roles: on":                 {added: " attribute 0xc0/35=0000fc5c"},
		"role: peer, bgp_roles: on, route_server: true": {added: " attribute 0xc0/35=0000fc5c"},
		"role: customer":                                {},
	} {
		t.Run(keys, func(t *testing.T) {
			b := backbone.AcmeWith(keys+", local_pref: 5", "").Up(t)
			b.Router("acme").Offer(onlyToCustomersOf(64604), own)
			b.Router("acme").Offer(onlyToCustomersOf(7), other)
			b.OfferFrom(unmarked, "acme")
			b.ExpectFates("acme", testbed.Fates{own: c.own, other: c.other, unmarked: ""})
			b.Expect(unmarked, testbed.Routes{"nyc": "via 127.0.2.4 path [64604] pref 5" + c.added})
		})
	}
}

func TestGracefulShutdownGivesLocalPreference0AfterAllPolicy(t *testing.T) {
	const shutdown = 65535 << 16
	b := backbone.Importing(`{local_pref: 900, remove_communities: ["65535:*"]}, {prefixes: [`+testbed.Dest2+
		`], add_communities: ["65535:0"]}`, "").Up(t)
	b.Router("acme").Offer(tagged(shutdown), testbed.Dest)
	b.OfferFrom(testbed.Dest2, "acme")
	b.Router("east").Offer(tagged(shutdown), testbed.Dest6)
	b.Expect(testbed.Dest, testbed.Routes{"nyc": "via 127.0.2.4 path [64604] pref 0"})
	b.Expect(testbed.Dest2, testbed.Routes{"nyc": "via 127.0.2.4 path [64604] pref 0 community 65535:0"})
	b.Expect(testbed.Dest6, testbed.Routes{"sfo": "via 2001:db8::1 path [64601] pref 0 community 65535:0"})
	b.Router("west").Offer(testbed.PathThrough(64602, 7, 8), testbed.Dest, testbed.Dest6)
	b.ExpectExits(testbed.Dest, backbone.AllExit("west"))
	b.ExpectExits(testbed.Dest6, backbone.AllExit("west"))
}

func TestOverrideIsNeverLearnedBackInANetworkWithAnOverlayPE(t *testing.T) {
	n := backbone.Network{Keys: `overlay: {community: "1:2:3"}`}
	b := n.Up(t)
	override := update.Path{
		Other: update.Attributes{
			{Flags: update.Optional | update.Transitive, Type: bgp.BGP_ATTR_TYPE_LARGE_COMMUNITY,
				Value: []byte{0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3}},
		},
	}
	b.Router("east").Offer(override, testbed.Dest)
	b.Router("sfo").Offer(override, testbed.Dest2)
	b.ExpectFates("east", testbed.Fates{testbed.Dest: ""})
	n.PEs = []string{"{name: lax, address: 127.0.2.5, mode: overlay}"}
	b.Reload(n.File())
	b.ExpectFates("sfo", testbed.Fates{testbed.Dest2: "override"})
	b.ExpectFates("east", testbed.Fates{testbed.Dest: ""}) // a neighbour's mark is not believed
}

func TestChangeOfPolicyNeedsNoResetAndNoRefresh(t *testing.T) {
	b := backbone.Importing(backbone.RejectingDest+`, {remove_communities: ["0:7"]}`, "").Up(t)
	b.Router("acme").Offer(tagged(7), testbed.Dest, testbed.Dest2)
	b.OfferFrom(testbed.Dest6, "acme")
	b.Expect(testbed.Dest2, testbed.Routes{"nyc": fromAcme})
	check.Equal(t, "what is aside", b.Server.PrePolicy(),
		views.PrePolicy{Routes: 2, Rejected: 1, Prefixes: 2, AttributeSets: 1})
	check.Equal(t, "resets", len(b.Reload(backbone.Importing("{local_pref: 9}", "").File()).Reset), 0)
	for _, prefix := range []string{testbed.Dest, testbed.Dest2} {
		b.Expect(prefix, testbed.Routes{"nyc": "via 127.0.2.4 path [64604] pref 9 community 0:7"})
	}
	check.Equal(t, "what is aside", b.Server.PrePolicy(), views.PrePolicy{})
	b.Reload(backbone.Importing("{action: reject}", "").File())
	b.ExpectExits(testbed.Dest6, backbone.AllExit(testbed.None))
	check.Equal(t, "rejected routes", b.Neighbor("acme").Rejected, 1+3)
	b.Router("acme").Retract(testbed.Dest)
	b.ExpectFates("acme", testbed.Fates{testbed.Dest2: "policy", testbed.Dest6: "policy"})
	b.Router("acme").Fail()
	need.Eventually(t, func() error { return check.Mismatch("what is aside", b.Server.PrePolicy(), views.PrePolicy{}) })
}

func TestChangeOfPolicyReachesStaleRoutesButRevivesNoneThatWasWithdrawn(t *testing.T) {
	b := backbone.Importing(`{prefixes: [`+testbed.Dest+`, "`+testbed.Dest6+`"], action: reject}`, "").Start(t)
	b.Dial("acme", testbed.Restarts(time.Hour)).Offer(update.Path{}, testbed.Dest, testbed.Dest2, testbed.Dest6)
	b.DialAll()
	b.Settle()
	b.Router("acme").Fail()
	b.AwaitStale("acme", 1)
	b.Dial("acme", testbed.Restarted).Retract(testbed.Dest6)
	b.Settle()
	b.Reload(backbone.Importing("{prefixes: ["+testbed.Dest2+"], action: reject}", "").File())
	b.Expect(testbed.Dest, testbed.Routes{"nyc": fromAcme})
	b.ExpectFates("acme", testbed.Fates{testbed.Dest: "", testbed.Dest2: "policy"})
}

func TestLongLivedRouteStaysTheLastResortUnderANewPolicy(t *testing.T) {
	const longLived = "graceful_restart: {long_lived: 1h}"
	b := backbone.Importing(backbone.RejectingDest, longLived).Start(t)
	b.DialAll(testbed.LivesLong(time.Hour))
	b.Router("acme").Offer(update.Path{}, testbed.Dest, testbed.Dest2)
	b.Settle()
	b.Router("acme").Fail()
	b.Expect(testbed.Dest2, testbed.Routes{"nyc": "via 127.0.2.4 path [64604] pref 0 community 65535:6"})
	b.Reload(backbone.Importing(`{local_pref: 900, med: 1, remove_communities: ["*:*"]}`, longLived).File())
	for _, prefix := range []string{testbed.Dest, testbed.Dest2} {
		b.Expect(prefix, testbed.Routes{"nyc": "via 127.0.2.4 path [64604] pref 0 med 1 community 65535:6"})
	}
}

func TestMaxPrefixesCountsAcceptedRoutesAndHoldsThroughAChangeOfPolicy(t *testing.T) {
	limited := func(limit int, terms string) backbone.Network {
		return backbone.AcmeWith(fmt.Sprint("role: customer, import: in, max_prefixes: ", limit),
			"policies: [{name: in, terms: ["+terms+"]}]")
	}
	b := limited(1, backbone.RejectingDest).Up(t)
	b.Router("acme").Offer(update.Path{}, testbed.Dest, testbed.Dest6)
	b.ExpectFates("acme", testbed.Fates{testbed.Dest: "policy", testbed.Dest6: ""})
	b.Reload(limited(1, "{med: 1}").File())
	b.ExpectFates("acme", testbed.Fates{testbed.Dest: "max_prefixes", testbed.Dest6: ""})
	b.Reload(limited(2, "{med: 1}").File())
	b.ExpectFates("acme", testbed.Fates{testbed.Dest: "", testbed.Dest6: ""})
}

func TestRejectedRoutesPastTheBoundAreForgottenWithAWarning(t *testing.T) {
	b := backbone.AcmeWith("role: customer, max_prefixes: 10", "").Up(t)
	looped := testbed.PathThrough(64604, 64500)
	looped.Other = testbed.Opaque(3000)
	check.NoError(t, b.Router("acme").Announce(looped, testbed.TableOf(10_000)...))
	b.Settle()
	if kept := b.Server.PrePolicy().Rejected; kept < 8000 || kept > 100_000*256/3000 {
		t.Errorf("%d routes of 3 kB are kept", kept)
	}
	check.Mentions(t, b.Warnings(), "routes from acme were too many to keep")
	check.Equal(t, "rejected routes", b.Neighbor("acme").Rejected, 10_000)
	check.Equal(t, "the session", b.Neighbor("acme").State, views.Established)
}

func TestAChangeOfPolicyAsksForTheRejectedRoutesThatWereForgotten(t *testing.T) {
	importing := func(term string) backbone.Network {
		return backbone.AcmeWith("role: customer, import: in, max_prefixes: 10",
			"policies: [{name: in, terms: ["+term+"]}]")
	}
	b := importing("{action: reject}").Up(t)
	acme, large := b.Router("acme"), testbed.PathThrough(64604)
	large.Other = testbed.Opaque(3000)
	check.NoError(t, acme.Announce(large, testbed.TableOf(10_000)...))
	b.Settle()
	check.Equal(t, "requests before the change", acme.Counts().Refreshes, 0)
	b.Reload(importing("{name: all, action: reject}").File())
	need.Eventually(t, func() error { return check.Mismatch("requests", acme.Counts().Refreshes, 1) })
	check.Equal(t, "requests to a CE with nothing forgotten", b.Router("east").Counts().Refreshes, 0)
}

func TestNeighborRoutesArePagedAndFiltered(t *testing.T) {
	b := backbone.Importing("{prefixes: [10.0.0.0/22+], action: reject}", "").Up(t)
	table := testbed.TableOf(9)
	check.NoError(t, b.Router("acme").Announce(testbed.PathThrough(64604),
		append(testbed.TableOf(9), netip.MustParsePrefix(testbed.Dest6))...))
	b.Settle()
	for _, c := range []struct {
		view  views.RouteView
		query views.RouteSelector
		want  []netip.Prefix
	}{
		{views.ViewReceived, views.RouteSelector{IPVersion: 4}, table},
		{views.ViewRejected, views.RouteSelector{}, table[:4]},
		{views.ViewAccepted, views.RouteSelector{
			Match: ranking.Match{Prefix: netip.MustParsePrefix("10.0.0.0/21"), More: true},
		}, table[4:8]},
		{views.ViewRejected, views.RouteSelector{Match: ranking.Match{Prefix: table[1]}}, table[1:2]},
		{views.ViewReceived, views.RouteSelector{Egress: b.Egress("east")}, nil},
	} {
		var got []netip.Prefix
		for c.query.Limit = 2; ; {
			page, err := b.Server.NeighborRoutes(t.Context(), "ACME", c.view, c.query)
			check.NoError(t, cmp.Or(err, check.Mismatch("the total", page.Total, len(c.want))))
			for _, route := range page.Routes {
				got = append(got, route.Prefix)
			}
			c.query.After = page.Next
			if !page.Next.IsValid() {
				break
			}
		}
		check.Equal(t, string(c.view), fmt.Sprint(got), fmt.Sprint(c.want))
	}
}
