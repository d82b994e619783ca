package modeltest

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// homed returns the routers that peer with the server, or whose routes it learns from their PE.
func (n *node) homed() []router {
	return slices.DeleteFunc(slices.Clone(n.directory), func(r router) bool {
		return !slices.Contains(n.serversOf(r.name), n.name)
	})
}

// reload ends the sessions that a server does not keep, and has it follow the newest file.
// Until the sweep has ended, other events may overtake it, but no session begins.
func (s *system) reload(n *node) {
	if n.network == s.network {
		return
	}
	s.endReload(n)
	n.finishSweeps()
	kept := map[string]bool{}
	for _, r := range n.homed() {
		kept[r.name] = s.keeps(n, r)
		if !kept[r.name] {
			for _, f := range []sessionID{{n.name, r.name, false, false}, {n.name, r.name, true, false}} {
				s.disconnect(f)
				s.disconnect(f.staled())
			}
		}
	}
	n.finishSweeps()

	next, err := n.core.NewLayout(s.config)
	s.must(err)
	n.file = s.file()
	n.begin(n.core.Enforce(next, s.igp)(n.State))
	s.applyDiscards(n)
	n.awaited = slices.DeleteFunc(n.homed(), func(r router) bool { return kept[r.name] })
}

// keeps reports whether a router's sessions with a server outlast its reload.
func (s *system) keeps(n *node, r router) bool {
	if !slices.ContainsFunc(s.directory, func(other router) bool { return other.name == r.name }) {
		return false
	}
	return slices.Contains(s.serversOf(r.name), n.name) && s.router(r.pe).mode == n.router(r.pe).mode &&
		s.router(r.name).backup == r.backup
}

// endReload begins the sessions that a reload has added.
func (s *system) endReload(n *node) (begun []sessionID) {
	for _, r := range n.awaited {
		if f := (sessionID{server: n.name, router: r.name}); s.sessions[f] == nil {
			s.connect(f)
			begun = append(begun, f)
		}
	}
	n.awaited = nil
	return begun
}

// The routers that a changing network draws on. Each CE stays at one PE.
const poolPEs, poolCEs = 4, 7

func randomPE(t *rapid.T, i int, servers []string) router {
	pe := newPE(fmt.Sprint("pe", i), i)
	pe.servers = rapid.Permutation(servers).Draw(t, "homes")[:rapid.IntRange(1, len(servers)).Draw(t, "count")]
	pe.mode = pick(t, "mode",
		configs.Full, configs.Full, configs.Overlay, configs.Full, configs.Overlay, configs.Shadow)
	pe.backup = pe.mode == configs.Full && rapid.Bool().Draw(t, "backup")
	pe.address6 = pick(t, "address6", netip.Addr{}, netip.MustParseAddr(fmt.Sprint("2001:db8:ffff::", i+1)))
	return pe
}

func randomCE(t *rapid.T, i int) router {
	pe := newPE(fmt.Sprint("pe", i*3%poolPEs), i*3%poolPEs)
	ce := newCE(fmt.Sprint("ce", i), i, pe, pick(t, "role", configs.Customer, configs.Peer, configs.Provider))
	ce.nextHop = pick(t, "next hop", ce.nextHop, ce.nextHop.Next())
	ce.picky, ce.interval = rapid.Bool().Draw(t, "picky"), pick(t, "interval", 0, 0, time.Minute)
	return ce
}

// randomFile keeps most routers of the file before as they are, and draws the others anew, or leaves them out.
func randomFile(t *rapid.T, before directory, servers []string) (routers directory) {
	add := func(name string, needed bool, draw func() router) {
		at, redrawn := before.index(name), before == nil || rapid.IntRange(0, 4).Draw(t, "redrawn") == 4
		switch {
		case !redrawn && at >= 0:
			routers = append(routers, before[at])
		case needed || redrawn && rapid.IntRange(0, 3).Draw(t, "absent") < 3:
			routers = append(routers, draw())
		}
	}
	// The PE that always stays has the highest address, so that those which come sort before it.
	for i := range poolPEs {
		add(fmt.Sprint("pe", i), i == poolPEs-1, func() router { return randomPE(t, i, servers) })
	}
	for i := range poolCEs {
		if routers.index(fmt.Sprint("pe", i*3%poolPEs)) >= 0 {
			add(fmt.Sprint("ce", i), false, func() router { return randomCE(t, i) })
		}
	}
	return routers
}

