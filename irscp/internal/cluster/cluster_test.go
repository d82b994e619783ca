package cluster

import (
	"context"
	"encoding/binary"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/core/coretest"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/mesh"
	"github.com/irscp/irscp/irscp/internal/session"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/ranking"
)

// twoServers has nyc at s1, and sfo at s2.
var twoServers = coretest.Edit(coretest.TwoCoasts,
	"pes:\n", "  - {name: s2, address: 192.0.2.102}\npes:\n",
	"192.0.2.1}", "192.0.2.1, servers: [s1]}",
	"192.0.2.2}", "192.0.2.2, servers: [s2]}",
)

type server struct {
	*coretest.Bed
	cluster *Cluster
}

func newServer(t *testing.T, file, name string) server {
	b := coretest.NewServer(t, file, name)
	b.Pace(core.Instructions{Rules: ranking.NewIndex()}, nil) // which publishes its status
	return server{b, New(b, func(l *layout.Layout) egress.Topology { return l.Config.Topology() }, b.Log)}
}

// deliver hands each write to the other end, as a session would.
type deliver struct{ to session.Exchange }

func (d deliver) Write(stream []byte) (int, error) {
	var messages [][]byte
	for rest := stream; len(rest) > 0; {
		size := binary.BigEndian.Uint16(rest[16:])
		messages, rest = append(messages, rest[wire.HeaderSize-1:size]), rest[size:]
	}
	return len(stream), d.to.Receive(messages)
}

// connect brings up the session between s1 and s2, until hangUp is called.
func connect(t *testing.T, s1, s2 server) (hangUp func()) {
	end := connectUntil(t, s1, s2)
	return func() { end(nil) }
}

func connectUntil(t *testing.T, s1, s2 server) (end func(cause error)) {
	ctx, cancel := context.WithCancel(t.Context())
	ends := [2]session.Exchange{
		s1.cluster.Open(s2.Layout().Self.Name, coretest.Dialect),
		s2.cluster.Open(s1.Layout().Self.Name, coretest.Dialect),
	}
	var sending sync.WaitGroup
	for i, end := range ends {
		sending.Go(func() {
			if err := end.Send(ctx, deliver{ends[1-i]}); err != nil {
				t.Error(err)
			}
		})
	}
	synctest.Wait()
	return func(cause error) {
		cancel()
		sending.Wait()
		ends[0].Close(cause)
		ends[1].Close(cause)
		synctest.Wait()
	}
}

func (s server) warnings() (warnings []string) {
	s.Inspect(func(state *core.State) { warnings = s.cluster.Warnings(state) })
	return warnings
}

func TestAnotherServersRoutesComeAndGoWithItsSession(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s1, s2 := newServer(t, twoServers, "s1"), newServer(t, twoServers, "s2")
		s1.Connect("nyc")
		s2.Connect("sfo", "west")
		s2.Announce("west", coretest.Dest)
		hangUp := connect(t, s1, s2)
		s1.ExpectExit("nyc", coretest.Dest, "west")
		if servers := s1.cluster.Servers(); !servers[1].Up || len(s1.warnings()) > 0 {
			t.Errorf("s1 sees %+v, and warns %q", servers, s1.warnings())
		}
		hangUp()
		s1.ExpectExit("nyc", coretest.Dest, "")
		if servers := s1.cluster.Servers(); servers[1].Up || len(s1.warnings()) != 1 {
			t.Errorf("alone, s1 sees %+v, and warns %q", servers, s1.warnings())
		}
	})
}

func TestFilesThatDisagreeAreReportedUntilAReloadMendsThat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s1, s2 := newServer(t, twoServers, "s1"), newServer(t, coretest.Edit(twoServers, "provider", "peer"), "s2")
		defer connect(t, s1, s2)()
		if len(s1.warnings()) != 1 || len(s2.warnings()) != 1 {
			t.Errorf("s1 warns %q, and s2 %q", s1.warnings(), s2.warnings())
		}
		s2.Reload(twoServers)
		synctest.Wait()
		if len(s1.warnings())+len(s2.warnings()) > 0 {
			t.Errorf("s1 still warns %q, and s2 %q", s1.warnings(), s2.warnings())
		}
	})
}

func TestAServerThatLacksARevisionIsSentItOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s1, s2, received := newServer(t, twoServers, "s1"), newServer(t, twoServers, "s2"), 0
		s2.cluster.Handle(mesh.KindRankings, func([]byte) error {
			received++
			return nil
		})
		defer connect(t, s1, s2)()
		// At first s2 has had no time to read the store itself.
		for i, since := range []ranking.Revision{0, 5, 5} {
			s1.cluster.Relay(ranking.Snapshot{Revision: 5}, since)
			synctest.Wait()
			if received != min(i, 1) {
				t.Fatalf("after %d rounds, it was sent %d times", i+1, received)
			}
		}
	})
}

func TestPatchesWaitUntilEveryServerHasSaidThatItReadsThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s1, s2 := newServer(t, twoServers, "s1"), newServer(t, twoServers, "s2")
		expect := func(want bool, when string) {
			s1.Inspect(func(state *core.State) {
				if got := s1.cluster.AllReadPatches(state); got != want {
					t.Errorf("%s, it is %t", when, got)
				}
			})
		}
		expect(false, "before s2 is heard")
		defer connect(t, s1, s2)()
		expect(true, "once s2 is heard")
		s2.Update(func(state *core.State) { state.Hub.Post(mesh.KindStatus, []byte(`{"converged": true}`)) })
		synctest.Wait()
		expect(false, "with a status of release b811149")
	})
}
