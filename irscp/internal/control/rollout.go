package control

import (
	"context"
	"sync"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/journal"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/rollout"
)

// rollOut adopts new revisions and takes the steps of each change.
func (c *Control) rollOut(ctx context.Context) {
	defer c.releaseWriters()
	var waits sync.WaitGroup
	defer waits.Wait()
	var tracks [rollout.Tracks]settling
	for {
		if track, sent := c.pace(); sent {
			tracks[track].restart(ctx, &waits, func(ctx context.Context) { c.awaitInstalled(ctx, track) })
			continue
		}
		select {
		case <-c.core.RolloutWoken():
		case <-tracks[rollout.Drains].over:
			tracks[rollout.Drains].over = nil
			c.core.Settle(rollout.Drains)
		case <-tracks[rollout.Main].over:
			tracks[rollout.Main].over = nil
			c.core.Settle(rollout.Main)
		case <-ctx.Done():
			return
		}
	}
}

// pace does what the core says until it must wait, or has taken a step that the PEs need time for.
func (c *Control) pace() (track rollout.Track, sent bool) {
	for !c.core.Stopping() {
		var peers []rollout.Progress
		var unamending string
		c.core.InspectAs(precedence.Emergency, func(state *core.State) {
			peers, unamending = c.cluster.Progress(state), c.cluster.Unamending(state)
		})
		newest := c.lastRead()
		if unamending != newest.unamending {
			newest = c.revise(func(s *sources) { s.unamending = unamending })
		}
		turn := c.core.Pace(newest.instructions, peers)
		c.noteApplied(adopted{turn.Progress.AppliedVersion(), turn.Edition})
		switch turn.Action {
		case rollout.Wait:
			return track, false
		case rollout.Adopt:
			c.journal.NoteRevision(journal.Revision{Snapshot: newest.shown, Rules: newest.instructions.Rules})
		}
		c.core.SweepAs(func() precedence.Class { return turn.Class(c.lastRead().instructions) }, turn.Work)
		if turn.Sent {
			return turn.Track, true
		}
	}
	return track, false
}

// adopted names some instructions: by what the servers compare, and by this server's edition of them.
type adopted struct {
	rollout.Version
	edition uint64
}

// noteApplied wakes those who wait for the table to decide by a revision.
func (c *Control) noteApplied(applied adopted) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if applied != c.applied {
		c.applied = applied
		close(c.revised)
		c.revised = make(chan struct{})
		c.core.WakeStartup()
	}
}

// releaseWriters ends the wait for revisions that will never be adopted.
func (c *Control) releaseWriters() {
	c.mu.Lock()
	defer c.mu.Unlock()
	close(c.revised)
}
