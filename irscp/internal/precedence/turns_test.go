package precedence

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/irscp/irscp/irscp/views"
)

func TestTurnsBoundThoseThatRunAndThoseThatWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const atOnce, patience = 2, time.Minute
		turns, began := NewTurns("tests", atOnce, patience), time.Now()
		type result struct {
			done func()
			err  error
		}
		results := make(chan result, atOnce+maxQueued+1)
		take := func(ctx context.Context) {
			go func() {
				done, err := turns.Take(ctx)
				results <- result{done, err}
			}()
			synctest.Wait()
		}
		expect := func(what string, want error, after time.Duration) (done func()) {
			t.Helper()
			got := <-results
			if !errors.Is(got.err, want) || time.Since(began) != after {
				t.Fatalf("%s got %v after %v", what, got.err, time.Since(began))
			}
			return got.done
		}

		leaving, leave := context.WithCancel(t.Context())
		for range atOnce + maxQueued - 1 {
			take(t.Context())
		}
		take(leaving)
		done := expect("the first", nil, 0)
		expect("the second", nil, 0)
		take(t.Context())
		expect("one too many", views.ErrBusy, 0)
		leave()
		expect("one that left", context.Canceled, 0)
		take(t.Context())
		done()
		expect("the next in line", nil, 0)
		for range maxQueued - 1 {
			expect("one that waited", views.ErrBusy, patience)
		}
	})
}
