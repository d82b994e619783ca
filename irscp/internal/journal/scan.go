package journal

import (
	"context"
	"slices"
	"sort"

	"github.com/irscp/irscp/internal/giveway"
	"github.com/irscp/irscp/irscp/views"
)

// beforeAll precedes every event, and so a walk from it begins with a gap.
const beforeAll views.EventID = 1

// walk is one pass over the journal.
type walk struct {
	// The walk begins behind after, in its own direction, or if that is 0 at an end.
	after    views.EventID
	backward bool
	// passes reports whether a segment can have nothing of interest.
	passes func(*digest) bool
	visit  func(*record) (more bool)
}

// stretch is a segment as it was when a walk began.
type stretch struct {
	segment *segment
	// end is the last ID that it should have.
	end  views.EventID
	held *contents
}

// scan visits the events, and a gap wherever some are missing. It returns the newest ID that it could have seen.
func (j *Journal) scan(ctx context.Context, w walk) (latest views.EventID, err error) {
	oldest, latest, stretches := j.stretches(w)
	if !w.backward && w.after != 0 && w.after < oldest &&
		!w.visit(gap(w.after, oldest, "the journal does not reach back that far")) {
		return latest, nil
	}
	for _, s := range stretches {
		c, err := j.contentsOf(ctx, s, w.passes)
		if err != nil || !w.cross(&c, s.end) {
			return latest, err
		}
	}
	return latest, nil
}

func gap(last, end views.EventID, why string) *record {
	event := &Event{ID: end, Time: timeOf(end), Kind: views.EventGap, Detail: why}
	if last != beforeAll {
		event.Since = timeOf(last)
	}
	return &record{id: end, time: event.Time, kind: views.EventGap, made: event}
}

// stretches returns those that lie ahead of the walk, in its order.
func (j *Journal) stretches(w walk) (oldest, latest views.EventID, ahead []stretch) {
	j.mu.Lock()
	defer j.mu.Unlock()
	for i, s := range j.segments {
		next := stretch{segment: s, end: j.encoder.last}
		if i+1 < len(j.segments) {
			next.end = j.segments[i+1].previous
		}
		if w.reaches(s.previous+1) || w.reaches(next.end) {
			if s.held != nil {
				next.held = new(*s.held)
			}
			ahead = append(ahead, next)
		}
	}
	if w.backward {
		slices.Reverse(ahead)
	}
	return j.segments[0].previous, j.encoder.last, ahead
}

func (w *walk) reaches(id views.EventID) bool {
	return w.after == 0 || w.backward && id < w.after || !w.backward && id > w.after
}

// contentsOf gives no events for a segment that can be passed by, or can't be read.
func (j *Journal) contentsOf(ctx context.Context, s stretch, passes func(*digest) bool) (contents, error) {
	if s.held != nil {
		return *s.held, ctx.Err()
	}
	j.mu.Lock()
	known := s.segment.digest
	j.mu.Unlock()
	if known != nil && passes(known) {
		return contents{digest: *known}, nil
	}
	select {
	case j.loads <- struct{}{}:
		defer func() { <-j.loads }()
	case <-ctx.Done():
		return contents{}, ctx.Err()
	}
	c, err := j.load(s.segment.previous)
	if err == nil {
		j.mu.Lock()
		s.segment.digest = new(c.digest)
		j.mu.Unlock()
	}
	return c, giveway.Check(ctx)
}

// cross visits one segment's events, and the gap that follows them if they stop short of end.
func (w *walk) cross(c *contents, end views.EventID) (more bool) {
	visitGap := func() bool {
		return c.last >= end || !w.reaches(end) ||
			w.visit(gap(c.last, end, "they could not be saved, or can't be read"))
	}
	// The events that the walk reaches are those on one side of split.
	split := sort.Search(len(c.events), func(i int) bool {
		return w.reaches(c.recordAt(int(c.events[i])).id) != w.backward
	})
	var r record
	if w.backward {
		more = visitGap()
		for i := split - 1; i >= 0 && more; i-- {
			r = c.recordAt(int(c.events[i]))
			more = w.visit(&r)
		}
		return more
	}
	for _, offset := range c.events[split:] {
		r = c.recordAt(int(offset))
		if !w.visit(&r) {
			return false
		}
	}
	return visitGap()
}
