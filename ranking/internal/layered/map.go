// Package layered has an ordered map whose versions share most of their memory. Making the next version, and
// comparing two related ones, take time in proportion to the change, on average over many changes.
//
// A version is a stack of layers, in which the upper hides the lower. The latest few changes are in a red-black
// tree, which each version copies. Beneath it lie sorted runs, each several times as long as the one above, which
// versions share. A tree alone would not do: its nodes point to their parents, so no two versions can share one,
// and the garbage collector would visit them all.
//
// A Map never changes, and is safe for concurrent use. It keeps no earlier version alive.
package layered

import (
	"iter"
	"slices"

	"github.com/emirpasic/gods/trees/redblacktree"
)

const (
	// maxRecent is how many changes the tree takes before they become a run.
	maxRecent = 32
	// growth is how many times as long as the run above it each run is, at least.
	growth = 8
)

// Map gives each key a value, which is V's zero value if the key is absent. The zero Map is empty.
type Map[V comparable] struct {
	recent *redblacktree.Tree // Key to V, or nil
	runs   []*Run[V]          // the lowest first
}

// Get returns the value of a key.
func (m Map[V]) Get(key Key) (value V) {
	if m.recent != nil {
		// The tree's own Get takes an interface, and so would allocate.
		for node := m.recent.Root; node != nil; {
			switch its := node.Key.(Key); {
			case key == its:
				return node.Value.(V)
			case key.less(its):
				node = node.Left
			default:
				node = node.Right
			}
		}
	}
	for _, run := range slices.Backward(m.runs) {
		if at, found := run.find(key); found {
			return run.values[at]
		}
	}
	return value
}

// With returns the map with the run's values in place of its own. The run must not change afterwards.
func (m Map[V]) With(changes *Run[V]) Map[V] {
	if changes.Len() == 0 {
		return m
	}
	top := changes.over(m.recentRun())
	if top.Len() <= maxRecent {
		recent := redblacktree.NewWith(func(a, b any) int { return a.(Key).Compare(b.(Key)) })
		for i, key := range top.keys {
			recent.Put(key, top.values[i])
		}
		return Map[V]{recent: recent, runs: m.runs}
	}
	kept := len(m.runs)
	for kept > 0 && m.runs[kept-1].Len() < growth*top.Len() {
		kept--
		top = top.over(m.runs[kept])
	}
	if kept == 0 {
		top = top.withoutRemovals()
	}
	return Map[V]{runs: slices.Concat(m.runs[:kept], []*Run[V]{top})}
}

func (m Map[V]) recentRun() *Run[V] {
	if m.recent == nil {
		return new(Run[V])
	}
	run := NewRun[V](m.recent.Size())
	for nodes := m.recent.Iterator(); nodes.Next(); {
		run.Add(nodes.Key().(Key), nodes.Value().(V))
	}
	return run
}

// above merges all the layers but for that many of the lowest.
func (m Map[V]) above(lowest int) *Run[V] {
	merged := m.recentRun()
	for _, run := range slices.Backward(m.runs[lowest:]) {
		merged = merged.over(run)
	}
	return merged
}

// All yields the keys that are present, in order, with their values.
func (m Map[V]) All() iter.Seq2[Key, V] {
	return func(yield func(Key, V) bool) {
		var absent V
		all := m.above(0)
		for i, key := range all.keys {
			if all.values[i] != absent && !yield(key, all.values[i]) {
				return
			}
		}
	}
}

// Difference is a key's values in two maps.
type Difference[V comparable] struct{ Was, Is V }

// Differences yields, in order, the keys whose values are not those in the old map.
// It skips the runs that the two share.
func (m Map[V]) Differences(old Map[V]) iter.Seq2[Key, Difference[V]] {
	return func(yield func(Key, Difference[V]) bool) {
		shared := 0
		for shared < min(len(m.runs), len(old.runs)) && m.runs[shared] == old.runs[shared] {
			shared++
		}
		beneath := Map[V]{runs: m.runs[:shared]}
		was, is := old.above(shared), m.above(shared)
		for i, j := 0, 0; i < was.Len() || j < is.Len(); {
			var key Key
			var d Difference[V]
			switch side := was.compareAt(i, is, j); {
			case side < 0:
				key = was.keys[i]
				d = Difference[V]{was.values[i], beneath.Get(key)}
				i++
			case side > 0:
				key = is.keys[j]
				d = Difference[V]{beneath.Get(key), is.values[j]}
				j++
			default:
				key, d = is.keys[j], Difference[V]{was.values[i], is.values[j]}
				i, j = i+1, j+1
			}
			if d.Was != d.Is && !yield(key, d) {
				return
			}
		}
	}
}
