// Package adopt lets a network adopt IRSCP without moving its eBGP sessions: the shadow and overlay modes.
//
// A PE in those modes keeps its CEs, and reports their routes by ADD-PATH or BMP. A Learning hears those reports, and
// gives each CE's routes to its Adj-RIB-In, so that the table and the other servers see an ordinary source. A Shadow
// sets IRSCP's choices beside the routers' own. Both are safe for concurrent use.
package adopt

import (
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/irscp/irscp/irscp/internal/adopt/learned"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/ingest"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/startup"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/views"
)

// tick is how often the learners look for tables that have gone quiet, and renew their status.
const tick = 200 * time.Millisecond

// Core is what this package needs of package core.
type Core interface {
	Now() time.Time
	Inspect(func(*core.State))
	InspectAs(precedence.Class, func(*core.State))
	Update(func(*core.State))
	Sweep(core.Work)
	InspectFor(context.Context, func(*core.State)) error
	SweepFor(context.Context, core.Work) error
	Converged() bool
	Stopping() bool
	WakeStartup()
}

// Ingest has the Adj-RIB-In of each router.
type Ingest interface {
	Of(layout.Key) *ingest.AdjRIBIn
}

// Learning hears a server's PEs that keep their CEs.
type Learning struct {
	core   Core
	ingest Ingest
	log    *slog.Logger
	// roster is replaced with the layout, under the core's lock.
	roster atomic.Pointer[roster]
	// listenError says why BMP is not being taken. The core's lock guards it.
	listenError error
}

// roster is the learners of one layout, and the routers that they report.
type roster struct {
	layout *layout.Layout
	// directory tells which CE a route is from. All learners share it.
	directory func() *learned.Directory
	// pes is in the order of the network file.
	pes     []*reported
	routers map[layout.Key]*reported
	// byLearner lists a PE, its CEs, and last its stand-in.
	byLearner map[*learner][]*reported
}

// NewLearning returns one that hears nobody until Follow.
func NewLearning(c Core, in Ingest, log *slog.Logger) *Learning {
	g := &Learning{core: c, ingest: in, log: log}
	g.roster.Store(new(roster))
	return g
}

// Follow takes the routers of a new layout. Their Adj-RIBs-In must be there already.
// Each learner catches up with it when it next runs.
func (g *Learning) Follow(state *core.State) table.Sweep {
	l, before := state.Layout, g.roster.Load()
	next := &roster{layout: l, routers: map[layout.Key]*reported{}, byLearner: map[*learner][]*reported{}}
	next.directory = sync.OnceValue(func() *learned.Directory {
		return learned.NewDirectory(l.Config, l.Links, l.Config.Overlay.Community)
	})
	for _, router := range slices.Concat(l.Local, l.StandIns) {
		if !router.Mode().Learns() {
			continue
		}
		r := before.routers[router.Key]
		if r == nil || r.removed.Load() {
			r = &reported{key: router.Key, adjRIBIn: g.ingest.Of(router.Key)}
			r.learner = g.learnerOf(l.PE(router.PE.Address).Key, next, before)
			r.status.since = g.core.Now()
		}
		next.routers[router.Key] = r
		next.byLearner[r.learner] = append(next.byLearner[r.learner], r)
		if router.IsPE() {
			next.pes = append(next.pes, r)
		}
	}
	g.roster.Store(next)
	return table.Chain()
}

// learnerOf keeps a PE's learner for as long as its mode learns, even through a reset of its session.
func (g *Learning) learnerOf(pe layout.Key, rosters ...*roster) *learner {
	for _, ro := range rosters {
		if r := ro.routers[pe]; r != nil {
			return r.learner
		}
	}
	return newLearner(g, pe.Link)
}

// Remove lets go of the routers that a reload removes or resets. Their routes stay with the learners.
// Each call may file a PE's whole table again, so give it all of them at once.
func (g *Learning) Remove(keys ...layout.Key) {
	leaving := map[*learner][]*reported{}
	for _, key := range keys {
		if r := g.roster.Load().routers[key]; r != nil {
			leaving[r.learner] = append(leaving[r.learner], r)
		}
	}
	var removing sync.WaitGroup
	for l, routers := range leaving {
		removing.Go(func() { l.do(func() { l.remove(routers) }) })
	}
	removing.Wait()
}

// learnerAt returns the learner of the PE that may send BMP from an address, or nil.
func (ro *roster) learnerAt(address netip.Addr) *learner {
	for _, r := range ro.pes {
		pe := ro.layout.Router(r.key).PE
		if address == pe.Address || address == pe.Address6 || address == pe.BMPAddress {
			return r.learner
		}
	}
	return nil
}

// Run takes BMP where the network file says, and runs the learners' timers, until ctx ends.
func (g *Learning) Run(ctx context.Context) {
	listener := bmpListener{learning: g}
	defer listener.close(errServerStopping)
	for {
		ro := g.roster.Load()
		listener.follow(ctx, ro.layout.Self.BMP)
		var due <-chan time.Time
		if len(ro.pes) > 0 || ro.layout.Self.BMP != "" {
			due = time.After(tick)
		}
		select {
		case <-ctx.Done():
			return
		case <-ro.layout.Superseded():
		case <-due:
		}
		// A learner that a reload has retired must hear of it too, so these are the ones from before the wait.
		for _, pe := range ro.pes {
			pe.learner.renewStatus()
		}
	}
}

// Missing lists the PEs whose first table has not come. A PE speaks for its CEs, of which any may be down.
func (g *Learning) Missing(missing *startup.Missing) {
	g.core.Inspect(func(state *core.State) {
		for _, pe := range g.roster.Load().pes {
			if !pe.learner.heard {
				missing.Add(state.Layout.Router(pe.key).Name, pe.learner.arrival.Grew)
			}
		}
	})
}

// Warnings says what keeps routes from being learned or used.
func (g *Learning) Warnings(state *core.State) []string {
	warnings := unheardWarnings(state)
	if g.listenError != nil {
		warnings = append(warnings, g.listenError.Error())
	}
	for _, pe := range g.roster.Load().pes {
		for _, warning := range pe.learner.status.warnings {
			warnings = append(warnings, warning.text)
		}
	}
	return warnings
}

// PEs describes how each PE is heard.
func (g *Learning) PEs() (list []views.Learning) {
	g.core.InspectAs(precedence.Glance, func(state *core.State) {
		for _, pe := range g.roster.Load().pes {
			status := &pe.learner.status
			list = append(list, views.Learning{
				PE:              state.Layout.Router(pe.key).Name,
				BMP:             status.monitored,
				Messages:        status.messages,
				IgnoredMessages: status.ignored,
				Unattributed:    status.unattributed,
			})
		}
	})
	return list
}

// Describe completes a router's view, if its PE keeps its CEs. Such a CE has no session of its own to describe.
func (g *Learning) Describe(state *core.State, key layout.Key, view *views.Neighbor) {
	r := g.roster.Load().routers[key]
	switch {
	case r == nil:
	case view.Kind == views.KindPE:
		if r.learner.status.monitored {
			view.Capabilities = append(slices.Clip(view.Capabilities), "bmp")
		}
	default:
		view.State, view.Since, view.Establishments = "idle", r.status.since, r.status.establishments
		view.LastError, view.UpdatesIn = r.status.lastError, r.status.updates
		if r.adjRIBIn.Counts(state).Up {
			view.State, view.RouterID = views.Established, r.status.routerID
			for _, means := range r.status.means {
				view.Capabilities = append(view.Capabilities, "learned-by-"+means)
			}
		}
	}
}
