package ranking

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/internal/usertext"
)

// Resolve turns a document's names into addresses and checks every rule. It
// refuses with an *InvalidError or an *InconsistencyError.
//
// With a nil network the document must use addresses only, and nothing checks
// that they exist or that every PE has an order.
func Resolve(name string, doc *Document, network *egress.Network) (*Ranking, error) {
	return ResolveContext(context.Background(), name, doc, network)
}

// ResolveContext is Resolve for a caller that may leave: it stops when ctx ends.
func ResolveContext(ctx context.Context, name string, doc *Document, network *egress.Network) (*Ranking, error) {
	if err := CheckName(name); err != nil {
		return nil, err
	}
	r := newResolver(doc, network)
	rules, err := r.resolveRules(func(rule int, orders *draft) error { return r.checkConsistency(ctx, rule, orders) })
	if err != nil {
		return nil, err
	}
	resolved := &Ranking{
		Name: name, Priority: doc.priority(), TTL: time.Duration(doc.TTL), written: rules, prefixes: doc.prefixes(),
	}
	resolved.content, _ = content{}.with(rules, r.sorted)
	return resolved, nil
}

type resolver struct {
	directory
	packer
	doc *Document
	// sorted is the matches of the rules, once those are resolved.
	sorted []placedMatch

	numberOf map[string]int // of each way in which an egress was written
	lists    int            // how many lists of egresses have been read
	listedIn map[int]int    // by an egress's number: the last of them that had it
}

func newResolver(doc *Document, network *egress.Network) *resolver {
	return &resolver{directory: newDirectory(network), packer: newPacker(), doc: doc, numberOf: map[string]int{}, listedIn: map[int]int{}}
}

func invalid(rule int, at usertext.Position, format string, args ...any) error {
	return &InvalidError{Position: at, Rule: rule, Cause: fmt.Sprintf(format, args...)}
}

// resolveRules resolves every rule, and calls check once for each distinct spelling of a rule's orders.
func (r *resolver) resolveRules(check func(rule int, orders *draft) error) ([]Rule, error) {
	prefixes := r.doc.prefixes()
	err := checkLimits(r.doc.priority(), time.Duration(r.doc.TTL), len(r.doc.Rules), prefixes)
	if err != nil {
		return nil, err
	}
	var (
		rules      = make([]Rule, len(r.doc.Rules))
		bySpelling = map[[sha256.Size]byte]*Orders{}
		byKey      = map[string]*Orders{}
		matches    = make([]Match, 0, prefixes) // one array for all rules
		spelling   []byte
	)
	for i, written := range r.doc.Rules {
		if written.OverrideCustomers && !written.Override {
			return nil, invalid(i, element(r.doc.places, i).start, "has override_customers, which needs override too")
		}
		spelling = appendSpelling(spelling[:0], written)
		spelt := sha256.Sum256(spelling)
		if bySpelling[spelt] == nil {
			orders, err := r.resolveOrders(i)
			if err != nil {
				return nil, err
			}
			if err := check(i, orders); err != nil {
				return nil, err
			}
			if byKey[orders.key] == nil {
				byKey[orders.key] = r.pack(orders)
			}
			bySpelling[spelt] = byKey[orders.key]
		}
		start := len(matches)
		matches = append(matches, written.Prefixes...)
		rules[i] = Rule{Prefixes: slices.Clip(matches[start:]), Orders: bySpelling[spelt]}
		if err := checkMatches(i, written.Prefixes, element(r.doc.places, i)); err != nil {
			return nil, err
		}
	}
	r.sorted, err = sortMatches(rules, r.doc.places)
	return rules, err
}

func (d *Document) prefixes() (prefixes int) {
	for _, rule := range d.Rules {
		prefixes += len(rule.Prefixes)
	}
	return prefixes
}

func checkLimits(priority int, ttl time.Duration, rules, prefixes int) error {
	var nowhere usertext.Position
	switch {
	case priority < math.MinInt32 || priority > math.MaxInt32:
		return invalid(-1, nowhere, "the priority must lie between %d and %d", math.MinInt32, math.MaxInt32)
	case ttl < 0:
		return invalid(-1, nowhere, "the time to live is negative")
	case rules > MaxRules:
		return invalid(-1, nowhere, "the ranking has %d rules; the limit is %d", rules, MaxRules)
	case prefixes > MaxPrefixes:
		return invalid(-1, nowhere, "the ranking has %d prefixes; the limit is %d", prefixes, MaxPrefixes)
	}
	return nil
}

