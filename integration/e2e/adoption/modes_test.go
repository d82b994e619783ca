package adoption_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/irscp/irscp/integration/internal/backbone"
	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/need"
	"github.com/irscp/irscp/integration/internal/speaker/update"
	"github.com/irscp/irscp/integration/internal/testbed"
	"github.com/irscp/irscp/irscp/views"
)

// expectTold waits until the server explains den's route to dest in these words, and lists it so.
func expectTold(t *testing.T, b *testbed.Bed, listed string, words ...string) {
	t.Helper()
	const pe = "den"
	need.Eventually(t, func() error {
		explanation, err := b.Server.Explain(t.Context(), b.PE(pe), netip.MustParsePrefix(testbed.Dest))
		check.NoError(t, err)
		for _, part := range words {
			if !strings.Contains(explanation.Summary, part) {
				return fmt.Errorf("%q does not mention %q", explanation.Summary, part)
			}
		}
		page, err := b.Server.Routes(t.Context(), b.PE(pe), views.RouteSelector{})
		check.NoError(t, err)
		got := testbed.None
		for _, route := range page.Routes {
			got = fmt.Sprint(route.NextHop, " ", route.LocalPref, " ", route.Communities)
		}
		return check.Mismatch(pe+"'s listed route", got, listed)
	})
}

func TestShadowPEIsSentNothingButEndOfRIB(t *testing.T) {
	b := backbone.StartInModes(t, backbone.Network{Keys: "mode: shadow"}.File())
	expectTold(t, b, "127.0.2.2 100 []", "would take west", "shadow mode")
	b.Put("r", testbed.RankAll(testbed.Dest, "east"))
	expectTold(t, b, "127.0.2.1 100 []", "would take east")
	b.Settle()
	need.Eventually(t, func() error {
		return check.Mismatch("End-of-RIB markers", b.Router("den").Counts().EndOfRIBs, 2)
	})
	for _, pe := range b.Network.PEs {
		check.Equal(t, "UPDATEs sent to "+pe.Name, b.Router(pe.Name).Counts().Updates, 0)
	}
	b.Router("den").Fail()
	expectTold(t, b, "127.0.2.1 100 []", "would take east")
}

func TestOverlayPEIsSentAPrefixOnlyWhileItIsRanked(t *testing.T) {
	n := backbone.Network{Keys: "mode: overlay", RolloutDelay: 10 * time.Millisecond}
	b := backbone.StartInModes(t, n.File())
	expectTold(t, b, testbed.None, "would take west", "unranked", "left to the router")
	check.Equal(t, "UPDATEs sent", b.Router("den").Counts().Updates, 0)

	b.Put("r", testbed.RankAll(testbed.Dest, "east, west"))
	b.Expect(testbed.Dest, testbed.Routes{
		"nyc": "via 127.0.3.1 path [64601] pref 1000" + backbone.AsOverride,
		"sfo": "via 127.0.2.1 path [64601] pref 1000" + backbone.AsOverride,
	})
	expectTold(t, b, "127.0.2.1 1000 [64500:179:1]", "den takes east", "override")

	n.Keys += "\noverlay: {local_pref: 2000}"
	check.Equal(t, "sessions reset", len(b.Reload(n.File()).Reset), 0)
	b.Expect(testbed.Dest, testbed.Routes{"den": "via 127.0.2.1 path [64601] pref 2000" + backbone.AsOverride})

	b.Delete("r")
	b.ExpectExits(testbed.Dest, backbone.AllExit(testbed.None))
}

func TestRankingThatMovesNoPEStillOverrides(t *testing.T) {
	b := backbone.StartInModes(t, backbone.Network{Keys: "mode: overlay", RolloutDelay: 10 * time.Millisecond}.File())
	b.Put("r", "rank { prefix { "+testbed.Dest+
		" } pe { nyc } egresses { east, mid, west } pe { chi } egresses { mid, east, "+
		"west } pe { * } egresses { west, mid, east } }")
	need.Eventually(t, func() error { return check.Mismatch("den's exit", b.Router("den").Exit(testbed.Dest), "west") })
	b.Delete("r")
	b.ExpectExits(testbed.Dest, backbone.AllExit(testbed.None))
}

func TestOverlayPEIsSentTheRoutesThatLeaveAtAFullPE(t *testing.T) {
	b := backbone.StartInModes(t, testbed.WithKeys(backbone.Network{}.File(), "mode: overlay", "den", "chi"))
	b.Expect(testbed.Dest, testbed.Routes{
		"den": "via 127.0.2.2 path [64602] pref 100" + backbone.AsOverride, "chi": testbed.None,
		"sfo": "via 127.0.3.2 path [64602] pref 100",
	})
	expectTold(t, b, "127.0.2.2 100 [64500:179:1]", "left to the router", "ordinary preference")
	b.Router("west").Retract(testbed.Dest)
	b.Expect(testbed.Dest, testbed.Routes{"den": testbed.None, "sfo": "via 127.0.2.3 path [64603] pref 100"})
}

func TestOverrideOutranksWhatAPEOriginatesOnlyByAnExactRule(t *testing.T) {
	b := backbone.StartInModes(t, backbone.Network{Keys: "mode: overlay"}.File())
	b.Put("r", testbed.OverrideAll("203.0.0.0/8+", "east"))
	b.ExpectExits(testbed.Dest, backbone.AllExit("east"))
	b.Router("den").Offer(update.Path{}, testbed.Dest)
	b.ExpectExits(testbed.Dest, backbone.AllExit(testbed.None))
	b.Put("r", testbed.OverrideAll(testbed.Dest, "east"))
	b.ExpectExits(testbed.Dest, backbone.AllExit("east"))
}

func TestAnOlderBlackholeIsOutOfForceOnceAPEIsInOverlayMode(t *testing.T) {
	b := backbone.With(t)
	b.OfferFrom(testbed.Dest, "east")
	b.Put("r", testbed.RankAll(testbed.Dest, "blackhole"))
	b.ExpectExits(testbed.Dest, backbone.AllExit(testbed.None))
	b.Reload(testbed.WithKeys(backbone.Network{}.File(), "mode: overlay", "den"))
	check.NoError(t, b.Dial("den").EndOfRIB())
	b.Expect(testbed.Dest, testbed.Routes{"den": "via 127.0.2.1 path [64601] pref 100" + backbone.AsOverride})
	b.ExpectExits(testbed.Dest, testbed.Exits{"nyc": "east", "sfo": "east"})
	b.AwaitWarning("does not fit the PEs' modes", true)
}

func TestOlderOverrideSendsNoTrafficToAShadowPEThatWouldReturnIt(t *testing.T) {
	b := backbone.With(t)
	b.OfferFrom(testbed.Dest, "east")
	b.Put("r", testbed.OverrideAll(testbed.Dest, "mid, east"))
	b.Reload(testbed.WithKeys(backbone.Network{}.File(), "mode: shadow", "chi"))
	// Only mid has the second prefix, so its arrival shows that the first is known too.
	b.Dial("chi").Offer(update.Path{
		NextHop: b.Egress("mid").CE, ASPath: update.Through(64603, 7), LocalPref: new(uint32(100)),
	}, testbed.Dest, testbed.Dest2)
	b.ExpectExits(testbed.Dest2, testbed.Exits{"nyc": "mid", "sfo": "mid"})
	b.ExpectExits(testbed.Dest, testbed.Exits{"nyc": "east", "sfo": "east"})
	b.AwaitWarning("does not fit the PEs' modes", true)
}
