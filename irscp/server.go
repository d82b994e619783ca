// Package irscp is the route server: it learns every route from a network's
// CEs and PEs, decides for each PE by the rankings in a store, and sends each
// router the one route that it should use.
//
// A Server is safe for concurrent use, and several can share a process. It only wires
// the features under internal/ to their core, and its methods pass each call to one of them.
// They return the types of package views.
//
// Routing goes before writes, and writes before questions. A question stops with its context.
// One that may read the whole table waits for a turn, and may be refused with views.ErrBusy.
package irscp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/adopt"
	"github.com/irscp/irscp/irscp/internal/cluster"
	"github.com/irscp/irscp/irscp/internal/control"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/forecast"
	"github.com/irscp/irscp/irscp/internal/gate"
	"github.com/irscp/irscp/irscp/internal/igp"
	"github.com/irscp/irscp/irscp/internal/ingest"
	"github.com/irscp/irscp/irscp/internal/journal"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/links"
	"github.com/irscp/irscp/irscp/internal/livestate"
	"github.com/irscp/irscp/irscp/internal/mesh"
	"github.com/irscp/irscp/irscp/internal/monitor"
	"github.com/irscp/irscp/irscp/internal/peers"
	"github.com/irscp/irscp/irscp/internal/prefixfiles"
	"github.com/irscp/irscp/irscp/internal/preview"
	"github.com/irscp/irscp/irscp/internal/query"
	"github.com/irscp/irscp/irscp/internal/startup"
	"github.com/irscp/irscp/irscp/internal/wait"
	"github.com/irscp/irscp/ranking"
)

// reclaimEvery is how often the prefixes that have left every table are freed.
const reclaimEvery = time.Second

// Server is one IRSCP server.
type Server struct {
	store   ranking.Store
	log     *slog.Logger
	started time.Time
	file    fileReloads
	lists   *prefixfiles.Keeper

	core       *core.Core
	journal    *journal.Recorder
	igp        *igp.Follower
	links      *links.Watch
	gate       *gate.Keeper
	ingest     *ingest.Ingest
	learning   *adopt.Learning
	cluster    *cluster.Cluster
	peers      *peers.Peers
	control    *control.Control
	query      *query.Queries
	shadow     *adopt.Shadow
	monitor    *monitor.Monitor
	forecaster forecast.Forecaster
}

// New returns a server that has not started.
func New(options Options) (*Server, error) {
	if options.Network == nil || options.Store == nil {
		return nil, errors.New("a server needs a network and a ranking store")
	}
	log := cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	dir := livestate.Dir{Path: options.StateDir, Log: log}
	prefixFiles := prefixfiles.NewKeeper(dir)
	c, err := core.New(core.Options{
		Network: prefixFiles.Restore(options.Network),
		Options: layout.Options{Server: options.Name, SharedStore: options.SharedStore},
		Now:     time.Now,
	})
	if err != nil {
		return nil, err
	}
	events, err := options.Journal.open(options.StateDir, log)
	if err != nil {
		return nil, err
	}
	s := &Server{store: options.Store, log: log, started: c.Now(), file: fileReloads{source: options.Source}, core: c}
	s.lists = prefixFiles
	s.wire(events, dir)

	// A server begins with no neighbours, and gets them as it does in a reload.
	plan, err := s.peers.Plan(c.Layout())
	if err != nil {
		return nil, err
	}
	for _, follow := range s.followers(plan) {
		c.Sweep(follow)
	}
	return s, nil
}

