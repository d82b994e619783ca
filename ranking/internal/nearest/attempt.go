package nearest

import "slices"

// attempt is a set of orders that satisfies RC-2 after every move.
type attempt struct {
	*search
	common []int
	orders [][]int
	ranks  [][]int // [order][egress]: its place in the order
	swaps  int     // the weighted distance from the wishes
}

// from returns the best orders that it can reach from a common order.
func (s *search) from(common []int) *attempt {
	// Nothing may be bound to precede a first choice, so those lead the common order.
	isFirst := func(e int) bool { return slices.Contains(s.firsts, e) }
	leading := slices.DeleteFunc(slices.Clone(common), func(e int) bool { return !isFirst(e) })
	t := &attempt{search: s, common: append(leading, slices.DeleteFunc(slices.Clone(common), isFirst)...)}
	for _, first := range s.firsts {
		order := slices.Clone(t.common)
		if first != None {
			move(order, slices.Index(order, first), 0)
		}
		t.orders, t.ranks = append(t.orders, order), append(t.ranks, ranksOf(order))
	}
	t.settle(t.sharedGain, max(s.budget/2, 0))
	t.settle(t.ownGain, 0) // takes back the favours that no one could use
	for o, order := range t.orders {
		s.budget -= len(order) * len(order) / 2
		for i, a := range order {
			for _, b := range order[i+1:] {
				t.swaps += s.Weights[o] * max(0, t.ownGain(o, b, a))
			}
		}
	}
	return t
}

// gain is what an order wins by putting a before b. It is the negative of what it wins by the opposite.
type gain func(order, a, b int) int

func (t *attempt) ownGain(order, a, b int) int {
	if t.wishRanks[order][a] < t.wishRanks[order][b] {
		return 1
	}
	return -1
}

// sharedGain also counts the other PEs, which may prefer an egress only if its exit does.
func (t *attempt) sharedGain(order, a, b int) int {
	own := t.ownGain(order, a, b)
	weight := t.Weights[order]
	switch {
	case t.Exits[a] == order && t.Exits[b] != order && own < 0:
		return t.support[a][b] - weight
	case t.Exits[b] == order && t.Exits[a] != order && own > 0:
		return weight - t.support[b][a]
	}
	return own * max(weight, 1)
}

// settle moves egresses within the orders until no move gains, or only a reserve is left of the budget.
func (t *attempt) settle(gain gain, reserve int) {
	for moved := true; moved; {
		moved = false
		for o, wish := range t.Wishes {
			if !t.hasBudget(reserve) {
				return
			}
			for _, e := range wish {
				moved = t.place(o, e, gain) || moved
			}
		}
	}
}

// place moves an egress to the best place that it can reach in one order.
func (t *attempt) place(o, e int, gain gain) (moved bool) {
	order, from := t.orders[o], t.ranks[o][e]
	lowest := 0
	if t.firsts[o] != None {
		lowest = 1
	}
	if from < lowest {
		return false
	}
	to, most := from, 0
	for i, sum := from-1, 0; i >= lowest && t.mayPass(o, e, order[i]); i-- {
		if sum += gain(o, e, order[i]); sum > most {
			to, most = i, sum
		}
	}
	for i, sum := from+1, 0; i < len(order) && t.mayPass(o, order[i], e); i++ {
		if sum += gain(o, order[i], e); sum > most {
			to, most = i, sum
		}
	}
	move(order, from, to)
	for i := min(from, to); i <= max(from, to); i++ {
		t.ranks[o][order[i]] = i
	}
	return to != from
}

// passCost is what it takes to try one egress past another: as long as to compare this many pairs.
const passCost = 4

// mayPass reports whether RC-2 lets an order that has b before a put a before b.
func (t *attempt) mayPass(o, a, b int) bool {
	t.budget -= passCost
	if exit := t.Exits[a]; exit != None && exit != o && t.ranks[exit][b] < t.ranks[exit][a] {
		return false
	}
	if t.Exits[b] != o {
		return true
	}
	for other, ranks := range t.ranks {
		t.budget--
		if other != o && ranks[b] < ranks[a] {
			return false
		}
	}
	return true
}
