// Package core owns a server's one routing lock, and the tables behind it.
//
// Every feature reaches the tables through Update, Inspect or Sweep, which hand it the State. So a function that takes
// a *State runs under the lock. Nothing does I/O there, or stays for more than a slice of a sweep.
// Those three are for BGP events. All other work states its precedence, through their forms that end in As or For.
//
// The core starts no goroutine, and routes only by the clock that it is given. A running server, an offline what-if
// and the model tests all drive this same code. A Core is safe for concurrent use.
package core

import (
	"sync/atomic"
	"time"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/export"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/mesh"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/table"
)

// Options configure a Core.
type Options struct {
	Network *configs.Network
	layout.Options
	// Now is the clock.
	Now func() time.Time
}

// Core is a server's routing, with no socket or store.
type Core struct {
	options Options

	// layout is the State's, for those who don't hold the lock.
	layout atomic.Pointer[layout.Layout]
	// reloading comes before mu.
	reloading *layoutLock
	surveys   *precedence.Turns

	ready, converged, stopping atomic.Bool
	wakes                      wakes

	mu    *precedence.Lock
	state State
}

// State is what the core's lock guards. A feature may let the lock guard fields of its own too.
type State struct {
	Layout   *layout.Layout
	Table    *table.Table
	Exporter *export.Exporter
	Hub      *mesh.Hub

	adjRIBsOut map[layout.Key]*adjRIBOut
	outranks   map[layout.Key]uint8
	rollout    rolloutState
	// originChanges is the table's count when OriginsChanged was last raised.
	originChanges uint64
}

// Work begins something on many prefixes. The sweep that it returns does the rest, a slice at a time.
type Work func(*State) table.Sweep

// New returns a core that follows a network file, and has no routes, sessions or rankings.
func New(options Options) (*Core, error) {
	network, err := options.Network.Egresses()
	if err != nil {
		return nil, err
	}
	c := &Core{
		options: options, wakes: newWakes(), mu: precedence.NewLock(), reloading: newLayoutLock(),
		surveys: precedence.NewTurns("costly questions", maxSurveys, surveyPatience),
	}
	// The table begins with no PE of its own, and gets them as it does in a reload.
	routes := table.New(table.Config{
		Network: network,
		Served:  make([]bool, len(network.PEs())),
		Paths:   egress.ShortestPathsFrom(network, egress.Topology{}, func(int) bool { return false }),
	})
	c.state = State{Table: routes, Exporter: export.New(routes, nil), adjRIBsOut: map[layout.Key]*adjRIBOut{}}
	first, err := c.NewLayout(options.Network)
	if err != nil {
		return nil, err
	}
	c.options.Server = first.Self.Name
	c.state.Layout = first
	c.state.Hub = mesh.NewHub(routes, c.state.Exporter, nil, first.Self.Name)
	c.Sweep(c.Enforce(first, options.Network.Topology()))
	return c, nil
}

// Now reads the clock.
func (c *Core) Now() time.Time { return c.options.Now() }

// Reclaim frees the prefixes that have left every table.
func (c *Core) Reclaim() {
	c.Update(func(state *State) { state.Exporter.Reclaim() })
}
