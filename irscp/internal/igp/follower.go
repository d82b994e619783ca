package igp

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/journal"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/livestate"
	"github.com/irscp/irscp/irscp/internal/mesh"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wait"
	"github.com/irscp/irscp/irscp/views"
)

const (
	stateFile = "igp.json"
	// pollEvery is how often the OSPF file and the age of the topology are looked at.
	pollEvery = time.Second
	// debounce lets the UPDATEs of one IGP event arrive together.
	debounce = 50 * time.Millisecond
)

// Core is what a Follower needs of package core.
type Core interface {
	Now() time.Time
	Layout() *layout.Layout
	Inspect(func(*core.State))
	InspectAs(precedence.Class, func(*core.State))
	Update(func(*core.State))
	Sweep(core.Work)
	Stopping() bool
	WakeStartup()
}

// Journal is told of each change of the topology.
type Journal interface{ Note(journal.Event) }

// Follower keeps a server's table in line with the IGP. All servers must decide by the same topology, since its
// partitions shape the egress sets, so what the leading feed brings to any of them goes to all.
// It is safe for concurrent use.
//
// Its locks are taken in this order: applying, a LinkStateSession's, mu, the core's.
type Follower struct {
	core    Core
	journal Journal
	file    *livestate.File
	log     *slog.Logger
	changed wait.Signal
	names   layout.Derived[*Names]

	mu        sync.Mutex
	newest    version
	errors    uint64
	lastError string
	mapped    *Map
	sessions  map[netip.Addr]*LinkStateSession
	// pushed holds what each pusher last brought to this server.
	pushed map[string]shape

	// applying is held while the table is brought up to date, and guards the rest.
	applying sync.Mutex
	applied  egress.Topology
	saved    livestate.Stamp
}

// NewFollower returns one that goes by the network file's links, as a new core does.
func NewFollower(c Core, j Journal, dir livestate.Dir, log *slog.Logger) *Follower {
	return &Follower{
		core: c, journal: j, file: dir.File(stateFile), log: log,
		changed:  wait.NewSignal(),
		sessions: map[netip.Addr]*LinkStateSession{},
		pushed:   map[string]shape{},
		applied:  c.Layout().Config.Topology(),
	}
}

// Load puts in force the topology that the server had when it last ran.
func (f *Follower) Load() {
	saved := livestate.Load[version](f.file)
	if saved.Source == views.IGPLinkState && saved.Stamp.Server == f.core.Layout().Self.Name && !saved.Lapsed {
		// Its session ended with the server. The stamp outdates this version, and none that has come since.
		saved.Lapsed, saved.Stamp = true, saved.Stamp.Next(saved.Stamp.Server, time.Time{})
	}
	f.merge(saved)
	f.Apply()
}

// Run shares what this server's sources bring, and applies what any server's do, until ctx ends.
func (f *Follower) Run(ctx context.Context) {
	var file ospfFile
	for wait.Sleep(ctx, debounce) {
		f.readOSPFFile(&file)
		for _, session := range f.linkStateSessions() {
			session.publish()
		}
		f.file.Retry()
		f.Apply()
		f.changed.Await(ctx, pollEvery)
	}
}

// Delete returns all servers to the network file's links, until a source next brings a topology.
func (f *Follower) Delete() error {
	f.shareIf(version{}, func(version) bool { return true })
	f.Apply()
	return f.file.Failure()
}

// Receive takes another server's document of mesh.KindIGP.
func (f *Follower) Receive(document []byte) error {
	var theirs version
	if err := json.Unmarshal(document, &theirs); err != nil {
		return err
	}
	f.merge(theirs)
	return nil
}

// Reload has enforce put a layout in force with the topology that fits it. No other topology is applied meanwhile.
func (f *Follower) Reload(next *layout.Layout, enforce func(egress.Topology)) {
	f.applying.Lock()
	defer f.applying.Unlock()
	f.applied = f.Topology(next)
	enforce(f.applied)
	for _, session := range f.linkStateSessions() {
		session.rename(f.namesOf(next))
	}
	f.changed.Raise()
}

