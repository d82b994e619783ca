package ranking

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/ranking/internal/layered"
)

// Index finds the rule that governs a prefix among several rankings. It is
// immutable, and a nil *Index is an empty one.
type Index struct {
	claims   layered.Map[*claim] // by the key of a match: the strongest claim to it
	matches  int
	families [2]lengths // IPv4, IPv6
	pool     pool
	rankings map[string]*Ranking
}

// Hit is a rule that matches a prefix, and the name of its ranking.
type Hit struct {
	Ranking string
	Orders  *Orders
	// Conditional marks a rule that applies only if it lists an eligible exit:
	// one that is reached through "+", and does not list blackhole.
	Conditional bool
}

// Applies reports whether the rule governs a prefix, unless one that is tried earlier does.
func (h Hit) Applies(eligible func(egress.ID) bool) bool {
	if !h.Conditional {
		return true
	}
	for id := range h.Orders.Egresses() {
		if eligible(id) {
			return true
		}
	}
	return false
}

// claim is the orders that one ranking gives to a match. Matches that are ranked alike may share one.
type claim struct {
	Hit
	priority int
	// next is the next weaker claim to the same match.
	next *claim
}

// sameAs reports whether two claims to a match, with those behind them, govern every prefix alike.
func (c *claim) sameAs(other *claim, more bool) bool {
	for c != nil && other != nil && c.priority == other.priority && c.Orders.same(other.Orders) {
		if !more || c.Orders.ListsBlackhole() {
			return true // it always applies
		}
		c, other = c.next, other.next
	}
	return c == nil && other == nil
}

// lengths counts the matches of each prefix length, which says where a look-up is worth making.
type lengths struct {
	exact, more [129]int32
	// covering is the sum of more.
	covering int32
}

// NewIndex indexes rankings, which must have distinct names and stay unchanged.
func NewIndex(rankings ...*Ranking) *Index { return new(Index).derive(rankings) }

// Rankings returns how many rankings were indexed.
func (x *Index) Rankings() int {
	if x == nil {
		return 0
	}
	return len(x.rankings)
}

// Matches returns how many distinct matches the rankings have.
func (x *Index) Matches() int {
	if x == nil {
		return 0
	}
	return x.matches
}

// Lookup returns the first of the rules that AppendRules gives.
func (x *Index) Lookup(prefix netip.Prefix, originated bool) (Hit, bool) {
	var room [usualRules]Hit
	if rules := x.AppendRules(room[:0], prefix, originated); len(rules) > 0 {
		return rules[0], true
	}
	return Hit{}, false
}

// usualRules is more rules than match most prefixes, and few enough to stay on the stack.
const usualRules = 8

// AppendRules appends the rules to try for a prefix, in order: by the highest priority, then the most specific
// match (exact before "+"), then the lowest name. They end with the first that is not Conditional.
// A "+" match skips a prefix that a PE originates.
func (x *Index) AppendRules(rules []Hit, prefix netip.Prefix, originated bool) []Hit {
	if x.Matches() == 0 || !prefix.IsValid() {
		return rules
	}
	family := &x.families[familyOf(prefix)]
	var exact *claim
	if family.exact[prefix.Bits()] > 0 {
		exact = x.claims.Get(Match{Prefix: prefix.Masked()}.key())
	}
	if !originated && family.covering > 0 {
		return x.appendCovering(rules, prefix, exact)
	}
	if exact != nil {
		return append(rules, exact.Hit)
	}
	return rules
}

// appendCovering is AppendRules where "+" matches may count too. The prefix's own claim may be nil.
func (x *Index) appendCovering(rules []Hit, prefix netip.Prefix, exact *claim) []Hit {
	type reached struct {
		*claim
		conditional bool
	}
	found := make([]reached, 0, usualRules)
	if exact != nil {
		found = append(found, reached{claim: exact})
	}
	family := &x.families[familyOf(prefix)]
	for bits := prefix.Bits(); bits >= 0; bits-- {
		if family.more[bits] == 0 {
			continue
		}
		match := Match{Prefix: netip.PrefixFrom(prefix.Addr(), bits).Masked(), More: true}
		for c := x.claims.Get(match.key()); c != nil; c = c.next {
			found = append(found, reached{c, !c.Orders.ListsBlackhole()})
			if !last(found).conditional {
				break
			}
		}
	}
	slices.SortStableFunc(found, func(a, b reached) int { return cmp.Compare(b.priority, a.priority) })
	for _, r := range found {
		rules = append(rules, Hit{Ranking: r.Ranking, Orders: r.Orders, Conditional: r.conditional})
		if !r.conditional {
			break
		}
	}
	return rules
}

// Changed yields, in order, the matches under which AppendRules may give orders
// with other Keys than it does in the old index. It is cheap if one was derived from the other, or both from a third.
func (x *Index) Changed(old *Index) iter.Seq[Match] {
	return func(yield func(Match) bool) {
		if x == old {
			return
		}
		differences, _ := cmp.Or(x, noRankings).claims.Differences(cmp.Or(old, noRankings).claims)
		for key, claims := range differences {
			if !claims.Is.sameAs(claims.Was, key.Low&keyMore != 0) && !yield(matchOf(key)) {
				return
			}
		}
	}
}

var noRankings = new(Index)

func familyOf(prefix netip.Prefix) int {
	if prefix.Addr().Is4() {
		return 0
	}
	return 1
}
