package layered

import (
	"math/bits"
	"math/rand/v2"
	"slices"
)

// Key is a number of three words. It holds no pointer, so the garbage collector skips a run's keys.
type Key struct{ High, Middle, Low uint64 }

// Compare orders keys as numbers.
func (k Key) Compare(other Key) int {
	switch {
	case k == other:
		return 0
	case k.less(other):
		return -1
	}
	return 1
}

func (k Key) less(other Key) bool {
	if k.High != other.High {
		return k.High < other.High
	}
	return k.Middle < other.Middle || k.Middle == other.Middle && k.Low < other.Low
}

// seeds keep anyone from choosing keys that collide.
var seeds = [4]uint64{rand.Uint64(), rand.Uint64(), rand.Uint64(), rand.Uint64()}

// hash is inlined, unlike maphash.Comparable, and so lets the cache misses of successive keys overlap.
func (k Key) hash() uint64 {
	return fold(fold(k.High^seeds[0], k.Middle^seeds[1])^seeds[2], k.Low^seeds[3])
}

func fold(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}

// Run is some keys in order, and their values. V's zero value stands for a key's removal.
type Run[V comparable] struct {
	keys   []Key
	values []V
	// slots is a hash table of the keys' positions plus one, with linear probing. A run gets it on entering a Map.
	// It is there for the routes, each of which costs a look-up: a binary search would miss the cache a dozen times.
	slots []uint32
}

// NewRun returns an empty run with room for that many keys.
func NewRun[V comparable](room int) *Run[V] {
	return &Run[V]{keys: make([]Key, 0, room), values: make([]V, 0, room)}
}

// Add appends a key, which must be higher than those before.
func (r *Run[V]) Add(key Key, value V) {
	if r.Len() == cap(r.keys) { // append would grow a long run by only a quarter
		r.keys, r.values = slices.Grow(r.keys, r.Len()), slices.Grow(r.values, r.Len())
	}
	r.keys, r.values = append(r.keys, key), append(r.values, value)
}

// Len returns the number of keys.
func (r *Run[V]) Len() int { return len(r.keys) }

// seal gives up spare room and fills the hash table, after which the run never changes.
func (r *Run[V]) seal() {
	if r.slots != nil {
		return
	}
	if cap(r.keys) > r.Len()+r.Len()/4 { // its room was a guess
		r.keys, r.values = slices.Clone(r.keys), slices.Clone(r.values)
	}
	r.slots = make([]uint32, 2*r.Len()+1)
	for i, key := range r.keys {
		slot := r.firstSlot(key.hash())
		for r.slots[slot] != 0 {
			slot = r.nextSlot(slot)
		}
		r.slots[slot] = uint32(i + 1)
	}
}

func (r *Run[V]) find(key Key, hash uint64) (at int, found bool) {
	for slot := r.firstSlot(hash); r.slots[slot] != 0; slot = r.nextSlot(slot) {
		if at := int(r.slots[slot] - 1); r.keys[at] == key {
			return at, true
		}
	}
	return 0, false
}

func (r *Run[V]) firstSlot(hash uint64) int {
	slot, _ := bits.Mul64(hash, uint64(len(r.slots)))
	return int(slot)
}

func (r *Run[V]) nextSlot(slot int) int {
	if slot+1 == len(r.slots) {
		return 0
	}
	return slot + 1
}

// compareAt compares the run's key at i with the other's at j. The end of a run is above every key.
func (r *Run[V]) compareAt(i int, other *Run[V], j int) int {
	switch {
	case i == r.Len():
		return 1
	case j == other.Len():
		return -1
	}
	return r.keys[i].Compare(other.keys[j])
}

// over merges the run with one that it hides.
func (r *Run[V]) over(lower *Run[V]) *Run[V] {
	if r.Len() == 0 {
		return lower
	}
	if lower.Len() == 0 {
		return r
	}
	if slices.Equal(r.keys, lower.keys) {
		return &Run[V]{keys: lower.keys, values: r.values, slots: lower.slots}
	}
	merged := NewRun[V](r.Len() + lower.Len())
	for i, j := 0, 0; i < r.Len() || j < lower.Len(); {
		side := r.compareAt(i, lower, j)
		if side <= 0 {
			merged.Add(r.keys[i], r.values[i])
			i++
		} else {
			merged.Add(lower.keys[j], lower.values[j])
		}
		if side >= 0 {
			j++
		}
	}
	return merged
}

// withoutRemovals is for the lowest run, which has nothing to hide.
func (r *Run[V]) withoutRemovals() *Run[V] {
	var absent V
	present := 0
	for _, value := range r.values {
		if value != absent {
			present++
		}
	}
	if present == r.Len() {
		return r
	}
	rest := NewRun[V](present)
	for i, value := range r.values {
		if value != absent {
			rest.Add(r.keys[i], value)
		}
	}
	return rest
}
