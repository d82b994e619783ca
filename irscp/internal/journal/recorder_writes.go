package journal

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

const (
	// ExpiryAuthor begins the author of the deletion of what has expired. A server's name follows it.
	ExpiryAuthor = "server:"
	// authorWait bounds the search of the store for who made a change's deletions.
	authorWait = time.Second
	// blameTime is how long after a change of several rankings a move may still be its doing.
	blameTime = time.Minute
)

// Revision is a snapshot of the store, with the index of its rankings in force.
type Revision struct {
	ranking.Snapshot
	Rules *ranking.Index
}

// revisionChange is the table's step from one revision to another.
type revisionChange struct {
	before, after Revision
	// writes holds the last write to each name that differs between them.
	writes []Event
}

// NoteRevision comes just before the table adopts a revision.
func (r *Recorder) NoteRevision(revision Revision) {
	if r.journal == nil {
		return
	}
	r.core.Inspect(func(state *core.State) {
		r.queue(state, note{change: &revisionChange{before: r.adopted, after: revision}})
		r.adopted = revision
	})
}

// NoteWrite tells of a write or a deletion at this server, which a later one may replace before it is adopted.
func (r *Recorder) NoteWrite(record ranking.Record) {
	event := r.writeEvent(record)
	r.core.Inspect(func(state *core.State) { r.queue(state, note{write: &event}) })
}

func (r *Recorder) writeEvent(record ranking.Record) Event {
	event := Event{Ranking: record.Name(), Revision: record.Revision, Author: record.Author}
	stored, deleted, expired := views.EventRankingStored, views.EventRankingDeleted, views.EventRankingExpired
	if record.Directive != nil {
		stored, deleted, expired = views.EventDirectiveStored, views.EventDirectiveDeleted, views.EventDirectiveExpired
		event.Detail = record.Directive.Reason
		// A deletion has only its name to say which link it drained.
		l := r.core.Layout()
		for _, link := range l.Network.Links() {
			if ranking.DrainName(link.ID) == event.Ranking {
				event.Egress = ExitOf(l, link.ID)
			}
		}
	}
	switch {
	case !record.Deleted:
		event.Kind = stored
	case strings.HasPrefix(record.Author, ExpiryAuthor):
		event.Kind = expired
	default:
		event.Kind = deleted
	}
	return event
}

// ownWrites holds this server's writes until they are adopted.
type ownWrites []Event

func (w *ownWrites) add(event Event) {
	if len(*w) < maxNotes {
		*w = append(*w, event)
	}
}

// take removes the writes up to a revision, and returns those behind another.
func (w *ownWrites) take(after, until ranking.Revision) (taken []Event) {
	*w = slices.DeleteFunc(*w, func(event Event) bool {
		if event.Revision > after && event.Revision <= until {
			taken = append(taken, event)
		}
		return event.Revision <= until
	})
	return taken
}

// writesOf completes a change, and returns the writes that it takes on, whichever server made them.
func (r *Recorder) writesOf(ctx context.Context, change *revisionChange, at time.Time) []Event {
	// The journal must not lose an author because the caller that brings it up to date has gone.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), authorWait)
	defer cancel()
	events := r.ownWrites.take(change.before.Revision, change.after.Revision)
	byRevision := func(a, b Event) int { return cmp.Compare(a.Revision, b.Revision) }
	slices.SortFunc(events, byRevision)
	own := map[string]Event{}
	for _, event := range events {
		own[event.Ranking] = event
	}
	gone := map[string]ranking.Revision{}
	for _, record := range change.before.Records {
		gone[record.Name()] = record.Revision
	}
	differs := func(event Event) {
		event.Time = at
		if own[event.Ranking].Revision != event.Revision {
			events = append(events, event)
		}
		change.writes = append(change.writes, event)
	}
	for _, record := range change.after.Records {
		if gone[record.Name()] != record.Revision {
			differs(r.writeEvent(record))
		}
		delete(gone, record.Name())
	}
	for name := range gone {
		event, found := own[name]
		if !found || event.Kind == views.EventRankingStored || event.Kind == views.EventDirectiveStored {
			event = r.writeEvent(r.findDeletion(ctx, name, change))
		}
		differs(event)
	}
	for i := range events {
		events[i].Time = at
	}
	slices.SortStableFunc(events, byRevision)
	return events
}

// findDeletion asks the store, and makes do without an author if that does not tell.
func (r *Recorder) findDeletion(ctx context.Context, name string, change *revisionChange) ranking.Record {
	deletion := ranking.Deletion(name)
	deletion.Revision = change.after.Revision
	versions, _ := r.history.Versions(ctx, name)
	for _, version := range versions {
		if version.Deleted && version.Revision > change.before.Revision && version.Revision <= change.after.Revision {
			deletion.Revision, deletion.Author = version.Revision, version.Author
			break
		}
	}
	return deletion
}

// culprit returns the write that moved a prefix, or nil if that can't be told. A link is given for a drain.
func (c *revisionChange) culprit(link egress.ID, prefix *wire.Prefix) *Event {
	if c == nil || len(c.writes) == 0 {
		return nil
	}
	if len(c.writes) == 1 {
		return &c.writes[0]
	}
	var suspects []string
	if link != (egress.ID{}) {
		suspects = []string{ranking.DrainName(link), ranking.DrainName(egress.Origin(link.PE))}
	} else if prefix != nil {
		is, _ := c.after.Rules.Lookup(prefix.Netip(), false)
		was, _ := c.before.Rules.Lookup(prefix.Netip(), false)
		suspects = []string{ranking.SuspensionName, is.Ranking, was.Ranking}
	}
	for _, name := range suspects {
		if at := slices.IndexFunc(c.writes, func(write Event) bool { return write.Ranking == name }); at >= 0 {
			return &c.writes[at]
		}
	}
	return nil
}

// split divides the prefixes of some moves by the write that moved them.
func (c *revisionChange) split(moves table.Moves, link egress.ID) (parts [][]wire.Prefix) {
	if moves.Cause.Kind != table.ByStore || c == nil || len(c.writes) < 2 {
		return [][]wire.Prefix{moves.Prefixes}
	}
	places := map[*Event]int{}
	for _, prefix := range moves.Prefixes {
		write := c.culprit(link, &prefix)
		at, known := places[write]
		if !known {
			at = len(parts)
			places[write] = at
			parts = append(parts, nil)
		}
		parts[at] = append(parts[at], prefix)
	}
	return parts
}

// forgetOldRankings frees the rankings that were replaced, once the moves that they could explain are surely made.
func (c *revisionChange) forgetOldRankings(now time.Time) {
	if c != nil && (len(c.writes) < 2 || now.Sub(c.writes[0].Time) > blameTime) {
		c.before = Revision{}
	}
}