func TestRoutersHoldWhatTheModelSaysThroughReloads(t *testing.T) {
	fewerChecks(t, 2)
	rapid.Check(t, func(t *rapid.T) {
		routers := withStandIns(randomFile(t, nil, serverNames[:rapid.IntRange(1, 3).Draw(t, "servers")]))
		s := newSystem(t, routers, randomIGP(t, poolPEs), pick[uint64](t, "emergency", 0, 2))
		s.neutralizeAtRandom(t)
		var servers []string
		for _, n := range s.nodes {
			servers = append(servers, n.name)
		}
		edit := func(t *rapid.T) {
			s.quantum = pick(t, "quantum", s.quantum, s.quantum, 0, quantum, 2*quantum)
			routers := withStandIns(randomFile(t, s.directory, servers))
			s.publish(routers, pick(t, "emergency", s.emergency, s.emergency, s.emergency, 0, 2))
		}
		actions := s.events(t, poolPEs)
		actions["edit"], actions["caveat"] = edit, s.qualifyAtRandom
		actions["reload"] = func(t *rapid.T) {
			if n := pick(t, "server", s.nodes...); n.network != s.network {
				s.reload(n)
			} else {
				edit(t)
				s.reload(n)
			}
		}
		actions["dial"] = func(t *rapid.T) {
			for _, n := range s.nodes {
				for _, f := range s.endReload(n) {
					for _, prefix := range universe[:3] {
						if r := n.router(f.router); r.role != "" {
							s.announce(f, prefix, randomRoute(t, r))
						}
					}
				}
			}
		}
		actions["rest"] = func(*rapid.T) { s.endRests() }
		t.Repeat(actions)
		s.expectNothingLeft()
	})
}

func TestAReloadLeavesARolloutItsSteps(t *testing.T) {
	s := figure2(t)
	s.settle(universe)
	before := s.exits(universe[0])
	s.rank("figure", everyoneTakes("G", "E"), true)
	s.adoptAll()
	for _, added := range []router{newCE("H", 0, s.router("A"), configs.Peer), newPE("Z", 0)} {
		s.publish(append(slices.Clone(s.directory), added), 0)
		s.reload(s.nodes[0])
		s.finishSweeps()
	}
	before["Z"] = "G" // whose PE exits there already
	if exits := s.exits(universe[0]); !maps.Equal(exits, before) {
		t.Fatalf("a new CE and a new PE have rushed the PEs to %v", exits)
	}
	s.expectThreeSteps(before)
	s.expect(map[string]string{"A": "G", "B": "G", "C": "G", "D": "G", "Z": "G"})
}

// agreeOnWhoExits reports whether all servers are at stages of a rollout in which the same PEs exit locally.
func (s *system) agreeOnWhoExits() bool {
	exitsLocally := func(n *node, pe string) bool {
		id, known := n.Table.RIB().Find(new(wire.PrefixFrom(universe[0])))
		number := n.pe(s.router(pe))
		return known && n.Table.CopyNetwork().Local(number, n.Table.ChosenLink(id, number))
	}
	return !slices.ContainsFunc(s.pes(), func(pe string) bool {
		return slices.ContainsFunc(s.nodes, func(n *node) bool {
			return exitsLocally(n, pe) != exitsLocally(s.nodes[0], pe)
		})
	})
}

