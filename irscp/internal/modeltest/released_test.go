package modeltest

import (
	"time"

	"github.com/irscp/irscp/irscp/internal/rollout"
	"github.com/irscp/irscp/ranking"
)

// releasedPacer paces a server as release b811149 does, which may share a mesh with ours. It has one track, starts
// its steps afresh at every revision, and lets nothing overtake a rollout that is overdue.
type releasedPacer struct {
	applied   ranking.Revision
	step      int
	busySince time.Time
}

// paceAsReleased is pace for such a server.
func (s *system) paceAsReleased(n *node, peers []rollout.Progress) (rollout.Action, rollout.Progress) {
	p, pending, settling := n.released, n.Table.Pending() > 0, n.settling[rollout.Main]
	if !pending {
		p.busySince = time.Time{}
	} else if p.busySince.IsZero() {
		p.busySince = s.now
	}
	own := rollout.Progress{Stored: n.stored, Applied: p.applied, Settled: p.step}
	own.Holding = pending && s.now.Sub(p.busySince) > 3*rolloutDelay
	if settling {
		own.Settled--
	} else if !pending {
		own.Settled = rollout.Done
	}
	overtaken, allAgree, inStep := false, !own.Holding, true
	for _, peer := range peers {
		overtaken = overtaken || peer.Applied > own.Applied
		allAgree = allAgree && !peer.Holding && peer.Stored > own.Applied
		inStep = inStep && peer.Applied == own.Applied && peer.Settled >= own.Settled
	}
	switch {
	case own.Stored != own.Applied && (overtaken || allAgree):
		s.adopt(n, true)
		p.applied, p.step = n.stored, 0
		return rollout.Adopt, own
	case pending && !settling && inStep:
		p.step++
		held, moved := s.followedAt(n), false
		n.run(n.Table.Advance(p.step, n.Table.PendingPrefixes(), &moved))
		if moved {
			n.noteStep(rollout.Main, held, true)
		}
		return rollout.Step, own
	}
	return rollout.Wait, own
}
