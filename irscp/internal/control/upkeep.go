package control

import (
	"context"
	"errors"
	"slices"

	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/ranking"
)

// keepUp makes the writes that nobody waits for, and tries those that fail again. StoreWarnings tells why they fail.
func (c *Control) keepUp(ctx context.Context) {
	started := c.core.Now()
	var labelled labelling
	for ctx.Err() == nil {
		c.file.Retry()
		c.reprieves.save()
		c.endOverdue(started)
		if err := c.storeAmendments(ctx); err == nil {
			c.relabel(ctx, &labelled)
		}
		c.reloaded.Await(ctx, storeRetry)
	}
}

// labelling is the versions, by name, whose labels a server has seen to under one layout. It does not come back
// to them, so servers whose files differ don't go on undoing each other's writes.
type labelling struct {
	layout *layout.Layout
	done   map[string]ranking.Revision
}

// relabel brings the stored labels up to date with the network file, so that they hold through its next change too.
// It also gives labels to what release b811149 has stored.
func (c *Control) relabel(ctx context.Context, before *labelling) {
	last := c.lastRead()
	if last.relayed {
		return
	}
	now := labelling{layout: last.layout, done: map[string]ranking.Revision{}}
	failed := false
	for _, record := range last.stored.Records {
		if before.layout != now.layout || before.done[record.Name()] != record.Revision {
			failed = failed || errors.Is(c.relabelOne(ctx, now.layout, record), ranking.ErrUnavailable)
			if failed {
				continue
			}
		}
		now.done[record.Name()] = record.Revision
	}
	*before = now
}

func (c *Control) relabelOne(ctx context.Context, l *layout.Layout, record ranking.Record) error {
	labels := l.Roster.Labels(record)
	if slices.Equal(labels, record.Labels) {
		return nil
	}
	record.Labels = labels
	return c.store.Relabel(ctx, record)
}
