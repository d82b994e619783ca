package adopt

import (
	"strings"
	"testing"
	"time"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/bmp"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/core/coretest"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/ranking"
)

// theirs is a prefix of nyc's customer, if it has one.
const theirs = "203.0.114.0/24"

// twoAtSfo lets a ranking need an override at sfo, whatever becomes of nyc.
var twoAtSfo = coretest.Edit(overlay, "ces:\n",
	"ces:\n  - {name: west2, address: 198.51.100.6, asn: 64603, pe: sfo, role: provider}\n")

func withCustomer(keys string) string {
	return coretest.Edit(twoAtSfo, "ces:\n",
		"ces:\n  - {name: acme, address: 198.51.100.13, asn: 64613, pe: nyc, role: customer"+keys+"}\n")
}

// rankAtSfo has sfo's providers tie for dest and theirs, and ranks both prefixes.
func (b *bed) rankAtSfo() {
	b.Connect("sfo", "west", "west2")
	b.Announce("west", dest, theirs)
	b.Announce("west2", dest, theirs)
	rules := ranking.NewIndex(b.Ranking("r", dest+", "+theirs, "west2, west"))
	b.Sweep(b.Adopt(core.Instructions{Revision: 1, Rules: rules}, false))
}

func (b *bed) cutOffNyc() {
	topology := egress.Topology{Isolated: []string{"nyc"}, Adjacencies: []egress.Adjacency{
		{From: "sfo", To: "core", Cost: 1}, {From: "core", To: "sfo", Cost: 1},
	}}
	b.Sweep(func(state *core.State) table.Sweep { return state.SetPaths(state.Layout.TableConfig(topology).Paths) })
}

// expectSteered ends the test unless sfo has an override for just these of dest and theirs.
func (b *bed) expectSteered(want ...string) {
	b.t.Helper()
	var got []string
	for _, prefix := range []string{dest, theirs} {
		if strings.Contains(b.Overrides(prefix), "sfo=") {
			got = append(got, prefix)
		}
	}
	if strings.Join(got, " ") != strings.Join(want, " ") {
		b.t.Fatalf("sfo has overrides for %v, want %v", got, want)
	}
}

func TestNoOverrideGoesOutWhileNothingIsKnownOfAPEThatMayBeAlive(t *testing.T) {
	for _, mode := range []string{"overlay", "shadow"} {
		onBed(t, coretest.Edit(twoAtSfo, "name: nyc,", "name: nyc, mode: "+mode+","), func(b *bed) {
			b.rankAtSfo()
			b.expectSteered()
			if warnings := b.warnings(); !strings.Contains(warnings, "routes of PE nyc") {
				t.Errorf("the warnings are %q", warnings)
			}
			session := b.dialOnly(true)
			session.announce(east.route(50))
			b.expectSteered()
			session.send(endOfRIB)
			b.expectSteered(dest, theirs)
			if warnings := b.warnings(); strings.Contains(warnings, "routes of PE nyc") {
				t.Errorf("the warnings are %q", warnings)
			}
		})
	}
}

func TestALostPEKeepsOverridesOnlyFromWhatItsCustomersMayAnnounce(t *testing.T) {
	customers, listed := []route{newcomer.route(300).to(theirs)}, withCustomer(", prefixes: ["+theirs+"]")
	for name, c := range map[string]struct {
		file       string
		table      []route
		originates string
		steered    []string
	}{
		"no customer":                 {twoAtSfo, []route{east.route(50)}, "10.0.0.0/8", []string{dest, theirs}},
		"a customer with prefixes":    {listed, customers, "10.0.0.0/8", []string{dest}},
		"a customer without":          {withCustomer(""), customers, "10.0.0.0/8", nil},
		"an unknown neighbour":        {twoAtSfo, customers, "10.0.0.0/8", nil},
		"its own prefix with a rival": {twoAtSfo, nil, theirs, nil},
	} {
		t.Run(name, func(t *testing.T) {
			onBed(t, c.file, func(b *bed) {
				b.rankAtSfo()
				session := b.dial(true, c.table...)
				b.Must(session.Take(b.Announcement("nyc", c.originates)))
				session.Close()
				b.pass(time.Minute)
				b.expectSteered(c.steered...)
				b.cutOffNyc()
				b.expectSteered(dest, theirs)
			})
		})
	}
}

