package precedence

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/irscp/irscp/internal/giveway"
)

const (
	// leastWork is what a question is charged before it begins, so that a crowd of them can't all begin in one moment.
	leastWork = 200 * time.Microsecond
	// slice is how long a question works outside the lock before it looks whether it must give way.
	slice = time.Millisecond
)

// stopwatch times what one question does outside the lock.
type stopwatch struct {
	lock *Lock
	// class is that of its last hold, and since is when it last stopped waiting or holding.
	class atomic.Uint32
	since atomic.Int64
}

type stopwatchKey struct{}

func stopwatchOf(ctx context.Context) *stopwatch {
	watch, _ := ctx.Value(stopwatchKey{}).(*stopwatch)
	return watch
}

// lap charges a class with the time since the stopwatch was last restarted.
func (w *stopwatch) lap(class Class) {
	if w != nil {
		w.class.Store(uint32(class))
		w.lock.charge(class, w.lock.now()-time.Duration(w.since.Load()))
	}
}

func (w *stopwatch) restart() {
	if w != nil {
		w.since.Store(int64(w.lock.now()))
	}
}

// Begin returns once a question may use the CPU, with a context of its class. Until done is called, all the time
// that the question spends counts toward the share of that class, and not just its holds of the lock.
func (l *Lock) Begin(ctx context.Context, class Class) (_ context.Context, done func(), err error) {
	ctx, done = With(ctx, class), func() {}
	if stopwatchOf(ctx) == nil {
		watch := &stopwatch{lock: l}
		watch.restart()
		ctx = giveway.With(context.WithValue(ctx, stopwatchKey{}, watch), watch.giveWay)
		done = func() { watch.lap(Class(watch.class.Load())) }
	}
	if err := l.LockAs(ctx, class); err != nil {
		return ctx, nil, err
	}
	l.charge(class, leastWork)
	l.Unlock()
	return ctx, done, nil
}

// giveWay is what giveway.Check does in a question. Work that is long enough to call it counts as a Survey's.
func (w *stopwatch) giveWay(ctx context.Context) error {
	if w.lock.now()-time.Duration(w.since.Load()) < slice {
		return ctx.Err()
	}
	if err := w.lock.LockAs(ctx, Survey); err != nil {
		return err
	}
	w.lock.Unlock()
	return nil
}

// Idle runs a wait of a question, which does not count as its work.
func Idle(ctx context.Context, wait func()) {
	watch := stopwatchOf(ctx)
	watch.lap(Of(ctx))
	wait()
	watch.restart()
}
