package table

import (
	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/rib"
)

// Sweep is work on many prefixes. Each call does a slice of it, of about a
// millisecond, and reports whether there is more. A sweep that changes the
// table must be run to its end.
type Sweep func() (more bool)

// sliceLength is the number of prefixes that one call of a Sweep visits.
const sliceLength = 4096

var finished Sweep = func() bool { return false }

func sweep(set *rib.PrefixSet, visit func(rib.PrefixID)) Sweep {
	return InSlices(set, sliceLength, visit)
}

// InSlices visits the members of a set, which may change meanwhile, about length of them in each slice.
func InSlices(set *rib.PrefixSet, length int, visit func(rib.PrefixID)) Sweep {
	return InSlicesAmong(set, set, length, visit)
}

// InSlicesAmong is InSlices for the members that a second set has too.
func InSlicesAmong(set, among *rib.PrefixSet, length int, visit func(rib.PrefixID)) Sweep {
	next := 0
	return func() bool {
		visited := 0
		for word := range set.Words(next) {
			if visited >= length {
				next = word.Index
				return true
			}
			word.Bits &= among.Bits(word.Index)
			for id := range bitset.Members[rib.PrefixID](word) {
				visit(id)
				visited++
			}
		}
		return false
	}
}

// InWords visits the members of a set 64 at a time.
func InWords(set *rib.PrefixSet, visit func(bitset.Word)) Sweep {
	next := 0
	return func() bool {
		visited := 0
		for word := range set.Words(next) {
			if visited == sliceLength/64 {
				next = word.Index
				return true
			}
			visit(word)
			visited++
		}
		return false
	}
}

// Chain runs sweeps one after another.
func Chain(sweeps ...Sweep) Sweep {
	return func() bool {
		if len(sweeps) > 0 && !sweeps[0]() {
			sweeps = sweeps[1:]
		}
		return len(sweeps) > 0
	}
}

// Deferred makes a sweep when its first slice is called for.
func Deferred(begin func() Sweep) Sweep {
	var begun Sweep
	return func() bool {
		if begun == nil {
			begun = begin()
		}
		return begun()
	}
}

// Scan visits every prefix, in no order.
func (t *Table) Scan(visit func(rib.PrefixID)) Sweep { return sweep(t.rib.Prefixes(), visit) }
