package ranking

import (
	"context"
	"slices"

	"github.com/irscp/irscp/internal/giveway"
)

// none is the exit of blackhole, and any other index that is absent.
const none = -1

// conflict breaks RC-2: an order puts preferred before other, and the exit of preferred does not.
type conflict struct {
	order, preferred, other int
}

// harm is what an order's conflicts can do.
type harm uint8

const (
	consistent harm = iota
	// hidden conflicts lie behind blackhole.
	hidden
	deflects
)

// findConflict checks RC-2 over permutations of numbered egresses, where
// exits[e] is the order of the PE at which e leaves. It returns a conflict that
// can deflect traffic rather than one that is hidden behind blackhole. Its only error is that of ctx.
//
// Turned round, RC-2 says that whatever precedes an egress at its exit precedes it everywhere.
func findConflict(ctx context.Context, sequences [][]int, exits []int) (c conflict, found bool, err error) {
	heads := make([][]int, len(sequences)) // each order, up to the last egress that it is the exit of
	for o, sequence := range sequences {
		for i, e := range sequence {
			if exits[e] == o {
				heads[o] = sequence[:i+1]
			}
		}
	}
	harms, err := harmsOf(ctx, sequences, heads, exits)
	if err != nil {
		return c, false, err
	}
	worst := slices.Max(harms)
	if worst == consistent {
		return c, false, nil
	}
	c.order = slices.Index(harms, worst)
	c.preferred, c.other = conflictIn(sequences[c.order], heads, exits, worst)
	return c, true, nil
}

// harmsOf judges every order. It follows 64 egresses at a time, as the bits of a word.
func harmsOf(ctx context.Context, sequences, heads [][]int, exits []int) ([]harm, error) {
	harms := make([]harm, len(sequences))
	bits := make([]uint64, len(exits))      // by egress: its own bit, if it is among those in hand
	preceding := make([]uint64, len(exits)) // by egress: those that precede it at its exit
	for first := 0; first < len(exits); first += 64 {
		if err := giveway.Check(ctx); err != nil {
			return nil, err
		}
		clear(bits)
		for e := first; e < min(first+64, len(exits)); e++ {
			bits[e] = 1 << (e - first)
		}
		for exit, head := range heads {
			var passed uint64
			for _, e := range head {
				if exits[e] == exit {
					preceding[e] = passed
				}
				passed |= bits[e]
			}
		}
		for o, sequence := range sequences {
			var passed uint64
			for i, e := range sequence {
				if preceding[e]&^passed != 0 {
					harms[o] = max(harms[o], harmAfter(sequence[:i], exits))
					break
				}
				passed |= bits[e]
			}
		}
	}
	return harms, nil
}

// harmAfter returns that of a conflict which follows some egresses in an order.
func harmAfter(earlier, exits []int) harm {
	if slices.ContainsFunc(earlier, func(e int) bool { return exits[e] == none }) {
		return hidden
	}
	return deflects
}

// conflictIn finds a conflict that an order is known to have. A running maximum spares it a look at every pair.
func conflictIn(sequence []int, heads [][]int, exits []int, wanted harm) (preferred, other int) {
	rank, blackhole := make([]int, len(exits)), len(exits)
	for i, e := range sequence {
		rank[e] = i
		if exits[e] == none {
			blackhole = i
		}
	}
	for exit, head := range heads {
		worst := 0
		for _, e := range head {
			worst = max(worst, rank[e])
			if exits[e] == exit && worst > rank[e] && (wanted == hidden || rank[e] < blackhole) {
				return e, head[slices.IndexFunc(head, func(x int) bool { return rank[x] > rank[e] })]
			}
		}
	}
	return none, none
}
