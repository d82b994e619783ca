package adoption_test

import (
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/learning"
	"github.com/irscp/irscp/integration/internal/testbed"
)

func TestTheRoutersChoiceIsInferredFromItsOwnPreferencesAndATieIsNoDifference(t *testing.T) {
	b := learning.Start(t, "shadow", learning.NearAtNyc)
	b.ExpectComparison("nyc", "none: 0 same, 0 inferred")
	for _, pe := range []string{"nyc", "sfo", "den"} {
		b.Dial(pe, testbed.SendsAllPaths)
	}
	b.Announce("nyc", 1, learning.Via(learning.EastIP, 100, 64601), testbed.Dest)
	b.Announce("nyc", 2, learning.Via(learning.NearIP, 100, 64609), testbed.Dest)
	b.Announce("sfo", 1, learning.Via(learning.WestIP, 100, 64602), testbed.Dest)
	b.Put("r", testbed.RankAll(testbed.Dest, "near, east, west"))
	b.ExpectComparison("nyc", "inferred: 1 same, 1 inferred")
	b.ExpectComparison("sfo", "inferred: 0 same, 1 inferred, 1 west>near")
	b.ExpectComparison("den", "inferred: 0 same, 1 inferred, 1 west>near")

	b.Delete("r")
	b.Announce("sfo", 1, learning.Via(learning.WestIP, 150, 64602, 7), testbed.Dest)
	b.Announce("nyc", 1, learning.Via(learning.EastIP, 100, 64601, 64500), learning.OtherDest)
	b.ExpectComparison("sfo", "inferred: 1 same, 2 inferred, 1 east>none")
	b.Reload(strings.Replace(b.Backbone.File(), "name: west,", "name: west, local_pref: 100,", 1))
	b.ExpectComparison("sfo", "inferred: 0 same, 2 inferred, 1 east>none, 1 west>east")
	page, err := b.Server.Differences(t.Context(), b.PE("sfo"), netip.Prefix{}, 0)
	check.NoError(t, err)
	check.Mentions(t, fmt.Sprint(page.Differences), "west loses: its AS path is 2 long", "IRSCP has no route from east")
}

func TestTheRoutersChoiceIsObservedOnAPlainSession(t *testing.T) {
	b := learning.Start(t, "shadow")
	nyc, sfo := b.Dial("nyc"), b.Dial("sfo")
	nyc.Offer(learning.Via(learning.EastIP, 100, 64601), testbed.Dest)
	sfo.Offer(learning.Via(learning.WestIP, 100, 64602, 7), testbed.Dest, learning.OtherDest)
	b.ExpectComparison("sfo", "best_routes: 1 same, 0 inferred, 1 west>east")
	b.ExpectComparison("nyc", "best_routes: 2 same, 1 inferred")

	t.Log("a reflector tells all its choices")
	nyc.Offer(learning.AsReflected(learning.Via(learning.SfoIP, 100, 64602, 7)), testbed.Dest)
	b.ExpectComparison("nyc", "best_routes: 1 same, 0 inferred, 1 none>west")
}

func TestTheRoutersChoiceIsObservedInItsLocRIB(t *testing.T) {
	b := learning.Start(t, "shadow")
	table := testbed.TableOf(2500)
	check.NoError(t, b.Dial("sfo", testbed.SendsAllPaths).AnnouncePath(1,
		learning.Via(learning.WestIP, 100, 64602), table...))
	nyc := b.ConnectBMP(learning.NycIP, "")
	nyc.Announce(learning.LocRIB(), learning.Via(learning.EastIP, 100, 64601, 7), table[:2000]...)
	nyc.Announce(learning.LocRIB(), learning.Via(learning.SfoIP, 100, 64602), table[2000:2400]...)
	nyc.Announce(learning.LocRIB(), learning.Via(learning.SfoIP, 100, 64777), netip.MustParsePrefix(learning.OtherDest))
	nyc.Announce(learning.LocRIB(), learning.Via("0.0.0.0", 100), netip.MustParsePrefix("203.0.113.0/24"))
	b.ExpectComparison("nyc", "loc_rib: 401 same, 0 inferred, 2000 east>west, 100 none>west, 1 ?sfo>none")
	b.ExpectCE("east", "established 2000 [learned-by-bmp-loc-rib]")
	for name, want := range map[string]string{
		"compared": "2502", "different": "2000", "only_ours": "100", "only_theirs": "1",
	} {
		testbed.AwaitMetric(t, b.Server, "irscp_shadow_"+name+`_prefixes{pe="nyc"}`, want)
	}

	c := b.Controller()
	var listed []netip.Prefix
	for after, more := (netip.Prefix{}), true; more; more = after.IsValid() {
		page, err := c.Differences(t.Context(), "nyc", after, 900)
		check.NoError(t, err)
		for _, d := range page.Differences {
			listed = append(listed, d.Prefix)
		}
		after = page.Next
	}
	want := slices.Concat(table[:2000], table[2400:], []netip.Prefix{netip.MustParsePrefix(learning.OtherDest)})
	check.Equal(t, "the pages hold each difference once, in order",
		slices.Equal(listed, slices.SortedFunc(slices.Values(want), netip.Prefix.Compare)), true)
	report, err := c.Shadow(t.Context())
	check.NoError(t, err)
	check.Equal(t, "the exit that can't be told", *report.PEs[0].Pairs[2].Theirs, client.ComparedExit{Name: "?@sfo"})

	b.Reload(strings.Replace(b.Backbone.File(), "name: den,", "name: den, mode: full,", 1))
	testbed.MustCall(t, b.Server, http.StatusUnprocessableEntity, http.MethodGet, "/v1/pes/den/differences", "")
	testbed.MustCall(t, b.Server, http.StatusNotFound, http.MethodGet, "/v1/pes/lax/differences", "")
}
