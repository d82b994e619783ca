package adopt

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/adopt/learned"
	"github.com/irscp/irscp/irscp/internal/bmp"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/core/coretest"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// mark announces a route as FRR does the one that it has chosen, but with any AS in the mark.
func (s scriptedSession) mark(r route, asn uint16, nextHops int) {
	mark := binary.BigEndian.AppendUint16([]byte{0xc0, 16, 8, 0x40, 4}, asn)
	mark = binary.BigEndian.AppendUint32(mark, math.Float32bits(125_000*float32(nextHops)))
	update := r.announcement(true)
	update = slices.Insert(update, 4+int(update[3]), mark...)
	update[3] += byte(len(mark))
	s.send(update)
}

func (b *bed) sighting() (seen learned.Sighting) {
	prefix := wire.PrefixFrom(netip.MustParsePrefix(dest))
	b.Inspect(func(state *core.State) { seen = b.learning.NewSight()(state, &prefix)[0] })
	return seen
}

func (b *bed) expectChosen(ce string, width int) {
	b.t.Helper()
	if seen := b.sighting(); b.Layout().LinkName(seen.Chosen) != ce || seen.Width != width {
		b.t.Fatalf("nyc is seen to use %q with %d next hops, want %q with %d",
			b.Layout().LinkName(seen.Chosen), seen.Width, ce, width)
	}
}

func TestFRRsMarkTellsItsChoiceAndIsNoPartOfTheRoute(t *testing.T) {
	onBed(t, exchange, func(b *bed) {
		session := b.dial(true, east.route(100), east2.route(100))
		stored := func() (all []byte) {
			b.eachCandidate(dest, func(_ string, attrs wire.Attrs) { all = append(all, attrs...) })
			return all
		}
		unmarked := stored()
		b.expectChosen("", 0)

		session.mark(east2.route(100), 64500, 2)
		b.expectChosen("east2", 2)
		if !slices.Equal(stored(), unmarked) {
			t.Error("the mark has changed a route of the table")
		}
		session.mark(east.route(100), 64500, 1)
		b.expectChosen("", 0)
		session.announce(east2.route(100))
		b.expectChosen("east", 1)

		session.mark(east.route(100), 64601, 1) // a neighbour's own link bandwidth
		b.expectChosen("", 0)
	})
}

func TestAMarkedRouteOfARouteServerIsNotTakenForTheMembers(t *testing.T) {
	onBed(t, exchange, func(b *bed) {
		session := b.dial(true)
		b.monitor("", bmp.InPostPolicy).announce(rs1.route(100))
		session.mark(rs1.route(100), 64500, 1)
		b.expectChosen("rs1", 1)
	})
}

func TestBMPShowsWhereAReflectorLeads(t *testing.T) {
	onBed(t, exchange, func(b *bed) {
		reflector := neighbor{address: "192.0.2.9", nextHop: "192.0.2.2", asn: 64500, firstAS: 64602}
		expect := func(want ...decision.PE) {
			t.Helper()
			if got := b.sighting().Heard; !slices.Equal(got, want) {
				t.Fatalf("nyc hears %v, want %v", got, want)
			}
		}
		const sfo = 1
		station := b.monitor(frr8, bmp.InPostPolicy)
		for _, end := range []func(){
			func() { station.withdraw(reflector.route(100)) }, func() { station.down(reflector) }, station.close,
		} {
			station.up(reflector)
			station.announce(reflector.route(100))
			expect(sfo)
			b.expect()
			end()
			expect()
		}
	})
}

type noExplainer struct{}

func (noExplainer) Explain(context.Context, egress.PE, netip.Prefix) (views.Explanation, error) {
	return views.Explanation{}, nil
}

// expectDifference takes "" for none.
func (b *bed) expectDifference(want string) views.Comparison {
	b.t.Helper()
	page, err := NewShadow(b.learning, noExplainer{}).Differences(b.t.Context(), b.PE("nyc"), netip.Prefix{}, 0)
	b.Must(err)
	var got []string
	for _, d := range page.Differences {
		got = append(got, fmt.Sprintf("%s>%s: %s %v", d.Theirs.Name, d.Ours.Name, d.RouterReason, d.Preferences))
	}
	if strings.Join(got, "; ") != want {
		b.t.Fatalf("the differences are %q, want %q", got, want)
	}
	return page.Summary
}

var shadowed = coretest.Edit(exchange, "mode: overlay", "mode: shadow")

func TestATieIsADifferenceOnlyWhereARankingDecidesIt(t *testing.T) {
	onBed(t, shadowed, func(b *bed) {
		session := b.dial(true, east.route(80), newcomer.route(70))
		session.mark(east2.route(80), 64500, 1)
		if summary := b.expectDifference(""); summary.Basis != views.BasisMarkedPaths || summary.Preferences != nil {
			t.Errorf("got %+v", summary)
		}
		rules := ranking.IndexOf([]ranking.Record{b.Ranking("r", dest, "east, east2").Record()})
		b.Sweep(b.Adopt(core.Instructions{Revision: 1, Rules: rules}, false))
		b.expectDifference("east2>east: east2 and east tie, and it goes by age or by router ID []")
	})
}

func TestARouteOfANeighbourThatTheFileLacksIsNoDifference(t *testing.T) {
	onBed(t, shadowed, func(b *bed) {
		b.dial(true, east.route(80)).mark(newcomer.route(300), 64500, 1)
		b.expectDifference("")
	})
}

func TestTheShadowReportShowsWhereTheFileOverrulesTheRouter(t *testing.T) {
	onBed(t, coretest.Edit(shadowed, "name: east2,", "name: east2, local_pref: 95,"), func(b *bed) {
		session := b.dial(true, east.route(120), east2.route(80))
		summary := b.expectDifference("")
		if got := fmt.Sprint(summary.Preferences); got != "[{{east2 80 95} 1}]" {
			t.Errorf("the preferences are %s", got)
		}
		session.announce(east.route(90))
		b.expectDifference("east>east2: it gives east local preference 90, and east2 80 [{east2 80 95}]")

		session.mark(east2.route(80, 7), 64500, 1)
		session.announce(east.route(99))
		b.expectDifference("east2>east: BGP's ordinary steps favour east, " +
			"so a weight, a filter or another IGP decides [{east2 80 95}]")
	})
}
