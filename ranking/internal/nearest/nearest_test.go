package nearest

import (
	"context"
	"errors"
	"math/rand/v2"
	"testing"
)

// shuffled is a problem whose orders agree on nothing, so that its first attempt alone would take many passes.
func shuffled(orders, egresses int) (p Problem) {
	random := rand.New(rand.NewPCG(1, 1))
	for range orders {
		p.Wishes, p.Weights = append(p.Wishes, random.Perm(egresses)), append(p.Weights, 1)
	}
	for e := range egresses {
		p.Exits = append(p.Exits, e%orders)
	}
	return p
}

func TestEvenTheFirstAttemptKeepsToTheBudget(t *testing.T) {
	const orders, egresses, budget = 100, 60, 50_000
	s := newSearch(t.Context(), shuffled(orders, egresses), budget)
	s.run()
	// Beyond the budget, it finishes the order in hand, and counts the swaps.
	if spent, most := budget-s.budget, budget+orders*egresses*egresses; spent < budget || spent > most {
		t.Errorf("it compared %d pairs, want %d to %d", spent, budget, most)
	}
}

func TestASearchStopsWithItsCaller(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Solve(ctx, shuffled(100, 60), 1<<60); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
