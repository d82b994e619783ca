// Package peers keeps a BGP session with each of a server's neighbours: its PEs, their CEs, the routers that send
// BGP-LS, and the other servers. It decides which sessions outlast a reload, and hands what each brings to the
// feature that it is for. A Peers is safe for concurrent use.
package peers

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/irscp/irscp/irscp/internal/adopt"
	"github.com/irscp/irscp/irscp/internal/cluster"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/igp"
	"github.com/irscp/irscp/irscp/internal/ingest"
	"github.com/irscp/irscp/irscp/internal/journal"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/session"
	"github.com/irscp/irscp/irscp/internal/wait"
)

// Core is what the sessions need of package core.
type Core interface {
	Now() time.Time
	Layout() *layout.Layout
	Inspect(func(*core.State))
	InspectAs(precedence.Class, func(*core.State))
	Update(func(*core.State))
	Converged() bool
	SetRecovering(bool)
	Stopping() bool
	StartupWoken() wait.Signal
}

// Journal is told of each session that comes up or goes down.
type Journal interface{ Note(journal.Event) }

// Options are the features that sessions bring their messages to.
type Options struct {
	Core     Core
	Ingest   *ingest.Ingest
	Learning *adopt.Learning
	IGP      *igp.Follower
	Cluster  *cluster.Cluster
	Journal  Journal
	Log      *slog.Logger
}

// Peers is all of a server's neighbours.
type Peers struct {
	core     Core
	ingest   *ingest.Ingest
	learning *adopt.Learning
	igp      *igp.Follower
	cluster  *cluster.Cluster
	journal  Journal
	log      *slog.Logger

	// neighbors is replaced whole, with the layout.
	neighbors   atomic.Pointer[neighborList]
	switchboard session.Switchboard
	outage      outage

	// running owns the sessions' goroutines, which end with sessionCtx.
	running     sync.WaitGroup
	sessionCtx  context.Context
	endSessions context.CancelCauseFunc
}

// neighborList never changes once it is in force.
type neighborList struct {
	inOrder []*neighbor
	// byAddress holds those that have a session.
	byAddress map[netip.Addr]*neighbor
}

// New returns a Peers with no neighbours. It gets them from a Plan, as it does in a reload.
func New(options Options) *Peers {
	p := &Peers{
		core: options.Core, ingest: options.Ingest, learning: options.Learning, igp: options.IGP,
		cluster: options.Cluster, journal: options.Journal, log: options.Log,
	}
	p.neighbors.Store(new(neighborList))
	return p
}

func (p *Peers) all() []*neighbor { return p.neighbors.Load().inOrder }

// Listen opens the server's BGP port, at each of its addresses.
func (p *Peers) Listen(ctx context.Context) ([]net.Listener, error) {
	self := p.core.Layout().Self
	var listeners []net.Listener
	for _, address := range layout.AddressesOf(self) {
		listener, err := p.switchboard.Listen(ctx, netip.AddrPortFrom(address, self.Port))
		if err != nil {
			for _, opened := range listeners {
				_ = opened.Close()
			}
			return nil, fmt.Errorf("server %s cannot listen for BGP: %w", self.Name, err)
		}
		listeners = append(listeners, listener)
	}
	return listeners, nil
}

// Serve gives each connection to its neighbour's session, until ctx ends.
func (p *Peers) Serve(ctx context.Context, listener net.Listener) error {
	return p.switchboard.Serve(ctx, listener, p.log)
}

// Start begins every session. They last until Stop, even if ctx ends first.
func (p *Peers) Start(ctx context.Context) {
	p.sessionCtx, p.endSessions = context.WithCancelCause(context.WithoutCancel(ctx))
	p.begin(p.all())
}

func (p *Peers) begin(neighbors []*neighbor) {
	for _, n := range neighbors {
		if n.session == nil {
			continue
		}
		var ctx context.Context
		ctx, n.end = context.WithCancelCause(p.sessionCtx)
		n.ended = make(chan struct{})
		if err := p.switchboard.Add(n.session); err != nil {
			p.log.Error("a neighbour's connections cannot be accepted", "neighbor", n.name(), "error", err)
		}
		p.running.Go(func() {
			defer close(n.ended)
			n.session.Run(ctx)
		})
	}
}

// PrepareStop picks the routers that must keep our routes while we are away, and so are hung up on in silence.
// The others are told that we leave, so that they use another server's routes at once.
func (p *Peers) PrepareStop() {
	for _, n := range p.all() {
		if !n.isRouter() || n.session == nil || !n.session.Status().Negotiated.Restart.Offered {
			continue
		}
		p.core.Inspect(func(state *core.State) {
			n.silent.Store(!p.cluster.ServedElsewhere(state, n.key.Link))
		})
	}
}

// Stop returns once every session has ended, with the cause as its shutdown message.
// The core must be stopping by then, so that they leave their routes alone.
func (p *Peers) Stop(cause error) {
	p.endSessions(cause)
	p.running.Wait()
}
