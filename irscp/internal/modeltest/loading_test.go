package modeltest

import (
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/rollout"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/ranking"
)

// reopen replaces a router's session with one in which it has been sent nothing.
func (s *system) reopen(f sessionID) {
	s.restart(f)
	s.connect(f)
	s.relayAll()
	s.finishSweeps()
}

// readAll has a router read until it is owed nothing.
func (s *system) readAll(f sessionID) {
	for more := true; more; {
		more = s.read(f)
	}
}

// reached reports whether the steps of a track have been written to the PEs that they wait for.
func (s *system) reached(n *node, track rollout.Track) bool {
	for _, pe := range n.Layout.ServedPEs() {
		f := sessionID{server: n.name, router: pe.Name}
		if s.fences[f][track] == nil {
			continue
		}
		select {
		case <-s.fences[f][track]:
		default:
			return false
		}
	}
	return true
}

// raiseFences follows a step that the PEs need time for.
func (s *system) raiseFences(n *node, track rollout.Track) {
	for _, pe := range n.Layout.ServedPEs() {
		f := sessionID{server: n.name, router: pe.Name}
		fences := s.fences[f]
		fences[track] = n.StepFence(pe.Key, track)
		s.fences[f] = fences
	}
}

// readers follows the exits that PEs have really read for universe[0], when each reads as late as it likes.
type readers struct {
	*system
	// exits holds, for each session, those that the PE may be using: the last that it read before a step settled,
	// and all since. It is empty while the PE has no route.
	exits map[sessionID][]string
	// atLoss holds what all PEs were told when some lost their routes, which is no rollout's doing.
	atLoss map[string]string
}

func (r *readers) catchUp(f sessionID) {
	r.readAll(f)
	if exit := r.exitsAt(r.node(f.server), universe[0])[f.router]; exit != "" {
		r.exits[f] = append(r.exits[f], exit)
	}
}

func (r *readers) settleIfReached(n *node, track rollout.Track) {
	if !n.settling[track] || !r.reached(n, track) {
		return
	}
	n.settleTrack(track)
	r.now = r.now.Add(rolloutDelay / 2)
	for f, exits := range r.exits {
		if f.server == n.name {
			r.exits[f] = exits[max(len(exits)-1, 0):]
		}
	}
}

func (r *readers) check() {
	possible := map[string][]string{}
	for f, exits := range r.exits {
		possible[f.router] = append(possible[f.router], exits...)
	}
	for pe, exits := range possible {
		for _, exit := range exits {
			far := r.peOf(exit)
			deflects := slices.ContainsFunc(possible[far], func(exit string) bool { return r.peOf(exit) != far })
			drops := len(possible[far]) == 0 && r.peOf(r.atLoss[pe]) != far
			if far != pe && (deflects || drops) {
				r.t.Fatalf("%s sends to %s, which may not exit there; the PEs may hold %q", pe, far, possible)
			}
		}
	}
}

func TestNoStateOfARolloutDeflectsWhilePEsLoadTheirTables(t *testing.T) {
	fewerChecks(t, 2)
	rapid.Check(t, func(t *rapid.T) {
		routers := randomFile(t, nil, serverNames[:rapid.IntRange(1, 3).Draw(t, "servers")])
		for i := range routers {
			routers[i].mode, routers[i].backup = configs.Full, false
		}
		s := newSystem(t, routers, egress.Topology{}, 0)
		s.refusesBlackhole, s.keepStale = true, rapid.Bool().Draw(t, "stale")
		announceFromAll(t, s, universe[0])
		s.rank("a", randomRanking(t, s, universe[:1]), false)
		s.settle(universe[:1])

		r := &readers{system: s, exits: map[sessionID][]string{}, atLoss: s.exits(universe[0])}
		sessions := slices.DeleteFunc(s.sessionsUp(), func(f sessionID) bool { return s.router(f.router).role != "" })
		for _, f := range sessions {
			r.catchUp(f)
			if rapid.Bool().Draw(t, "loads") {
				s.reopen(f)
				if !s.keepStale {
					r.exits[f] = nil
				}
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"rank":   func(t *rapid.T) { s.rank("a", randomRanking(t, s, universe[:1]), true) },
			"unrank": func(*rapid.T) { s.rank("a", nil, true) },
			"drain":  s.drainAtRandom,
			"pace": func(t *rapid.T) {
				for range rapid.IntRange(1, 30).Draw(t, "events") {
					switch n := pick(t, "server", s.nodes...); rapid.IntRange(0, 3).Draw(t, "event") {
					case 0:
						r.catchUp(pick(t, "reader", sessions...))
					case 1:
						r.settleIfReached(n, pick(t, "track", rollout.Drains, rollout.Main))
					default:
						s.paceAll()
					}
					r.check()
				}
			},
		})
		s.settle(universe[:1])
	})
}

