package query

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/core/coretest"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

func TestExplainSaysWhyNoOverrideGoesOut(t *testing.T) {
	const overlay = coretest.TwoCoasts + "mode: overlay"
	qualify := func(b *coretest.Bed, router string, caveats decision.Caveats) {
		b.Sweep(func(state *core.State) table.Sweep { return state.Hub.SetCaveats(b.Source(router), caveats) })
	}
	for name, c := range map[string]struct {
		file    string
		arrange func(*coretest.Bed)
		pe      string
		words   []string
	}{
		"needless": {
			overlay, func(b *coretest.Bed) {
				b.Apply("east", wire.Change{Prefixes: b.Announcement("east", dest).Changes[0].Prefixes})
			},
			"nyc", []string{"plain BGP must make the same choice at every PE"},
		},
		"an unknown neighbour": {
			overlay, func(b *coretest.Bed) {
				b.Connect("?@nyc")
				b.Apply("?@nyc", b.Announcement("east", dest).Changes[0])
			},
			"sfo", []string{`Ranking "r" gets no override`, "?@nyc has a route that no override may touch"},
		},
		"before policy": {
			overlay, func(b *coretest.Bed) { qualify(b, "west", decision.PrePolicy) },
			"nyc", []string{"west are known only from before the policy of sfo", "left to the router"},
		},
		"hidden alternatives": {
			overlay, func(b *coretest.Bed) { qualify(b, "sfo", decision.HidesAlternatives) },
			"sfo", []string{"west leaves at sfo, which hides its alternatives", "is sent no override"},
		},
		"an unheard PE": {
			overlay, func(b *coretest.Bed) { qualify(b, "nyc", decision.Incomplete) },
			"sfo", []string{`Ranking "r" gets no override`, "no server has all the routes of nyc"},
		},
		"shadow mode": {
			coretest.Edit(overlay, "192.0.2.2}", "192.0.2.2, mode: shadow}"), func(*coretest.Bed) {},
			"nyc", []string{"would take east", "sfo, which is in shadow mode"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			b, q := newQueries(t, c.file, dest)
			rank(b, dest, "west, east")
			c.arrange(b)
			b.ExpectOverrides(dest, "")
			got, err := q.Explain(t.Context(), b.PE(c.pe), netip.MustParsePrefix(dest))
			b.Must(err)
			t.Log(got.Summary)
			for _, words := range c.words {
				if !strings.Contains(got.Summary, words) {
					t.Errorf("the summary does not say %q", words)
				}
			}
		})
	}
}

func TestApplicationsAreOfferedNoStandIn(t *testing.T) {
	const cover = "203.0.0.0/16"
	synctest.Test(t, func(t *testing.T) {
		b, q := newQueries(t, coretest.TwoCoasts+"mode: overlay", dest, cover)
		b.Connect("?@nyc")
		b.Apply("?@nyc", b.Announcement("east", dest).Changes[0])
		exits, err := q.Exits(t.Context(), []ranking.Match{
			{Prefix: netip.MustParsePrefix(dest)}, {Prefix: netip.MustParsePrefix(cover), More: true},
		})
		b.Must(err)
		if got := exits.Prefixes; len(got) != 1 || got[0].Asked != 1 || got[0].Prefix.String() != cover {
			t.Errorf("the exits are those of %+v", got)
		}
		b.Apply("?@nyc", b.Announcement("east", "10.0.0.0/8").Changes[0])
		var offers []int
		count := func(told []views.RouteUpdate, _ bool, _ views.Mark) error {
			for _, update := range told {
				offers = append(offers, len(update.Routes))
			}
			return nil
		}
		b.Must(q.WatchRoutes(t.Context(), views.RouteWatch{}, count))
		if !slices.Equal(offers, []int{2, 2}) {
			t.Errorf("a watch has %v routes for each prefix", offers)
		}
	})
}
