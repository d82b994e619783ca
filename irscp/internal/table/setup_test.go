package table

import (
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/decision/decisiontest"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/ranking"
)

const neutralMark wire.Community = 64500<<16 | 1

// world is a table on the test backbone, to which things happen at random. It serves all PEs but the last.
type world struct {
	*Table
	t        *testing.T
	random   *rand.Rand
	names    *egress.Network
	byLink   []rib.Source
	prefixes []wire.Prefix
	rankings []*ranking.Index
}

// newWorld has the first of its prefixes, and those with a marked route, scored by the scorer.
func newWorld(t *testing.T, seed uint64, scorer decision.Scorer) *world {
	w := &world{t: t, random: rand.New(rand.NewPCG(seed, 0)), names: decisiontest.Backbone(t)}
	w.prefixes = numberedPrefixes(4)
	selector := decisiontest.Selector{Prefix: w.prefixes[0], Community: neutralMark}
	customer, _ := w.names.FindEgress("mid")
	w.Table = New(Config{
		Network: w.names, Served: []bool{true, true, true, false}, Paths: decisiontest.Line(w.names, 10, 20, 10),
		Customers: map[egress.ID]bool{customer: true},
		Treatments: map[netip.Addr]Treatment{
			w.names.PEs()[1].Address: {Overlay: true}, w.names.PEs()[2].Address: {BackupPath: true},
		},
		EmergencyDistance: 30, Modules: []decision.Module{{Selector: selector, Scorer: scorer}},
	})
	for link := range w.names.Links() {
		source, _, err := w.Open(SourceInfo{Link: decision.Link(link)})
		if err != nil {
			t.Fatal(err)
		}
		w.byLink = append(w.byLink, source)
	}
	w.rankings = []*ranking.Index{ranking.NewIndex()}
	for _, rule := range []string{
		"{prefixes: [0.0.0.0/0+], orders: [{pes: ['*'], egresses: [west, mid]}]}",
		"{prefixes: [0.0.0.0/0+], orders: [{pes: ['*'], egresses: [bay, twin]}], override: true}",
		"{prefixes: [20.0.1.0/24], orders: [{pes: ['*'], egresses: [bay, mid, blackhole, east]}], override: true}",
		"{prefixes: [0.0.0.0/0+], orders: [{pes: ['*'], egresses: [west, east, blackhole]}]}," +
			"{prefixes: [20.0.0.0/8+], orders: [{pes: ['*'], egresses: [twin]}]}",
		"{prefixes: [0.0.0.0/0+], orders: [{pes: ['*'], egresses: [bay]}], override: true}," +
			"{prefixes: [20.0.0.0/8+], orders: [{pes: ['*'], egresses: [east]}]}",
	} {
		w.rankings = append(w.rankings, decisiontest.Rankings(t, w.names, rule))
	}
	return w
}

func latencyHops() decision.LatencyHops { return decision.LatencyHops{Quantum: 10 * time.Millisecond} }

func finish(sweep Sweep) {
	for more := true; more; {
		more = sweep()
	}
}

func (w *world) someLink() decision.Link { return decision.Link(w.random.IntN(len(w.byLink))) }

func (w *world) someRankings() *ranking.Index { return w.rankings[w.random.IntN(len(w.rankings))] }

// happen makes one change, which is most often that of a route.
func (w *world) happen() {
	random, link := w.random, w.someLink()
	origin, planned := w.Egress(link).IsOrigin(), random.IntN(2) == 0
	switch event := random.IntN(40); {
	case event == 0:
		finish(w.SetRules(NewRuleChange(w.Rules(), w.someRankings()), planned))
	case event == 1:
		finish(w.SetDrained([]decision.Link{link}[:random.IntN(2)], planned))
	case event == 2 && !origin:
		finish(w.SetDown(link, random.IntN(4) == 0))
	case event == 3:
		finish(w.SetPaths(decisiontest.Line(w.names, 1+random.Uint32N(20), 5*random.Uint32N(5), 10)))
	case event < 6:
		finish(w.Advance(StepReleased, w.PendingPrefixes(), new(bool)))
	default:
		i := random.IntN(len(w.prefixes))
		change := wire.Change{Prefixes: w.prefixes[i : i+1]}
		if random.IntN(3) > 0 && (!origin || random.IntN(10) == 0) {
			change.Attrs = decisiontest.RandomRoute(random, neutralMark).Attrs(w.t)
		}
		if err := w.Apply(w.byLink[link], change, NoLimit); err != nil {
			w.t.Fatal(err)
		}
	}
}
