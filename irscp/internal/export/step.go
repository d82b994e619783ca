package export

import (
	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/rollout"
)

// A step of a rollout waits for its own prefixes only, and those go ahead of a PE's first table. It waits for them even
// at a PE that it does not move: whatever that PE is still owed, it acts on an older route until it has been sent it.

// stepFence waits for the steps of one track that have not settled.
type stepFence struct {
	fence
	// concerned is true if the PE's route to any of their prefixes matters.
	concerned bool
}

// Step is a step of a rollout, as far as it bears on the PEs that have not been sent their first tables.
type Step struct {
	Track rollout.Track
	// ReleasesNext is true if the step after it may stop a PE from exiting locally.
	ReleasesNext bool
}

// Await has a step wait for some of its prefixes at every PE. Their changes must have been flushed. It reports whether
// the next step relies on a PE that is still loading, which then needs time even if this step has moved nothing.
func (x *Exporter) Await(step Step, word bitset.Word) (loading bool) {
	x.releaseAll()
	for _, t := range x.pes {
		for _, m := range t.members {
			if m.IsPE() && !m.Shadow {
				loading = m.await(step, word) || loading
			}
		}
	}
	return loading
}

func (m *Member) await(step Step, word bitset.Word) (loading bool) {
	if m.loading() {
		relied := m.reliedOn(step, word)
		word.Bits &= relied | ^m.table.owed.Bits(word.Index)
		loading = relied != 0
	}
	f := &m.steps[step.Track]
	f.concerned = f.concerned || word.Bits != 0
	word.Bits &= m.backlog.Bits(word.Index)
	f.owed.AddWord(word)
	return loading
}

// loading reports whether the neighbour's first table has yet to be written.
func (m *Member) loading() bool {
	select {
	case <-m.loaded:
		return false
	default:
		return m.loaded != nil
	}
}

// reliedOn returns the prefixes for which the next step needs a PE that is loading to hold its route. With no route,
// a PE sends to no other. So it is needed only as an exit, or if it may have a stale route or one of its own choice.
func (m *Member) reliedOn(step Step, word bitset.Word) (relied uint64) {
	if m.Overlay || m.KeepsStale && step.ReleasesNext {
		return word.Bits
	}
	for id := range bitset.Members[rib.PrefixID](word) {
		if m.exporter.table.WillExitAt(id, m.PE) {
			relied |= bitset.WordOf(id).Bits
		}
	}
	return relied
}

// StepFence returns a channel that closes once the neighbour has been written all that a track's steps wait for,
// or has left. It returns nil if they don't concern the neighbour.
func (m *Member) StepFence(track rollout.Track) <-chan struct{} {
	f := &m.steps[track]
	if !f.concerned {
		return nil
	}
	if f.written == nil {
		f.written = make(chan struct{})
	}
	defer m.pass(&f.fence)
	return f.written
}

// Settle ends the wait for a track's steps. A PE that has stalled may still be owed their prefixes, which stay ahead.
func (x *Exporter) Settle(track rollout.Track) {
	for _, t := range x.pes {
		for _, m := range t.members {
			m.steps[track].concerned = false
		}
	}
}

// passSteps notes that some prefixes are in the outbox.
func (m *Member) passSteps(words []bitset.Word) {
	for track := range m.steps {
		f := &m.steps[track].fence
		if f.owed.Len() == 0 {
			continue
		}
		for _, word := range words {
			f.owed.RemoveWord(word)
		}
		m.pass(f)
	}
}

func (m *Member) leaveSteps() {
	for track := range m.steps {
		Parcel{written: m.steps[track].written}.Done()
		m.steps[track] = stepFence{}
	}
}

// ahead returns the prefixes that go before the rest of the backlog in this turn, or nil. A step takes turns with the
// other changes, which may be a failover, and leaves none to the first table.
func (m *Member) ahead() *rib.PrefixSet {
	for track := range m.steps {
		owed := &m.steps[track].owed
		if owed.Len() == 0 {
			continue
		}
		m.stepped = !m.stepped
		if !m.stepped {
			if changes := m.otherChanges(); changes.Len() > 0 {
				return changes
			}
		}
		return owed
	}
	return nil
}

// otherChanges returns about a batch of the backlog that neither a step nor the first table waits for.
func (m *Member) otherChanges() *rib.PrefixSet {
	changes := new(rib.PrefixSet)
	for word := range m.backlog.Words(0) {
		word.Bits &^= m.table.owed.Bits(word.Index)
		for track := range m.steps {
			word.Bits &^= m.steps[track].owed.Bits(word.Index)
		}
		changes.AddWord(word)
		if changes.Len() >= m.outbox.batchPrefixes() {
			break
		}
	}
	return changes
}
