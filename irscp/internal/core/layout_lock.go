package core

import (
	"context"
	"errors"
	"math"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/irscp/irscp/irscp/internal/layout"
)

// everyHolder is the weight of the one who replaces the layout. Each who only holds it weighs one.
const everyHolder = math.MaxInt64

var errLayoutWanted = errors.New("a reload is waiting")

// layoutLock is held while the layout is replaced, and shared by work that can't have that happen.
type layoutLock struct {
	holders *semaphore.Weighted

	mu sync.Mutex
	// interrupts has the way to end each attempt of WithLayout.
	interrupts map[context.Context]context.CancelCauseFunc
}

func newLayoutLock() *layoutLock {
	return &layoutLock{
		holders: semaphore.NewWeighted(everyHolder), interrupts: map[context.Context]context.CancelCauseFunc{},
	}
}

// WithLayout runs a question under one layout throughout. A reload does
// not wait for it: it ends the question's context, and the question then starts again.
func (c *Core) WithLayout(ctx context.Context, ask func(context.Context, *layout.Layout) error) error {
	for {
		interrupted, err := c.tryWithLayout(ctx, ask)
		if !interrupted {
			return err
		}
	}
}

func (c *Core) tryWithLayout(
	ctx context.Context, ask func(context.Context, *layout.Layout) error,
) (interrupted bool, err error) {
	attempt, forget := c.reloading.interruptible(ctx)
	defer forget()
	if err := c.reloading.holders.Acquire(ctx, 1); err != nil {
		return false, err
	}
	defer c.reloading.holders.Release(1)
	err = ask(attempt, c.Layout())
	return err != nil && errors.Is(context.Cause(attempt), errLayoutWanted), err
}

func (l *layoutLock) interruptible(ctx context.Context) (attempt context.Context, forget func()) {
	attempt, interrupt := context.WithCancelCause(ctx)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.interrupts[attempt] = interrupt
	return attempt, func() {
		interrupt(nil)
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.interrupts, attempt)
	}
}

// LockLayout is for the one who replaces the layout. It waits for those who hold it.
func (c *Core) LockLayout() (unlock func()) {
	l := c.reloading
	// An interrupted question can't start again until mu is free, and by then it is behind this caller.
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, interrupt := range l.interrupts {
		interrupt(errLayoutWanted)
	}
	_ = l.holders.Acquire(context.Background(), everyHolder) // only the end of the context fails it
	return func() { l.holders.Release(everyHolder) }
}
