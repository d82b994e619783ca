// Package groupcommit lets concurrent writers share transactions: the writes that arrive during one go into the next.
//
// A Queue has no goroutine. Its callers take turns at committing for all who wait, in the order of their arrival.
// It is safe for concurrent use.
package groupcommit

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
)

// maxGroup bounds the writes that one transaction is offered.
const maxGroup = 256

// Commit deals with at least the first of some writes, and returns with how many. It leaves their results in them.
// Its context ends once all their callers have given up.
type Commit[W any] func(ctx context.Context, writes []W) (done int)

// Queue holds the writes that wait for a transaction.
type Queue[W any] struct {
	commit Commit[W]
	// turn is a lock, held to commit.
	turn chan struct{}

	mu      sync.Mutex
	waiting []*caller[W]
}

type caller[W any] struct {
	ctx   context.Context
	write W
	// settled is closed once commit has dealt with the write, or err says why it never will.
	settled chan struct{}
	err     error
}

// New returns a queue that makes one call of commit at a time.
func New[W any](commit Commit[W]) *Queue[W] {
	return &Queue[W]{commit: commit, turn: make(chan struct{}, 1)}
}

// Do returns nil once the write has been dealt with, or an error, such as the context's, if it never will be.
// A caller that gives up during its transaction still waits for the end of that.
func (q *Queue[W]) Do(ctx context.Context, write W) error {
	c := &caller[W]{ctx: ctx, write: write, settled: make(chan struct{})}
	q.mu.Lock()
	q.waiting = append(q.waiting, c)
	q.mu.Unlock()
	for {
		select {
		case <-c.settled:
			return c.err
		case <-ctx.Done():
			q.dropAbandoned()
			<-c.settled
			return c.err
		case q.turn <- struct{}{}:
			q.lead(c)
		}
	}
}

// dropAbandoned settles the waiting writes whose callers have given up.
func (q *Queue[W]) dropAbandoned() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = slices.DeleteFunc(q.waiting, func(c *caller[W]) bool {
		if c.err = c.ctx.Err(); c.err != nil {
			close(c.settled)
		}
		return c.err != nil
	})
}

// lead commits the oldest writes, unless the leader's own is settled, and gives up the turn.
func (q *Queue[W]) lead(leader *caller[W]) {
	defer func() { <-q.turn }()
	q.dropAbandoned()
	q.mu.Lock()
	var group []*caller[W]
	if slices.Contains(q.waiting, leader) {
		group = slices.Clone(q.waiting[:min(len(q.waiting), maxGroup)])
		q.waiting = slices.Delete(q.waiting, 0, len(group))
	}
	q.mu.Unlock()
	if len(group) == 0 {
		return
	}
	// A server outlives the panic of one call, and the others of its group must not wait for ever.
	returned := false
	defer func() {
		if !returned {
			fail(group, errPanicked)
		}
	}()
	done := q.commitFor(group)
	returned = true
	for _, c := range group[:done] {
		close(c.settled)
	}
	q.mu.Lock()
	q.waiting = slices.Insert(q.waiting, 0, group[done:]...)
	q.mu.Unlock()
	q.dropAbandoned()
}

var errPanicked = errors.New("the store failed in the middle of a transaction, which may have taken effect")

func fail[W any](group []*caller[W], err error) {
	for _, c := range group {
		c.err = err
		close(c.settled)
	}
}

func (q *Queue[W]) commitFor(group []*caller[W]) (done int) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var gone atomic.Int32
	writes := make([]W, len(group))
	for i, c := range group {
		writes[i] = c.write
		stop := context.AfterFunc(c.ctx, func() {
			if int(gone.Add(1)) == len(group) {
				cancel()
			}
		})
		defer stop()
	}
	return q.commit(ctx, writes)
}
