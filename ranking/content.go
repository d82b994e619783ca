package ranking

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/irscp/irscp/ranking/internal/layered"
)

// content is what a ranking means, however its rules were grouped. Its versions share most of their memory.
type content struct {
	orders   layered.Map[*Orders] // by the key of a match
	matches  int
	pool     pool
	mentions mentions
}

// placedMatch is a match, and where a list of rules has it.
type placedMatch struct {
	key         layered.Key
	rule, index int32
}

func (m placedMatch) comparePlaces(other placedMatch) int {
	return cmp.Or(cmp.Compare(m.rule, other.rule), cmp.Compare(m.index, other.index))
}

// sortMatches returns each of the rules' matches once, in order. One may be repeated, but not with other orders.
func sortMatches(rules []Rule, places []rulePlaces) ([]placedMatch, error) {
	sorted := make([]placedMatch, 0, countPrefixes(rules))
	for i, rule := range rules {
		for j, match := range rule.Prefixes {
			sorted = append(sorted, placedMatch{match.key(), int32(i), int32(j)})
		}
	}
	slices.SortFunc(sorted, func(a, b placedMatch) int {
		if a.key == b.key {
			return a.comparePlaces(b)
		}
		return a.key.Compare(b.key)
	})
	var earlier, clash *placedMatch // of all clashes, the one that a reader meets first
	distinct := sorted[:0]
	for _, match := range sorted {
		if len(distinct) == 0 || last(distinct).key != match.key {
			distinct = append(distinct, match)
			continue
		}
		differs := !rules[last(distinct).rule].Orders.same(rules[match.rule].Orders)
		if differs && (clash == nil || match.comparePlaces(*clash) < 0) {
			earlier, clash = last(distinct), new(match)
		}
	}
	if clash != nil {
		at := element(element(places, int(clash.rule)).prefixes, int(clash.index))
		return nil, invalid(int(clash.rule), at, "%s is also in %s, which ranks it differently",
			matchOf(clash.key), describeRule(int(earlier.rule), places))
	}
	return distinct, nil
}

func describeRule(rule int, places []rulePlaces) string {
	if line := element(places, rule).start.Line; line > 0 {
		return fmt.Sprintf("rule %d (line %d)", rule+1, line)
	}
	return fmt.Sprintf("rule %d", rule+1)
}

func countPrefixes(rules []Rule) (prefixes int) {
	for _, rule := range rules {
		prefixes += len(rule.Prefixes)
	}
	return prefixes
}

// with gives the matches, as sortMatches returns them, the orders of their rules. Nil orders remove a match.
func (c content) with(rules []Rule, matches []placedMatch) (next content, changed bool) {
	edit, changes := c.pool.edit(), layered.NewRun[*Orders](len(matches))
	for _, match := range matches {
		was, is := c.orders.Get(match.key), rules[match.rule].Orders
		if was.same(is) {
			continue
		}
		if was != nil {
			edit.release(was)
			c.matches--
		}
		if is != nil {
			is = edit.take(is)
			c.matches++
		}
		changes.Add(match.key, is)
	}
	pool, entered, left := edit.finish()
	c.orders, c.pool, c.mentions = c.orders.With(changes), pool, c.mentions.after(entered, left)
	return c, changes.Len() > 0
}

// normalRules has one rule for each distinct orders. The matches are in order, and so are the rules by their first.
func (c content) normalRules() []Rule {
	rules, ruleOf := make([]Rule, 0, c.pool.size), make(map[*Orders]int, c.pool.size)
	for key, orders := range c.orders.All() {
		at, known := ruleOf[orders]
		if !known {
			at, ruleOf[orders] = len(rules), len(rules)
			room := c.pool.uses.Get(poolKey(orders)).matches
			rules = append(rules, Rule{Prefixes: make([]Match, 0, room), Orders: orders})
		}
		rules[at].Prefixes = append(rules[at].Prefixes, matchOf(key))
	}
	return rules
}

// OrdersOf returns the orders that the ranking gives to that very match, or nil.
func (r *Ranking) OrdersOf(match Match) *Orders { return r.orders.Get(match.key()) }

// Changed returns, in order, the matches whose orders are not those in the old ranking, which may be nil.
// If patches have made both from one version, that costs about as much as those patches did.
func (r *Ranking) Changed(old *Ranking) (changed []Match) {
	differences, _ := r.meaning().Differences(old.meaning())
	for key, orders := range differences {
		if !orders.Was.same(orders.Is) {
			changed = append(changed, matchOf(key))
		}
	}
	return changed
}

// meaning takes a nil ranking for an empty one.
func (r *Ranking) meaning() layered.Map[*Orders] {
	if r == nil {
		return layered.Map[*Orders]{}
	}
	return r.orders
}
