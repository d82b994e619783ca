package core

import (
	"slices"
	"time"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/mesh"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/rollout"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/ranking"
)

// patienceSteps is how many steps' time newer changes may keep cancelling the steps of older ones.
const patienceSteps = 3

// Instructions is one revision of the store, as far as the choice of routes follows it.
type Instructions struct {
	Revision ranking.Revision
	// Fingerprint is that of the revision's snapshot.
	Fingerprint uint64
	// Amendments is as in rollout.Version.
	Amendments uint64
	// Edition changes with Rules or Drains, as they may within a version when the network file does.
	Edition uint64
	// Rules holds the rankings that are in force.
	Rules *ranking.Index
	// Drains holds the egresses that drains name.
	Drains []egress.ID
	// Suspended is true if a suspension has taken the rankings out of force.
	Suspended bool
}

// Version is what the servers compare.
func (i Instructions) Version() rollout.Version {
	return rollout.Version{Revision: i.Revision, Amendments: i.Amendments}
}

// rolloutState is how far the table has followed the store.
type rolloutState struct {
	pacer    rollout.Pacer
	progress rollout.Progress
	tracks   tracks
	joining  bool
	edition  uint64
	// recovering is as in SetRecovering.
	recovering bool
	// published is what the other servers were last told, or nil.
	published *mesh.Status

	// directives holds those of the adopted revision. draining is nil unless a change of its drains is being swept.
	directives
	draining table.Sweep
}

// Turn is the next thing that a server is to do in a rollout.
type Turn struct {
	Action rollout.Action
	// Track is that of a step.
	Track    rollout.Track
	Progress rollout.Progress
	// Edition is that of the instructions that the table decides by.
	Edition uint64
	// Work does it, and must end before Pace is called again. It is nil if the Action is to wait.
	Work Work
	// Prefixes is set by a step, to those that it waits for.
	Prefixes *rib.PrefixSet
	// Sent is set by a step that the PEs need time for. Call Settle once they have had it.
	Sent bool

	// emergency is true if the Work is part of one. adopted is what the table decided by when it began.
	emergency bool
	adopted   directives
}

// Class returns the precedence of the Work. It rises while an emergency in the newest instructions waits behind it.
func (t *Turn) Class(newest Instructions) precedence.Class {
	if t.emergency || t.adopted.differ(newest) {
		return precedence.Emergency
	}
	return precedence.Write
}

// directives is what an emergency changes of the instructions.
type directives struct {
	drains    []egress.ID
	suspended bool
}

func (d directives) differ(next Instructions) bool {
	return next.Suspended != d.suspended || !slices.Equal(next.Drains, d.drains)
}

// Pace says what to do next, given the newest revision that the server has read and how far the other servers
// have come. It tells those servers of this one's progress. Only one goroutine may call it.
func (c *Core) Pace(stored Instructions, peers []rollout.Progress) *Turn {
	turn := new(Turn)
	var delay time.Duration
	c.InspectAs(precedence.Emergency, func(state *State) {
		r := &state.rollout
		delay = state.Layout.Config.RolloutDelay
		r.pacer.Patience = patienceSteps * delay
		turn.Action, turn.Track, r.progress = r.pacer.Next(rollout.Facts{
			Now:          c.Now(),
			Stored:       stored.Revision,
			Amendments:   stored.Amendments,
			Refitted:     stored.Edition != r.edition,
			Change:       r.changeTo(stored),
			Pending:      state.pendingTracks(),
			DrainsDigest: r.tracks.digest,
			Starting:     !state.Exporter.Started() && !r.joining,
			Joining:      r.joining,
			Peers:        peers,
		})
		turn.Progress, turn.Edition, turn.adopted = r.progress, r.edition, r.directives
		turn.emergency = turn.Action == rollout.Step && (turn.Track == rollout.Drains || r.suspended)
		c.publish(state, mesh.Status{Progress: r.progress, Fingerprint: stored.Fingerprint, Amends: true})
	})
	switch turn.Action {
	case rollout.Adopt:
		turn.Work = c.Adopt(stored, delay > 0)
	case rollout.Step:
		turn.Work = turn.step
	}
	return turn
}

// changeTo says how some instructions differ from the adopted ones.
func (r *rolloutState) changeTo(next Instructions) rollout.Change {
	switch {
	case next.Edition == r.edition:
		return rollout.Renewal
	case r.differ(next):
		return rollout.Emergency
	}
	return rollout.Ordinary
}

// publish completes a status, and tells it to the other servers if it is news.
func (c *Core) publish(s *State, status mesh.Status) {
	status.Converged, status.Outranks = c.Converged() && !s.rollout.recovering, s.mostOutranks()
	status.ReadsPatches = true
	if s.rollout.published == nil || *s.rollout.published != status {
		s.rollout.published = &status
		s.Hub.Post(mesh.KindStatus, mesh.Encode(status))
	}
}

// Adopt returns the work that makes the table decide by a revision. If the change is planned,
// PEs that hold routes already keep them until the steps of the rollout move them.
func (c *Core) Adopt(stored Instructions, planned bool) Work {
	var before *ranking.Index
	var change rollout.Change
	var prefixes int
	c.InspectAs(precedence.Emergency, func(state *State) {
		before, change = state.Table.Rules(), state.rollout.changeTo(stored)
		prefixes = state.Table.RIB().Prefixes().Len()
	})
	rules := table.NewRuleChangeFor(prefixes, before, stored.Rules) // long for large rankings, and so outside the lock
	return func(state *State) table.Sweep {
		r := &state.rollout
		sweeps := []table.Sweep{
			state.Table.SetRules(rules, planned && state.Exporter.Started()),
			state.changeDrains(planned, func() { r.drains = stored.Drains }),
		}
		if change != rollout.Renewal {
			sweeps = append(sweeps, table.Deferred(state.sortIntoTracks))
		}
		return table.Chain(append(sweeps, func() bool {
			r.pacer.Adopted(stored.Version(), change)
			r.edition, r.suspended = stored.Edition, stored.Suspended
			return false
		})...)
	}
}

// followDrains drains the links that the adopted drains cover in the layout in force.
func (s *State) followDrains(planned bool) table.Sweep { return s.changeDrains(planned, func() {}) }

// changeDrains waits its turn, since the table takes one change of the drains at a time, and a reload and
// a rollout may each bring one. Whoever finds a change under way does that change's next slice.
func (s *State) changeDrains(planned bool, change func()) table.Sweep {
	r, begun := &s.rollout, false
	return func() bool {
		switch {
		case r.draining != nil:
			if more := r.draining(); !more {
				r.draining = nil
			}
		case begun:
			return false
		default:
			begun = true
			change()
			r.draining = s.setDrained(planned)
		}
		return true
	}
}

func (s *State) setDrained(planned bool) table.Sweep {
	var links []decision.Link
	for _, target := range s.rollout.drains {
		links = append(links, s.Layout.LinksOf(s.Layout.DrainedBy(target))...)
	}
	sweep := s.Table.SetDrained(links, planned && s.Exporter.Started())
	// A drained link's CE is sent its routes again, marked with GRACEFUL_SHUTDOWN or no longer marked.
	for key, out := range s.adjRIBsOut {
		if out.member.Drained != s.Table.Drained(key.Link) {
			out.member.Change(s.receiver(key, out))
		}
	}
	return sweep
}

// Progress is how far this server had come at the last Pace.
func (s *State) Progress() rollout.Progress { return s.rollout.progress }
