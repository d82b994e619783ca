package precedence

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/irscp/irscp/internal/giveway"
)

const (
	// leastWork is what a call is charged before it begins, so that a crowd of them can't all begin in one moment.
	leastWork = 200 * time.Microsecond
	// slice is how long a call works outside the lock before it looks whether it must give way.
	slice = time.Millisecond
)

// Begin returns once a call may use the CPU, with a context of its class. Until done is called, all the time
// that the call spends counts toward the share of that class, and not just its holds of the lock.
func (l *Lock) Begin(ctx context.Context, class Class) (_ context.Context, done func(), err error) {
	ctx, done = l.Time(ctx, class)
	return ctx, done, l.Admit(ctx, class)
}

// Time is Begin without the wait, for a call that takes the lock before it does any work.
func (l *Lock) Time(ctx context.Context, class Class) (_ context.Context, done func()) {
	ctx = With(ctx, class)
	if stopwatchOf(ctx) != nil {
		return ctx, func() {}
	}
	watch := &stopwatch{lock: l}
	watch.class.Store(uint32(class))
	watch.Resume()
	return giveway.With(ctx, watch), watch.Pause
}

// Admit is Begin for a call that is not timed, since it mostly waits.
func (l *Lock) Admit(ctx context.Context, class Class) error {
	if err := l.LockAs(ctx, class); err != nil {
		return err
	}
	l.charge(class, leastWork)
	l.Unlock()
	return nil
}

// stopwatch times what one call does outside the lock. It is the call's giveway.Pacer. A nil one times nothing.
type stopwatch struct {
	lock *Lock
	// class is that of its last hold, and since is when it last stopped waiting or holding.
	class atomic.Uint32
	since atomic.Int64
}

func stopwatchOf(ctx context.Context) *stopwatch {
	watch, _ := giveway.PacerOf(ctx).(*stopwatch)
	return watch
}

func (w *stopwatch) elapsed() time.Duration { return w.lock.now() - time.Duration(w.since.Load()) }

// chargeTo charges a class with the time since Resume.
func (w *stopwatch) chargeTo(class Class) {
	if w != nil {
		w.class.Store(uint32(class))
		w.lock.charge(class, w.elapsed())
	}
}

func (w *stopwatch) Pause() { w.chargeTo(Class(w.class.Load())) }

func (w *stopwatch) Resume() {
	if w != nil {
		w.since.Store(int64(w.lock.now()))
	}
}

func (w *stopwatch) Due() bool { return w.elapsed() >= slice }

// GiveWay counts a question that is long enough to call it as a Survey, so that the quick ones don't pay for it.
func (w *stopwatch) GiveWay(ctx context.Context) error {
	class := Of(ctx)
	if class == Question {
		class = Survey
	}
	if err := w.lock.LockAs(ctx, class); err != nil {
		return err
	}
	w.lock.Unlock()
	return nil
}