// Topology returns the newest one, with what a layout's file adds to it.
func (f *Follower) Topology(l *layout.Layout) egress.Topology { return f.current().topology(l.Config) }

// Apply computes the shortest paths of this server's PEs again, if the topology has changed.
func (f *Follower) Apply() {
	f.applying.Lock()
	defer f.applying.Unlock()
	newest, l := f.current(), f.core.Layout()
	if !newest.Stamp.After(f.saved) {
		return
	}
	if topology := newest.topology(l.Config); !sameTopology(topology, f.applied) {
		paths := l.TableConfig(topology).Paths
		from, adjacencies := newest.Stamp.Server, len(topology.Adjacencies)
		f.journal.Note(journal.Event{Kind: views.EventIGP, Detail: fmt.Sprintf(
			"source %s, server %s, adjacencies %d, partitions %d",
			newest.source(), from, adjacencies, paths.Partitions(),
		)})
		f.core.Sweep(func(state *core.State) table.Sweep { return state.SetPaths(paths) })
		f.applied = topology
		f.warnOfUnmeasured(l, topology)
		f.log.Info("the IGP has changed", "from", from, "adjacencies", adjacencies, "partitions", paths.Partitions())
	}
	f.saved = newest.Stamp
	f.file.Save(mesh.Encode(newest))
}

// warnOfUnmeasured covers the live topologies, which no check of the network file sees.
func (f *Follower) warnOfUnmeasured(l *layout.Layout, topology egress.Topology) {
	if !l.Config.UsesLatencies() {
		return
	}
	if links := Unmeasured(topology); len(links) > 0 {
		f.log.Warn("some of the IGP's adjacencies have no latency, and count as 0",
			"adjacencies", len(links), "from", links[0].From, "to", links[0].To)
	}
}

func (f *Follower) current() version {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.newest
}

func (f *Follower) namesOf(l *layout.Layout) *Names {
	return f.names.Of(l, func(l *layout.Layout) *Names { return NewNames(l.Config) })
}

func (f *Follower) parse(data []byte) (egress.Topology, error) {
	if len(data) > views.MaxIGPSize {
		return egress.Topology{}, fmt.Errorf("a topology may be at most %d MiB", views.MaxIGPSize>>20)
	}
	return Parse(data, f.namesOf(f.core.Layout()))
}

func (f *Follower) refuse(source views.IGPSource, cause error) {
	text := string(source) + ": " + cause.Error()
	f.mu.Lock()
	repeated := text == f.lastError
	f.errors++
	f.lastError = text
	f.mu.Unlock()
	if !repeated {
		f.log.Warn("an IGP feed is malformed; the last good topology stays in force", "error", text)
	}
}

// take shares what one of this server's feeds has brought, unless another feed leads. Jitter stops
// here rather than at each server, so that all decide by the same latencies, whenever they started.
func (f *Follower) take(next version) {
	next.Delays = steadyDelays(f.core.Layout(), f.current(), next)
	f.shareIf(next, func(newest version) bool { return f.replaces(next, newest) })
}

// shareIf makes a version of this server's own the newest, here and at the other servers.
func (f *Follower) shareIf(next version, replaces func(newest version) bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if replaces(f.newest) {
		next.Stamp = f.newest.Stamp.Next(f.core.Layout().Self.Name, f.core.Now())
		f.setNewest(next, (*mesh.Hub).Post)
	}
}

// merge takes a version from another server or from disk, if it is the newest.
func (f *Follower) merge(theirs version) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if theirs.Stamp.After(f.newest.Stamp) && len(theirs.Adjacencies) <= MaxAdjacencies {
		f.setNewest(theirs, (*mesh.Hub).Keep)
	}
}

func (f *Follower) setNewest(next version, tell func(*mesh.Hub, mesh.Kind, []byte)) {
	f.newest = next
	document := mesh.Encode(next)
	f.core.Update(func(state *core.State) { tell(state.Hub, mesh.KindIGP, document) })
	f.changed.Raise()
}
