package table

import (
	"slices"

	"github.com/gaissmai/bart"

	"github.com/irscp/irscp/irscp/internal/decision"

	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/ranking"
)

// RuleChange is a new set of rankings and where it differs from the old one.
// Building it needs no access to the table.
type RuleChange struct {
	rules *ranking.Index
	// exact holds the matches of one prefix. covering holds those with "+", and covered finds what they cover.
	exact, covering []wire.Prefix
	covered         bart.Lite
	// sweeping is true if the matches are not listed, and every prefix counts as affected.
	sweeping bool
}

// NewRuleChange compares two sets of rankings.
func NewRuleChange(from, to *ranking.Index) *RuleChange {
	change := &RuleChange{rules: to}
	for match := range to.Changed(from) {
		if !match.More {
			if len(change.exact) == cap(change.exact) { // append would grow a long list by only a quarter
				change.exact = slices.Grow(change.exact, len(change.exact))
			}
			change.exact = append(change.exact, wire.PrefixFrom(match.Prefix))
			continue
		}
		change.covering = append(change.covering, wire.PrefixFrom(match.Prefix))
		change.covered.Insert(match.Prefix)
	}
	return change
}

// NewRuleChangeFor is NewRuleChange for a table of so many prefixes. If more matches than that have come or gone,
// as in a suspension of rankings that reach far beyond the table, it is quicker to decide on every prefix again.
func NewRuleChangeFor(prefixes int, from, to *ranking.Index) *RuleChange {
	least := max(to.Matches()-from.Matches(), from.Matches()-to.Matches())
	if least > prefixes {
		return &RuleChange{rules: to, sweeping: true}
	}
	return NewRuleChange(from, to)
}

// Rules returns the rankings that the table decides by.
func (t *Table) Rules() *ranking.Index { return t.rules }

// SetRules decides by new rankings. If the change is planned, the PEs keep
// their routes until Advance moves them. The sweep of one change must end
// before the next change is made.
func (t *Table) SetRules(change *RuleChange, planned bool) Sweep {
	t.rules = change.rules
	r := reranker{table: t, known: map[reranking]*outcome{}}
	slice := t.ScanAffected(change, sliceLength, func(id rib.PrefixID) { r.rerank(id, planned) })
	return t.because(ByStore, decision.NoLink, func() bool {
		clear(r.known)
		return slice()
	})
}

// ScanAffected visits, once each and about length in a slice, the prefixes under the matches that changed.
func (t *Table) ScanAffected(change *RuleChange, length int, visit func(rib.PrefixID)) Sweep {
	affected := new(rib.PrefixSet)
	if change.sweeping {
		return Chain(t.Scan(func(id rib.PrefixID) { affected.Add(id) }), InSlices(affected, length, visit))
	}
	return Chain(t.find(change.exact, affected), t.findCovered(change, affected), InSlices(affected, length, visit))
}

// find adds to a set those of some prefixes that the table has.
func (t *Table) find(prefixes []wire.Prefix, found *rib.PrefixSet) Sweep {
	return func() bool {
		slice := prefixes[:min(len(prefixes), sliceLength)]
		prefixes = prefixes[len(slice):]
		for i := range slice {
			if id, known := t.rib.Find(&slice[i]); known {
				found.Add(id)
			}
		}
		return len(prefixes) > 0
	}
}

// maxLookedUp bounds the prefixes that are listed, in one slice, to spare a scan of the table.
const maxLookedUp = 4 * sliceLength

// findCovered adds to a set the prefixes under a change's "+" matches.
// Those of narrow matches are looked up one by one, and only wide ones take a scan.
func (t *Table) findCovered(change *RuleChange, found *rib.PrefixSet) Sweep {
	limit := min(t.rib.Prefixes().Len(), maxLookedUp)
	var inside []wire.Prefix
	narrow := len(change.covering) <= limit
	for i := 0; narrow && i < len(change.covering); i++ {
		inside, narrow = t.rib.AppendInside(inside, change.covering[i], limit)
	}
	if narrow {
		return t.find(inside, found)
	}
	return t.Scan(func(id rib.PrefixID) {
		if change.covered.LookupPrefix(t.rib.Prefix(id).Netip()) {
			found.Add(id)
		}
	})
}
