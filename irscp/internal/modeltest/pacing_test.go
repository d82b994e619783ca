package modeltest

import (
	"maps"
	"slices"
	"time"

	"pgregory.net/rapid"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/rollout"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/ranking"
)

const rolloutDelay = time.Second

// pacing is a server's part in rollouts. What it knows of the store and of the others may lag.
type pacing struct {
	stored   ranking.Revision
	progress rollout.Progress
	heard    map[*node]rollout.Progress
	// beforeSteps is what its PEs held of universe[0] before each step that has not settled, oldest first.
	beforeSteps []map[string]string
	// settling is true for a track with such a step, and covers says how many of them its wait is for.
	settling [rollout.Tracks]bool
	covers   [rollout.Tracks]int
	// released is nil unless it runs release b811149.
	released *releasedPacer
}

func newPacing() pacing {
	return pacing{heard: map[*node]rollout.Progress{}}
}

func (n *node) settleStep() {
	for track := range rollout.Tracks {
		n.settleTrack(track)
	}
}

func (n *node) settleTrack(track rollout.Track) {
	n.core.Settle(track)
	settled := n.covers[track]
	n.beforeSteps, n.settling[track] = n.beforeSteps[settled:], false
	for other := range n.covers {
		n.covers[other] = max(n.covers[other]-settled, 0)
	}
}

// rank puts a ranking or, given nil, deletes it. If that is planned, it is only in the store so far.
func (s *system) rank(name string, document *ranking.Document, planned bool) {
	s.accepted = s.acceptedWith(name, document)
	s.commit()
	s.rankings[name] = document
	if document == nil {
		delete(s.rankings, name)
	}
	for _, n := range s.nodes {
		if !planned {
			n.stored = s.revision()
			s.adopt(n, false)
		}
	}
}

// commit makes the accepted rankings and the drains the store's next revision.
func (s *system) commit() {
	next := core.Instructions{Revision: s.revision() + 1, Rules: indexOf(s.accepted)}
	for _, ce := range slices.Sorted(maps.Keys(s.drained)) {
		if s.drained[ce] {
			next.Drains = append(next.Drains, s.known[ce].id)
		}
	}
	// With no ranking left, the rankings may as well have been suspended.
	next.Edition, next.Suspended = uint64(next.Revision), len(s.accepted) == 0
	s.revisions = append(s.revisions, next)
}

// renew makes a revision that changes no choice.
func (s *system) renew() {
	next := s.revisions[s.revision()]
	next.Revision++
	s.revisions = append(s.revisions, next)
}

func (s *system) revision() ranking.Revision { return ranking.Revision(len(s.revisions) - 1) }

func (s *system) acceptedWith(name string, document *ranking.Document) map[string]*ranking.Ranking {
	accepted := maps.Clone(s.accepted)
	delete(accepted, name)
	if document != nil {
		var err error
		accepted[name], err = ranking.Resolve(name, document, s.network)
		s.must(err)
	}
	return accepted
}

func indexOf(rankings map[string]*ranking.Ranking) *ranking.Index {
	return ranking.NewIndex(slices.Collect(maps.Values(rankings))...)
}

func (s *system) adopt(n *node, planned bool) {
	n.finishSweeps()
	n.begin(n.core.Adopt(s.revisions[n.stored], planned)(n.State))
}

func (s *system) adoptAll() {
	for _, n := range s.nodes {
		n.stored = s.revision()
		s.adopt(n, true)
	}
	s.finishSweeps()
}

// pace lets a server do one thing, and reports whether that changed anything.
func (s *system) pace(n *node) bool {
	n.finishSweeps()
	var peers []rollout.Progress
	for _, other := range s.nodes {
		if other != n {
			peers = append(peers, n.heard[other])
		}
	}
	pace := s.paceAsNow
	if n.released != nil {
		pace = s.paceAsReleased
	}
	action, progress := pace(n, peers)
	changed := action != rollout.Wait || progress != n.progress
	n.progress = progress
	return changed
}

func (s *system) paceAsNow(n *node, peers []rollout.Progress) (rollout.Action, rollout.Progress) {
	turn := n.core.Pace(s.revisions[n.stored], peers)
	switch turn.Action {
	case rollout.Adopt:
		n.begin(turn.Work(n.State))
	case rollout.Step:
		held := s.followedAt(n)
		n.core.Sweep(turn.Work)
		if turn.Sent {
			id, known := n.Table.RIB().Find(new(wire.PrefixFrom(universe[0])))
			n.noteStep(turn.Track, held, known && turn.Prefixes.Has(id))
			s.raiseFences(n, turn.Track)
		}
	}
	return turn.Action, turn.Progress
}

// noteStep follows one that needs time. That time counts for universe[0] only if the step waits for that prefix.
func (n *node) noteStep(track rollout.Track, held map[string]string, awaitsFirst bool) {
	n.settling[track] = true
	if awaitsFirst {
		n.beforeSteps = append(n.beforeSteps, held)
		n.covers[track] = len(n.beforeSteps)
	}
}

// paceAll gives every server a turn, with no lag, and reports whether any did something.
func (s *system) paceAll() (changed bool) {
	for _, n := range s.nodes {
		for _, other := range s.nodes {
			changed, n.heard[other] = changed || other != n && n.heard[other] != other.progress, other.progress
		}
		n.stored = s.revision()
		changed = s.pace(n) || changed
	}
	return changed
}

// step lets the last step settle, and all servers take the next one that moves a PE.
func (s *system) step() {
	for _, n := range s.nodes {
		n.settleStep()
	}
	s.now = s.now.Add(rolloutDelay)
	s.paceUntilQuiet()
}

func (s *system) paceUntilQuiet() {
	for changed := true; changed; {
		changed = s.paceAll()
	}
}

// paceAtRandom lets one server read the store, hear from another, see a step settle, or act.
func (s *system) paceAtRandom(t *rapid.T) {
	n, other := pick(t, "server", s.nodes...), pick(t, "other", s.nodes...)
	switch rapid.IntRange(0, 7).Draw(t, "event") {
	case 0:
		n.stored = s.revision()
	case 1:
		n.settleTrack(pick(t, "track", rollout.Drains, rollout.Main))
		s.now = s.now.Add(rolloutDelay / 2)
	case 2:
		s.paceAll()
	case 3, 4:
		n.heard[other] = other.progress
	default:
		s.pace(n)
	}
}

func (s *system) rollingOut() bool {
	return slices.ContainsFunc(s.nodes, func(n *node) bool {
		return n.progress.Applied != s.revision() || n.Table.Pending() > 0 || slices.Contains(n.settling[:], true)
	})
}
