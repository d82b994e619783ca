// Package layered has an ordered map whose versions share most of their memory. Making the next version, and
// comparing two related ones, take time in proportion to the change, on average over many changes.
//
// A version is a stack of layers, in which the upper hides the lower. The latest few changes are in a red-black
// tree, which each version copies. Beneath it lie sorted runs, each several times as long as the one above, which
// versions share. A tree alone would not do: its nodes point to their parents, so no two versions can share one,
// and the garbage collector would visit them all.
//
// A change merges only the runs that are about its own size, and leaves any larger merge to the next change.
// So versions that are made from one and thrown away, as dry runs are, share that merge and don't repeat it.
//
// A Map never changes, and is safe for concurrent use. It keeps no earlier version alive.
package layered

import (
	"iter"
	"math"
	"slices"
	"sync"
	"sync/atomic"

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
	// due is nil unless the top run is too long for the one beneath it.
	due *merge[V]
}

// merge holds a map's runs once they are in proportion again.
type merge[V comparable] struct {
	once sync.Once
	runs atomic.Pointer[[]*Run[V]]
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
	if len(m.runs) == 0 {
		return value
	}
	hash := key.hash()
	for _, run := range slices.Backward(m.runs) {
		if at, found := run.find(key, hash); found {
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
	top, runs := changes.over(m.recentRun()), m.mergedRuns()
	if top.Len() <= maxRecent {
		recent := redblacktree.NewWith(func(a, b any) int { return a.(Key).Compare(b.(Key)) })
		for i, key := range top.keys {
			recent.Put(key, top.values[i])
		}
		return Map[V]{recent: recent, runs: runs}
	}
	next := Map[V]{runs: stack(runs, top, growth*top.Len())}
	if n := len(next.runs); n > 1 && next.runs[n-2].Len() < growth*next.runs[n-1].Len() {
		next.due = new(merge[V])
	}
	return next
}

// mergedRuns makes the merge that is due, if any.
func (m Map[V]) mergedRuns() []*Run[V] {
	if m.due == nil {
		return m.runs
	}
	m.due.once.Do(func() {
		top := len(m.runs) - 1
		m.due.runs.Store(new(stack(m.runs[:top], m.runs[top], math.MaxInt)))
	})
	return *m.due.runs.Load()
}

// stack puts a run on top of others. It takes in those that are too short to lie beneath it, up to a length.
func stack[V comparable](runs []*Run[V], top *Run[V], longest int) []*Run[V] {
	kept := len(runs)
	for kept > 0 && runs[kept-1].Len() < min(growth*top.Len(), longest) {
		kept--
		top = top.over(runs[kept])
	}
	if kept == 0 {
		top = top.withoutRemovals()
	}
	top.seal()
	return slices.Concat(runs[:kept], []*Run[V]{top})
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

// apart returns what each of two maps has above the runs that they share, and those runs.
func (m Map[V]) apart(old Map[V]) (was, is *Run[V], beneath Map[V]) {
	shared := sharedRuns(m.runs, old.runs)
	if old.due != nil {
		if merged := old.due.runs.Load(); merged != nil && sharedRuns(m.runs, *merged) == len(*merged) {
			old.runs, shared = *merged, len(*merged)
		}
	}
	return old.above(shared), m.above(shared), Map[V]{runs: m.runs[:shared]}
}

func sharedRuns[V comparable](a, b []*Run[V]) (shared int) {
	for shared < min(len(a), len(b)) && a[shared] == b[shared] {
		shared++
	}
	return shared
}

// Differences yields, in order, the keys whose values are not those in the old map.
// It skips the runs that the two share. Room is enough for them all, unless both maps have keys that the other lacks.
func (m Map[V]) Differences(old Map[V]) (differences iter.Seq2[Key, Difference[V]], room int) {
	was, is, beneath := m.apart(old)
	differences = func(yield func(Key, Difference[V]) bool) {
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
	return differences, max(was.Len(), is.Len())
}
