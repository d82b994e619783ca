package modeltest

import (
	"net/netip"
	"testing"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/rollout"
)

// stuckRollout has two servers, and an overdue rollout of universe[1] whose first step does not settle.
// universe[0] leaves at x, by another ranking.
func stuckRollout(t *testing.T) *system {
	a, b, c := newPE("A", 1), newPE("B", 2), newPE("C", 3)
	a.servers = serverNames[1:2]
	routers := []router{
		a, b, c, newCE("x", 1, a, configs.Peer), newCE("y", 2, b, configs.Peer), newCE("z", 3, c, configs.Peer),
	}
	s := newSystem(t, routers, egress.Topology{}, 0)
	for prefix, ces := range map[netip.Prefix][]string{universe[0]: {"x", "y"}, universe[1]: {"y", "z"}} {
		for _, ce := range ces {
			s.announceEverywhere(ce, prefix, route{localPref: 100, path: []uint32{1}})
		}
	}
	s.rank("small", everyoneTakes("x", "y"), false)
	s.rank("large", ranks(universe[1:2], "y", "z"), false)
	s.settle(universe)
	s.rank("large", ranks(universe[1:2], "z", "y"), true)
	s.step()
	s.now = s.now.Add(10 * rolloutDelay)
	s.paceUntilQuiet()
	return s
}

func (s *system) expectExit(pe string, prefix netip.Prefix, want string) {
	s.t.Helper()
	if got := s.exits(prefix)[pe]; got != want {
		s.t.Fatalf("%s takes %q for %v, want %q", pe, got, prefix, want)
	}
}

func TestADrainTakesItsStepsBesideALongRollout(t *testing.T) {
	s := stuckRollout(t)
	s.drain(true, "x")
	for _, pe := range []string{"B", "C", "A"} {
		s.expectExit(pe, universe[0], "x")
		for _, n := range s.nodes {
			n.settleTrack(rollout.Drains)
		}
		s.paceUntilQuiet()
		s.checkNoDeflection()
		s.expectExit(pe, universe[0], "y")
	}
	s.expectExit("A", universe[1], "y")
	s.settle(universe)
}

func TestASuspensionOvertakesAnOverdueRolloutButARankingDoesNot(t *testing.T) {
	s := stuckRollout(t)
	s.rank("small", everyoneTakes("y", "x"), true)
	s.paceUntilQuiet()
	s.expectExit("B", universe[0], "x")

	s.rank("small", nil, true)
	s.rank("large", nil, true)
	s.paceUntilQuiet()
	s.expectExit("B", universe[0], "y")
	s.settle(universe)
}

func TestARenewalNeitherStartsNorSetsBackARollout(t *testing.T) {
	s := stuckRollout(t)
	for _, pe := range []string{"A", "B"} {
		s.renew()
		s.paceUntilQuiet()
		for _, n := range s.nodes {
			if n.progress.Applied != s.revision() || n.Step() == 0 {
				t.Fatalf("after a renewal, %s is at step %d of revision %d", n.name, n.Step(), n.progress.Applied)
			}
		}
		s.step()
		s.expectExit(pe, universe[1], "z")
	}
	s.settle(universe)
	s.renew()
	s.paceUntilQuiet()
	if s.rollingOut() {
		t.Error("a renewal has started a rollout")
	}
}
