package core_test

import (
	"testing"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/core/coretest"
	"github.com/irscp/irscp/irscp/internal/rollout"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/ranking"
)

func TestAStoppingServerAbandonsASweep(t *testing.T) {
	b, slices := coretest.New(t, coretest.TwoCoasts), 0
	b.Sweep(func(*core.State) table.Sweep {
		return func() bool {
			slices++
			if slices == 3 {
				b.SetStopping()
			}
			return slices < 100
		}
	})
	if slices != 3 {
		t.Errorf("%d slices ran, and the server began to stop in the third", slices)
	}
}

func TestALinkKeepsItsNumberAndItsNameAfterItLeavesTheFile(t *testing.T) {
	b := coretest.New(t, coretest.TwoCoasts)
	east, west := b.Router("east"), b.Router("west")
	b.Reload(coretest.Edit(coretest.TwoCoasts, "198.51.100.1,", "198.51.100.9,"))
	if b.Router("west").Link != west.Link || b.Router("east").Link == east.Link {
		t.Errorf("east went from %d to %d, and west from %d to %d",
			east.Link, b.Router("east").Link, west.Link, b.Router("west").Link)
	}
	if got := b.Layout().EgressOf(east.Link); got != east.Egress() {
		t.Errorf("the number of the link that has gone stands for %v", got)
	}
}

func TestTheDrainOfAPECoversACEThatAReloadAdds(t *testing.T) {
	b := coretest.Converged(t, coretest.TwoCoasts, coretest.Dest)
	drain := core.Instructions{Revision: 1, Rules: ranking.NewIndex(), Drains: []egress.ID{b.Router("nyc").Egress()}}
	b.Sweep(b.Adopt(drain, false))
	b.ExpectExit("nyc", coretest.Dest, "west")

	b.Reload(coretest.TwoCoasts + "  - {name: north, address: 198.51.100.9, asn: 64603, pe: nyc, role: provider}")
	b.Connect("north")
	b.Announce("north", coretest.Dest)
	b.ExpectExit("nyc", coretest.Dest, "west")
}

// The table takes one change of the drains at a time. A reload's must not cut a rollout's short.
func TestAReloadInTheMiddleOfADrainLeavesItPlanned(t *testing.T) {
	b := coretest.Converged(t, coretest.TwoCoasts, coretest.Dest)
	east := b.Router("east")
	drain := core.Instructions{Revision: 1, Edition: 1, Rules: ranking.NewIndex(), Drains: []egress.ID{east.Egress()}}
	adopt := b.Adopt(drain, true)
	var adoption table.Sweep
	b.Update(func(state *core.State) {
		adoption = adopt(state)
		for !state.Table.Drained(east.Link) {
			adoption()
		}
	})
	b.Reload(coretest.TwoCoasts)
	b.Sweep(func(*core.State) table.Sweep { return adoption })
	b.ExpectExit("nyc", coretest.Dest, "east")

	for turn := b.Pace(drain, nil); turn.Action != rollout.Wait; turn = b.Pace(drain, nil) {
		b.Sweep(turn.Work)
		b.Settle(turn.Track)
	}
	b.ExpectExit("nyc", coretest.Dest, "west")
}
