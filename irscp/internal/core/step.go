package core

import (
	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/export"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/rollout"
	"github.com/irscp/irscp/irscp/internal/table"
)

// tracks says which prefixes take their steps together.
type tracks struct {
	// leaving holds those of the Drains track, and digest names them as they were when the revision was adopted.
	leaving rib.PrefixSet
	digest  uint64
	// unsettled holds those of the steps on the Main track that have not settled.
	unsettled rib.PrefixSet
}

// sortIntoTracks follows the adoption of a change.
func (s *State) sortIntoTracks() table.Sweep {
	t := &s.rollout.tracks
	t.leaving, t.digest = rib.PrefixSet{}, 0
	return s.Table.ScanLeaving(func(id rib.PrefixID) {
		t.leaving.Add(id)
		t.digest += rollout.Digest(s.Table.RIB().Prefix(id).Netip())
	})
}

// pendingTracks says on which tracks some prefix waits for a step.
func (s *State) pendingTracks() (pending [rollout.Tracks]bool) {
	all, leaving := s.Table.PendingPrefixes(), 0
	if all.Len() > 0 {
		leaving = s.rollout.tracks.leaving.Common(all)
	}
	pending[rollout.Drains], pending[rollout.Main] = leaving > 0, all.Len() > leaving
	return pending
}

// pendingOn returns the prefixes that wait for a step on a track.
func (s *State) pendingOn(track rollout.Track) *rib.PrefixSet {
	prefixes := new(rib.PrefixSet)
	for word := range s.Table.PendingPrefixes().Words(0) {
		if leaving := s.rollout.tracks.leaving.Bits(word.Index); track == rollout.Drains {
			word.Bits &= leaving
		} else {
			word.Bits &^= leaving
		}
		prefixes.AddWord(word)
	}
	return prefixes
}

// step is the work of a Turn that takes one.
func (t *Turn) step(state *State) table.Sweep {
	r := &state.rollout
	number, prefixes := r.pacer.StepNumber(t.Track), state.pendingOn(t.Track)
	t.Prefixes = prefixes
	step := export.Step{Track: t.Track, ReleasesNext: number+1 >= table.StepReleased}
	// Drains does not wait for Main. So for a prefix whose last step there has not settled, this step takes the time.
	t.Sent = t.Track == rollout.Drains && number == 1 && prefixes.Common(&r.tracks.unsettled) > 0
	return table.Chain(
		state.Table.Advance(number, prefixes, &t.Sent),
		// Each of these slices follows a Flush.
		table.InWords(prefixes, func(word bitset.Word) { t.Sent = state.Exporter.Await(step, word) || t.Sent }),
		func() bool {
			if t.Sent {
				r.pacer.Sent(t.Track)
			}
			if t.Sent && t.Track == rollout.Main {
				r.tracks.unsettled.AddAll(prefixes)
			}
			return false
		},
	)
}

// Settle notes that the PEs have had time to install the steps of a track.
func (c *Core) Settle(track rollout.Track) {
	c.InspectAs(precedence.Emergency, func(state *State) {
		state.rollout.pacer.Settle(track)
		state.Exporter.Settle(track)
		if track == rollout.Main {
			state.rollout.tracks.unsettled = rib.PrefixSet{}
		}
	})
}

// Step returns the step that was last begun, from 1, or 0 if there has been none.
// It is that of the Main track, unless no prefix waits on that.
func (s *State) Step() int {
	if s.pendingTracks()[rollout.Main] {
		return s.rollout.pacer.StepNumber(rollout.Main)
	}
	return s.rollout.pacer.StepNumber(rollout.Drains)
}

// StepFence is that of a PE's Adj-RIB-Out, or nil if it has no session with this server.
func (s *State) StepFence(pe layout.Key, track rollout.Track) <-chan struct{} {
	if member := s.AdjRIBOut(pe); member != nil {
		return member.StepFence(track)
	}
	return nil
}
