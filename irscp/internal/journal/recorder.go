package journal

import (
	"context"
	"log/slog"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wait"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

const (
	transcribeEvery = 100 * time.Millisecond
	saveEvery       = time.Second
	// maxNotes bounds what waits to be transcribed.
	maxNotes = 16_384
)

// Core is what a Recorder needs of package core.
type Core interface {
	Now() time.Time
	Layout() *layout.Layout
	Inspect(func(*core.State))
	InspectFor(context.Context, func(*core.State)) error
}

// History tells who deleted a ranking at another server.
type History interface {
	Versions(ctx context.Context, name string) ([]ranking.Version, error)
}

// Recorder takes what happens at a server to its journal. Routing only queues notes. One goroutine turns them
// into events, and another saves those, so that neither holds up what comes before it. It is safe for concurrent use.
type Recorder struct {
	core    Core
	history History
	log     *slog.Logger
	// journal is nil if that is switched off.
	journal             *Journal
	moves, omittedMoves atomic.Uint64

	// The core's lock guards these.
	recording bool
	notes     []note
	// overflowed is when a note first found no room, or zero.
	overflowed time.Time
	adopted    Revision
	described  *layout.Layout

	// transcribing guards the rest. It comes before the core's lock.
	transcribing sync.Mutex
	moveEvents   moveEvents
	ownWrites    ownWrites
}

// note is the moves since the note before, and then at most one other thing.
type note struct {
	time time.Time
	// layout and pes are set if the network file has changed.
	layout    *layout.Layout
	pes       []netip.Addr
	moves     []table.Moves
	omissions []table.Omission

	event  *Event
	write  *Event
	change *revisionChange
}

// NewRecorder returns one that records nothing until Start, or ever if the journal is nil.
func NewRecorder(journal *Journal, c Core, history History, log *slog.Logger) *Recorder {
	return &Recorder{journal: journal, core: c, history: history, log: log}
}

// Start records until stop is called, which is after the last thing that is to be recorded.
func (r *Recorder) Start(ctx context.Context) (stop func()) {
	if r.journal == nil {
		return func() {}
	}
	r.core.Inspect(func(state *core.State) {
		r.recording = true
		state.Table.RecordMoves(r.core.Now)
		r.NoteLocked(state, Event{Kind: views.EventServerStart})
	})
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var tasks sync.WaitGroup
	tasks.Go(func() {
		for wait.Sleep(ctx, transcribeEvery) {
			r.transcribe(ctx, false)
		}
	})
	tasks.Go(func() {
		for wait.Sleep(ctx, saveEvery) {
			r.save()
		}
	})
	return func() {
		cancel()
		tasks.Wait()
		r.core.Inspect(func(state *core.State) {
			r.queue(state, note{})
			r.recording = false
			state.Table.RecordMoves(nil)
		})
		r.transcribe(ctx, true)
		r.journal.Append(Event{Kind: views.EventServerStop})
		r.save()
	}
}

func (r *Recorder) save() {
	failedBefore := r.journal.Status().Failure != nil
	err := r.journal.Save()
	switch {
	case err != nil && !failedBefore:
		r.log.Warn("the journal can't be saved; its newest events wait in memory", "error", err)
	case err == nil && failedBefore:
		r.log.Info("the journal is saved again")
	}
}

// Note records an event, behind the moves so far and ahead of those that it causes.
func (r *Recorder) Note(event Event) {
	r.core.Inspect(func(state *core.State) { r.NoteLocked(state, event) })
}

// NoteLocked is Note for a caller that holds the core's lock.
func (r *Recorder) NoteLocked(state *core.State, event Event) { r.queue(state, note{event: &event}) }

// NoteReload records what a reload is about to do to the neighbours.
func (r *Recorder) NoteReload(outcome views.Reloaded) {
	var parts []string
	add := func(verb string, names []string) {
		if len(names) > 0 {
			parts = append(parts, verb+" "+strings.Join(names, ", "))
		}
	}
	add("added", outcome.Added)
	add("removed", outcome.Removed)
	add("reset", outcome.Reset)
	r.Note(Event{Kind: views.EventReload, Detail: strings.Join(parts, "; ")})
}

// ExitOf names an egress for an event. The zero ID is no exit.
func ExitOf(l *layout.Layout, id egress.ID) Exit {
	if id == (egress.ID{}) {
		return Exit{}
	}
	return Exit{ID: id, Name: l.Network.EgressName(id)}
}

// queue adds a note, behind the moves so far.
func (r *Recorder) queue(state *core.State, n note) {
	if !r.recording {
		return
	}
	n.time = r.core.Now()
	n.moves, n.omissions = state.Table.TakeMoves()
	if len(r.notes) >= maxNotes && n.change == nil {
		if r.overflowed.IsZero() {
			r.overflowed = r.notes[len(r.notes)-1].time
		}
		return
	}
	if state.Layout != r.described {
		r.described = state.Layout
		n.layout, n.pes = state.Layout, state.Table.PEAddresses()
	}
	r.notes = append(r.notes, n)
}

// transcribe brings the journal up to date. Unless it is to be complete, the count of a flood that goes on may wait.
func (r *Recorder) transcribe(ctx context.Context, complete bool) {
	r.transcribing.Lock()
	defer r.transcribing.Unlock()
	var notes []note
	var overflowed time.Time
	r.core.Inspect(func(state *core.State) {
		r.queue(state, note{})
		notes, overflowed = r.notes, r.overflowed
		r.notes, r.overflowed = nil, time.Time{}
	})
	// A write may be noted after the table has adopted it.
	for _, n := range notes {
		if n.write != nil {
			r.ownWrites.add(*n.write)
		}
	}
	for _, n := range notes {
		r.transcribeNote(ctx, n)
	}
	if !overflowed.IsZero() {
		r.journal.Append(Event{Kind: views.EventGap, Since: overflowed, Detail: "too much happened at once"})
	}
	now := r.core.Now()
	r.journal.Append(r.moveEvents.dueOmissions(complete, now)...)
	r.moveEvents.change.forgetOldRankings(now)
}

func (r *Recorder) transcribeNote(ctx context.Context, n note) {
	if n.layout != nil {
		r.moveEvents.learnNames(n.layout, n.pes)
	}
	for _, moves := range n.moves {
		r.journal.Append(r.moveEvents.describe(moves)...)
		r.moves.Add(uint64(len(moves.Prefixes)))
	}
	for _, omission := range n.omissions {
		r.moveEvents.count(omission, n.time)
		r.omittedMoves.Add(uint64(omission.Count))
	}
	if n.event != nil {
		n.event.Time = n.time
		r.journal.Append(*n.event)
	}
	if n.change != nil {
		r.journal.Append(r.writesOf(ctx, n.change, n.time)...)
		r.moveEvents.change = n.change
	}
}
