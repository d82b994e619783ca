// Package rollout decides when a server adopts a revision of the rankings, and
// when it takes each step of the change, so that all servers stay in step.
//
// A Pacer has no clock or goroutine, and is not safe for concurrent use.
package rollout

import (
	"time"

	"github.com/irscp/irscp/ranking"
)

// Track is some prefixes that take their steps together. No prefix's safety depends on another's, so a drain need not
// wait for a large ranking that is rolling out.
type Track uint8

// The tracks, in order of precedence.
const (
	// Drains has the prefixes that are leaving a drained link.
	Drains Track = iota
	// Main has all others.
	Main
	// Tracks is their number.
	Tracks
)

// Change is how the stored version differs from the applied one.
type Change uint8

// The changes.
const (
	// Ordinary is a change of the rankings.
	Ordinary Change = iota
	// Renewal changes no choice.
	Renewal
	// Emergency begins or ends a suspension or a drain, whatever else it does.
	Emergency
)

// maxOvertakes is how many emergencies may cancel the steps of an overdue rollout, so that a stream of them starves none.
const maxOvertakes = 3

// Action is what a server should do next.
type Action uint8

// The actions.
const (
	Wait Action = iota
	// Adopt is to decide by the stored revision, and call Adopted.
	Adopt
	// Step is to take the step that StepNumber gives. If the PEs need time for it, call
	// Sent, and Settle once it has reached them and rollout_delay has passed.
	Step
)

// Facts is what a Pacer needs to know of the world.
type Facts struct {
	Now    time.Time
	Stored ranking.Revision
	// Amendments completes Stored to a version.
	Amendments uint64
	// Refitted is true if a reload has changed what that version means.
	Refitted bool
	Change   Change
	// Pending is true for a track on which some prefix waits for a step.
	Pending [Tracks]bool
	// DrainsDigest is as in Progress.
	DrainsDigest uint64
	// Starting is true while the server sends no routes, and so has nothing to keep in step.
	Starting bool
	// Joining is true while it is about to, and needs the others to stand still.
	Joining bool
	// Peers holds the progress of the servers that this one has a session with.
	Peers []Progress
}

// Pacer paces one server.
type Pacer struct {
	// Patience is how long newer changes may keep cancelling the steps of older ones.
	Patience time.Duration

	applied Version
	// emergency is true if the last version that changed a choice was one.
	emergency bool
	tracks    [Tracks]trackState
	// busySince is when prefixes began to wait; it is zero while none does.
	busySince time.Time
	// overdue is true once they have waited for longer than Patience. overtakes counts the emergencies since then.
	overdue   bool
	overtakes int
}

type trackState struct {
	step     int
	settling bool
}

func (t trackState) settled(pending bool) int {
	switch {
	case t.settling:
		return t.step - 1
	case pending:
		return t.step
	}
	return Done
}

// Next returns what to do now, on which track if it is a step, and what to tell the other servers.
func (p *Pacer) Next(facts Facts) (Action, Track, Progress) {
	p.followClock(facts)
	own := p.progress(facts)
	switch current := own.storedVersion() == p.applied; {
	case current && facts.Refitted, !current && (facts.Starting || p.mayAdopt(own, facts)):
		return Adopt, Main, own
	}
	for track := range Tracks {
		if facts.Pending[track] && p.mayStep(track, own, facts.Peers) {
			p.tracks[track].step++
			return Step, track, own
		}
	}
	return Wait, Main, own
}

func (p *Pacer) followClock(facts Facts) {
	if !facts.Pending[Drains] && !facts.Pending[Main] {
		p.busySince, p.overdue, p.overtakes = time.Time{}, false, 0
		return
	}
	if p.busySince.IsZero() {
		p.busySince = facts.Now
	}
	p.overdue = facts.Now.Sub(p.busySince) > p.Patience
}

func (p *Pacer) progress(facts Facts) Progress {
	drains := p.tracks[Drains].settled(facts.Pending[Drains])
	own := Progress{
		Stored: facts.Stored, StoredAmendments: facts.Amendments,
		Applied: p.applied.Revision, AppliedAmendments: p.applied.Amendments,
		Settled: min(drains, p.tracks[Main].settled(facts.Pending[Main])),
		Holding: facts.Joining || p.overdue || facts.Pending[Drains],
	}
	own.Yields = own.Holding && !facts.Joining && p.overtakes < maxOvertakes
	if facts.DrainsDigest != 0 {
		own.DrainsSettled, own.DrainsDigest = drains, facts.DrainsDigest
	}
	return own
}

// mayAdopt waits until every server has newer rankings, because servers that
// decide by different ones can loop for as long as that lasts.
func (p *Pacer) mayAdopt(own Progress, facts Facts) bool {
	overtakes := facts.Change == Emergency || facts.Change == Renewal && p.renewalDelaysNothing(own, facts)
	lets := func(server Progress) bool { return !server.Holding || server.Yields && overtakes }
	allowed := lets(own)
	for _, peer := range facts.Peers {
		if peer.AppliedVersion().after(own.AppliedVersion()) {
			return true
		}
		allowed = allowed && lets(peer) && peer.storedVersion().after(own.AppliedVersion())
	}
	return allowed || own.AppliedVersion().after(own.storedVersion())
}

// renewalDelaysNothing reports whether no step is due, and the others would follow with just that renewal.
func (p *Pacer) renewalDelaysNothing(own Progress, facts Facts) bool {
	for _, peer := range facts.Peers {
		if peer.storedVersion() != own.storedVersion() {
			return false
		}
	}
	for track, state := range p.tracks {
		if facts.Pending[track] && !state.settling {
			return false
		}
	}
	return own.Settled != Done
}

func (p *Pacer) mayStep(track Track, own Progress, peers []Progress) bool {
	taken := p.tracks[track].step
	// The first step only has PEs exit locally, which is safe beside any step that is still settling. It prolongs
	// the wait for that one, so only an emergency does it.
	early := p.emergency && taken == 0
	for _, peer := range peers {
		if peer.AppliedVersion() != own.AppliedVersion() || !early && peer.settledFor(track, own) < taken {
			return false
		}
	}
	return early || own.settledFor(track, own) >= taken
}

// Adopted notes that the server decides by a version. Unless that is a renewal, its steps start from the first.
func (p *Pacer) Adopted(version Version, change Change) {
	p.applied = version
	if change == Renewal {
		return
	}
	p.emergency = change == Emergency
	if p.emergency && p.overdue {
		p.overtakes++
	}
	for track := range p.tracks {
		p.tracks[track].step = 0
	}
}

// StepNumber returns the step that Next last asked for on a track, from 1, or 0 if there has been none.
func (p *Pacer) StepNumber(track Track) int { return p.tracks[track].step }

// Sent notes that the PEs need time for a step.
func (p *Pacer) Sent(track Track) { p.tracks[track].settling = true }

// Settle notes that they have had the time to install all steps of a track.
func (p *Pacer) Settle(track Track) { p.tracks[track].settling = false }
