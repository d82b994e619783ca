package control

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/irscp/irscp/irscp/internal/journal"
	"github.com/irscp/irscp/irscp/internal/wait"
	"github.com/irscp/irscp/ranking"
)

// storeRetry is the pause after the store has failed.
const storeRetry = time.Second

// followStore takes every change of the store, and every expiry.
func (c *Control) followStore(ctx context.Context, last ranking.Snapshot) {
	for {
		next, err := c.readNext(ctx, last)
		if err == nil {
			last = next
			continue
		}
		if ctx.Err() == nil {
			c.log.Warn("the ranking store failed; the last rankings stay in force", "error", err)
		}
		if !wait.Sleep(ctx, storeRetry) {
			return
		}
	}
}

func (c *Control) readNext(ctx context.Context, last ranking.Snapshot) (ranking.Snapshot, error) {
	if err := c.awaitChange(ctx, last); err != nil {
		return ranking.Snapshot{}, err
	}
	return c.readStore(ctx)
}

// awaitChange returns when the store has passed the snapshot, or one of its records is due to expire.
func (c *Control) awaitChange(ctx context.Context, snapshot ranking.Snapshot) error {
	var first time.Time
	for _, record := range snapshot.Records {
		if expiry := c.expiryOf(record); !expiry.IsZero() && (first.IsZero() || expiry.Before(first)) {
			first = expiry
		}
	}
	if first.IsZero() {
		return c.store.Wait(ctx, snapshot.Revision)
	}
	left := first.Sub(c.core.Now())
	if left <= 0 {
		left = storeRetry // deleting it has just failed, or it has only just run out
	}
	bounded, cancel := context.WithTimeout(ctx, left)
	defer cancel()
	err := c.store.Wait(bounded, snapshot.Revision)
	if bounded.Err() != nil {
		return ctx.Err()
	}
	return err
}

// readStore reads what the store holds now, for the rollout to adopt.
func (c *Control) readStore(ctx context.Context) (ranking.Snapshot, error) {
	snapshot, err := c.store.Snapshot(ctx)
	if err != nil {
		return snapshot, err
	}
	if changed := c.expire(ctx, snapshot); changed {
		snapshot, err = c.store.Snapshot(ctx)
		if err != nil {
			return snapshot, err
		}
	}
	c.offer(snapshot, false)
	return snapshot, nil
}

// offer lets the newer snapshot win. But the store's own word beats its earlier one even if that
// had a higher number, as it has once the store is put back from a copy. Of two different snapshots
// with one number, all servers take the same, whichever is right: they must not disagree until a recovery.
func (c *Control) offer(snapshot ranking.Snapshot, relayed bool) {
	c.revise(func(s *sources) {
		order := compareSnapshots(snapshot, s.stored)
		if order > 0 || !relayed && (order == 0 || !s.relayed) {
			s.stored, s.relayed = snapshot, relayed
		}
	})
}

func compareSnapshots(a, b ranking.Snapshot) int {
	return cmp.Or(cmp.Compare(a.Revision, b.Revision), cmp.Compare(a.Fingerprint(), b.Fingerprint()))
}

// expire deletes the records whose time has run out, and reports whether the
// store has moved on. endDiscards and endOverdue see to those that can't be deleted.
func (c *Control) expire(ctx context.Context, snapshot ranking.Snapshot) (changed bool) {
	ctx = ranking.WithAuthor(ctx, journal.ExpiryAuthor+c.core.Layout().Self.Name)
	for _, record := range snapshot.Records {
		if expiry := c.expiryOf(record); expiry.IsZero() || expiry.After(c.core.Now()) {
			continue
		}
		deleted, err := c.store.Delete(ctx, record.Name(), ranking.IfRevision(record.Revision))
		switch {
		case err == nil:
			c.noteDeletion(ctx, record.Name(), deleted)
			c.logWrite(ctx, "expired", record.Name(), record.Revision)
			changed = true
		case errors.Is(err, ranking.ErrPrecondition), errors.Is(err, ranking.ErrNotFound):
			changed = true
		default:
			if ctx.Err() == nil && record.Revision > c.lastOverdue {
				c.lastOverdue = record.Revision
				c.log.Warn("the store can't delete what has expired", kindOf(record.Name()), record.Name(), "error", err)
			}
			return changed
		}
	}
	return changed
}
