package query

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/igp"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/views"
)

// Lookup follows each PE's longest match, which passes over the prefixes for which
// it has no route. Another server's PE is given as it will be once any rollout ends.
func (q *Queries) Lookup(ctx context.Context, prefix netip.Prefix) (views.Lookup, error) {
	if err := checkPrefix(prefix); err != nil {
		return views.Lookup{}, err
	}
	return withLayout(ctx, q.core, func(ctx context.Context, l *layout.Layout) (views.Lookup, error) {
		return q.lookup(ctx, l, prefix)
	})
}

func (q *Queries) lookup(ctx context.Context, l *layout.Layout, prefix netip.Prefix) (views.Lookup, error) {
	topology := q.igp.Map(l)
	var pes []*layout.Router
	for _, pe := range l.Network.PEs() {
		pes = append(pes, l.PE(pe.Address))
	}
	tried, contests, err := q.matchLongest(ctx, l, prefix, pes, topology)
	if err != nil {
		return views.Lookup{}, err
	}

	lookup := views.Lookup{Query: prefix, PEs: make([]views.LookupPE, len(pes)), Prefixes: contests}
	shortest := prefix.Bits()
	for i, pe := range pes {
		lookup.PEs[i] = wayOut(pe, tried[pe], topology.Graph())
		shortest = min(shortest, max(lookup.PEs[i].Prefix.Bits(), 0))
	}
	// Discards are weighed once the longest real route is known.
	dropping := map[string]bool{}
	err = q.core.InspectFor(ctx, func(state *core.State) {
		lookup.Rejected = q.rejectedRoutes(state, prefix, shortest)
		for i, pe := range pes {
			if way, drops := discardAt(state, pe, prefix); drops && way.Prefix.Bits() >= lookup.PEs[i].Prefix.Bits() {
				lookup.PEs[i], dropping[pe.Name] = way, true
			}
		}
	})
	if err != nil {
		return views.Lookup{}, err
	}
	if len(contests) == 0 {
		summary := noRoute(l, prefix, lookup.Rejected)
		for i := range lookup.PEs {
			lookup.PEs[i].Summary = cmp.Or(lookup.PEs[i].Summary, summary)
		}
	}
	for i := range lookup.PEs {
		way := &lookup.PEs[i]
		if exit, leaves := l.Network.PEIndex(way.Egress.PE); leaves {
			noteOnward(way, &lookup.PEs[exit])
		}
		noteCrossing(way, dropping)
	}
	return lookup, nil
}

// matchLongest goes from one covering prefix to the next shorter until every PE has a route, and lets go
// of the lock between them. It returns what each PE made of those that it tried, and each one's contest.
func (q *Queries) matchLongest(
	ctx context.Context, l *layout.Layout, prefix netip.Prefix, pes []*layout.Router, topology *igp.Map,
) (tried map[*layout.Router][]*explainer, contests []views.LookupPrefix, err error) {
	var paths *egress.Paths
	if len(l.ServedPEs()) < len(pes) {
		paths = topology.Paths()
	}
	tried, contests = map[*layout.Router][]*explainer{}, []views.LookupPrefix{}
	for rest, seeking := prefix, pes; rest.IsValid() && len(seeking) > 0; {
		var explainers []*explainer
		err = q.core.InspectFor(ctx, func(state *core.State) {
			explainers = q.explainLongest(state, rest, seeking, paths)
		})
		if explainers == nil {
			break
		}
		contest := contestOf(explainers)
		contests = append(contests, contest)
		rest, seeking = netip.PrefixFrom(prefix.Addr(), contest.Prefix.Bits()-1), nil
		for _, e := range explainers {
			tried[e.pe] = append(tried[e.pe], e)
			if e.Held == decision.NoLink {
				seeking = append(seeking, e.pe)
			}
		}
	}
	return tried, contests, err
}

// explainLongest traces the longest prefix that covers this one and has a route. It returns nil if none does.
// The paths are needed for other servers' PEs.
func (q *Queries) explainLongest(
	state *core.State, prefix netip.Prefix, pes []*layout.Router, paths *egress.Paths,
) []*explainer {
	id, found := state.LongestMatch(prefix, func(id rib.PrefixID) bool { return announced(state, id) })
	if !found {
		return nil
	}
	var others []decision.PE
	for _, pe := range pes {
		if !pe.Local {
			others = append(others, state.Table.PEOf(pe.Link))
		}
	}
	var traces []table.Trace
	if len(others) > 0 {
		traces = state.Table.ExplainOthers(id, others, paths)
	}
	explainers, unusable := make([]*explainer, len(pes)), map[decision.Link]string{}
	for i, pe := range pes {
		if pe.Local {
			explainers[i] = explainServed(state, pe, id)
		} else {
			explainers[i], traces = newExplainer(state, pe, id, traces[0]), traces[1:]
		}
		explainers[i].noteUnusable(state, q.links, unusable)
	}
	return explainers
}

