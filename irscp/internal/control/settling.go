package control

import (
	"context"
	"sync"
	"time"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/rollout"
	"github.com/irscp/irscp/irscp/internal/wait"
)

const (
	// stalledAfter is how long a PE may read nothing before a rollout goes on without it.
	stalledAfter = 5 * time.Second
	// deliveryPoll is how often a socket is asked whether a step has left it.
	deliveryPoll = 10 * time.Millisecond
)

// settling is the wait for the steps that one track has taken.
type settling struct {
	// over closes at the end of the wait. It is nil while there is none.
	over   chan struct{}
	cancel context.CancelFunc
}

// restart replaces the wait with one for a later step, which covers the earlier ones too.
func (s *settling) restart(ctx context.Context, waits *sync.WaitGroup, await func(context.Context)) {
	if s.cancel != nil {
		s.cancel()
	}
	ctx, cancel := context.WithCancel(ctx)
	over := make(chan struct{})
	s.over, s.cancel = over, cancel
	waits.Go(func() {
		defer cancel()
		await(ctx)
		if ctx.Err() == nil {
			close(over)
		}
	})
}

// awaitInstalled waits until a track's steps have reached every PE that they concern, and then for rollout_delay.
func (c *Control) awaitInstalled(ctx context.Context, track rollout.Track) {
	var waits sync.WaitGroup
	c.core.InspectAs(precedence.Emergency, func(state *core.State) {
		for _, pe := range state.Layout.ServedPEs() {
			if written := state.StepFence(pe.Key, track); written != nil {
				waits.Go(func() { c.awaitPE(ctx, pe, written) })
			}
		}
	})
	waits.Wait()
	wait.Sleep(ctx, c.core.Layout().Config.RolloutDelay)
}

// awaitPE waits for a slow PE however long that takes, but not for a stalled one.
func (c *Control) awaitPE(ctx context.Context, pe *layout.Router, written <-chan struct{}) {
	stalled := !c.awaitWritten(ctx, pe, written) || !c.awaitAcknowledged(ctx, pe)
	if stalled && ctx.Err() == nil {
		c.log.Warn("a PE has stopped reading; a ranking change goes on without it", "neighbor", pe.Name)
	}
}

func (c *Control) awaitWritten(ctx context.Context, pe *layout.Router, written <-chan struct{}) bool {
	for {
		sent := c.sessions.UpdatesSent(pe.Address)
		select {
		case <-written:
			return true
		case <-ctx.Done():
			return false
		case <-time.After(stalledAfter):
		}
		if c.sessions.UpdatesSent(pe.Address) == sent {
			return false
		}
	}
}

// awaitAcknowledged waits for what is in a PE's socket now, which a slow PE may take longer than rollout_delay to read.
func (c *Control) awaitAcknowledged(ctx context.Context, pe *layout.Router) bool {
	last, progressed := c.sessions.Delivery(pe.Address), time.Now()
	for end := last.Acknowledged + last.Waiting; last.Waiting > 0 && last.Acknowledged < end; {
		if !wait.Sleep(ctx, deliveryPoll) || time.Since(progressed) >= stalledAfter {
			return false
		}
		next := c.sessions.Delivery(pe.Address)
		if next.Acknowledged < last.Acknowledged {
			break // the session has ended
		}
		if next.Acknowledged > last.Acknowledged {
			progressed = time.Now()
		}
		last = next
	}
	return true
}
