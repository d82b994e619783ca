// Package cluster is a server's dealings with the network's other servers: its end of each mesh session, what
// they say of their progress, whether their network files agree with its own, and what is done about the routes
// of one that is lost. Package mesh has the protocol.
//
// A Cluster is safe for concurrent use. The core's lock guards all that it knows of the others.
package cluster

import (
	"log/slog"
	"time"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/mesh"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/rollout"
	"github.com/irscp/irscp/irscp/internal/startup"
	"github.com/irscp/irscp/irscp/internal/wait"
	"github.com/irscp/irscp/ranking"
)

// Core is what a Cluster needs of package core.
type Core interface {
	Now() time.Time
	Layout() *layout.Layout
	Inspect(func(*core.State))
	InspectAs(precedence.Class, func(*core.State))
	Update(func(*core.State))
	Sweep(core.Work)
	Converged() bool
	Stopping() bool
	WakeStartup()
	WakeRollout()
}

// Receiver takes one kind of document from another server. An error ends the session.
type Receiver func(document []byte) error

// Cluster is the other servers, as this one hears them.
type Cluster struct {
	core      Core
	log       *slog.Logger
	receivers map[mesh.Kind]Receiver
	// sessions holds the established ones, by the server's name.
	sessions map[string]*exchange
	// topology returns the IGP in force, and changed wakes Run.
	topology func(*layout.Layout) egress.Topology
	changed  wait.Signal
	// services holds what is known of each other server at each PE that it shares with this one.
	services map[serviceKey]*service
}

// New returns a cluster with no sessions.
func New(c Core, topology func(*layout.Layout) egress.Topology, log *slog.Logger) *Cluster {
	return &Cluster{
		core: c, log: log, receivers: map[mesh.Kind]Receiver{}, sessions: map[string]*exchange{},
		topology: topology, changed: wait.NewSignal(),
	}
}

// Handle passes a kind of document to the feature that it belongs to. Call it before any session opens.
func (c *Cluster) Handle(kind mesh.Kind, receive Receiver) { c.receivers[kind] = receive }

// heard yields the sessions with the servers that have told their status.
func (c *Cluster) heard(yield func(*exchange) bool) {
	for _, x := range c.sessions {
		if x.status != nil && !yield(x) {
			return
		}
	}
}

// Progress returns that of each server which shares the store, and which this one hears.
func (c *Cluster) Progress(state *core.State) []rollout.Progress {
	if !state.Layout.SharedStore {
		return nil
	}
	var all []rollout.Progress
	for x := range c.heard {
		all = append(all, x.status.Progress)
	}
	return all
}

// Unamending names the first server, of those that this one hears, whose release knows no amendments.
func (c *Cluster) Unamending(*core.State) (server string) {
	for x := range c.heard {
		if !x.status.Amends && (server == "" || x.server < server) {
			server = x.server
		}
	}
	return server
}

// AllReadPatches reports whether every other server of the network file is heard, and reads patches from the store.
func (c *Cluster) AllReadPatches(state *core.State) bool {
	for _, server := range state.Layout.OtherServers() {
		x := c.sessions[server.Name]
		if x == nil || x.status == nil || !x.status.ReadsPatches {
			return false
		}
	}
	return true
}

// ServedElsewhere reports whether another server, which has sent its tables, has a session with a link's router.
func (c *Cluster) ServedElsewhere(_ *core.State, link decision.Link) bool {
	for x := range c.heard {
		if x.status.Converged && x.peer.Sees(link) {
			return true
		}
	}
	return false
}

// Relay sends a snapshot of the store to each server that has not read the revision since, and has not been sent it.
// One that has read another snapshot of that revision is sent it too, if it would take it.
func (c *Cluster) Relay(snapshot ranking.Snapshot, since ranking.Revision) {
	var behind []*exchange
	offered := relayed{snapshot.Revision, snapshot.Fingerprint()}
	c.core.Inspect(func(*core.State) {
		for x := range c.heard {
			differs := x.status.Amends && x.status.Stored == offered.revision &&
				x.status.Fingerprint < offered.fingerprint
			if (x.status.Stored < since || differs) && x.relayed != offered {
				x.relayed = offered
				behind = append(behind, x)
			}
		}
	})
	if len(behind) == 0 {
		return
	}
	document := mesh.EncodeRankings(snapshot)
	if len(document) > mesh.MaxDocumentSize {
		c.log.Warn("the rankings are too large to pass on to a server that lacks them", "bytes", len(document))
		return
	}
	c.core.Update(func(*core.State) {
		for _, x := range behind {
			x.peer.Post(mesh.KindRankings, document)
		}
	})
}

// Missing lists the servers that have not sent all their routers' tables.
func (c *Cluster) Missing(missing *startup.Missing) {
	c.core.Inspect(func(state *core.State) {
		for _, server := range state.Layout.OtherServers() {
			x := c.sessions[server.Name]
			switch {
			case x == nil:
				missing.Add(server.Name, time.Time{})
			case !x.peer.HeardAll():
				missing.Add(server.Name, x.arrival.Grew)
			}
		}
	})
}

// OutOfStep lists the servers whose routers hold what the first routes from this one would disagree with.
func (c *Cluster) OutOfStep(missing *startup.Missing) {
	c.core.Inspect(func(state *core.State) {
		for x := range c.heard {
			inStep := x.status.AppliedVersion() == state.Progress().AppliedVersion() && x.status.Settled == rollout.Done
			if state.Layout.SharedStore && !inStep {
				missing.Add(x.server, time.Time{})
			}
		}
	})
}
