// Package nearest finds orders that satisfy RC-2 and are near to given ones.
// It keeps as many PEs' first choices as can be kept, and then looks for few
// swaps. The fewest is as hard to find as a Kemeny ranking, so that part is a
// local search with a budget.
//
// RC-2 can be read pair by pair: either all orders agree on two egresses, or
// each of the two comes first at its own exit and the other orders are free.
// The search therefore picks one common order, on which all agree, and lets
// each order move away from it towards its wish as far as RC-2 allows.
package nearest

import (
	"cmp"
	"context"
	"slices"

	"github.com/irscp/irscp/internal/giveway"
)

// None is the exit of blackhole, and any other index that is absent.
const None = -1

// Problem is a rule whose egresses are numbered from 0.
type Problem struct {
	Wishes  [][]int // each order, as a permutation of the egresses
	Weights []int   // how many PEs follow each order
	Exits   []int   // for each egress, the order of the PE at which it leaves
}

type search struct {
	Problem
	wishRanks [][]int // [order][egress]: its place in the wish
	support   [][]int // [a][b]: the weight of the wishes that put a before b
	firsts    []int   // the egress that each order must begin with, or None
	// budget is how many more pairs may be compared. A caller that leaves takes all of it.
	budget int
	// wanted reports whether the caller still waits.
	wanted func() bool
}

// Solve returns the best orders that it has found when it has compared about budget pairs, besides
// one pass over the pairs of every order. Equal problems get equal answers. Its only error is that of ctx.
func Solve(ctx context.Context, p Problem, budget int) ([][]int, error) {
	best := newSearch(ctx, p, budget).run()
	if err := giveway.Check(ctx); err != nil {
		return nil, err
	}
	return best.orders, nil
}

func newSearch(ctx context.Context, p Problem, budget int) *search {
	s := &search{Problem: p, firsts: chooseFirsts(p), budget: budget}
	s.wanted = func() bool { return giveway.Check(ctx) == nil }
	s.support = make([][]int, len(p.Exits))
	for e := range s.support {
		s.support[e] = make([]int, len(p.Exits))
	}
	for o, wish := range p.Wishes {
		s.wishRanks = append(s.wishRanks, ranksOf(wish))
		for i, a := range wish {
			for _, b := range wish[i+1:] {
				s.support[a][b] += p.Weights[o]
			}
		}
	}
	return s
}

func (s *search) run() *attempt {
	best := s.from(s.byPopularity())
	for _, wish := range s.Wishes {
		if s.budget > 0 {
			best = better(best, s.from(wish))
		}
	}
	for {
		next := s.improve(best)
		if next == best {
			return best
		}
		best = next
	}
}

// hasBudget reports whether more than a reserve is left.
func (s *search) hasBudget(reserve int) bool {
	if !s.wanted() {
		s.budget = 0
	}
	return s.budget > reserve
}

func better(best, other *attempt) *attempt {
	if other.swaps < best.swaps {
		return other
	}
	return best
}

// improve moves one egress at a time within the common order.
func (s *search) improve(best *attempt) *attempt {
	n := len(s.Exits)
	for distance := 1; distance < n; distance++ {
		for i := 0; i+distance < n; i++ {
			for _, ends := range [][2]int{{i, i + distance}, {i + distance, i}} {
				if s.budget <= 0 {
					return best
				}
				common := slices.Clone(best.common)
				move(common, ends[0], ends[1])
				best = better(best, s.from(common))
			}
		}
	}
	return best
}

func (s *search) byPopularity() []int {
	common, votes := slices.Clone(s.Wishes[0]), make([]int, len(s.Exits))
	for e, row := range s.support {
		for _, weight := range row {
			votes[e] += weight
		}
	}
	slices.SortStableFunc(common, func(a, b int) int { return cmp.Compare(votes[b], votes[a]) })
	return common
}

func ranksOf(order []int) []int {
	ranks := make([]int, len(order))
	for i, e := range order {
		ranks[e] = i
	}
	return ranks
}

func move(order []int, from, to int) {
	e := order[from]
	if from < to {
		copy(order[from:to], order[from+1:])
	} else {
		copy(order[to+1:from+1], order[to:])
	}
	order[to] = e
}
