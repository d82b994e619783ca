package precedence

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/irscp/irscp/internal/giveway"
)

// stepsInTenSeconds counts the steps of one call, while routing is busy throughout or not at all.
func stepsInTenSeconds(t *testing.T, class Class, busy bool, step func(context.Context)) (steps int) {
	synctest.Test(t, func(t *testing.T) {
		l := NewLock()
		if busy {
			defer l.Expect(Routing)()
		}
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		defer cancel()
		ctx, done, err := l.Begin(ctx, class)
		if err != nil {
			t.Fatal(err)
		}
		defer done()
		for ; giveway.Check(ctx) == nil; steps++ {
			step(ctx)
		}
	})
	return steps
}

func TestWorkOutsideTheLockGivesWayButKeepsItsShare(t *testing.T) {
	work := func(context.Context) { time.Sleep(10 * time.Millisecond) }
	for class, paidBy := range map[Class]Class{LargeWrite: LargeWrite, Question: Survey, Survey: Survey} {
		if got := stepsInTenSeconds(t, class, false, work); got < 990 {
			t.Errorf("class %d made %d of 1,000 steps in a quiet server", class, got)
		}
		want := 1000 / int(shares[paidBy].oneIn)
		if got := stepsInTenSeconds(t, class, true, work); got < want*9/10 || got > want*11/10 {
			t.Errorf("class %d made %d steps in a busy server, want about %d", class, got, want)
		}
	}
}

func TestAWaitIsNoWork(t *testing.T) {
	got := stepsInTenSeconds(t, Survey, true, func(ctx context.Context) {
		defer giveway.Pause(ctx)()
		time.Sleep(10 * time.Millisecond)
	})
	if got < 990 {
		t.Errorf("it made %d of 1,000 steps", got)
	}
}