// No server can know that another has adopted a newer revision in place of a step.
func TestAPEThatComesWhileAServerHasSkippedAStepLoopsNothingAndTheNextStepMendsIt(t *testing.T) {
	a, b := newPE("A", 1), newPE("B", 2)
	a.servers = serverNames[:2]
	routers := []router{a, b, newCE("x", 1, a, configs.Peer), newCE("y", 2, b, configs.Peer)}
	s := newSystem(t, routers, egress.Topology{}, 0)
	s.rank("r", everyoneTakes("y", "x"), false)
	for _, ce := range []string{"x", "y"} {
		s.announceEverywhere(ce, universe[0], route{localPref: 100, path: []uint32{1}})
	}
	s.settle(universe)
	s.rank("r", everyoneTakes("x", "y"), true)
	s.adoptAll()
	s1, s2 := s.node("s1"), s.node("s2")
	s.pace(s2)
	s.rank("r", everyoneTakes("x"), true)
	s.step()
	if s.agreeOnWhoExits() {
		t.Fatal("s2 has not skipped the step that s1 took")
	}
	s.checkNoDeflection()

	s.publish(append(routers, newPE("Z", 0)), 0)
	for _, n := range s.nodes {
		s.reload(n)
		s.endReload(n)
	}
	s.relayAll()
	// Z's packets leave at A or, if A goes by s2, at B.
	first, second := s.exitsAt(s1, universe[0]), s.exitsAt(s2, universe[0])
	if !maps.Equal(first, map[string]string{"A": "x", "B": "y", "Z": "x"}) || second["A"] != "y" {
		t.Fatalf("s1 says %v, and s2 %v", first, second)
	}
	s.step()
	s1.settleStep()
	s2.settleStep()
	s.checkNoDeflection()
	s.settle(universe)
	s.expect(map[string]string{"A": "x", "B": "x", "Z": "x"})
}

// accountFor tells every server that a PE, while it is not heard, has no neighbour that the file lacks.
func (s *system) accountFor(pe router) {
	for _, n := range s.nodes {
		_, sweep, err := n.Table.Open(table.SourceInfo{
			Link: n.link(router{id: egress.StandIn(pe.id.PE)}), Caveats: decision.Incomplete | decision.WasAccounted,
		})
		s.must(err)
		n.run(sweep)
	}
}

// The PEs that come, go and change are known to have no CEs: an exit that is lost ends a rollout,
// whatever the cause, and so does a customer that may be out of sight.
func TestNoStateOfARolloutThatMeetsReloadsDeflects(t *testing.T) {
	fewerChecks(t, 3)
	rapid.Check(t, func(t *rapid.T) {
		s := rankedSystem(t)
		s.setIGP(egress.Topology{})
		s.refusesBlackhole = true
		s.rank("a", randomRanking(t, s, universe[:1]), false)
		s.settle(universe)
		lasting := s.directory
		for i := range 2 {
			s.accountFor(newPE("spare", 10+i))
		}
		reload := func(t *rapid.T) {
			routers := slices.Clone(lasting)
			for i := range rapid.IntRange(0, 2).Draw(t, "spare PEs") {
				spare := randomPE(t, 10+i, s.servers)
				if spare.mode == configs.Shadow {
					spare.mode = configs.Full
				}
				routers = append(routers, spare)
			}
			// A step that one server has skipped is made up for within rollout_delay, and so before a session is up.
			for !s.agreeOnWhoExits() {
				s.step()
				s.checkNoDeflection()
			}
			s.publish(routers, 0)
			for _, n := range s.nodes {
				// By the time that a new session is up, the other PEs have installed what they were sent before.
				n.settleStep()
				s.reload(n)
				s.endReload(n)
			}
			s.relayAll()
			s.checkNoDeflection()
		}
		t.Repeat(map[string]func(*rapid.T){
			"rank":   func(t *rapid.T) { s.rank("a", randomRanking(t, s, universe[:1]), true) },
			"unrank": func(*rapid.T) { s.rank("a", nil, true) },
			"drain":  s.drainAtRandom,
			"reload": reload,
			"step": func(*rapid.T) {
				s.step()
				s.checkNoDeflection()
			},
		})
		s.settle(universe)
	})
}
