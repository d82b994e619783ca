package modeltest

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/export"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// holdBack has a server hold back what its next event changes.
func (s *system) holdBack(server string) { s.node(server).Exporter.HoldBack(s.now) }

// loadAtRandom brings a new route, while other tables are loading.
func (s *system) loadAtRandom(t *rapid.T) {
	sessions := s.sessionsUp()
	if len(sessions) == 0 {
		return
	}
	f, prefix := pick(t, "session", sessions...), pick(t, "prefix", universe...)
	if _, had := s.routes[f][prefix]; !had {
		s.now = s.now.Add(pick(t, "pause", 0, export.MaxHold/3, export.MaxHold))
		s.holdBack(f.server)
		s.announce(f, prefix, randomRoute(t, s.known[f.router]))
	}
}

func TestNothingThatIsHeldBackIsLost(t *testing.T) {
	fewerChecks(t, 3)
	rapid.Check(t, func(t *rapid.T) {
		s := randomSystem(t, 2, 6)
		endLoads := func() {
			for _, n := range s.nodes {
				n.core.Update(func(*core.State) {})
			}
		}
		events := s.events(t, len(s.pes()))
		events["load"] = func(t *rapid.T) {
			for range rapid.IntRange(1, 8).Draw(t, "routes") {
				s.loadAtRandom(t)
			}
		}
		events["settle"] = func(*rapid.T) {
			endLoads()
			s.settle(universe)
		}
		t.Repeat(events)
		endLoads()
		s.expectNothingLeft()
	})
}

func TestALoadThatGoesOnHoldsNoPrefixBackForLongerThanMaxHold(t *testing.T) {
	s, prefixes := largeTable(t)
	s.settle(nil)
	const pause, loaded = 30 * time.Millisecond, 60
	pe := s.sessions[at("A")]
	for i, prefix := range prefixes[:loaded] {
		s.holdBack("s1")
		s.announce(at("transit"), prefix, numbered(1, i))
		s.read(at("A"))
		for earlier, prefix := range prefixes[:i+1] {
			_, sent := pe.table[prefix]
			age := time.Duration(i-earlier) * pause
			if sent && age < export.MaxHold/2 || !sent && age >= export.MaxHold {
				t.Fatalf("after %v, sent is %t", age, sent)
			}
		}
		s.now = s.now.Add(pause)
	}
}

func TestAPrefixThatOneRouterIsSentIsHeldBackFromNone(t *testing.T) {
	s, prefixes := largeTable(t)
	s.settle(nil)
	s.holdBack("s1")
	s.announce(at("transit"), prefixes[0], numbered(1, 0))
	s.sessions[at("fast")].member.Refresh(wire.IPv4)
	s.read(at("fast"))
	s.read(at("A"))
	if customer, pe := len(s.sessions[at("fast")].table), len(s.sessions[at("A")].table); customer != 1 || pe != 1 {
		t.Errorf("the customer holds %d routes, and its PE %d", customer, pe)
	}
}
