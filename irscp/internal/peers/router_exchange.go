package peers

import (
	"context"
	"encoding/hex"
	"io"
	"math"
	"time"

	"golang.org/x/time/rate"

	"github.com/irscp/irscp/irscp/internal/adopt"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/export"
	"github.com/irscp/irscp/irscp/internal/igp"
	"github.com/irscp/irscp/irscp/internal/ingest"
	"github.com/irscp/irscp/irscp/internal/session"
	"github.com/irscp/irscp/irscp/internal/transmit"
	"github.com/irscp/irscp/irscp/internal/wait"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
)

// routerExchange carries routes between the table and one established session with a PE or a CE.
type routerExchange struct {
	peers    *Peers
	neighbor *neighbor
	// negotiated is what the session has settled.
	negotiated session.Negotiated
	// recovered is nil unless the router must wait for its routes until that closes.
	recovered <-chan struct{}

	decoder      wire.Decoder
	malformedLog rate.Sometimes
	// The routes go to adjRIBIn or, from a PE that keeps its CEs, to learning. The other is nil.
	adjRIBIn *ingest.AdjRIBIn
	learning *adopt.Session
	// takesRefresh is true if the router can be asked to fill adjRIBIn again.
	takesRefresh bool
	// linkState is nil unless the router also sends BGP-LS.
	linkState *igp.LinkStateSession

	outbox *export.Outbox
	// adjRIBOut is nil while the router waits. The core's lock guards it.
	adjRIBOut *export.Member
}

func (p *Peers) openRouter(n *neighbor, negotiated session.Negotiated) session.Exchange {
	x := &routerExchange{
		peers:        p,
		neighbor:     n,
		negotiated:   negotiated,
		recovered:    p.recovery(n, negotiated.Restart),
		decoder:      wire.Decoder{Dialect: negotiated.Dialect, External: n.kind == views.KindCE},
		malformedLog: rate.Sometimes{Interval: ingest.ComplaintInterval},
		outbox:       export.NewOutbox(),
	}
	if n.kind == views.KindPE {
		p.core.Inspect(func(state *core.State) { state.Hub.SetRetention(n.key.Link, negotiated.Retention.Time) })
		p.ingest.SetExtendedNextHop(n.address, negotiated.ExtendedNextHop)
	}
	if n.mode.Learns() {
		x.learning = p.learning.OpenSession(n.key, negotiated.Dialect)
	} else {
		x.adjRIBIn = p.ingest.Of(n.key)
		if err := x.adjRIBIn.Open(negotiated.Families, negotiated.Restart); err != nil {
			return idleExchange{err}
		}
		x.takesRefresh = negotiated.RouteRefresh
	}
	if negotiated.LinkState {
		x.linkState = p.igp.OpenLinkState(n.address)
	}
	if x.recovered == nil {
		p.core.Update(x.advertise)
	}
	return x
}

func (x *routerExchange) advertise(state *core.State) {
	x.adjRIBOut = state.Advertise(x.neighbor.key, x.negotiated, x.outbox)
}

// Receive decodes outside the core's lock, so that sessions do that side by side.
func (x *routerExchange) Receive(updates [][]byte) error {
	batch := wire.BorrowBatch()
	defer batch.Return()
	x.decoder.Discardable = x.peers.core.Layout().Config.Integrated.Attribute
	for _, update := range updates {
		malformed := batch.Malformed
		if fatal := x.decoder.Decode(update, batch); fatal != nil {
			x.logMalformed(update, fatal.Cause)
			return fatal
		}
		if batch.Malformed > malformed {
			x.malformedLog.Do(func() { x.logMalformed(update, batch.Fault) })
		}
	}
	if x.linkState != nil {
		x.linkState.Receive(updates)
	}
	if x.learning != nil {
		return x.learning.Take(batch)
	}
	return x.adjRIBIn.Take(batch)
}

// logMalformed logs the whole UPDATE, as RFC 7606 6 asks.
func (x *routerExchange) logMalformed(body []byte, cause string) {
	x.peers.log.Warn("malformed UPDATE",
		"neighbor", x.neighbor.name(), "cause", cause, "body", hex.EncodeToString(body))
}

func (x *routerExchange) Refresh(family wire.Family) {
	x.peers.core.Update(func(*core.State) {
		if x.adjRIBOut != nil {
			x.adjRIBOut.Refresh(family)
		}
	})
}

func (x *routerExchange) Send(ctx context.Context, w io.Writer) error {
	if x.recovered != nil {
		if !wait.All(ctx, x.recovered) {
			return nil
		}
		x.peers.core.Update(x.advertise)
	}
	if x.learning != nil {
		w = x.learning.WatchOverrides(w)
	}
	// The timer ends the rest between two rounds of a CE with an advertisement_interval.
	rested := time.AfterFunc(math.MaxInt64, x.outbox.Signal)
	defer rested.Stop()
	gauge := &transmit.Gauge{Writer: w}
	take := func() ([]export.Parcel, bool) {
		x.outbox.Slow = x.adjRIBOut.IsPE() && gauge.Slow() // no step waits for a CE
		parcels, more := x.outbox.Take()
		if x.adjRIBOut.Resting() {
			rested.Reset(x.adjRIBOut.Rest(x.peers.core.Now()))
		}
		return parcels, more
	}
	if x.takesRefresh {
		stop := x.requestRefreshes(w)
		defer stop()
	}
	return transmit.Run(ctx, x.peers.core, gauge, take, x.outbox.Wake())
}

func (x *routerExchange) Close(cause error) {
	c := x.peers.core
	if x.adjRIBOut != nil {
		c.Update(func(state *core.State) { state.StopAdvertising(x.neighbor.key) })
	}
	if c.Stopping() {
		return
	}
	if x.linkState != nil {
		x.linkState.Close()
	}
	switch restart := x.negotiated.Restart; {
	case x.learning != nil:
		x.learning.Close()
	case session.TimedOut(cause):
		x.adjRIBIn.TimeOut(restart)
	case restart.Graceful(cause):
		x.adjRIBIn.Close(restart)
	default:
		x.adjRIBIn.Close(session.Restart{})
	}
}
