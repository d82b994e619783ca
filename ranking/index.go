package ranking

import (
	"cmp"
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
	type reached struct {
		*claim
		more bool
	}
	found := make([]reached, 0, usualRules)
	consider := func(bits int, more bool) {
		match := Match{netip.PrefixFrom(prefix.Addr(), bits).Masked(), more}
		for c := x.claims.Get(match.key()); c != nil; c = c.next {
			found = append(found, reached{c, more})
			if !more || c.Orders.ListsBlackhole() {
				break
			}
		}
	}
	family := &x.families[familyOf(prefix)]
	if family.exact[prefix.Bits()] > 0 {
		consider(prefix.Bits(), false)
	}
	for bits := prefix.Bits(); bits >= 0 && !originated; bits-- {
		if family.more[bits] > 0 {
			consider(bits, true)
		}
	}
	slices.SortStableFunc(found, func(a, b reached) int { return cmp.Compare(b.priority, a.priority) })
	for _, r := range found {
		hit := r.Hit
		hit.Conditional = r.more && !hit.Orders.ListsBlackhole()
		rules = append(rules, hit)
		if !hit.Conditional {
			break
		}
	}
	return rules
}

// Changed returns, in order, the matches under which AppendRules may give orders
// with other Keys than it does in the old index. It is cheap if one was derived from the other, or both from a third.
func (x *Index) Changed(old *Index) (changed []Match) {
	if x == old {
		return nil
	}
	x, old = cmp.Or(x, noRankings), cmp.Or(old, noRankings)
	for key, claims := range x.claims.Differences(old.claims) {
		if match := matchOf(key); !claims.Is.sameAs(claims.Was, match.More) {
			changed = append(changed, match)
		}
	}
	return changed
}

var noRankings = new(Index)

func familyOf(prefix netip.Prefix) int {
	if prefix.Addr().Is4() {
		return 0
	}
	return 1
}