func TestNoOverrideBeatsACustomersRouteThatMaxPrefixesLeavesOut(t *testing.T) {
	const first = "203.0.115.0/24"
	limited := func(name string) string {
		return coretest.Edit(twoAtSfo, "name: "+name+",", "name: "+name+", max_prefixes: 1,")
	}
	for name, c := range map[string]struct {
		file, from string
		steered    []string
	}{
		"a customer with prefixes": {
			withCustomer(", max_prefixes: 1, prefixes: [" + first + ", " + theirs + "]"), "acme", []string{dest},
		},
		"a customer without": {withCustomer(", max_prefixes: 1"), "acme", nil},
		"the PE itself":      {limited("nyc"), "nyc", nil},
		"a provider":         {limited("east"), "east", []string{dest, theirs}},
	} {
		t.Run(name, func(t *testing.T) {
			onBed(t, c.file, func(b *bed) {
				b.rankAtSfo()
				session := b.dial(true)
				b.Must(session.Take(b.Announcement(c.from, first)))
				b.expectSteered(dest, theirs)
				b.Must(session.Take(b.Announcement(c.from, theirs)))
				b.expectSteered(c.steered...)
				session.withdraw(route{prefix: theirs})
				b.pass(time.Second)
				b.expectSteered(dest, theirs)
			})
		})
	}
}

func TestAReloadThatGivesALostPEsCustomerItsPrefixesFreesTheOthers(t *testing.T) {
	onBed(t, withCustomer(""), func(b *bed) {
		b.rankAtSfo()
		b.dial(true, newcomer.route(300).to(theirs)).Close()
		b.expectSteered()
		b.reload(withCustomer(", prefixes: [" + theirs + "]"))
		b.expectSteered(dest)
	})
}

func TestBMPStandsInForALostSessionOnlyWithItsWholeTable(t *testing.T) {
	onBed(t, withCustomer(""), func(b *bed) {
		b.rankAtSfo()
		customers := newcomer.route(300).to(theirs)
		session, station := b.dial(true, customers), b.monitor("", bmp.InPostPolicy)
		b.expectSteered(dest)
		session.Close()
		b.pass(time.Minute)
		b.expectSteered()
		station.announce(customers)
		b.pass(5 * time.Second)
		b.expectSteered(dest)
		station.close()
		b.expectSteered()
	})
}

func TestFRRsBMPAloneMakesNoStrangersOfListedNeighbours(t *testing.T) {
	onBed(t, twoAtSfo, func(b *bed) {
		b.rankAtSfo()
		session, station := b.dial(true, east.route(50, 7)), b.monitor(frr8, bmp.InPostPolicy)
		station.announce(east.route(50, 7).fromFRR())
		b.pass(5 * time.Second)
		session.Close()
		b.pass(5 * time.Second)
		station.close()
		b.expectSteered(dest, theirs)
	})
}

// nycIn is twoAtSfo with nyc in some mode.
func nycIn(mode string) string {
	return coretest.Edit(twoAtSfo, "name: nyc,", "name: nyc, mode: "+mode+",")
}

// ownRoute is nyc's to theirs, as BMP reports it if it does.
var ownRoute = route{from: neighbor{address: "0.0.0.0", asn: 64500}, prefix: theirs, nextHop: nycAddress}

func TestNoOverrideGoesOutUntilAPEsOwnPrefixesAreKnown(t *testing.T) {
	for _, mode := range []string{"overlay", "shadow"} {
		t.Run(mode, func(t *testing.T) {
			onBed(t, nycIn(mode), func(b *bed) {
				b.rankAtSfo()
				b.monitor("", bmp.InPostPolicy).announce(east.route(50))
				b.pass(5 * time.Second)
				b.expectSteered()
				session := b.dialOnly(true)
				session.announce(east.route(50))
				b.expectSteered()
				b.Must(session.Take(b.Announcement("nyc", theirs)))
				session.send(endOfRIB)
				others, own := b.Overrides(dest), b.Overrides(theirs)
				if !strings.Contains(others, "sfo=west2") || strings.Contains(own, "west") {
					t.Fatalf("the overrides are %q, and for nyc's own prefix %q", others, own)
				}
				session.Close()
				b.expectSteered()
				b.dialOnly(true)
				b.expectSteered()
			})
		})
	}
}

func TestOwnPrefixesThatBMPReportsAreSafeThroughAChangeToOverlayMode(t *testing.T) {
	onBed(t, nycIn("shadow"), func(b *bed) {
		b.rankAtSfo()
		station := b.monitor("", bmp.InPostPolicy)
		station.announce(east.route(50))
		station.announce(ownRoute)
		b.pass(5 * time.Second)
		b.expectSteered(dest)
		b.learning.Remove(b.Router("nyc").Key)
		b.reload(nycIn("overlay"))
		b.pass(5 * time.Second)
		b.expectSteered()
	})
}

func TestNoOverrideBeatsAShadowPEsRouteThatTheFileRefuses(t *testing.T) {
	file := coretest.Edit(withCustomer(", prefixes: [198.18.0.0/15]"), "name: nyc,", "name: nyc, mode: shadow,")
	onBed(t, file, func(b *bed) {
		b.rankAtSfo()
		refused := newcomer.route(300).to(theirs)
		session := b.dial(true, refused)
		b.expectSteered(dest)
		session.withdraw(refused)
		b.expectSteered(dest, theirs)
	})
}
