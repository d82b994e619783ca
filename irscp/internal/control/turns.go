package control

import (
	"context"
	"sync"
)

// turns lets those who work on one name do so one after another. The zero value is ready for use.
type turns struct {
	mu     sync.Mutex
	byName map[string]*turn
}

// turn lasts for as long as anyone holds it or waits for it.
type turn struct {
	held  chan struct{}
	users int
}

// await returns once it is the caller's turn, which lasts until it calls done.
func (t *turns) await(ctx context.Context, name string) (done func(), err error) {
	its := t.join(name)
	select {
	case its.held <- struct{}{}:
		return func() {
			<-its.held
			t.leave(name)
		}, nil
	case <-ctx.Done():
		t.leave(name)
		return nil, ctx.Err()
	}
}

func (t *turns) join(name string) *turn {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.byName == nil {
		t.byName = map[string]*turn{}
	}
	if t.byName[name] == nil {
		t.byName[name] = &turn{held: make(chan struct{}, 1)}
	}
	t.byName[name].users++
	return t.byName[name]
}

func (t *turns) leave(name string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.byName[name].users--
	if t.byName[name].users == 0 {
		delete(t.byName, name)
	}
}
