package query

import (
	"errors"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/core/coretest"
	"github.com/irscp/irscp/irscp/internal/export"
	"github.com/irscp/irscp/irscp/internal/ingest"
	"github.com/irscp/irscp/irscp/internal/session"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// rejectsDest has east's import policy refuse dest.
var rejectsDest = coretest.Edit(coretest.TwoCoasts, "pe: nyc, role: provider", "pe: nyc, role: provider, import: in") +
	`policies: [{name: in, terms: [{name: unwanted, prefixes: [` + dest + `], action: reject}]}]`

// hear has a CE send prefixes through its import policy.
func hear(b *coretest.Bed, q *Queries, ce string, prefixes ...string) {
	in := ingest.New(b.Core, b.Log)
	q.ingest = in
	b.Sweep(in.Follow)
	routes := in.Of(b.Router(ce).Key)
	b.Must(routes.Open(wire.BothFamilies, session.Restart{}))
	b.Must(routes.Take(b.Announcement(ce, prefixes...)))
}

func TestLookupAndExplainNameTheRoutesThatImportRejected(t *testing.T) {
	b, q := newQueries(t, rejectsDest)
	hear(b, q, "east", dest)
	address := netip.MustParsePrefix("203.0.113.7/32")
	ask := func() (summaries []string, rejected []int) {
		lookup, err := q.Lookup(t.Context(), address)
		b.Must(err)
		explanation, err := q.Explain(t.Context(), b.PE("nyc"), address)
		b.Must(err)
		return []string{lookup.PEs[0].Summary, explanation.Summary},
			[]int{len(lookup.Rejected), len(explanation.Rejected)}
	}
	summaries, rejected := ask()
	for _, summary := range summaries {
		if !strings.Contains(summary, "from east to "+dest+" was rejected") || !strings.Contains(summary, "unwanted") {
			t.Errorf("with no other route, got %q", summary)
		}
	}
	b.Announce("west", "203.0.0.0/16")
	if _, under := ask(); !slices.Equal(rejected, []int{1, 1}) || !slices.Equal(under, rejected) {
		t.Errorf("they list %v rejected routes, and %v under a /16", rejected, under)
	}
	b.Announce("west", "203.0.113.0/25")
	if _, hidden := ask(); !slices.Equal(hidden, []int{0, 0}) {
		t.Errorf("they list %v rejected routes that a /25 would hide", hidden)
	}
}

func TestOnlyAServerThatHearsEveryNeighbourSaysThatNoneAnnouncesAPrefix(t *testing.T) {
	for mode, want := range map[string]string{"full": "No neighbour announces", "overlay": "may have rejected"} {
		b, q := newQueries(t, coretest.TwoCoasts+"mode: "+mode)
		got, err := q.Explain(t.Context(), b.PE("nyc"), netip.MustParsePrefix(dest))
		if err != nil || !strings.Contains(got.Summary, want) {
			t.Errorf("in %s mode, got %q, %v", mode, got.Summary, err)
		}
	}
}

func TestListingsOfACEThatPeersWithItsPEClaimOnlyWhatIsKnown(t *testing.T) {
	_, q := newQueries(t, coretest.TwoCoasts+"mode: overlay", dest)
	for _, view := range []views.RouteView{views.ViewAdvertised, views.ViewWithheld} {
		_, err := q.NeighborRoutes(t.Context(), "east", view, views.RouteSelector{})
		if !errors.Is(err, views.ErrExportUnknown) {
			t.Errorf("the %s routes gave %v", view, err)
		}
	}
	page, err := q.NeighborRoutes(t.Context(), "east", views.ViewRejected, views.RouteSelector{})
	if err != nil || !strings.Contains(page.Note, "Ask the router") {
		t.Errorf("the rejected routes gave %+v, %v", page, err)
	}
}

func TestEachWithheldRouteHasItsReason(t *testing.T) {
	const unwanted, wanted, transit = "10.1.0.0/16", "10.2.0.0/16", "10.3.0.0/16"
	file := coretest.Edit(coretest.TwoCoasts, "pe: nyc, role: provider", "pe: nyc, role: provider, export: out") + `
  - {name: acme, address: 198.51.100.9, asn: 64603, pe: nyc, role: customer}
policies: [{name: out, terms: [{name: private, prefixes: [` + unwanted + `], action: reject}, {action: accept}]}]`
	b, q := newQueries(t, file, dest)
	b.Announce("acme", unwanted, wanted)
	b.Announce("west", transit)
	ask := func(view views.RouteView, selector views.RouteSelector) views.NeighborRoutePage {
		page, err := q.NeighborRoutes(t.Context(), "east", view, selector)
		b.Must(err)
		return page
	}
	if note := ask(views.ViewAdvertised, views.RouteSelector{}).Note; !strings.Contains(note, "has no session") {
		t.Errorf("with no session, the note is %q", note)
	}

	b.Update(func(state *core.State) {
		state.Advertise(b.Router("east").Key, session.Negotiated{Dialect: coretest.Dialect}, export.NewOutbox())
	})
	got := map[string]string{}
	for _, route := range ask(views.ViewWithheld, views.RouteSelector{}).Routes {
		got[route.Prefix.String()] = route.RejectedBy
	}
	if want := map[string]string{dest: "own_link", unwanted: "policy", transit: "role"}; !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	one := views.RouteSelector{Match: ranking.Match{Prefix: netip.MustParsePrefix(unwanted)}}
	if note := ask(views.ViewAdvertised, one).Note; !strings.Contains(note, "private") {
		t.Errorf("for a prefix that policy rejects, the note is %q", note)
	}
}
