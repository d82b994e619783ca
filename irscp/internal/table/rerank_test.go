package table

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/decision/decisiontest"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/ranking"
)

// Some of these prefixes share their egress set and first rule, and differ in the second, or in whether the first
// is conditional. The IGP changes between the slices of each sweep.
func TestRerankingGivesWhatDecideDoes(t *testing.T) {
	t.Parallel()
	names, random := decisiontest.Backbone(t), rand.New(rand.NewPCG(1, 1))
	table := New(Config{
		Network: names, Served: []bool{true, true, true, true}, Paths: decisiontest.Line(names, 10, 20, 10),
	})
	prefixes, attrs := numberedPrefixes(2*sliceLength), decisiontest.Route{}.Attrs(t)
	for link := range decision.Link(len(names.Links())) {
		source, _, _ := table.Open(SourceInfo{Link: link})
		for i := range prefixes {
			if !table.Egress(link).IsOrigin() && random.IntN(2) == 0 {
				_ = table.Apply(source, wire.Change{Attrs: attrs, Prefixes: prefixes[i : i+1]}, NoLimit)
			}
		}
	}
	const (
		nested = "{prefixes: [20.0.0.0/17+, 20.8.0.0/17+, 20.1.0.0/16+], orders: [{pes: ['*'], egresses: [twin]}]}," +
			"{prefixes: [20.0.0.0/16+], orders: [{pes: ['*'], egresses: [west, mid]}]}," +
			"{prefixes: [20.8.0.0/16+], orders: [{pes: ['*'], egresses: [bay, east]}]}"
		mixed = "{prefixes: [20.0.0.0/11+, 20.0.200.0/24, 20.0.201.0/24, 20.0.202.0/24, 20.0.203.0/24], " +
			"orders: [{pes: ['*'], egresses: [mid]}]}"
	)
	for round, rules := range []*ranking.Index{
		decisiontest.Rankings(t, names, nested), ranking.NewIndex(), decisiontest.Rankings(t, names, mixed),
		decisiontest.Rankings(t, names, nested),
	} {
		for slice := table.SetRules(NewRuleChange(table.Rules(), rules), false); slice(); {
			finish(table.SetPaths(decisiontest.Line(names, 1+random.Uint32N(20), 1+random.Uint32N(20), 10)))
		}
		var decider decision.Decider
		finish(table.Scan(func(id rib.PrefixID) {
			prefix, candidates := table.RIB().Prefix(id), table.AppendCandidates(nil, &table.network, id)
			d := decider.Decide(&table.network, decision.Rules{Rankings: rules}, prefix, candidates)
			got := table.outcomes.get(table.state(id).held).Choices
			if want := table.network.Choose(&d.Shortlist).Choices; !slices.Equal(got, want) {
				t.Fatalf("after ranking %d, %v has %v, want %v", round, prefix, got, want)
			}
		}))
	}
}