// wayOut describes how a PE forwards, given the prefixes that it tried. Only the last can have given it a route.
func wayOut(pe *layout.Router, tried []*explainer, graph *egress.Graph) views.LookupPE {
	way := views.LookupPE{PE: pe.Name}
	if len(tried) == 0 {
		return way
	}
	last := tried[len(tried)-1]
	last.uncovered = last.Held == decision.NoLink
	sentences := make([]string, len(tried))
	for i, e := range tried {
		if pe.Local {
			sentences[i] = e.summary()
		} else {
			sentences[i] = e.outcome(e.advisory())
		}
	}
	way.Summary, way.Advisory = strings.Join(sentences, " "), last.advisory()
	if last.Held == decision.NoLink {
		return way
	}
	l := last.layout
	way.Prefix, way.Ranking = last.prefix.Netip(), last.Rule.Ranking
	way.Egress, way.EgressName = l.EgressOf(last.Held), l.LinkName(last.Held)
	way.ExitPE, way.Distance = l.Network.PEName(way.Egress.PE), views.Reachable(0)
	if at := slices.IndexFunc(last.Verdicts, func(v decision.Verdict) bool { return v.Link == last.Held }); at >= 0 {
		way.Distance = views.Reachable(last.Verdicts[at].Distance)
	}
	from, _ := l.Network.PEIndex(pe.Address)
	if to, known := l.Network.PEIndex(way.Egress.PE); known {
		way.Path = graph.Path(from, to)
	}
	return way
}

// advisory reports whether the PE's mode leaves the choice to the router.
func (e *explainer) advisory() bool {
	switch {
	case e.pe.Mode() != configs.Overlay:
		return e.pe.Mode() == configs.Shadow
	case e.pe.Local:
		return !e.steered
	}
	return !e.Steered
}

// discardAt returns the way of the longest discard route that a PE is offered for a prefix, if there is one.
func discardAt(state *core.State, pe *layout.Router, asked netip.Prefix) (way views.LookupPE, drops bool) {
	receiver := state.Export(pe)
	for id := range state.Covering(asked) {
		discard := state.Exporter.DiscardFor(&receiver, id)
		if discard == nil {
			continue
		}
		prefix := state.Table.RIB().Prefix(id).Netip()
		way = views.LookupPE{
			PE: pe.Name, Prefix: prefix, Path: []string{pe.Name}, Distance: views.Reachable(0),
			Egress: egress.Blackhole, EgressName: "discard:" + discard.Name, Discard: discard.Name,
			Summary: dropsTraffic(pe, prefix, discard.Name),
		}
		if pe.Local {
			sent := deliveryTo(state, pe)
			sent.unsent = !state.Holds(pe.Key, id)
			way.Summary += sent.describe(state.Layout)
		}
		return way, true
	}
	return way, false
}

// noteOnward warns if the PE at which the traffic is to leave goes by a discard, or by a longer prefix.
func noteOnward(way, exit *views.LookupPE) {
	switch {
	case exit.Discard != "":
		way.Onward = true
		way.Summary += " But " + exit.Summary
	case exit.Prefix.Bits() > way.Prefix.Bits():
		way.Onward = true
		way.Summary += fmt.Sprintf(" But %s has a route to %v, and sends the traffic on to %s.",
			exit.PE, exit.Prefix, exit.EgressName)
	}
}

// noteCrossing warns of a PE that drops the traffic between a PE and its exit.
func noteCrossing(way *views.LookupPE, dropping map[string]bool) {
	if len(way.Path) < 3 {
		return
	}
	between := way.Path[1 : len(way.Path)-1]
	if at := slices.IndexFunc(between, func(router string) bool { return dropping[router] }); at >= 0 {
		way.Summary += fmt.Sprintf(" Its path crosses %s, which drops the traffic unless it is in a tunnel.",
			between[at])
	}
}
