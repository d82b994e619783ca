package precedence

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// hold keeps the lock for a while of a bubble's time.
func hold(ctx context.Context, l *Lock, class Class, d time.Duration) bool {
	if l.LockAs(ctx, class) != nil {
		return false
	}
	defer l.Unlock()
	time.Sleep(d)
	return true
}

func TestTheClassesGoInOrderWhateverTheirArrival(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := NewLock()
		var order []Class
		var callers sync.WaitGroup
		l.Lock()
		for _, class := range []Class{Survey, Question, Glance, LargeWrite, SmallWrite, Write, Emergency} {
			callers.Go(func() {
				if l.LockAs(t.Context(), class) == nil {
					order = append(order, class)
					l.Unlock()
				}
			})
			synctest.Wait()
		}
		l.Unlock()
		callers.Wait()
		want := []Class{Emergency, Write, SmallWrite, LargeWrite, Glance, Question, Survey}
		if !slices.Equal(order, want) {
			t.Errorf("the order was %v, want %v", order, want)
		}
	})
}

// Time passes only in the holds here, since a bubble's clock stands still while anyone waits for a plain mutex.
func TestEachClassHasItsShareAndNoMoreUnderEndlessChurn(t *testing.T) {
	const slice, total = 100 * time.Microsecond, time.Second
	l := NewLock()
	var clock atomic.Int64
	l.now = func() time.Duration { return time.Duration(clock.Load()) }
	ctx, cancel := context.WithCancel(t.Context())
	var held [classes]time.Duration
	var callers sync.WaitGroup
	churned := l.Expect(Routing)
	l.Lock()
	for class := Emergency; class < classes; class++ {
		for range 16 {
			callers.Go(func() {
				for l.LockAs(ctx, class) == nil {
					held[class] += slice
					clock.Add(int64(slice))
					l.Unlock()
				}
			})
		}
	}
	for l.now() < total {
		for class := Emergency; class < classes; class++ {
			for !l.waiting.has(class) {
				runtime.Gosched()
			}
		}
		clock.Add(int64(slice))
		l.Unlock()
		l.Lock()
	}
	got := held
	cancel()
	churned()
	clock.Add(int64(total))
	l.Unlock()
	callers.Wait()
	for class := Emergency; class < classes; class++ {
		if want := total / shares[class].oneIn; got[class] < want*9/10 || got[class] > want*11/10 {
			t.Errorf("class %d held the lock for %v, want about %v", class, got[class], want)
		}
	}
}

func TestAQuestionHasAllTheTimeThatNobodyElseWants(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := NewLock()
		time.Sleep(lull)
		began := time.Now()
		for range 100 {
			hold(t.Context(), l, Survey, time.Millisecond)
		}
		if took := time.Since(began); took != 100*time.Millisecond {
			t.Errorf("100 slices of a millisecond took %v", took)
		}
	})
}

func TestQuestionsLeaveTheCPUToWorkThatIsBetweenItsHolds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := NewLock()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		var writer sync.WaitGroup
		writer.Go(func() {
			for hold(ctx, l, Write, 0) {
				time.Sleep(lull / 2)
			}
		})
		turns := 0
		for hold(ctx, l, Survey, time.Millisecond) {
			turns++
		}
		writer.Wait()
		if want := 1000 / int(shares[Survey].oneIn); turns < want*9/10 || turns > want*11/10 {
			t.Errorf("a survey had %d milliseconds of a second, want about %d", turns, want)
		}
	})
}

func TestACallerThatGivesUpLeavesItsLane(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := NewLock()
		l.Lock()
		var first sync.WaitGroup
		first.Go(func() { hold(t.Context(), l, Question, 0) })
		synctest.Wait()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := l.LockAs(ctx, Question); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
		l.Unlock()
		first.Wait()
		if !hold(t.Context(), l, Question, 0) {
			t.Error("the lane is closed")
		}
	})
}

func TestTheFirstInALaneCanGiveUpToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := NewLock()
		l.Lock()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := l.LockAs(ctx, Survey); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
		l.Unlock()
		if !hold(t.Context(), l, Survey, 0) {
			t.Error("the lane is closed")
		}
	})
}

// A caller may give up at the very moment at which it is handed the mutex, which must then be neither lost nor shared.
func TestCallersThatGiveUpAtAnyMomentLeaveTheLockWhole(t *testing.T) {
	l := NewLock()
	var holders atomic.Int32
	var callers sync.WaitGroup
	for caller := range 2 * classes {
		callers.Go(func() {
			for range 300 {
				ctx, cancel := context.WithCancel(t.Context())
				go cancel()
				if l.LockAs(ctx, caller%classes) != nil {
					continue
				}
				holders.Add(1)
				runtime.Gosched()
				others := holders.Add(-1)
				l.Unlock()
				if others != 0 {
					t.Errorf("%d others held the lock", others)
				}
			}
		})
	}
	callers.Wait()
	if !l.mu.TryLock() || !l.waiting.empty() {
		t.Error("the lock is not free")
	}
}

func BenchmarkUncontended(b *testing.B) {
	for name, l := range map[string]sync.Locker{"mutex": new(sync.Mutex), "lock": NewLock()} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				l.Lock()
				l.Unlock() //nolint:staticcheck // an empty hold is what is measured
			}
		})
	}
}
