package wait

import (
	"cmp"
	"context"
	"sync"
)

// Level is a number that goroutines wait to see reached. The zero Level is at zero. It is safe for concurrent use.
type Level[N cmp.Ordered] struct {
	mu    sync.Mutex
	value N
	// changed closes at the next Set. It is nil unless somebody has waited since the last.
	changed chan struct{}
}

// Set raises or lowers the level.
func (l *Level[N]) Set(value N) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.value = value
	if l.changed != nil {
		close(l.changed)
		l.changed = nil
	}
}

// Await returns once the level is at least a value, or ctx has ended.
func (l *Level[N]) Await(ctx context.Context, least N) {
	for {
		changed := l.unlessReached(least)
		if changed == nil || !All(ctx, changed) {
			return
		}
	}
}

func (l *Level[N]) unlessReached(least N) (changed <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.value >= least {
		return nil
	}
	if l.changed == nil {
		l.changed = make(chan struct{})
	}
	return l.changed
}
