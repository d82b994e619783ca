package modeltest

import (
	"maps"
	"math/bits"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/ranking"
)

// checkNoDeflection checks every state that the PEs may be in: each holds what
// any of its servers sent, before or after a step that has not settled. The PE
// to which a packet is tunnelled must be where it leaves.
func (s *system) checkNoDeflection() {
	s.t.Helper()
	possible := map[string][]string{}
	for _, n := range s.nodes {
		for _, state := range append(slices.Clone(n.beforeSteps), s.followedAt(n)) {
			for pe, exit := range state {
				if told, free := strings.CutPrefix(exit, ownChoice); free {
					possible[pe] = append(possible[pe], s.ownChoices(pe, told)...)
				} else {
					possible[pe] = append(possible[pe], exit)
				}
			}
		}
	}
	for pe, exits := range possible {
		for _, exit := range exits {
			far := s.peOf(exit)
			if far != "" && far != pe &&
				slices.ContainsFunc(possible[far], func(exit string) bool { return s.peOf(exit) != far }) {
				s.t.Fatalf("%s sends to %s, which may not exit there; the PEs may hold %q", pe, far, possible)
			}
		}
	}
}

func (s *system) peOf(exit string) string {
	if exit == "" {
		return ""
	}
	return s.router(exit).pe
}

func TestAcceptedRankingsNeverDeflectWhicheverEgressesAreUp(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, prefix := randomSystem(t), universe[0]
		s.rank("a", randomRanking(t, s, universe[:1]), false)
		s.finishSweeps()
		routers := slices.DeleteFunc(slices.Clone(s.directory), func(r router) bool {
			return r.role == "" && r.name != "pe0"
		})
		routes := make([]route, len(routers))
		for i, r := range routers {
			routes[i] = randomRoute(t, r)
		}
		// A Gray code reaches every subset by changing one egress at a time.
		for subset := uint(1); subset < 1<<len(routers); subset++ {
			i := bits.TrailingZeros(subset)
			f := sessionID{server: s.serversOf(routers[i].name)[0], router: routers[i].name}
			if _, live := s.routes[f][prefix]; live {
				s.withdraw(f, prefix)
			} else {
				s.announce(f, prefix, routes[i])
			}
			s.relayAll()
			s.checkNoDeflection()
		}
	})
}

func TestTheEmergencyExitDeflectsAtMostOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := randomSystem(t, 1, 1, 3)
		announceFromAll(t, s, universe[0])
		s.rank("a", randomRanking(t, s, universe[:1]), false)
		s.settle(universe)
		exits := s.exits(universe[0])
		for pe, exit := range exits {
			if second := s.peOf(exits[s.peOf(exit)]); exit != "" && (second == "" || s.peOf(exits[second]) != second) {
				t.Fatalf("from %s a packet has not left after one deflection: %v", pe, exits)
			}
		}
	})
}

// rankedSystem has one prefix with many routes, perhaps ranked, and nothing under way.
func rankedSystem(t *rapid.T) *system {
	s := randomSystem(t)
	announceFromAll(t, s, universe[0])
	if rapid.Bool().Draw(t, "ranked") {
		s.rank("a", randomRanking(t, s, universe[:1]), false)
	}
	s.settle(universe)
	return s
}

// advance takes a step, and checks the states that routers pass through on the way.
func (s *system) advance() map[string]string {
	s.step()
	s.checkNoDeflection()
	return s.exits(universe[0])
}

func TestAPlannedChangeGoesOutInThreeSteps(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := rankedSystem(t)
		want := s.exits(universe[0])
		s.rank("a", randomRanking(t, s, universe[:1]), true)
		s.finishSweeps()
		s.expectThreeSteps(want)
	})
}

// expectThreeSteps follows a planned change from the exits that the PEs had before it.
func (s *system) expectThreeSteps(want map[string]string) {
	steps := [3]map[string]string{{}, {}, {}}
	for pe, exit := range want {
		switch target, _ := s.choice(pe, universe[0]); {
		case target.name == exit:
		case target.pe == pe:
			steps[0][pe] = target.name
		case exit == "" || s.router(exit).pe != pe:
			steps[1][pe] = target.name
		default:
			steps[2][pe] = target.name
		}
	}
	for number, step := range steps {
		maps.Copy(want, step)
		if len(step) > 0 {
			if got := s.advance(); !maps.Equal(got, want) {
				s.t.Fatalf("after step %d the PEs take %v, want %v", number+1, got, want)
			}
		}
	}
	s.advance()
	if s.rollingOut() {
		s.t.Fatalf("the rollout goes on after its last step")
	}
}

