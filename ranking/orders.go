package ranking

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/egress"
)

// Orders is a rule's order for every PE. It is immutable, and equal orders in
// one Ranking or Index share one pointer.
type Orders struct {
	grouping *grouping
	// packed is one order after another, which by RC-1 are equally long. An
	// egress is its number in the catalog, in width bytes, big-endian.
	packed string
	key    string
	width  uint8
	reach  reach
	// blackhole is true if the orders list it.
	blackhole bool
}

// reach is how far a rule may go against BGP's preference. Keys hold its value, and stores hold keys.
type reach uint8

const (
	withinEgressSet reach = iota
	pastEgressSet
	pastCustomers
)

// catalog numbers the egresses and PEs that one ranking names.
type catalog struct {
	egresses []egress.ID
	pes      []netip.Addr
}

// grouping says which PEs follow which of a rule's orders. Rules that agree on that share one.
type grouping struct {
	catalog  *catalog
	named    []namedPE // in order of address
	orders   int
	fallback int  // the order of a PE that is not named
	star     bool // the fallback is written with "*"
}

type namedPE struct {
	number int32 // in the catalog
	order  int32
	place  int32 // among all the PEs of the rule, as it was written
}

func (g *grouping) address(pe namedPE) netip.Addr { return g.catalog.pes[pe.number] }

// find returns the index of the order that a PE follows, and whether that order names it.
func (g *grouping) find(pe netip.Addr) (int, bool) {
	i, found := slices.BinarySearchFunc(g.named, pe, func(n namedPE, a netip.Addr) int { return g.address(n).Compare(a) })
	if !found {
		return g.fallback, false
	}
	return int(g.named[i].order), true
}

// For returns the PE's order, best first: the one that names it, else the one
// for "*", else the rule's first. It builds a new slice, which Each avoids.
func (o *Orders) For(pe netip.Addr) []egress.ID {
	return slices.AppendSeq(make([]egress.ID, 0, o.length()), o.Each(pe))
}

// Each yields the egresses that For returns. Ranging over the call allocates nothing.
func (o *Orders) Each(pe netip.Addr) iter.Seq[egress.ID] {
	return func(yield func(egress.ID) bool) {
		index, _ := o.grouping.find(pe)
		o.walk(index, yield)
	}
}

// Egresses yields those that every order lists, blackhole included.
func (o *Orders) Egresses() iter.Seq[egress.ID] {
	return func(yield func(egress.ID) bool) { o.walk(0, yield) }
}

// ListsBlackhole reports whether blackhole is among the Egresses.
func (o *Orders) ListsBlackhole() bool { return o.blackhole }

// listed yields the egresses of the order at that index.
func (o *Orders) listed(index int) iter.Seq[egress.ID] {
	return func(yield func(egress.ID) bool) { o.walk(index, yield) }
}

func (o *Orders) walk(index int, yield func(egress.ID) bool) {
	size, egresses := len(o.packed)/o.grouping.orders, o.grouping.catalog.egresses
	for rest := o.packed[index*size:][:size]; rest != ""; rest = rest[o.width:] {
		number := 0
		for i := range o.width {
			number = number<<8 | int(rest[i])
		}
		if !yield(egresses[number]) {
			return
		}
	}
}

// length returns how many egresses each order lists.
func (o *Orders) length() int { return len(o.packed) / o.grouping.orders / int(o.width) }

// Override reports whether a listed egress is taken even if BGP's attributes prefer another.
func (o *Orders) Override() bool { return o.reach >= pastEgressSet }

// OverrideCustomers reports whether the override may pass over a customer's route for one that is no customer's.
func (o *Orders) OverrideCustomers() bool { return o.reach == pastCustomers }

// same reports whether two orders have one Key, or are both nil.
func (o *Orders) same(other *Orders) bool {
	return o == other || o != nil && other != nil && o.key == other.key
}

// Key returns a short digest. Two keys are equal exactly when Override, OverrideCustomers and For
// give the same for every PE, in whatever ranking or process.
func (o *Orders) Key() string { return o.key }
