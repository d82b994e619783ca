package table

import (
	"slices"

	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/ranking"
)

// reranker applies new rules to the egress sets that prefixes have. Many prefixes share both, so it remembers
// where each pair has led. That holds for one slice of a sweep, since the network may change before the next.
type reranker struct {
	table *Table
	known map[reranking]*outcome
}

// reranking is a prefix's old outcome, and the first of its new rules, if it has any.
type reranking struct {
	before *outcome
	first  *ranking.Orders
}

// rerank decides on a prefix whose rules may have changed.
func (r *reranker) rerank(id rib.PrefixID, planned bool) {
	t := r.table
	if after := r.outcomeOf(id); after != nil {
		t.setTarget(id, after.id, t.state(id).basis, planned)
	} else {
		t.replan(id, decision.Rules{Rankings: t.rules}, planned)
	}
}

// outcomeOf returns a prefix's outcome under the new rules, or nil if that needs its routes.
func (r *reranker) outcomeOf(id rib.PrefixID) *outcome {
	t, state := r.table, r.table.state(id)
	if !state.restsOnEgressSet() {
		return nil
	}
	key := reranking{before: t.outcomes.get(state.target)}
	rules := t.rules.AppendRules(t.scratch.rules[:0], t.rib.Prefix(id).Netip(), key.before.Shortlist.Originated)
	t.scratch.rules = rules
	if len(rules) > 0 {
		key.first = rules[0].Orders
	}
	after := r.known[key]
	if after != nil && t.outcomes.has(after) && slices.EqualFunc(after.Shortlist.Rules, rules, sameRule) {
		return after
	}
	shortlist := key.before.Shortlist
	shortlist.Rules = rules
	if !t.network.Reapply(&shortlist) {
		return nil
	}
	after = t.outcomes.get(t.outcomes.decided(&shortlist))
	r.known[key] = after
	return after
}

func sameRule(a, b ranking.Hit) bool {
	return a.Conditional == b.Conditional && a.Orders.Key() == b.Orders.Key()
}
