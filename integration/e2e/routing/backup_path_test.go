package routing_test

import (
	"net/netip"
	"testing"

	"github.com/irscp/irscp/integration/internal/backbone"
	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/testbed"
)

func TestBackupPathAvoidsTheFailureOfTheExit(t *testing.T) {
	b := backbone.Network{
		Keys: "backup_path: true", CEs: []string{
			"{name: east2, address: 127.0.3.9, asn: 64609, pe: nyc, role: provider}",
		},
	}.Start(t)
	b.Dial("sfo")
	b.DialAll(testbed.TakingBackups)
	b.OfferFrom(testbed.Dest, "east", "east2")
	b.Router("west").Offer(testbed.PathThrough(64602, 7), testbed.Dest)
	const east, longWest = "via 127.0.2.1 path [64601] pref 100", "via 127.0.2.2 path [64602 7] pref 0"
	b.ExpectPaths("nyc", testbed.Dest, "via 127.0.3.1 path [64601] pref 100", "via 127.0.3.9 path [64609] pref 0")
	b.ExpectPaths("chi", testbed.Dest, east, longWest)
	b.Expect(testbed.Dest, testbed.Routes{"sfo": east})
	explanation, err := b.Server.Explain(t.Context(), b.PE("chi"), netip.MustParsePrefix(testbed.Dest))
	check.NoError(t, err)
	check.Mentions(t, explanation.Summary, "backup path is west")

	t.Log("only the path that changes is sent")
	before := b.Router("chi").Counts().Announced
	b.Router("mid").Offer(testbed.PathThrough(64603, 7, 8), testbed.Dest)
	b.Settle()
	b.Router("west").Offer(testbed.PathThrough(64602, 9), testbed.Dest)
	b.ExpectPaths("chi", testbed.Dest, east, "via 127.0.2.2 path [64602 9] pref 0")
	check.Equal(t, "paths sent", b.Router("chi").Counts().Announced-before, 1)

	t.Log("it follows the ranking, but not past blackhole")
	b.Put("r", testbed.OverrideAll(testbed.Dest, "east, mid, west"))
	b.ExpectPaths("chi", testbed.Dest, east, "via 127.0.3.3 path [64603 7 8] pref 0")
	b.Put("r", testbed.OverrideAll(testbed.Dest, "east, blackhole, mid"))
	b.ExpectPaths("chi", testbed.Dest, east, testbed.None)
	b.Put("r", testbed.RankAll(testbed.Dest, "blackhole"))
	b.ExpectPaths("nyc", testbed.Dest, testbed.None, testbed.None)
}

func TestReloadTurnsBackupPathsOnAndOff(t *testing.T) {
	b := backbone.With(t)
	b.OfferFrom(testbed.Dest6, "east", "west")
	const west = "via ::ffff:127.0.2.2 path [64602] pref 100"
	for range 2 {
		b.Reload(testbed.WithKeys(backbone.Network{}.File(), "backup_path: true", "den"))
		b.Dial("den", testbed.TakingBackups)
		b.ExpectPaths("den", testbed.Dest6, west, "via 2001:db8::1 path [64601] pref 0")
		b.Reload(backbone.Network{}.File())
		if _, receives := b.Dial("den", testbed.TakingBackups).AddPath(); receives {
			t.Error("ADD-PATH is still agreed")
		}
		b.Expect(testbed.Dest6, testbed.Routes{"den": west})
	}
}
