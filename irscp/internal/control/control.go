// Package control carries out what operators and their programs ask for. It checks and stores rankings and
// directives, follows the store, and takes each revision through its rollout, in step with the other servers.
//
// A Control is safe for concurrent use.
package control

import (
	"context"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/journal"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/livestate"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/preview"
	"github.com/irscp/irscp/irscp/internal/rollout"
	"github.com/irscp/irscp/irscp/internal/session"
	"github.com/irscp/irscp/irscp/internal/wait"
	"github.com/irscp/irscp/ranking"
)

// Core is what a Control needs of package core.
type Core interface {
	Now() time.Time
	Layout() *layout.Layout
	WithLayout(context.Context, func(context.Context, *layout.Layout) error) error
	BeginSurvey(context.Context) (_ context.Context, done func(), err error)
	Inspect(func(*core.State))
	Update(func(*core.State))
	Sweep(core.Work)
	InspectAs(precedence.Class, func(*core.State))
	SweepAs(func() precedence.Class, core.Work)
	UpdateAs(precedence.Class, func(*core.State))
	SweepFor(context.Context, core.Work) error

	Pace(core.Instructions, []rollout.Progress) *core.Turn
	Settle(rollout.Track)
	RolloutWoken() wait.Signal
	WakeRollout()
	WakeStartup()

	Ready() bool
	Converged() bool
	Stopping() bool
}

// Cluster is the other servers.
type Cluster interface {
	Progress(*core.State) []rollout.Progress
	Unamending(*core.State) string
	Relay(snapshot ranking.Snapshot, since ranking.Revision)
	AllReadPatches(*core.State) bool
}

// Sessions tells what has reached a PE, and a slow one from a stalled one.
type Sessions interface {
	UpdatesSent(pe netip.Addr) uint64
	Delivery(pe netip.Addr) session.Delivery
}

// Journal is told of each write, and of each revision that the table adopts.
type Journal interface {
	NoteWrite(ranking.Record)
	NoteRevision(journal.Revision)
}

// Options are the parts of a server that a Control works with.
type Options struct {
	Core      Core
	Store     ranking.Store
	Cluster   Cluster
	Sessions  Sessions
	Previewer *preview.Previewer
	Journal   Journal
	// Dir keeps the amendments across a restart.
	Dir livestate.Dir
	Log *slog.Logger
}

// Control is a server's rankings and directives. Its locks are taken in this order:
// revising or discarding, then mu or the core's.
type Control struct {
	core      Core
	store     ranking.Store
	cluster   Cluster
	sessions  Sessions
	previewer *preview.Previewer
	journal   Journal
	file      *livestate.File
	log       *slog.Logger

	// revising is held while the next revision is worked out, and while the amendments are saved.
	revising sync.Mutex
	reloaded wait.Signal

	mu     sync.Mutex
	newest revision
	// applied is what the table decides by. revised closes when that next changes, or will change no more.
	applied adopted
	revised chan struct{}

	// progressTurn lets one count of a drain's progress run at a time.
	progressTurn *precedence.Turns

	discarding      sync.Mutex
	discardsChanged wait.Signal
	// discardLayout and discardRecords are what the discard routes were made from.
	discardLayout  *layout.Layout
	discardRecords []ranking.Record
	// discarded is the revision whose discards have gone out.
	discarded wait.Level[ranking.Revision]

	reprieves *reprieves

	patching turns
	// ahead is the index that a put which is under way will lead to, or nil.
	ahead atomic.Pointer[ranking.Index]

	// lastOverdue is the newest revision whose expiry has failed. Only the store's follower uses it.
	lastOverdue ranking.Revision
}

// New returns a Control that has not read the store.
func New(options Options) *Control {
	return &Control{
		core: options.Core, store: options.Store, cluster: options.Cluster, sessions: options.Sessions,
		previewer: options.Previewer, journal: options.Journal,
		file: options.Dir.File(amendmentsFile), log: options.Log,
		newest:       revision{layout: options.Core.Layout(), instructions: core.Instructions{Rules: ranking.NewIndex()}},
		reprieves:    &reprieves{file: options.Dir.File(reprievesFile), byName: reprievesByName{}},
		progressTurn: precedence.NewTurns("counts of a drain", 1, progressPatience),
		revised:      make(chan struct{}),
		reloaded:     wait.NewSignal(), discardsChanged: wait.NewSignal(),
	}
}

// Load makes the table decide by what the store holds, before the server has any routes.
func (c *Control) Load(ctx context.Context) (loaded ranking.Snapshot, err error) {
	c.loadAmendments()
	c.shareReprieves(livestate.Load[reprievesByName](c.reprieves.file))
	loaded, err = c.readStore(ctx)
	if err == nil {
		c.pace()
	}
	return loaded, err
}

// Run follows the store from what Load has read, and rolls its changes out, until ctx ends.
func (c *Control) Run(ctx context.Context, loaded ranking.Snapshot) {
	var tasks sync.WaitGroup
	tasks.Go(func() { c.followStore(ctx, loaded) })
	tasks.Go(func() { c.rollOut(ctx) })
	tasks.Go(func() { c.relay(ctx) })
	tasks.Go(func() { c.keepUp(ctx) })
	tasks.Go(func() { c.endDiscards(ctx) })
	tasks.Wait()
}

// BeginReload returns once the sessions that a layout lacks can end, and leave no prefix to a rule's blackhole.
// Reloaded must follow.
func (c *Control) BeginReload(next *layout.Layout) {
	edition := c.lastRead().instructions.Edition
	if wanted := c.revise(func(s *sources) { s.coming = next.Roster }).instructions.Edition; wanted != edition {
		c.await(context.Background(), reloadWait, func(a adopted) bool { return a.edition >= wanted })
	}
}

// Reloaded follows a change of the network file.
func (c *Control) Reloaded() {
	c.revise(func(s *sources) { s.coming = nil })
	c.reloaded.Raise()
}

// LastRead returns what the server follows of its newest revision, with the rankings in force.
// It does not read the store.
func (c *Control) LastRead() (ranking.Snapshot, *ranking.Index) {
	newest := c.lastRead()
	return c.withoutExpiredDiscards(newest.effective), newest.instructions.Rules
}
