package precedence

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// lull is how long routing and the writes must have left the lock alone to count as over. That work also
	// needs the CPU between its holds, to parse and to write, so a free lock alone does not show it.
	lull = 3 * time.Millisecond
	// poll is how often the first caller in a lane looks whether it may go.
	poll = time.Millisecond
	// credit is how much of an unused share a class keeps, so that a few short holds in a row need no rest.
	credit = 20 * time.Millisecond
)

// Lock is a mutex that knows the classes.
//
// Routing takes it as a plain mutex. Each other class waits in a lane of its own, and whoever unlocks hands the mutex
// straight to the first lane that is entitled to it. So a class's share does not depend on how many sessions wait.
type Lock struct {
	mu sync.Mutex
	// holder, since and watch are of the present hold, and guarded by mu. Routing leaves them alone.
	holder Class
	since  time.Duration
	watch  *stopwatch

	// waiting has the classes whose lane waits for the mutex. Whoever removes one decides if it gets it.
	waiting classSet
	lanes   [classes]lane
	// stirred is set by each hold of a class that does not give way. Whoever next
	// waits turns it into lastStirred, so that Routing need not read the clock.
	stirred     atomic.Bool
	lastStirred atomic.Int64
	// now is the time since the lock was made.
	now func() time.Duration
}

type lane struct {
	// wanting counts the callers that wait, or will be back for another slice.
	wanting atomic.Int32
	// front admits one caller at a time, in order of arrival, and handed gives that one the mutex.
	front, handed chan struct{}
	// due is when the class has rested enough to go ahead of those above it.
	due atomic.Int64
}

type classSet struct{ bits atomic.Uint32 }

func (s *classSet) empty() bool      { return s.bits.Load() == 0 }
func (s *classSet) has(c Class) bool { return s.bits.Load()&(1<<c) != 0 }
func (s *classSet) add(c Class)      { s.bits.Or(1 << c) }

func (s *classSet) remove(c Class) (had bool) { return s.bits.And(^(1<<c))&(1<<c) != 0 }

// NewLock returns one that is free.
func NewLock() *Lock {
	made := time.Now()
	l := &Lock{now: func() time.Duration { return time.Since(made) }}
	for class := range l.lanes {
		l.lanes[class].front, l.lanes[class].handed = make(chan struct{}, 1), make(chan struct{}, 1)
	}
	return l
}

// Lock takes it for Routing.
func (l *Lock) Lock() {
	if l.mu.TryLock() {
		return
	}
	l.lanes[Routing].wanting.Add(1)
	l.mu.Lock()
	l.lanes[Routing].wanting.Add(-1)
}

// LockAs takes it for a class, unless ctx ends first.
func (l *Lock) LockAs(ctx context.Context, class Class) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if class == Routing {
		l.Lock()
		return nil
	}
	defer l.Expect(class)()
	watch := stopwatchOf(ctx)
	watch.chargeTo(class)
	defer watch.Resume()
	select {
	case l.lanes[class].front <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	if err := l.await(ctx, class); err != nil {
		<-l.lanes[class].front
		return err
	}
	l.holder, l.since, l.watch = class, l.now(), watch
	// A class that has the lock before it is due is in nobody's way, and so need not rest for its earlier work.
	due := &l.lanes[class].due
	due.Store(min(due.Load(), int64(l.since)))
	return nil
}

// await takes the mutex for the caller at the front of a lane. That one also looks for itself now and then,
// since a lull or the end of a rest may come while nobody holds the mutex.
func (l *Lock) await(ctx context.Context, class Class) error {
	l.waiting.add(class)
	for !l.entitled(class) || !l.mu.TryLock() {
		select {
		case <-l.lanes[class].handed:
			return nil
		case <-ctx.Done():
			left := l.waiting.remove(class)
			if left {
				return ctx.Err()
			}
			<-l.lanes[class].handed // the holder was first
			return nil
		case <-time.After(poll):
		}
	}
	l.waiting.remove(class)
	return nil
}

// entitled reports whether a class may go ahead of all that wait.
func (l *Lock) entitled(class Class) bool {
	now := l.now()
	if l.stirred.Swap(false) {
		l.lastStirred.Store(int64(now))
	}
	if int64(now) >= l.lanes[class].due.Load() {
		return true
	}
	for above := range class {
		if l.lanes[above].wanting.Load() > 0 {
			return false
		}
	}
	return !class.givesWay() || now-time.Duration(l.lastStirred.Load()) >= lull
}

// Unlock ends a hold of any class.
func (l *Lock) Unlock() {
	class := l.holder
	if !class.givesWay() && !l.stirred.Load() {
		l.stirred.Store(true)
	}
	if class != Routing {
		l.charge(class, l.now()-l.since)
		l.watch.Resume()
		l.holder, l.watch = Routing, nil
		<-l.lanes[class].front
	}
	if l.waiting.empty() || !l.handOver() {
		l.mu.Unlock()
	}
}

// handOver passes the mutex, still locked, to the first lane that is entitled to it. It reports whether there is one.
func (l *Lock) handOver() bool {
	for class := range classes {
		if !l.waiting.has(class) || !l.entitled(class) {
			continue
		}
		stillWaits := l.waiting.remove(class)
		if stillWaits {
			l.lanes[class].handed <- struct{}{}
			return true
		}
	}
	return false
}

// charge has a class rest in proportion to the work that it has just done.
// Of two charges at the same moment one may be lost, which does no harm.
func (l *Lock) charge(class Class, worked time.Duration) {
	now, due, share := l.now(), &l.lanes[class].due, shares[class]
	from := max(time.Duration(due.Load()), now-worked-credit)
	due.Store(int64(min(from+worked*share.oneIn, now+share.longestRest)))
}

// Expect says that a class will keep coming back until done is called, as a sweep does.
// The classes below it then don't take the moments between its holds for a sign that it has finished.
func (l *Lock) Expect(class Class) (done func()) {
	wanting := &l.lanes[class].wanting
	wanting.Add(1)
	return func() { wanting.Add(-1) }
}
