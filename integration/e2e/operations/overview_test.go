package operations_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/integration/internal/backbone"
	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/need"
	"github.com/irscp/irscp/integration/internal/testbed"
)

func awaitOverview(t *testing.T, viewer *client.Client, want string, describe func(client.Overview) string) {
	t.Helper()
	need.Eventually(t, func() error {
		overview, err := viewer.Overview(t.Context())
		return errors.Join(err, check.Mismatch("the overview", strings.TrimSpace(describe(overview)), want))
	})
}

func usageIn(overview client.Overview) (text string) {
	for _, ce := range overview.CEs {
		text += fmt.Sprintf("%s=%d ", ce.Name, ce.Prefixes)
	}
	for _, pe := range overview.PEs {
		text += fmt.Sprintf("%s=%d+%d ", pe.Name, pe.Prefixes-pe.Originated, pe.Originated)
	}
	return text
}

func TestOverviewCountsThePrefixesAtEachExit(t *testing.T) {
	b := backbone.With(t)
	viewer := b.Controller().Client
	for _, prefix := range testbed.TableOf(8) {
		b.OfferFrom(prefix.String(), "east", "west")
	}
	b.OfferFrom(testbed.Dest, "mid")
	b.OfferFrom(testbed.Dest2, "sfo")
	awaitOverview(t, viewer, "east=8 west=8 mid=1 nyc=10+0 sfo=9+1 chi=10+0 den=10+0", usageIn)

	b.Put("te", testbed.RankAll("10.0.0.0/22+", "west, east")+
		"rank { prefix { "+testbed.Dest+
		" } pe { * } egresses { mid, blackhole } pe { den } egresses { blackhole, mid } }")
	awaitOverview(t, viewer, "east=4 west=8 mid=1 nyc=10+0 sfo=9+1 chi=10+0 den=9+0", usageIn)
	b.Router("west").Fail()
	awaitOverview(t, viewer, "east=8 west=0 mid=1 nyc=10+0 sfo=9+1 chi=10+0 den=9+0", usageIn)
	b.Router("east").Retract("10.0.0.0/24", "10.0.7.0/24")
	awaitOverview(t, viewer, "east=6 west=0 mid=1 nyc=8+0 sfo=7+1 chi=8+0 den=7+0", usageIn)
}

func TestOverviewDescribesRoutersLoadAndTheIGP(t *testing.T) {
	b := backbone.With(t, "{name: acme, address: 127.0.3.4, asn: 64604, pe: den, role: customer, capacity: 2Gbps}")
	viewer, ctx := b.Controller().Client, t.Context()
	b.Router("west").Fail()
	check.NoError(t, b.Server.ReportLink(b.Egress("mid"), time.Hour))
	check.NoError(t, viewer.PutReadings(ctx, client.Readings{
		Source: "meter", Links: []client.LinkReading{{Egress: b.Egress("east"), Mbps: 410, CapacityMbps: 1000}},
	}))
	_, err := viewer.Suspend(ctx, "maintenance")
	check.NoError(t, err)
	check.NoError(t,
		b.Server.PutIGP([]byte(`{"links": [{"a": "nyc", "b": "core", "cost": 1}, {"a": "CHI", "b": "Core", "cost": 2}],
		"adjacencies": [{"from": "den", "to": "core", "cost": 3}, {"from": "core", "to": "den", "cost": 4},
			{"from": "sfo", "to": "core", "cost": 5}]}`)))

	awaitOverview(t, viewer, `east provider 64601 nyc up=true usable=true reported=false 410/1000
west provider 64602 sfo up=false usable=false reported=false -/0 failed
mid provider 64603 chi up=true usable=false reported=true -/0
acme customer 64604 den up=true usable=true reported=false -/2000
nyc full established 1; sfo full established 2; chi full established 1; den full established 1; 
[core] [{nyc core 1 1 false} {sfo core 5 0 true} {chi core 2 2 false} {den core 3 4 false}] maintenance`,
		func(o client.Overview) (text string) {
			for _, ce := range o.CEs {
				load := "-"
				if ce.Mbps != nil {
					load = fmt.Sprint(*ce.Mbps)
				}
				text += fmt.Sprintf("%s %s %d %s up=%t usable=%t reported=%t %s/%v", ce.Name, ce.Role, ce.ASN,
					ce.PE, ce.Up,
					ce.Usable, !ce.DownUntil.IsZero(), load, ce.CapacityMbps)
				if ce.LastError != "" {
					text += " failed"
				}
				text += "\n"
			}
			for _, pe := range o.PEs {
				text += fmt.Sprintf("%s %s %s %d; ", pe.Name, pe.Mode, pe.State, pe.Partition)
			}
			text += "\n" + strings.ToLower(fmt.Sprint(o.IGP.Routers, o.IGP.Links))
			if o.Suspension != nil {
				text += " " + o.Suspension.Reason
			}
			return text
		})
}