func TestNoStateOfOverlappingRolloutsDeflects(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := rankedSystem(t)
		// A second prefix may be on the other track.
		announceFromAll(t, s, universe[1])
		s.relayAll()
		for _, n := range s.nodes[1:] {
			if rapid.IntRange(0, 2).Draw(t, "release") == 0 {
				n.released = &releasedPacer{applied: s.revision()}
			}
		}
		actions := map[string]func(*rapid.T){
			"other":  func(t *rapid.T) { s.rank("a", randomRanking(t, s, universe[:2]), true) },
			"rank":   func(t *rapid.T) { s.rank("a", randomRanking(t, s, universe[:1]), true) },
			"unrank": func(*rapid.T) { s.rank("a", nil, true) },
			"drain":  s.drainAtRandom,
			"renew":  func(*rapid.T) { s.renew() },
			"pace": func(t *rapid.T) {
				for range rapid.IntRange(1, 30).Draw(t, "events") {
					s.paceAtRandom(t)
					s.checkNoDeflection()
				}
			},
		}
		if len(s.nodes) == 1 {
			// Routes change at BGP's pace, so only what the server then sends can be held to the promise.
			actions["churn"] = func(t *rapid.T) {
				churn(t, s, universe[:1])
				s.nodes[0].settleStep()
				s.checkNoDeflection()
			}
		}
		t.Repeat(actions)
		s.settle(universe)
	})
}

func TestALostExitEndsTheRolloutAtOnce(t *testing.T) {
	s := figure2(t)
	s.rank("figure", everyoneTakes("G", "E"), true)
	s.adoptAll()
	s.withdraw(at("E"), universe[0])
	s.expect(map[string]string{"A": "G", "B": "G", "C": "G", "D": "G"})
}

func TestAnExitThatOnlyTheOldOverrideChoseCanBeLostToo(t *testing.T) {
	s, override := figure2(t), everyoneTakes("F")
	override.Rules[0].Override = true
	s.rank("figure", override, false)
	s.rank("figure", everyoneTakes("G"), true)
	s.adoptAll()
	s.withdraw(at("F"), universe[0])
	s.expect(map[string]string{"A": "G", "B": "G", "C": "G", "D": "G"})
}

func TestABetterRouteThatTheOverrideIgnoresDoesNotRushTheRollout(t *testing.T) {
	s, before, after := figure2(t), everyoneTakes("E", "G"), everyoneTakes("G", "E")
	before.Rules[0].Override, after.Rules[0].Override = true, true
	s.rank("figure", before, false)
	s.rank("figure", after, true)
	s.adoptAll()
	s.announce(at("F"), universe[0], route{localPref: 300, path: []uint32{6}})
	s.expect(map[string]string{"A": "E", "B": "E", "C": "E", "D": "E"})
}

func TestAStreamOfChangesStarvesNoStep(t *testing.T) {
	a, b, c, d := newPE("A", 1), newPE("B", 2), newPE("C", 3), newPE("D", 4)
	a.servers, c.servers = serverNames[:2], serverNames[2:]
	routers := []router{
		a, b, c, d,
		newCE("x", 1, a, configs.Peer), newCE("y", 2, b, configs.Peer), newCE("old", 3, c, configs.Peer),
	}
	s := newSystem(t, routers, egress.Topology{}, 0)
	s.rank("stream", everyoneTakes("old"), false)
	for _, ce := range []string{"x", "y", "old"} {
		s.announceEverywhere(ce, universe[0], route{localPref: 100, path: []uint32{1}})
	}
	s.settle(universe)
	// Each change arrives while the step before it settles, and needs step 2 again.
	// C leaves its own link only in step 3.
	for i := range 10 {
		s.rank("stream", everyoneTakes([]string{"x", "y"}[i%2]), true)
		s.paceUntilQuiet()
		if i > 0 {
			s.advance()
		}
	}
	if exits := s.exits(universe[0]); exits["C"] == "old" {
		t.Fatalf("after ten steps the PEs take %v", exits)
	}
}

func everyoneTakes(egresses ...string) *ranking.Document {
	order := ranking.DocumentOrder{PEs: []string{"*"}, Egresses: egresses}
	rule := ranking.DocumentRule{
		Prefixes: []ranking.Match{{Prefix: universe[0]}}, Orders: []ranking.DocumentOrder{order},
	}
	return &ranking.Document{Priority: new(100), Rules: []ranking.DocumentRule{rule}}
}
