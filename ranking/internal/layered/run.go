package layered

import "slices"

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

// Run is some keys in order, and their values. V's zero value stands for a key's removal.
type Run[V comparable] struct {
	keys   []Key
	values []V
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

// find is twice as fast as slices.BinarySearchFunc, which can't inline the comparison.
func (r *Run[V]) find(key Key) (int, bool) {
	low, high := 0, len(r.keys)
	for low < high {
		if middle := (low + high) / 2; r.keys[middle].less(key) {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low, low < len(r.keys) && r.keys[low] == key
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
	if lower.Len() == 0 || slices.Equal(r.keys, lower.keys) {
		return r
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