// wire makes the features. Each is given only those before it.
func (s *Server) wire(events *journal.Journal, dir livestate.Dir) {
	c, log := s.core, s.log
	s.journal = journal.NewRecorder(events, c, s.store, log)
	s.igp = igp.NewFollower(c, s.journal, dir, log)
	s.links = links.NewWatch(c, s.journal, dir, log)
	s.gate = gate.NewKeeper(c, log)
	s.ingest = ingest.New(c, log)
	s.learning = adopt.NewLearning(c, s.ingest, log)
	s.cluster = cluster.New(c, s.igp.Topology, log)
	s.peers = peers.New(peers.Options{
		Core: c, Ingest: s.ingest, Learning: s.learning, IGP: s.igp, Cluster: s.cluster, Journal: s.journal, Log: log,
	})
	previewer := &preview.Previewer{Core: c, IGP: s.igp, Ingest: s.ingest, NewSight: s.learning.NewSight}
	s.control = control.New(control.Options{
		Core: c, Store: s.store, Cluster: s.cluster, Sessions: s.peers, Journal: s.journal, Dir: dir, Log: log,
		Previewer: previewer,
	})
	s.query = query.New(c, s.ingest, s.links, s.igp)
	s.shadow = adopt.NewShadow(s.learning, s.query)
	s.monitor = monitor.New(c, s.peers, s.ingest, log)
	s.forecaster = forecast.Forecaster{
		Core: c, Stored: s.control.LastRead, Topology: s.igp.Topology, NewHabits: previewer.NewHabits,
	}

	s.cluster.Handle(mesh.KindRankings, s.control.Receive)
	s.cluster.Handle(mesh.KindAmendments, s.control.ReceiveAmendments)
	s.cluster.Handle(mesh.KindReprieves, s.control.ReceiveReprieves)
	s.cluster.Handle(mesh.KindIGP, s.igp.Receive)
	s.cluster.Handle(mesh.KindLinks, s.links.Receive)
	s.cluster.Handle(mesh.KindGates, s.gate.Receive)
}

// Run loads the stored rankings, and then routes until ctx ends. It then sends its neighbours the context's cause
// as a shutdown message, but for the routers that need graceful restart to keep their routes. Call it once.
func (s *Server) Run(ctx context.Context) error {
	defer s.core.SetReady(false)
	loaded, err := s.control.Load(ctx)
	if err != nil {
		return fmt.Errorf("loading the stored rankings: %w", err)
	}
	s.igp.Load()
	s.links.Load()
	// Another server would send on at once what this one has not yet checked against RPKI.
	s.core.Update(func(state *core.State) { state.Hub.Withhold(true) })
	listeners, err := s.peers.Listen(ctx)
	if err != nil {
		return err
	}
	stopJournal := s.journal.Start(ctx)
	defer stopJournal()

	group, ctx := errgroup.WithContext(ctx)
	s.peers.Start(ctx)
	for _, listener := range listeners {
		group.Go(func() error { return s.peers.Serve(ctx, listener) })
	}
	tasks := []func(context.Context){
		func(ctx context.Context) { s.control.Run(ctx, loaded) },
		s.igp.Run, s.links.Run, s.gate.Run, s.ingest.Run, s.learning.Run, s.shadow.Run, s.monitor.Run,
		s.cluster.Run, s.startUp, s.reclaim, s.shutDown,
	}
	for _, task := range tasks {
		group.Go(func() error {
			task(ctx)
			return nil
		})
	}
	s.core.SetReady(true)
	s.log.Info("listening for BGP",
		"server", s.core.Layout().Self.Name, "address", listeners[0].Addr().String(), "neighbors", len(s.Neighbors()))
	return group.Wait()
}

func (s *Server) startUp(ctx context.Context) {
	w := startup.Wait{
		Core:          s.core,
		Log:           s.log,
		Caches:        []startup.Check{s.ingest.MissingCaches},
		Routers:       []startup.Check{s.igp.Missing, s.ingest.Missing, s.learning.Missing},
		Servers:       []startup.Check{s.cluster.Missing},
		InStep:        []startup.Check{s.cluster.OutOfStep},
		BeforeSending: []func(){s.igp.Apply, s.links.Apply},
	}
	w.Run(ctx)
}

func (s *Server) reclaim(ctx context.Context) {
	for wait.Sleep(ctx, reclaimEvery) {
		s.core.Reclaim()
	}
}

// shutDown ends the sessions only once the core is stopping, so that they leave their routes alone.
func (s *Server) shutDown(ctx context.Context) {
	<-ctx.Done()
	unlock := s.core.LockLayout()
	s.peers.PrepareStop()
	s.core.SetStopping()
	unlock()
	s.peers.Stop(context.Cause(ctx))
}

// Config returns the network file that the server follows. The caller must not change it.
func (s *Server) Config() *configs.Network { return s.core.Layout().Config }

// Network returns the directory of the network's PEs and egresses.
func (s *Server) Network() *egress.Network { return s.core.Layout().Network }
