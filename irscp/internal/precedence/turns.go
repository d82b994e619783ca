package precedence

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/irscp/irscp/internal/giveway"
	"github.com/irscp/irscp/irscp/views"
)

// maxQueued bounds the callers that wait for the turns of one kind.
const maxQueued = 64

// Turns bounds how many of one kind of work run at a time. The others wait in order of arrival, for a while.
type Turns struct {
	kind     string
	running  chan struct{}
	queued   atomic.Int32
	patience time.Duration
}

// NewTurns takes the kind in the plural, as a refusal names it.
func NewTurns(kind string, atOnce int, patience time.Duration) *Turns {
	return &Turns{kind: kind, running: make(chan struct{}, atOnce), patience: patience}
}

// Take waits for a turn, which lasts until done is called. Its error is the context's, or wraps views.ErrBusy.
func (t *Turns) Take(ctx context.Context) (done func(), err error) {
	defer giveway.Pause(ctx)()
	queued := t.queued.Add(1)
	defer t.queued.Add(-1)
	if queued > maxQueued {
		return nil, fmt.Errorf("%w: %d %s are waiting for their turn", views.ErrBusy, maxQueued, t.kind)
	}
	select {
	case t.running <- struct{}{}:
		return func() { <-t.running }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(t.patience):
		return nil, fmt.Errorf("%w: other %s have been under way for %v", views.ErrBusy, t.kind, t.patience)
	}
}
