// Package rib stores every route that a server has heard, as small integers
// in memory that holds no pointers. It takes no decisions, and is not safe for
// concurrent use.
package rib

import (
	"math/bits"
	"math/rand/v2"

	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/slab"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// PrefixID numbers the prefixes of a table densely. Freed numbers are used again.
type PrefixID uint32

// PrefixSet is a set of a table's prefixes.
type PrefixSet = bitset.Set[PrefixID]

// Source numbers a stream of routes. It has at most one route to each prefix.
type Source uint16

// Route is one source's route to a prefix. Its halves keep it to six bytes.
type Route struct {
	Source              Source
	attrsLow, attrsHigh uint16
}

func newRoute(source Source, attrs AttrsID) Route {
	return Route{source, uint16(attrs), uint16(attrs >> 16)}
}

// Attrs returns the route's attributes.
func (r Route) Attrs() AttrsID { return AttrsID(r.attrsHigh)<<16 | AttrsID(r.attrsLow) }

type entry struct {
	prefix wire.Prefix
	count  uint16
	routes slab.Handle
}

// Table maps prefixes to their routes.
type Table struct {
	seeds   [4]uint64
	index   slab.Index
	entries slab.Array[entry]
	lists   *slab.Slab[Route]
	// used holds the IDs in use, and byFamily the same by family.
	used     PrefixSet
	byFamily [len(wire.AllFamilies)]PrefixSet
	lengths  lengths
	free     []PrefixID
	routes   int
	// These are for Warm.
	hashes  []uint64
	guesses []PrefixID
}

// NewTable returns an empty table.
func NewTable() *Table {
	return &Table{
		seeds: [4]uint64{rand.Uint64(), rand.Uint64(), rand.Uint64(), rand.Uint64()},
		lists: slab.New[Route](2, 8<<10),
	}
}

// Prefixes returns the IDs in use. The caller must not change the set.
func (t *Table) Prefixes() *PrefixSet { return &t.used }

// Family returns the IDs of one family. The caller must not change the set.
func (t *Table) Family(family wire.Family) *PrefixSet { return &t.byFamily[family] }

// RouteCount returns the number of routes to all prefixes.
func (t *Table) RouteCount() int { return t.routes }

// Prefix returns the prefix that an ID stands for.
func (t *Table) Prefix(id PrefixID) *wire.Prefix { return &t.entries.At(uint32(id)).prefix }

// Find returns the ID of a prefix.
func (t *Table) Find(prefix *wire.Prefix) (PrefixID, bool) { return t.find(t.hash(prefix), prefix) }

// Is reports whether a guess of Warm's is the ID of a prefix. It may deny that of a prefix with no routes.
func (t *Table) Is(guess PrefixID, prefix *wire.Prefix) bool {
	e := t.entries.At(uint32(guess))
	return e.count > 0 && e.prefix == *prefix
}

// Insert returns the ID of a prefix, adding it if need be.
func (t *Table) Insert(prefix *wire.Prefix) PrefixID {
	hash := t.hash(prefix)
	id, known := t.find(hash, prefix)
	if known {
		return id
	}
	if last := len(t.free) - 1; last >= 0 {
		id, t.free = t.free[last], t.free[:last]
	} else {
		id = PrefixID(t.used.Len())
		t.entries.Reach(uint32(id))
	}
	*t.entries.At(uint32(id)) = entry{prefix: *prefix}
	t.index.Add(hash, uint32(id), t.rehash)
	t.used.Add(id)
	t.byFamily[prefix.Family].Add(id)
	t.lengths[prefix.Family][prefix.Bits]++
	return id
}

// Free forgets a prefix that has no routes.
func (t *Table) Free(id PrefixID) {
	prefix := t.Prefix(id)
	t.index.Remove(t.hash(prefix), uint32(id))
	t.used.Remove(id)
	t.byFamily[prefix.Family].Remove(id)
	t.lengths[prefix.Family][prefix.Bits]--
	t.free = append(t.free, id)
}

// Routes returns a prefix's routes in no order. They are valid until it next changes.
func (t *Table) Routes(id PrefixID) []Route {
	e := t.entries.At(uint32(id))
	if e.count == 0 {
		return nil
	}
	return t.lists.Block(e.routes)[:e.count]
}

// Lookup returns the attributes of a source's route to a prefix, or 0.
func (t *Table) Lookup(id PrefixID, source Source) AttrsID {
	for _, route := range t.Routes(id) {
		if route.Source == source {
			return route.Attrs()
		}
	}
	return 0
}

// Set replaces a source's route to a prefix and returns the old attributes.
// Either may be 0, for no route. References to attributes are the caller's to count.
func (t *Table) Set(id PrefixID, source Source, attrs AttrsID) (old AttrsID) {
	routes := t.Routes(id)
	for i := range routes {
		if routes[i].Source != source {
			continue
		}
		old, routes[i] = routes[i].Attrs(), newRoute(source, attrs)
		if attrs == 0 {
			routes[i] = routes[len(routes)-1]
			t.dropLast(t.entries.At(uint32(id)))
		}
		return old
	}
	if attrs != 0 {
		t.Add(id, source, attrs)
	}
	return 0
}

// Add is Set for a source that has no route to the prefix, and attributes that are not 0.
func (t *Table) Add(id PrefixID, source Source, attrs AttrsID) {
	e := t.entries.At(uint32(id))
	var block []Route
	if e.count > 0 {
		block = t.lists.Block(e.routes)
	}
	if count := int(e.count); count == len(block) {
		room := count + 1
		if count > 0 {
			// Prefixes that several sources have tend to get as many routes as the others, which spares them moves.
			room = max(room, t.routes/t.used.Len())
		}
		block = t.move(e, room)
	}
	block[e.count] = newRoute(source, attrs)
	e.count++
	t.routes++
}

// dropLast shortens a list, and moves it if it uses less than a third of its block.
func (t *Table) dropLast(e *entry) {
	e.count--
	t.routes--
	if 3*int(e.count) < len(t.lists.Block(e.routes)) {
		t.move(e, int(e.count))
	}
}

// move gives a list a block with that much room, or none, and returns it.
func (t *Table) move(e *entry, room int) (block []Route) {
	old := e.routes
	e.routes = 0
	if room > 0 {
		e.routes = t.lists.Alloc(room)
		block = t.lists.Block(e.routes)
	}
	if old != 0 {
		copy(block, t.lists.Block(old)[:e.count])
		t.lists.Free(old)
	}
	return block
}

func (t *Table) find(hash uint64, prefix *wire.Prefix) (PrefixID, bool) {
	id, known := t.index.Find(hash, func(id uint32) bool { return t.entries.At(id).prefix == *prefix })
	return PrefixID(id), known
}

// hash is seeded, so that a neighbour cannot choose prefixes that collide.
func (t *Table) hash(prefix *wire.Prefix) uint64 {
	high, low := bits.Mul64(le.Uint64(prefix.Addr[:])^t.seeds[0], le.Uint64(prefix.Addr[8:])^t.seeds[1])
	high, low = bits.Mul64(high^t.seeds[2], low^t.seeds[3]^uint64(prefix.Bits)<<1^uint64(prefix.Family))
	high, low = bits.Mul64(high^low, 0x9e3779b97f4a7c15)
	return high ^ low
}

func (t *Table) rehash(hashes []uint64, ids []uint32) {
	for _, id := range ids {
		slab.Prefetch(t.entries.At(id))
	}
	for i, id := range ids {
		hashes[i] = t.hash(t.Prefix(PrefixID(id)))
	}
}

// Warm brings what the changes will need into the processor's cache. A table
// far outgrows that, and fetching in stages overlaps the waits for memory.
// It returns a guess at the ID of each of their prefixes, or none if the table is empty. They last until the next call.
func (t *Table) Warm(changes []wire.Change) []PrefixID {
	if t.used.Len() == 0 {
		return nil
	}
	hashes, guesses := t.hashes[:0], t.guesses[:0]
	for i := range changes {
		prefixes := changes[i].Prefixes
		for j := range prefixes {
			hash := t.hash(&prefixes[j])
			t.index.Prefetch(hash)
			hashes = append(hashes, hash)
		}
	}
	for _, hash := range hashes {
		guess := t.index.Guess(hash)
		slab.Prefetch(t.entries.At(guess))
		guesses = append(guesses, PrefixID(guess))
	}
	t.hashes, t.guesses = hashes, guesses
	return guesses
}

// routesPerLine is how many fit in a line of the processor's cache.
const routesPerLine = 10

// PrefetchRoutes begins to fetch a prefix's routes.
func (t *Table) PrefetchRoutes(id PrefixID) {
	routes := t.Routes(id)
	for i := 0; i < len(routes); i += routesPerLine {
		slab.Prefetch(&routes[i])
	}
	t.PrefetchEnd(id)
}

// PrefetchEnd begins to fetch the end of a prefix's list, which is all that Add needs.
func (t *Table) PrefetchEnd(id PrefixID) {
	if routes := t.Routes(id); len(routes) > 0 {
		slab.Prefetch(&routes[len(routes)-1])
	}
}
