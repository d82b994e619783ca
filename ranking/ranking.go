// Package ranking holds what applications tell the servers: for some prefixes,
// the order in which each PE prefers the egresses.
//
// A [Document] is a ranking as users write it, in any of three notations.
// [Resolve] turns it into a [Ranking], and accepts it only if no packet can be
// deflected, whichever egresses are up. A [Patch] changes some of its prefixes.
// An [Index] finds the rule that governs a prefix among many rankings,
// and a [Store] keeps them, each in a [Record].
// A record may hold a [Directive] instead: a drain, a discard or the suspension.
//
// Rankings, orders and indexes must not be changed once built, and are then
// safe for concurrent use.
package ranking

import (
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/internal/usertext"
)

// DefaultPriority is the priority of a ranking that states none.
const DefaultPriority = 100

// Ranking is a document whose names are resolved and whose rules are consistent. The zero value has no rules.
type Ranking struct {
	Name     string
	Priority int
	TTL      time.Duration // zero: never expires

	content
	// written holds the rules as they were given, until the ranking is patched. prefixes counts their matches.
	written  []Rule
	prefixes int
	patched  bool
	// fault is what New has found wrong with them.
	fault error
}

// Rule gives every PE an order for some prefixes.
type Rule struct {
	Prefixes []Match
	Orders   *Orders
}

const namePattern = `[A-Za-z0-9][A-Za-z0-9._-]{0,127}`

var validName = regexp.MustCompile(`^` + namePattern + `$`)

// CheckName returns an *InvalidError unless the text can name a ranking.
func CheckName(name string) error {
	if validName.MatchString(name) {
		return nil
	}
	return &InvalidError{Rule: -1, Cause: fmt.Sprintf(
		"%.140q cannot name a ranking: use 1 to 128 letters, digits, '.', '_' and '-', and begin with a letter or digit", name)}
}

// New puts a ranking together from the rules of others. Check says whether it is sound.
func New(name string, priority int, ttl time.Duration, rules []Rule) *Ranking {
	r := &Ranking{Name: name, Priority: priority, TTL: ttl, written: rules, prefixes: countPrefixes(rules)}
	r.content, r.fault = contentOf(rules)
	return r
}

func contentOf(rules []Rule) (content, error) {
	for i, rule := range rules {
		// Orders come from Resolve alone, and so need no second look.
		if rule.Orders == nil || rule.Orders.grouping == nil {
			return content{}, invalid(i, usertext.Position{}, "has no order")
		}
		if err := checkMatches(i, rule.Prefixes, rulePlaces{}); err != nil {
			return content{}, err
		}
	}
	matches, err := sortMatches(rules, nil)
	if err != nil {
		return content{}, err
	}
	made, _ := content{}.with(rules, matches)
	return made, nil
}

// Check returns an *InvalidError if a ranking that was put together in code is one that Resolve would refuse.
func (r *Ranking) Check() error {
	if err := CheckName(r.Name); err != nil {
		return err
	}
	if err := checkLimits(r.Priority, r.TTL, r.RuleCount(), r.PrefixCount()); err != nil {
		return err
	}
	return r.fault
}

// Rules returns the rules as they were written, which the caller must not change. For a ranking that has been
// patched, each call makes them from all its prefixes: one rule for each distinct orders, in order of prefix.
func (r *Ranking) Rules() []Rule {
	if r.patched {
		return r.normalRules()
	}
	return r.written
}

// RuleCount returns the length of Rules.
func (r *Ranking) RuleCount() int {
	if r.patched {
		return r.pool.size
	}
	return len(r.written)
}

// PrefixCount returns how many matches Rules has.
func (r *Ranking) PrefixCount() int {
	if r.patched {
		return r.matches
	}
	return r.prefixes
}

// Equal reports whether putting one ranking over the other would only renew it.
func (r *Ranking) Equal(other *Ranking) bool {
	if r.Name != other.Name || r.Priority != other.Priority || r.TTL != other.TTL ||
		r.RuleCount() != other.RuleCount() || r.PrefixCount() != other.PrefixCount() ||
		r.fault != nil || other.fault != nil {
		return false
	}
	if r == other {
		return true
	}
	differences, _ := r.orders.Differences(other.orders)
	for _, orders := range differences {
		if !orders.Was.same(orders.Is) {
			return false
		}
	}
	return r.patched && other.patched || slices.EqualFunc(r.Rules(), other.Rules(), func(a, b Rule) bool {
		return a.Orders.same(b.Orders) && slices.Equal(a.Prefixes, b.Prefixes)
	})
}

// Document returns the ranking as users write it: with names where the network
// knows them, and addresses otherwise. The network may be nil.
func (r *Ranking) Document(network *egress.Network) *Document {
	return &Document{Priority: new(r.Priority), TTL: Duration(r.TTL), Rules: Spell(r.Rules(), network)}
}

// Spell is Ranking.Document for some rules.
func Spell(rules []Rule, network *egress.Network) []DocumentRule {
	spelt, names := make([]DocumentRule, len(rules)), newDirectory(network)
	for i, rule := range rules {
		spelt[i] = DocumentRule{
			Prefixes: slices.Clone(rule.Prefixes),
			Orders:   names.spell(rule.Orders),
			Override: rule.Orders.Override(),

			OverrideCustomers: rule.Orders.OverrideCustomers(),
		}
	}
	return spelt
}
