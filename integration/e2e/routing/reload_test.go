package routing_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/irscp/irscp/integration/internal/backbone"
	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/need"
	"github.com/irscp/irscp/integration/internal/speaker/update"
	"github.com/irscp/irscp/integration/internal/testbed"
	"github.com/irscp/irscp/irscp/views"
)

// earlyAtDen has the lowest egress ID of all.
const earlyAtDen = "{name: early, address: 127.0.0.9, asn: 64608, pe: den, role: provider}"

func TestReloadOfTheSameFileSendsNothing(t *testing.T) {
	n := backbone.Network{CEs: []string{backbone.AcmeAtDen}}.Spread()
	m := n.MeshUp(t)
	m.OfferFrom(testbed.Dest, "east", "west")
	n.CEs = []string{backbone.ProbeAtNyc, backbone.AcmeAtDen}
	backbone.SentNothing(t, m, func() {
		for _, b := range m.Beds {
			b.ExpectReload(n.File(), testbed.Untouched)
		}
	})
}

func TestReloadAddsAndRemovesACE(t *testing.T) {
	b := backbone.Network{}.Up(t)
	b.OfferFrom(testbed.Dest, "east", "west")
	b.Put("r", testbed.RankAll(testbed.Dest2, "mid"))
	b.OfferFrom(testbed.Dest2, "east")

	b.ExpectReload(backbone.Network{CEs: []string{earlyAtDen}}.File(), "added [early] removed [] reset []")
	early := b.Dial("early")
	b.OfferFrom(testbed.Dest, "early")
	b.OfferFrom(testbed.Dest2, "early")
	b.ExpectExits(testbed.Dest, testbed.Exits{"nyc": "east", "chi": "early", "den": "early", "sfo": "west"})
	b.ExpectExits(testbed.Dest2, backbone.AllExit("early"))

	b.ExpectReload(backbone.Network{}.File(), "added [] removed [early] reset []")
	early.AwaitNotification(bgp.BGP_ERROR_CEASE, bgp.BGP_ERROR_SUB_PEER_DECONFIGURED)
	b.ExpectExits(testbed.Dest, backbone.NearestCoast())
	b.ExpectExits(testbed.Dest2, backbone.AllExit("east"))
	check.Equal(t, "the routes left", b.Server.Status().Routes, 3)
}

func TestReloadDropsTheStaleRoutesOfARemovedCE(t *testing.T) {
	b := backbone.Network{CEs: []string{backbone.AcmeAtDen}}.Start(t)
	b.DialAll(testbed.Restarts(time.Hour))
	b.OfferFrom(testbed.Dest, "east", "acme")
	b.ExpectExits(testbed.Dest, backbone.AllExit("acme"))
	b.Router("acme").Fail()
	b.ExpectReload(backbone.Network{}.File(), "added [] removed [acme] reset []")
	b.ExpectExits(testbed.Dest, backbone.AllExit("east"))
	check.Equal(t, "the routes left", b.Server.Status().Routes, 1)
}

func TestReloadAddsAndRemovesAPE(t *testing.T) {
	b := backbone.Network{}.Up(t)
	b.OfferFrom(testbed.Dest, "east", "west")
	b.OfferFrom(testbed.Dest2, "east", "west")
	b.Put("r", testbed.RankAll(testbed.Dest2, "west, east"))
	b.ExpectReload(backbone.Network{
		PEs:   []string{"{name: bos, address: 127.0.1.200}"},
		Links: "{a: nyc, b: chi, cost: 10}, {a: chi, b: den, cost: 10}, {a: den, b: sfo, cost: 10}, {a: bos, b: nyc}",
	}.File(), "added [bos] removed [] reset []")
	b.Dial("bos")
	b.ExpectExits(testbed.Dest,
		testbed.Exits{"bos": "east", "nyc": "east", "chi": "east", "den": "west", "sfo": "west"})
	b.ExpectExits(testbed.Dest2, testbed.Exits{"bos": "west", "nyc": "west"})
	preview, err := b.Server.PreviewRanking(t.Context(), b.Ranking("r", testbed.RankAll(testbed.Dest2, "east, west")),
		views.Listing{})
	check.NoError(t, err)
	check.Equal(t, "the first PE that would move", preview.Moves[0].PE, "bos")

	b.ExpectReload(backbone.Network{}.File(), "added [] removed [bos] reset []")
	b.ExpectExits(testbed.Dest, backbone.NearestCoast())
}

func TestReloadResetsOnlyTheSessionThatNeedsIt(t *testing.T) {
	b := backbone.Network{}.Up(t)
	east := b.Router("east")
	b.OfferFrom(testbed.Dest, "east", "west")
	b.ExpectReload(testbed.Replaced(t, backbone.Network{}.File(), "asn: 64601", "asn: 64611"),
		"added [] removed [] reset [east]")
	east.AwaitNotification(bgp.BGP_ERROR_CEASE, bgp.BGP_ERROR_SUB_OTHER_CONFIGURATION_CHANGE)
	b.ExpectExits(testbed.Dest, backbone.AllExit("west"))
	b.Dial("east").Offer(update.Path{}, testbed.Dest)
	b.Expect(testbed.Dest, testbed.Routes{"nyc": "via 127.0.3.1 path [64611] pref 100"})
}