// awaitLookup waits for each PE's prefix, exit, path and cost, and then each route's verdicts.
func awaitLookup(t *testing.T, viewer *client.Client, query, want string) (lookup client.Lookup) {
	t.Helper()
	need.Eventually(t, func() (err error) {
		lookup, err = viewer.Lookup(t.Context(), query)
		var lines []string
		for _, pe := range lookup.PEs {
			line := pe.PE + " none"
			if pe.Prefix.IsValid() {
				line = fmt.Sprintf("%v %s %v %d %s", pe.Prefix, pe.EgressName, pe.Path, *pe.Distance, pe.Ranking)
			}
			lines = append(lines, strings.TrimSpace(line))
		}
		for _, prefix := range lookup.Prefixes {
			for _, route := range prefix.Routes {
				line := fmt.Sprint(prefix.Prefix, " ", route.EgressName, ":")
				for _, verdict := range route.Verdicts {
					line += fmt.Sprint(" ", verdict.LostAt, verdict.PEs)
				}
				lines = append(lines, line)
			}
		}
		return errors.Join(err, check.Mismatch("the lookup", "\n"+strings.Join(lines, "\n"), want))
	})
	return lookup
}

func TestLookupFollowsEachPEsLongestMatch(t *testing.T) {
	b := backbone.With(t)
	viewer := b.Controller().Client
	b.OfferFrom(testbed.Dest, "east")
	b.Router("mid").Offer(testbed.PathThrough(64603, 7), testbed.Dest)
	b.Put("te", "rank { prefix { "+testbed.Dest+
		" } pe { * } egresses { east, blackhole } pe { den } egresses { blackhole, east } }")
	const others = `
203.0.113.0/24 east [nyc] 0 te
203.0.113.0/24 east [sfo den chi nyc] 30 te
203.0.113.0/24 east [chi nyc] 10 te
`
	const routes = `
203.0.113.0/24 east: [nyc sfo chi] blackhole[den]
203.0.113.0/24 mid: as_path[nyc sfo chi den]`
	check.Mentions(t, awaitLookup(t, viewer, "203.0.113.7", others+"den none"+routes).PEs[3].Summary,
		"reaches blackhole. No route covers it.")

	b.OfferFrom("203.0.0.0/16", "east", "west")
	b.OfferFrom("0.0.0.0/0", "mid")
	den := awaitLookup(t, viewer, " ::ffff:203.0.113.7", others+"203.0.0.0/16 west [den sfo] 10"+routes+`
203.0.0.0/16 west: [den]
203.0.0.0/16 east: igp_distance[den]`).PEs[3]
	check.Mentions(t, den.Summary, "reaches blackhole", "den takes west for 203.0.0.0/16",
		"sfo has a route to 203.0.113.0/24, and sends the traffic on to east")
	check.Equal(t, "onward", den.Onward, true)

	check.NoError(t, b.Server.PutIGP(
		[]byte("links: [{a: nyc, b: core, cost: 1}, {a: chi, b: core, cost: 2}, {a: den, b: sfo, cost: 3}]")))
	awaitLookup(t, viewer, "8.0.0.0/8", `
0.0.0.0/0 mid [nyc core chi] 3
sfo none
0.0.0.0/0 mid [chi] 0
den none
0.0.0.0/0 mid: [nyc chi] unreachable[sfo] unreachable[den]`)
	check.Mentions(t, awaitLookup(t, viewer, "2001:db8::1", "\nnyc none\nsfo none\nchi none\nden none").PEs[0].Summary,
		"No neighbour announces 2001:db8::1/128")
}