// loadingPE has a table that leaves at B, but for a part that a ranking sends to C. A has just begun to load it.
func loadingPE(t *testing.T, keepStale bool, from, to int) (s *system, table, moved []netip.Prefix) {
	a, b, c := newPE("A", 1), newPE("B", 2), newPE("C", 3)
	routers := []router{a, b, c, newCE("near", 1, b, configs.Provider), newCE("far", 2, c, configs.Provider)}
	s, table = newSystem(t, routers, egress.Topology{}, 0), slash24s(20_000)
	s.keepStale, moved = keepStale, table[from:to]
	for i, prefix := range table {
		s.announce(at("near"), prefix, numbered(1, i))
	}
	for i, prefix := range moved {
		s.announce(at("far"), prefix, numbered(1, i))
	}
	s.rank("a", ranks(moved, "near", "far"), false)
	s.finishSweeps()
	s.reopen(at("A"))
	s.sessions[at("A")].outbox.Slow = true
	s.rank("a", ranks(moved, "far", "near"), true)
	return s, table, moved
}

func ranks(prefixes []netip.Prefix, egresses ...string) *ranking.Document {
	document := everyoneTakes(egresses...)
	document.Rules[0].Prefixes = nil
	for _, prefix := range prefixes {
		document.Rules[0].Prefixes = append(document.Rules[0].Prefixes, ranking.Match{Prefix: prefix})
	}
	return document
}

// stepAndRead takes the next step, and lets A read no more than it waits for.
func (s *system) stepAndRead() {
	s.step()
	s.readAll(at("B"))
	s.readAll(at("C"))
	for !s.reached(s.nodes[0], rollout.Main) {
		s.read(at("A"))
	}
}

func TestAStepDoesNotWaitForAPEThatHasNoRouteAndIsNoExit(t *testing.T) {
	s, _, _ := loadingPE(t, false, 17_000, 20_000)
	for range 3 {
		s.stepAndRead()
	}
	if pending, read := s.nodes[0].Table.Pending(), len(s.sessions[at("A")].table); pending > 0 || read > 0 {
		t.Errorf("%d prefixes wait for a step, and A had to read %d", pending, read)
	}
}

func TestAStepGoesAheadOfTheTableOfAPEWithStaleRoutes(t *testing.T) {
	s, table, moved := loadingPE(t, true, 17_000, 20_000)
	s.stepAndRead()
	s.stepAndRead()
	held := s.sessions[at("A")].table
	if missing := slices.IndexFunc(moved, func(p netip.Prefix) bool { return held[p].path == "" }); missing >= 0 {
		t.Errorf("B may stop exiting locally while A has a stale route to %v", moved[missing])
	}
	if len(held) > len(moved)+len(table)/4 {
		t.Errorf("A had to read %d prefixes for a step of %d", len(held), len(moved))
	}
}

func TestAFailoverTakesTurnsWithALargeStep(t *testing.T) {
	s, table, _ := loadingPE(t, false, 0, 15_000)
	a := s.sessions[at("A")]
	s.readAll(at("A"))
	s.stepAndRead()
	s.step()
	var lost wire.Change
	for _, prefix := range table[len(table)-2000:] {
		lost.Prefixes = append(lost.Prefixes, wire.PrefixFrom(prefix))
	}
	s.apply(at("near"), lost)
	for len(a.table) > len(table)-len(lost.Prefixes) {
		s.read(at("A"))
	}
	if s.reached(s.nodes[0], rollout.Main) {
		t.Error("the lost routes were withdrawn only after the whole step")
	}
}
