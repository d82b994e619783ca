package core_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/core/coretest"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/table"
)

func TestASweepStopsWithItsCaller(t *testing.T) {
	b, ran := coretest.New(t, coretest.TwoCoasts), 0
	ctx, leave := context.WithCancel(t.Context())
	defer leave()
	err := b.SweepFor(ctx, func(*core.State) table.Sweep {
		return func() bool {
			ran++
			if ran == 3 {
				leave()
			}
			return ran < 100
		}
	})
	if ran != 3 || !errors.Is(err, context.Canceled) {
		t.Errorf("%d slices ran, with the error %v, and the caller left in the third", ran, err)
	}
}

func TestAReloadInterruptsAQuestionWhichStartsAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := coretest.New(t, coretest.TwoCoasts)
		before := b.Layout()
		var seen []*layout.Layout
		answered := make(chan error)
		go func() {
			answered <- b.WithLayout(t.Context(), func(ctx context.Context, l *layout.Layout) error {
				seen = append(seen, l)
				if l == before {
					<-ctx.Done()
				}
				return ctx.Err()
			})
		}()
		synctest.Wait()
		unlock := b.LockLayout()
		b.Reload(coretest.TwoCoasts)
		unlock()
		err := <-answered
		if err != nil || !slices.Equal(seen, []*layout.Layout{before, b.Layout()}) {
			t.Errorf("it was asked %d times, and ended with %v", len(seen), err)
		}
	})
}