func TestReloadChangesRoutesWithNoReset(t *testing.T) {
	n := backbone.Network{CEs: []string{backbone.AcmeAtDen}}
	b, file := n.Up(t), n.File()
	b.OfferFrom(testbed.Dest, "east", "west")
	b.OfferFrom(testbed.Dest6, "east")
	change := func(old, with string) {
		t.Helper()
		file = testbed.Replaced(t, file, old, with)
		b.ExpectReload(file, testbed.Untouched)
	}
	change("{a: den, b: sfo, cost: 10}", "{a: den, b: sfo, cost: 50}")
	b.ExpectExits(testbed.Dest, testbed.Exits{"chi": "east", "den": "east", "sfo": "west"})
	change(`"2001:db8::1"`, `"2001:db8::99"`)
	b.Expect(testbed.Dest6, testbed.Routes{"sfo": "via 2001:db8::99 path [64601] pref 100"})
	change("pe: den, role: customer", "pe: den, role: customer, pe_address: 127.0.9.4")
	b.Expect(testbed.Dest, testbed.Routes{"acme": "via 127.0.9.4 path [64500 64601]"})
	change("pe: sfo, role: provider", "pe: sfo, role: customer")
	b.Expect(testbed.Dest, testbed.Routes{
		"nyc": "via 127.0.2.2 path [64602] pref 300", "mid": "via 127.0.2.3 path [64500 64602]",
	})
	change("pe: den, role: customer", "pe: den, role: peer")
	b.Expect(testbed.Dest6, testbed.Routes{"acme": testbed.None})
	change("connect_retry: 50ms", "connect_retry: 60ms\nhold_time: 60s")
	change("name: mid", "name: middle")
	check.Equal(t, "the renamed CE's state", b.Neighbor("middle").State, views.Established)
}

func TestReloadThatNeedsARestartChangesNothing(t *testing.T) {
	b := backbone.Network{}.Up(t)
	b.OfferFrom(testbed.Dest, "east", "west")
	before, file := b.Server.Config(), backbone.Network{CEs: []string{backbone.AcmeAtDen}}.File()
	for key, changed := range map[string]string{
		"asn":     testbed.Replaced(t, file, "asn: 64500", "asn: 64499"),
		"address": testbed.Replaced(t, file, "address: 127.0.1.1", "address: 127.0.1.7"),
		"store":   file + "store: {etcd: ['http://127.0.0.1:1']}\n",
	} {
		_, err := b.TryReload(changed)
		if !errors.Is(err, views.ErrNeedsRestart) || b.Server.Config() != before {
			t.Fatalf("a change of %s: %v", key, err)
		}
		check.Mentions(t, err.Error(), key)
	}
	b.ExpectExits(testbed.Dest, backbone.NearestCoast())
}

func TestServersReloadInTurn(t *testing.T) {
	n := backbone.Network{}.Spread()
	m := n.MeshUp(t)
	m.OfferFrom(testbed.Dest, "east")
	n.CEs = []string{backbone.ProbeAtNyc, backbone.AcmeAtDen}
	disagree := func(want bool) {
		t.Helper()
		need.Eventually(t, func() error {
			return check.Mismatch("s1 knows that s2's file differs", len(m.At("s1").Member("s2").Differences) > 0, want)
		})
	}
	m.At("s2").ExpectReload(n.File(), "added [acme] removed [] reset []")
	m.At("s2").Dial("acme").Offer(update.Path{}, testbed.Dest)
	m.At("s2").ExpectExits(testbed.Dest, testbed.Exits{"chi": "acme", "den": "acme"})
	disagree(true)
	m.At("s1").ExpectExits(testbed.Dest, testbed.Exits{"nyc": "east"})

	for _, name := range []string{"s1", "s3"} {
		m.At(name).ExpectReload(n.File(), testbed.Untouched)
	}
	m.ExpectExits(testbed.Dest, backbone.AllExit("acme"))
	disagree(false)
}

func TestReloadAddsAServer(t *testing.T) {
	n := backbone.Network{}.Redundant()
	m := n.NewMesh(t)
	n.CEs = []string{backbone.ProbeAtNyc}
	alone, s1, s2 := n, m.At("s1"), m.At("s2")
	alone.Servers = "{name: s2, address: 127.0.1.1}"
	s2.Restart()
	s2.ExpectReload(alone.File(), "added [] removed [s1] reset []")
	s2.DialAll()
	s2.OfferFrom(testbed.Dest, "east")

	s2.ExpectReload(n.File(), "added [s1] removed [] reset []")
	s1.Restart()
	s1.Dial("sfo")
	m.ExpectExits(testbed.Dest, testbed.Exits{"sfo": "east"})
	s2.Router("east").Retract(testbed.Dest)
	m.ExpectExits(testbed.Dest, testbed.Exits{"sfo": testbed.None})
}

func TestReloadsUnderChurnAndQueries(t *testing.T) {
	b := backbone.Network{}.Up(t)
	server, chi, r := b.Server, b.PE("chi"), b.Ranking("r", testbed.RankAll("10.0.0.0/8+", "west, east"))
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for table := testbed.TableOf(500); ; {
			_, _ = server.Explain(t.Context(), chi, table[0])
			_, _ = server.PreviewRanking(t.Context(), r, views.Listing{})
			_, _ = server.Routes(t.Context(), chi, views.RouteSelector{})
			_, _, _, _ = server.Status(), server.Neighbors(), server.Links(), server.IGP()
			select {
			case <-stop:
				return
			default:
			}
		}
	}()
	defer func() { close(stop); <-stopped }()
	east := b.Router("east")
	for i := range 20 {
		check.NoError(t, east.Announce(testbed.PathThrough(64601, uint32(i+1)), testbed.TableOf(500)...))
		b.Reload(backbone.Network{
			PEs: slices.Repeat([]string{fmt.Sprintf("{name: bos, address: 127.0.1.%d}", 100+i)}, i%2),
			CEs: []string{earlyAtDen}[:i%3%2],
		}.File())
	}
	b.Expect("10.1.243.0/24", testbed.Routes{"sfo": "via 127.0.2.1 path [64601 20] pref 100"})
}