// appendSpelling appends bytes that are equal exactly for rules that differ in their prefixes only.
func appendSpelling(spelling []byte, rule DocumentRule) []byte {
	spelling = append(spelling, byte(rule.reach()))
	for _, order := range rule.Orders {
		for _, words := range [][]string{order.PEs, order.Egresses} {
			spelling = binary.AppendUvarint(spelling, uint64(len(words)))
			for _, word := range words {
				spelling = append(binary.AppendUvarint(spelling, uint64(len(word))), word...)
			}
		}
	}
	return spelling
}

func checkMatches(rule int, matches []Match, places rulePlaces) error {
	if len(matches) == 0 {
		return invalid(rule, places.start, "lists no prefix")
	}
	for i, match := range matches {
		if err := match.check(); err != nil {
			return invalid(rule, element(places.prefixes, i), "%v", err)
		}
	}
	return nil
}

func (r *resolver) resolveOrders(rule int) (*draft, error) {
	written, places := r.doc.Rules[rule], element(r.doc.places, rule)
	switch count := len(written.Orders); {
	case count == 0:
		return nil, invalid(rule, places.start, "has no order")
	case count > MaxOrders:
		return nil, invalid(rule, places.start, "has %d orders; the limit is %d", count, MaxOrders)
	}
	orders := make([]order, len(written.Orders))
	covered := map[netip.Addr]bool{} // the zero address stands for "*"
	for i := range orders {
		var err error
		if orders[i], err = r.resolvePEs(rule, i, covered); err != nil {
			return nil, err
		}
		if orders[i].egressList, err = r.resolveEgresses(rule, i); err != nil {
			return nil, err
		}
	}
	if !covered[netip.Addr{}] {
		var missing []string
		for _, pe := range r.pes() {
			if !covered[pe.Address] {
				missing = append(missing, pe.Name)
			}
		}
		if len(missing) > 0 {
			return nil, invalid(rule, places.start, `has no order for %s: name every PE, or add an order for "*"`, abridge(missing))
		}
	}
	return r.newDraft(orders, written.reach()), nil
}

func (r *resolver) placesOf(rule, order int) orderPlaces {
	return element(element(r.doc.places, rule).orders, order)
}

func (r *resolver) resolvePEs(rule, index int, covered map[netip.Addr]bool) (resolved order, err error) {
	places := r.placesOf(rule, index).pes
	for i, text := range r.doc.Rules[rule].Orders[index].PEs {
		var address netip.Addr
		if strings.TrimSpace(text) == everyPE {
			resolved.star = true
		} else if address, err = r.findPE(text); err != nil {
			return order{}, invalid(rule, element(places, i), "%v", err)
		} else {
			resolved.pes = append(resolved.pes, address)
		}
		if covered[address] {
			name := `"*"`
			if address.IsValid() {
				name = r.peName(address)
			}
			return order{}, invalid(rule, element(places, i), "names %s twice: a PE has one order", name)
		}
		covered[address] = true
	}
	return resolved, nil
}

func (r *resolver) resolveEgresses(rule, index int) (egressList, error) {
	texts, places := r.doc.Rules[rule].Orders[index].Egresses, r.placesOf(rule, index)
	if len(texts) == 0 {
		return egressList{}, invalid(rule, places.start, `an order lists no egress: to give its PEs no route, list "blackhole"`)
	}
	r.lists++
	numbers := make([]int, 0, min(len(texts), egress.MaxLinks))
	for i, text := range texts {
		number, known := r.numberOf[text]
		if !known {
			id, err := r.findEgress(text)
			if err != nil {
				return egressList{}, invalid(rule, element(places.egresses, i), "%v", err)
			}
			number = r.egressNumber(id)
			r.numberOf[text] = number
		}
		if r.listedIn[number] == r.lists {
			return egressList{}, invalid(rule, element(places.egresses, i), "an order lists %s twice", r.egressName(r.catalog.egresses[number]))
		}
		r.listedIn[number] = r.lists
		numbers = append(numbers, number)
	}
	return r.newEgressList(numbers), nil
}
