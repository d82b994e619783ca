package core

import (
	"cmp"
	"maps"
	"net/netip"

	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/export"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/session"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// adjRIBOut is what an established session with a router is sent.
type adjRIBOut struct {
	member  *export.Member
	outbox  *export.Outbox
	dialect wire.Dialect
	// longLived is true if the router knows long-lived graceful restart.
	longLived bool
	// competes is true if it weighs a lost server's stale routes equally with ours.
	competes bool
	// keepsStale is true if it keeps our routes when it loses the session.
	keepsStale bool
}

// Advertise begins to send one of this server's routers its routes, through the outbox.
func (s *State) Advertise(key layout.Key, negotiated session.Negotiated, outbox *export.Outbox) *export.Member {
	out := &adjRIBOut{outbox: outbox, dialect: negotiated.Dialect, longLived: negotiated.Restart.LongLivedOffered}
	out.competes, out.keepsStale = negotiated.Retention.Competes, negotiated.Restart.Offered
	out.member = s.Exporter.Join(s.receiver(key, out), outbox)
	s.adjRIBsOut[key] = out
	return out.member
}

// StopAdvertising undoes Advertise.
func (s *State) StopAdvertising(key layout.Key) {
	out := s.adjRIBsOut[key]
	out.member.Leave()
	out.outbox.Drop(out.member)
	delete(s.adjRIBsOut, key)
}

// AdjRIBOut returns what a router has been sent and is still owed, or nil if it has no session with this server.
func (s *State) AdjRIBOut(key layout.Key) *export.Member {
	if out := s.adjRIBsOut[key]; out != nil {
		return out.member
	}
	return nil
}

// Holds reports whether a router has been sent a route to the prefix.
func (s *State) Holds(key layout.Key, id rib.PrefixID) bool {
	member := s.AdjRIBOut(key)
	return member != nil && member.Holds(id)
}

// Export says what the network file has a router sent. The router may be another server's.
func (s *State) Export(router *layout.Router) export.Neighbor {
	return s.Layout.Export(router, s.Table.PEOf(router.Link))
}

// receiver adds to Export what the session has settled, and whether the router's link is drained.
func (s *State) receiver(key layout.Key, out *adjRIBOut) export.Neighbor {
	router := s.Layout.Router(key)
	receiver := s.Export(router)
	receiver.Format.Dialect = out.dialect
	if out.dialect.ExtendedNextHop && !router.IsPE() {
		// CEs of one format share their messages, so it must say which kind of next hop those have.
		nextHop := policy.ExtendedCENextHop(router.CE, router.PE)
		receiver.Format.ExtendedNextHop = nextHop.IsValid()
		receiver.NextHops[wire.IPv4] = cmp.Or(nextHop, receiver.NextHops[wire.IPv4])
	}
	receiver.KeepsStale = out.keepsStale
	receiver.Drained = s.Table.Drained(key.Link)
	receiver.NoLLGR = s.Layout.LongLivedRestart() && !out.longLived
	if out.competes {
		receiver.Outranks = s.outranks[key]
	}
	return receiver
}

// SetOutranks says, for each PE that may hold the routes of lost servers, by how many steps ours must outrank them.
func (s *State) SetOutranks(steps map[layout.Key]uint8) (changed bool) {
	before := s.outranks
	s.outranks = steps
	for key, out := range s.adjRIBsOut {
		if steps[key] != before[key] {
			out.member.Change(s.receiver(key, out))
		}
	}
	return !maps.Equal(before, steps)
}

// mostOutranks returns the most steps that any route which this server sends may have.
func (s *State) mostOutranks() (most uint8) {
	if !s.Exporter.Started() {
		return 0
	}
	for _, steps := range s.outranks {
		most = max(most, steps)
	}
	return most
}

// Discard is some prefixes whose traffic is dropped.
type Discard struct {
	Name     string
	Prefixes []wire.Prefix
	// PEs holds the addresses of those that drop it. With none, all do.
	PEs []netip.Addr
	// Local keeps the route from the upstreams that have opted in.
	Local bool
}

// SetDiscards replaces the discard routes. They go out at once, with no rollout.
func (s *State) SetDiscards(discards []Discard) {
	list := make([]*export.Discard, len(discards))
	for i, d := range discards {
		list[i] = &export.Discard{Name: d.Name, Prefixes: d.Prefixes, Local: d.Local}
		if len(d.PEs) > 0 {
			list[i].PEs = []decision.PE{} // nil would be all, even if these have left the network
		}
		for _, address := range d.PEs {
			if pe := s.Layout.PE(address); pe != nil {
				list[i].PEs = append(list[i].PEs, s.Table.PEOf(pe.Link))
			}
		}
	}
	config := s.Layout.Config.Discard
	s.Exporter.SetDiscards(list, policy.NextHops{wire.IPv4: config.NextHop, wire.IPv6: config.NextHop6})
}
