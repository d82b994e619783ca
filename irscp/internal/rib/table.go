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
	// warming and touched are for Warm.
	warming []uint32
	touched uint32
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
	t.index.Add(hash, uint32(id))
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
	e, routes := t.entries.At(uint32(id)), t.Routes(id)
	route := Route{source, uint16(attrs), uint16(attrs >> 16)}
	for i := range routes {
		if routes[i].Source != source {
			continue
		}
		old, routes[i] = routes[i].Attrs(), route
		if attrs == 0 {
			routes[i] = routes[len(routes)-1]
			t.resize(e, len(routes)-1)
		}
		return old
	}
	if attrs != 0 {
		t.resize(e, len(routes)+1)
		t.lists.Block(e.routes)[len(routes)] = route
	}
	return 0
}

// resize moves a list that has outgrown its block, or uses less than a third of it.
func (t *Table) resize(e *entry, count int) {
	t.routes += count - int(e.count)
	e.count = uint16(count)
	var block []Route
	if e.routes != 0 {
		block = t.lists.Block(e.routes)
	}
	if count <= len(block) && 3*count >= len(block) {
		return
	}
	old := e.routes
	e.routes = 0
	if count > 0 {
		e.routes = t.lists.Alloc(count)
		copy(t.lists.Block(e.routes), block)
	}
	if old != 0 {
		t.lists.Free(old)
	}
}

func (t *Table) find(hash uint32, prefix *wire.Prefix) (PrefixID, bool) {
	id, known := t.index.Find(hash, func(id uint32) bool { return t.entries.At(id).prefix == *prefix })
	return PrefixID(id), known
}

// hash is seeded, so that a neighbour cannot choose prefixes that collide.
func (t *Table) hash(prefix *wire.Prefix) uint32 {
	high, low := bits.Mul64(le.Uint64(prefix.Addr[:])^t.seeds[0], le.Uint64(prefix.Addr[8:])^t.seeds[1])
	high, low = bits.Mul64(high^t.seeds[2], low^t.seeds[3]^uint64(prefix.Bits)<<1^uint64(prefix.Family))
	return uint32((high ^ low) * 0x9e3779b97f4a7c15 >> 32)
}

// Warm brings what the changes will need into the processor's cache. A table
// far outgrows that, and fetching in stages overlaps the waits for memory.
// It returns the likely IDs of the prefixes that exist, valid until the next call.
func (t *Table) Warm(changes []wire.Change) []uint32 {
	hashes, touched := t.warming[:0], uint32(0)
	for _, change := range changes {
		for i := range change.Prefixes {
			hashes = append(hashes, t.hash(&change.Prefixes[i]))
		}
	}
	for _, hash := range hashes {
		touched += t.index.Touch(hash)
	}
	ids := hashes[:0]
	for _, hash := range hashes {
		if id, found := t.index.Guess(hash); found {
			ids = append(ids, id)
		}
	}
	for _, id := range ids {
		touched += uint32(t.entries.At(id).count)
	}
	for _, id := range ids {
		if routes := t.Routes(PrefixID(id)); routes != nil {
			touched += uint32(routes[0].Source + routes[len(routes)-1].Source)
		}
	}
	t.warming, t.touched = hashes, touched
	return ids
}
