package ranking

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/ranking/internal/nearest"
)

// Reconcile turns each PE's preferred order into orders that meet RC-1 and RC-2. It numbers
// PEs as Network.PEs does, and leaves the wishes as they are.
//
// A wish first gets the egresses that only others list, at its end. Then, as in Repair, as many
// PEs as possible keep their first choice, and few pairs change places. Equal wishes give equal orders.
func Reconcile(network *egress.Network, wishes [][]egress.ID) ([][]egress.ID, error) {
	pes := network.PEs()
	if len(wishes) != len(pes) {
		return nil, fmt.Errorf("there are %d orders for %d PEs", len(wishes), len(pes))
	}
	lastListedBy := map[egress.ID]int{}
	for pe, wish := range wishes {
		for _, id := range wish {
			if by, listed := lastListedBy[id]; listed && by == pe {
				return nil, fmt.Errorf("%s lists %s twice", pes[pe].Name, network.EgressName(id))
			} else if !network.Has(id) {
				return nil, fmt.Errorf("%s lists %s, which is no egress of the network", pes[pe].Name, id)
			}
			lastListedBy[id] = pe
		}
	}
	ids := slices.SortedFunc(maps.Keys(lastListedBy), compareOmitted)
	problem := nearest.Problem{Weights: slices.Repeat([]int{1}, len(pes))}
	for _, id := range ids {
		exit := none
		if id != egress.Blackhole {
			exit, _ = network.PEIndex(id.PE)
		}
		problem.Exits = append(problem.Exits, exit)
	}
	for _, wish := range wishes {
		problem.Wishes = append(problem.Wishes, complete(wish, ids))
	}
	// The budget is small enough that a caller can wait for its end.
	ctx, sequences := context.Background(), problem.Wishes
	_, found, err := findConflict(ctx, sequences, problem.Exits)
	if found {
		if len(pes)*len(ids)*len(ids) > maxRepairPairs {
			return nil, fmt.Errorf("the orders of %d PEs are inconsistent, and with %d egresses too large to reconcile", len(pes), len(ids))
		}
		sequences, err = nearest.Solve(ctx, problem, maxRepairPairs+repairAllowance*len(pes)*len(ids))
	}
	if err != nil {
		return nil, err
	}
	orders := make([][]egress.ID, len(pes))
	for pe, sequence := range sequences {
		for _, number := range sequence {
			orders[pe] = append(orders[pe], ids[number])
		}
	}
	return orders, nil
}