func TestEveryServerAnswersForEveryPE(t *testing.T) {
	m := backbone.Network{}.Spread().MeshUp(t)
	m.OfferFrom(testbed.Dest, "east", "west")
	m.ExpectExits(testbed.Dest, backbone.NearestCoast())
	for _, b := range m.Beds {
		viewer := b.Controller().Client
		awaitLookup(t, viewer, testbed.Dest, `
203.0.113.0/24 east [nyc] 0
203.0.113.0/24 west [sfo] 0
203.0.113.0/24 east [chi nyc] 10
203.0.113.0/24 west [den sfo] 10
203.0.113.0/24 east: [nyc] [chi] igp_distance[den] own_egress[sfo]
203.0.113.0/24 west: [sfo] [den] igp_distance[chi] own_egress[nyc]`)
		awaitOverview(t, viewer, "east=1 west=1 mid=0 probe=0 nyc=1+0 sfo=1+0 chi=1+0 den=1+0", usageIn)
		awaitOverview(t, viewer, "all up: true", func(o client.Overview) string {
			return fmt.Sprint("all up: ", !slices.ContainsFunc(o.CEs, func(ce client.OverviewCE) bool {
				return !ce.Up || !ce.Usable
			}))
		})
	}
	// Working out the others' choices has left each server's own as they were.
	m.Offer("mid", testbed.PathThrough(64603), testbed.Dest)
	m.ExpectExits(testbed.Dest, testbed.Exits{"nyc": "east", "chi": "mid", "den": "west", "sfo": "west"})
}

const rankLargeTable = "rank { prefix { 0.0.0.0/0+ } pe { * } egresses { ce0, ce1 } }"

func TestCountsAndDryRunsAgreeWithLookups(t *testing.T) {
	t.Parallel()
	const pes, sets = 40, 12
	b := testbed.StartLarge(t, pes, 100*sets)
	viewer := b.Controller().Client
	lookUpAll := func() (lookups []client.Lookup) {
		for set := range sets {
			lookup, err := viewer.Lookup(t.Context(), fmt.Sprintf("16.%d.%d.1", 100*set>>8, 100*set&255))
			check.NoError(t, err)
			lookups = append(lookups, lookup)
		}
		return lookups
	}
	before, users, folded := lookUpAll(), map[string]int{}, false
	for _, lookup := range before {
		for _, route := range lookup.Prefixes[0].Routes {
			judged := 0
			for _, verdict := range route.Verdicts {
				judged, folded = judged+len(verdict.PEs), folded || verdict.Reason == "an equally good exit is nearer"
			}
			check.Equal(t, "PEs with a verdict", judged, pes)
			if route.Verdicts[0].LostAt == "" {
				users[route.EgressName] += 100
			}
		}
	}
	check.Equal(t, "many reasons are folded into one", folded, true)
	overview, err := viewer.Overview(t.Context())
	check.NoError(t, err)
	for _, ce := range overview.CEs {
		check.Equal(t, ce.Name+"'s prefixes", ce.Prefixes, users[ce.Name])
	}

	dry, err := viewer.PutRankingText(t.Context(), "te", []byte(rankLargeTable), client.WriteOptions{DryRun: true})
	check.NoError(t, err)
	revision := b.Put("te", rankLargeTable).Revision
	need.Eventually(t, func() error {
		self := b.Member("s1")
		return errors.Join(check.Mismatch("the revision", self.AppliedRevision, revision),
			check.Mismatch("rolling out", self.RollingOut, false))
	})
	moved := map[[3]string]int{}
	for set, lookup := range lookUpAll() {
		for i, pe := range lookup.PEs {
			if from := before[set].PEs[i].EgressName; from != pe.EgressName {
				moved[[3]string{pe.PE, from, pe.EgressName}] += 100
			}
		}
	}
	check.Equal(t, "moves", len(dry.Preview.Moves), max(1, len(moved)))
	for _, move := range dry.Preview.Moves {
		check.Equal(t, fmt.Sprint(move), move.Prefixes, moved[[3]string{move.PE, move.FromName, move.ToName}])
	}
}

func BenchmarkConsole(b *testing.B) {
	bed := testbed.StartLarge(b, 200, 1_000_000)
	viewer, ctx := bed.Controller().Client, b.Context()
	for _, call := range []struct {
		name string
		run  func() error
	}{
		{"counting", func() error { _, err := bed.Server.Overview(ctx); return err }},
		{"overview", func() error { _, err := viewer.Overview(ctx); return err }},
		{"lookup", func() error { _, err := viewer.Lookup(ctx, "20.1.2.3"); return err }},
		{"dry run of the whole table", func() error {
			_, err := viewer.PutRankingText(ctx, "te", []byte(rankLargeTable), client.WriteOptions{DryRun: true})
			return err
		}},
	} {
		b.Run(call.name, func(b *testing.B) {
			for b.Loop() {
				if err := call.run(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
