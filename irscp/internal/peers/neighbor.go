package peers

import (
	"cmp"
	"context"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/session"
	"github.com/irscp/irscp/irscp/views"
)

// neighbor is one entry of the network file that a server hears.
// It lasts through the reloads that leave its session alone.
type neighbor struct {
	identity
	// described holds the fields of the view that the network file gives.
	described atomic.Pointer[views.Neighbor]

	// session is nil for a CE that peers with its PE. Once it runs, end stops it, and ended closes.
	session *session.Session
	end     context.CancelCauseFunc
	ended   chan struct{}
	// silent is set at shutdown if the router is to keep our routes.
	silent atomic.Bool
	// lost is when its last session ended, unless a side chose that. The lock of Peers.outage guards it.
	lost time.Time
}

// identity is what a neighbour cannot change and remain, besides its session's settings.
type identity struct {
	kind    views.NeighborKind
	address netip.Addr
	// key, egress and mode are a PE's or a CE's.
	key    layout.Key
	egress egress.ID
	mode   configs.Mode
	// server is another server's name, by which its routes take precedence.
	server string
	// keepsOverrides marks a PE in overlay mode that is offered graceful restart, which takes a new OPEN.
	keepsOverrides bool
}

func (i identity) isRouter() bool { return i.kind == views.KindPE || i.kind == views.KindCE }

// site returns the address of a CE's PE, and any other neighbour's own.
func (i identity) site() netip.Addr { return cmp.Or(i.egress.PE, i.address) }

func (n *neighbor) name() string { return n.described.Load().Name }

// Neighbors describes them in the order of the network file:
// the PEs, the CEs, the routers that send only BGP-LS, then the other servers.
func (p *Peers) Neighbors() []views.Neighbor {
	neighbors := p.all()
	list := make([]views.Neighbor, len(neighbors))
	for i, n := range neighbors {
		list[i] = *n.described.Load()
		if n.session != nil {
			addStatus(&list[i], n.session.Status())
		}
	}
	p.core.InspectAs(precedence.Glance, func(state *core.State) {
		for i, n := range neighbors {
			switch {
			case n.isRouter():
				p.countRoutes(state, n.key, &list[i])
			case n.kind == views.KindServer:
				p.cluster.Count(state, &list[i])
			}
		}
	})
	return list
}

// Count returns how many neighbours there are, and how many of those Neighbors would show as established.
func (p *Peers) Count(state *core.State) (all, established int) {
	neighbors := p.all()
	for _, n := range neighbors {
		if p.isEstablished(state, n) {
			established++
		}
	}
	return len(neighbors), established
}

func (p *Peers) isEstablished(state *core.State, n *neighbor) bool {
	if n.session != nil {
		return n.session.Status().State == session.Established
	}
	in := p.ingest.Of(n.key)
	return in != nil && in.Counts(state).Up
}

func addStatus(view *views.Neighbor, status session.Status) {
	view.State = views.SessionState(status.State.String())
	view.Since, view.Establishments, view.LastError = status.Since, status.Establishments, status.LastError
	view.RouterID = status.Negotiated.RouterID
	view.HoldTimeSeconds = int(status.Negotiated.HoldTime.Seconds())
	view.Capabilities = status.Capabilities
	view.UpdatesIn, view.UpdatesOut = status.UpdatesIn, status.UpdatesOut
}

// countRoutes finds none for a router that a reload has just removed.
func (p *Peers) countRoutes(state *core.State, key layout.Key, view *views.Neighbor) {
	if in := p.ingest.Of(key); in != nil {
		counts := in.Counts(state)
		view.Received, view.Stale, view.Loading = counts.Received, counts.Stale, in.Loading(state)
		view.Malformed, view.Rejected, view.LastRejection = counts.Malformed, counts.Rejected, counts.LastRejection
	}
	if out := state.AdjRIBOut(key); out != nil {
		view.Advertised, view.Backlog = out.Advertised(), out.Backlog()
	}
	p.learning.Describe(state, key, view)
}

// sessionAt returns nil unless the server is to hold a session with the address.
func (p *Peers) sessionAt(address netip.Addr) *session.Session {
	if n := p.neighbors.Load().byAddress[address]; n != nil {
		return n.session
	}
	return nil
}

// UpdatesSent counts the UPDATEs that a neighbour has been written.
func (p *Peers) UpdatesSent(address netip.Addr) uint64 {
	if s := p.sessionAt(address); s != nil {
		return s.Status().UpdatesOut
	}
	return 0
}

// Delivery says how far the bytes for a neighbour have come.
func (p *Peers) Delivery(address netip.Addr) session.Delivery {
	if s := p.sessionAt(address); s != nil {
		return s.Delivery()
	}
	return session.Delivery{}
}

// Observe describes the session with a neighbour for a BMP station, if it is established.
func (p *Peers) Observe(address netip.Addr) (observed session.Observed, since time.Time, established bool) {
	s := p.sessionAt(address)
	if s == nil {
		return observed, since, false
	}
	observed, established = s.Observe()
	return observed, s.Status().Since, established
}
