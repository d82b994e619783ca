// Package ingest takes the routes that routers send through import policy and into the table.
//
// It keeps an Adj-RIB-In for each of the server's routers, whatever brings its routes: a session, or a PE that reports
// them. With that it can run policy again when the policy or the RPKI data changes, and keep the routes of a router
// that restarts gracefully. All of it is safe for concurrent use.
package ingest

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/ingest/prepolicy"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/rpki"
	"github.com/irscp/irscp/irscp/internal/startup"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wait"
)

// Ingest is all of a server's Adj-RIBs-In.
type Ingest struct {
	// core is no interface here: through one, the closure that applies each batch would be allocated.
	core *core.Core
	log  *slog.Logger

	// ribs and caches are replaced whole.
	ribs   atomic.Pointer[map[layout.Key]*AdjRIBIn]
	caches atomic.Pointer[[]*rpkiCache]
	// heardCaches holds the addresses of the caches that start-up need not wait for.
	heardCaches atomic.Pointer[[]string]
	// roas is the union of the caches' data. It changes only under the core's lock.
	roas atomic.Pointer[rpki.Table]
	// staleChanged wakes the timers of graceful restart.
	staleChanged wait.Signal
	// loads counts the batches of first tables that are on their way to the core's lock.
	loads atomic.Int32

	// The core's lock guards the rest.
	sources   map[rib.Source]*source
	prePolicy prepolicy.Store
	// extendedNextHop holds the addresses of the PEs whose last session had that capability.
	extendedNextHop map[netip.Addr]bool
}

// New returns an Ingest that has no routers until Follow.
func New(c *core.Core, log *slog.Logger) *Ingest {
	in := &Ingest{core: c, log: log, staleChanged: wait.NewSignal(), sources: map[rib.Source]*source{}}
	in.extendedNextHop = map[netip.Addr]bool{}
	in.ribs.Store(&map[layout.Key]*AdjRIBIn{})
	in.caches.Store(new([]*rpkiCache))
	in.heardCaches.Store(new([]string))
	return in
}

// Run follows the RPKI caches and runs the timers of graceful restart, until ctx ends.
func (in *Ingest) Run(ctx context.Context) {
	var tasks sync.WaitGroup
	tasks.Go(func() { in.followRPKI(ctx) })
	tasks.Go(func() { in.expireStale(ctx) })
	tasks.Wait()
}

// Of returns a router's Adj-RIB-In, or nil if the router is not this server's.
func (in *Ingest) Of(key layout.Key) *AdjRIBIn { return (*in.ribs.Load())[key] }

// Follow gives each router of a new layout an Adj-RIB-In, and runs policy again wherever that has changed.
func (in *Ingest) Follow(state *core.State) table.Sweep {
	ribs := map[layout.Key]*AdjRIBIn{}
	var sweeps []table.Sweep
	for _, router := range slices.Concat(state.Layout.Local, state.Layout.StandIns) {
		a := in.Of(router.Key)
		if a == nil || a.removed {
			a = &AdjRIBIn{ingest: in, key: router.Key}
		}
		ribs[router.Key] = a
		a.router.Store(router)
		sweeps = append(sweeps, a.setPolicy(in.importOf(state, router)))
	}
	in.ribs.Store(&ribs)
	return table.Chain(sweeps...)
}

// Missing lists the routers whose session has not brought its table. A CE need not hold its second session.
func (in *Ingest) Missing(missing *startup.Missing) {
	in.core.Inspect(func(state *core.State) {
		for _, router := range state.Layout.Local {
			live := in.Of(router.Key).live
			switch {
			case router.Mode().Learns(): // package adopt knows when such a PE has told all
			case live == nil && !router.Second:
				missing.Add(router.Name, time.Time{})
			case live != nil && live.awaited != 0:
				missing.Add(router.Name, live.arrival.Grew)
			}
		}
	})
}

// Warnings says where soft reconfiguration falls short.
func (in *Ingest) Warnings(*core.State) (warnings []string) {
	for _, s := range in.sources {
		if s.forgotten > 0 {
			warnings = append(warnings, fmt.Sprintf("%d rejected %s routes from %s were too many to keep; "+
				"after a change of policy it is asked for them again, if it takes a route refresh",
				s.forgotten, s.family, s.owner.name()))
		}
	}
	slices.Sort(warnings)
	return warnings
}
