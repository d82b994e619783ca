package groupcommit

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"
)

// slow commits two writes at most, in a second or until its callers have left.
type slow struct{ groups []string }

func (s *slow) commit(ctx context.Context, writes []int) (done int) {
	done = min(len(writes), 2)
	select {
	case <-time.After(time.Second):
		s.groups = append(s.groups, fmt.Sprint(writes[:done]))
	case <-ctx.Done():
		s.groups = append(s.groups, fmt.Sprint("cut ", writes[:done]))
	}
	return done
}

// run queues writes in order, each with its caller's patience, and returns the groups and the writes left out.
func run(t *testing.T, patience ...time.Duration) string {
	var store slow
	queue := New(store.commit)
	left := make([]bool, len(patience))
	for i, limit := range patience {
		go func() {
			ctx, cancel := context.WithTimeout(t.Context(), limit)
			defer cancel()
			left[i] = errors.Is(queue.Do(ctx, i), context.DeadlineExceeded)
		}()
		synctest.Wait()
	}
	time.Sleep(time.Minute)
	synctest.Wait()
	var dropped []int
	for i, gone := range left {
		if gone {
			dropped = append(dropped, i)
		}
	}
	return fmt.Sprint(store.groups, " without ", dropped)
}

func TestGroups(t *testing.T) {
	const long, brief, longer = time.Hour, time.Second / 2, 3 * time.Second / 2
	for want, patience := range map[string][]time.Duration{
		"[[0] [1 2] [3 4] [5]] without []": {long, long, long, long, long, long},
		"[[0] [2 3]] without [1]":          {long, brief, long, long},
		"[[0] [1 2]] without []":           {long, longer, long},
		"[[0] cut [1 2]] without []":       {long, longer, longer},
	} {
		synctest.Test(t, func(t *testing.T) {
			if got := run(t, patience...); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		})
	}
}

func TestAPanicFailsItsGroupAndNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		queue := New(func(_ context.Context, writes []int) int {
			time.Sleep(time.Second)
			if len(writes) > 1 {
				panic("a fault in the store")
			}
			return 1
		})
		results := make([]error, 3)
		for i := range results {
			go func() {
				defer func() {
					if recover() != nil {
						results[i] = errPanicked
					}
				}()
				results[i] = queue.Do(t.Context(), i)
			}()
			synctest.Wait()
		}
		time.Sleep(time.Minute)
		synctest.Wait()
		if results[0] != nil || !errors.Is(results[1], errPanicked) || !errors.Is(results[2], errPanicked) {
			t.Errorf("got %v", results)
		}
		if err := queue.Do(t.Context(), 3); err != nil {
			t.Errorf("the next write: %v", err)
		}
	})
}
