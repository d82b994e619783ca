// Package monitor tells monitoring systems what a server hears: BMP stations as it happens, and MRT dumps of the
// whole table. Routing never waits for either. A Monitor is safe for concurrent use.
package monitor

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/ingest"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/session"
	"github.com/irscp/irscp/irscp/views"
)

// Core is what a Monitor needs of package core.
type Core interface {
	Now() time.Time
	Layout() *layout.Layout
	Inspect(func(*core.State))
	InspectFor(context.Context, func(*core.State)) error
	Update(func(*core.State))
}

// Sessions describes the neighbours whose routes are reported.
type Sessions interface {
	Neighbors() []views.Neighbor
	Observe(netip.Addr) (observed session.Observed, since time.Time, established bool)
}

// Ingest counts the routes that import policy has rejected.
type Ingest interface {
	Of(layout.Key) *ingest.AdjRIBIn
}

// Monitor is a server's output to monitoring systems.
type Monitor struct {
	core     Core
	sessions Sessions
	ingest   Ingest
	log      *slog.Logger
	// dumping counts the calls of Dump.
	dumping atomic.Int32

	// mu guards the rest, and each reporter's view. No other lock is taken under it.
	mu        sync.Mutex
	reporters []*reporter
	dumps     views.Dumps
}

// New returns one that reports nothing until Run.
func New(c Core, sessions Sessions, in Ingest, log *slog.Logger) *Monitor {
	return &Monitor{core: c, sessions: sessions, ingest: in, log: log}
}

// Run reports to the network file's stations and keeps its directory of dumps, until ctx ends.
func (m *Monitor) Run(ctx context.Context) {
	var tasks sync.WaitGroup
	tasks.Go(func() { m.reportToStations(ctx) })
	tasks.Go(func() { m.archiveTables(ctx) })
	tasks.Wait()
}

func (m *Monitor) locked(f func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	f()
}

// Outputs describes the BMP stations and the MRT dumps.
func (m *Monitor) Outputs() views.Outputs {
	var outputs views.Outputs
	var reporters []*reporter
	m.locked(func() {
		outputs.Dumps, reporters = m.dumps, m.reporters
		for _, r := range reporters {
			outputs.Stations = append(outputs.Stations, r.view)
		}
	})
	for i, r := range reporters {
		outputs.Stations[i].Backlog = r.routesWaiting()
	}
	slices.SortFunc(outputs.Stations, func(a, b views.Station) int { return strings.Compare(a.Name, b.Name) })
	return outputs
}

// Warnings says which stations are down, and if the last dump failed.
func (m *Monitor) Warnings() (warnings []string) {
	outputs := m.Outputs()
	for _, station := range outputs.Stations {
		if station.LastError != "" {
			warnings = append(warnings, fmt.Sprintf("BMP station %s is down: %s", station.Name, station.LastError))
		}
	}
	if outputs.Dumps.LastError != "" {
		warnings = append(warnings, "the last MRT dump failed: "+outputs.Dumps.LastError)
	}
	return warnings
}
