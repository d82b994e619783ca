package query

import (
	"context"
	"fmt"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
)

// Explain says which route a PE takes for a prefix, and why each other one lost.
// If no route has that very prefix, it explains the longest that covers it.
func (q *Queries) Explain(ctx context.Context, pe egress.PE, prefix netip.Prefix) (views.Explanation, error) {
	return withLayout(ctx, q.core, func(ctx context.Context, l *layout.Layout) (views.Explanation, error) {
		return q.explain(ctx, l, pe, prefix)
	})
}

func (q *Queries) explain(
	ctx context.Context, l *layout.Layout, pe egress.PE, prefix netip.Prefix,
) (views.Explanation, error) {
	router := l.ServedPE(pe.Address)
	if router == nil {
		return views.Explanation{}, views.ErrNotServed
	}
	if err := checkPrefix(prefix); err != nil {
		return views.Explanation{}, err
	}
	var e *explainer
	var rejected []views.NeighborRoute
	err := q.core.InspectFor(ctx, func(state *core.State) {
		receiver := state.Export(router)
		id, found := state.LongestMatch(prefix, func(id rib.PrefixID) bool {
			return announced(state, id) || state.Exporter.DiscardFor(&receiver, id) != nil
		})
		if !found {
			rejected = q.rejectedRoutes(state, prefix, 0)
			return
		}
		e = explainServed(state, router, id)
		rejected = q.rejectedRoutes(state, prefix, int(e.prefix.Bits))
		e.noteUnusable(state, q.links, map[decision.Link]string{})
		if discard := state.Exporter.DiscardFor(&receiver, id); discard != nil {
			e.discard, e.delivery.unsent = discard.Name, !state.Holds(router.Key, id)
		}
	})
	if err != nil {
		return views.Explanation{}, err
	}
	if e == nil {
		return views.Explanation{
			PE: pe.Name, Prefix: prefix.Masked(), Summary: noRoute(l, prefix, rejected),
			Candidates: []views.Candidate{}, Rejected: rejected,
		}, nil
	}
	explanation := e.explanation()
	explanation.Rejected = rejected
	return explanation, nil
}

func announced(state *core.State, id rib.PrefixID) bool { return len(state.Table.RIB().Routes(id)) > 0 }

// explainer is the decision on one prefix at one PE. It is read under the core's lock, and put into words outside it.
type explainer struct {
	table.Trace
	layout *layout.Layout
	pe     *layout.Router
	prefix wire.Prefix
	// unusable says why each egress that is so can't be used.
	unusable map[decision.Link]string
	// uncovered is true if it is known that the PE has no route to any shorter prefix either.
	uncovered bool

	// These are set for a PE that this server decides for.
	steered  bool
	delivery delivery
	// discard names the one whose route the PE is sent in place of its choice.
	discard string
}

// delivery is how far a PE has been sent its route.
type delivery struct {
	up, started bool
	// unsent marks a route that the PE should hold, and does not.
	unsent     bool
	backupPath decision.Link
}

func deliveryTo(state *core.State, pe *layout.Router) delivery {
	return delivery{up: state.AdjRIBOut(pe.Key) != nil, started: state.Exporter.Started(), backupPath: decision.NoLink}
}

func newExplainer(state *core.State, pe *layout.Router, id rib.PrefixID, trace table.Trace) *explainer {
	return &explainer{Trace: trace, layout: state.Layout, pe: pe, prefix: *state.Table.RIB().Prefix(id)}
}

func explainServed(state *core.State, pe *layout.Router, id rib.PrefixID) *explainer {
	number := state.Table.PEOf(pe.Link)
	e := newExplainer(state, pe, id, state.Table.Explain(id, number))
	e.steered = state.Table.Steered(id, number)
	e.delivery = deliveryTo(state, pe)
	e.delivery.unsent = e.Held != decision.NoLink && e.Held != pe.Link && !state.Holds(pe.Key, id)
	if out := state.AdjRIBOut(pe.Key); out != nil {
		e.delivery.backupPath = out.SentBackupPath(id)
	}
	return e
}

// noteUnusable adds to reasons, which the explainers of one prefix may share.
func (e *explainer) noteUnusable(state *core.State, links Links, reasons map[decision.Link]string) {
	e.unusable = reasons
	for _, v := range e.Verdicts {
		if _, noted := reasons[v.Link]; !noted && v.LostAt == decision.Unusable {
			reasons[v.Link] = links.WhyUnusable(state, v.Link)
		}
	}
}

func (e *explainer) overrides() bool { return e.Rule.Orders != nil && e.Rule.Orders.Override() }

func (e *explainer) blackholed() bool {
	return e.Held == decision.NoLink && e.Target == decision.NoLink && slices.Contains(e.Order, egress.Blackhole)
}

func (e *explainer) explanation() views.Explanation {
	network := e.layout.Network
	result := views.Explanation{
		PE:         e.pe.Name,
		Prefix:     e.prefix.Netip(),
		Egress:     e.layout.EgressOf(e.Held),
		Summary:    e.summary(),
		Ranking:    e.Rule.Ranking,
		Override:   e.overrides(),
		Module:     views.Module(e.module()),
		Candidates: []views.Candidate{},
	}
	for _, id := range e.Order {
		result.Order = append(result.Order, views.NamedEgress{ID: id, Name: network.EgressName(id)})
	}
	for _, v := range e.Verdicts {
		result.Candidates = append(result.Candidates, views.Candidate{
			Route:       e.route(e.pe.Address, v),
			Distance:    views.Reachable(v.Distance),
			LostAt:      e.stepOf(v),
			Reason:      e.reason(v),
			LatencyHops: e.latencyHops(v),
			PathCost:    e.pathCost(v),
			WidthLength: e.widthLength(v),
		})
	}
	if e.blackholed() || e.discard != "" {
		result.Egress, result.Discard = egress.Blackhole, e.discard
	}
	if e.discard != "" && e.Held != decision.NoLink {
		held := &result.Candidates[0]
		held.LostAt, held.Reason = views.StepDiscard, fmt.Sprintf("discard %q takes its place", e.discard)
	}
	result.EgressName = network.EgressName(result.Egress)
	return result
}

// route describes a verdict's route as the PE at an address would be sent it.
func (e *explainer) route(pe netip.Addr, v decision.Verdict) views.Route {
	route := describeRoute(e.layout, pe, &e.prefix, v.Link, v.Attrs)
	route.Ranking = e.Rule.Ranking
	return route
}
