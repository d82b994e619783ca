package control

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/wait"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

const (
	// adoptionWait bounds how long a write waits for the server to decide by it.
	adoptionWait = 2 * time.Second
	// reloadWait does so for a reload, which may find the other servers holding a rollout.
	reloadWait = 15 * time.Second
)

// put stores a ranking or a directive, and logs that with the notes.
func (c *Control) put(
	ctx context.Context, content ranking.Content, condition ranking.Condition, notes ...slog.Attr,
) (record ranking.Record, created bool, err error) {
	if err := c.checkStore(ctx); err != nil {
		return record, false, err
	}
	return c.putChecked(ctx, content, condition, notes...)
}

// putChecked is put for a caller that has been through checkStore.
func (c *Control) putChecked(
	ctx context.Context, content ranking.Content, condition ranking.Condition, notes ...slog.Attr,
) (record ranking.Record, created bool, err error) {
	labelled := ranking.Labelled{Content: content, Labels: c.core.Layout().Roster.Labels(content.Record())}
	defer c.indexAhead(content.Record().Ranking)()
	record, created, err = c.store.Put(ctx, labelled, condition)
	if err != nil {
		return record, created, err
	}
	c.journal.NoteWrite(record)
	c.logWrite(ctx, "stored", record.Name(), record.Revision, notes...)
	c.awaitWrite(ctx, record.Name(), record.Revision)
	return record, created, nil
}

// delete needs no shared store: it only takes away what the other servers never saw.
func (c *Control) delete(ctx context.Context, name string, condition ranking.Condition) error {
	if err := c.checkFollowed(ctx); err != nil {
		return err
	}
	deleted, err := c.deleteNow(ctx, name, condition)
	if err == nil {
		c.awaitWrite(ctx, name, deleted)
	}
	return err
}

// deleteNow does not wait for the server to decide by the deletion.
func (c *Control) deleteNow(ctx context.Context, name string, condition ranking.Condition) (ranking.Revision, error) {
	deleted, err := c.store.Delete(ctx, name, condition)
	if err == nil {
		c.noteDeletion(ctx, name, deleted)
		c.logWrite(ctx, "deleted", name, deleted)
	}
	return deleted, err
}

// checkStore refuses a write that the store could take, but that the servers would not all follow.
func (c *Control) checkStore(ctx context.Context) error {
	if err := c.checkWritable(); err != nil {
		return err
	}
	return c.checkFollowed(ctx)
}

func (c *Control) checkWritable() error {
	if !c.core.Layout().SharedStore {
		return views.ErrNoSharedStore
	}
	return nil
}

// checkFollowed refuses a write by which no server would decide, since one of them has kept a later revision than the
// store has. All revisions come from the store, so it reads as behind only if it has lost data, or can't be reached.
func (c *Control) checkFollowed(ctx context.Context) error {
	last := c.lastRead()
	highest := last.stored.Revision
	c.core.InspectAs(precedence.Emergency, func(state *core.State) {
		for _, server := range c.cluster.Progress(state) {
			highest = max(highest, server.Stored)
		}
	})
	if !last.relayed && highest == last.stored.Revision {
		return nil
	}
	stored, err := c.store.Snapshot(ctx)
	if err != nil {
		return err
	}
	if stored.Revision >= highest && compareSnapshots(stored, last.stored) >= 0 {
		return nil
	}
	return fmt.Errorf("%w: another server has revision %d, which this one can't read from it: "+
		`if etcd has lost data, run "irscp store recover"`, ranking.ErrUnavailable, highest)
}

func (c *Control) noteDeletion(ctx context.Context, name string, deleted ranking.Revision) {
	deletion := ranking.Deletion(name)
	deletion.Revision, deletion.Author = deleted, ranking.AuthorOf(ctx)
	c.journal.NoteWrite(deletion)
}

func (c *Control) logWrite(ctx context.Context, what, name string, written ranking.Revision, notes ...slog.Attr) {
	kind := kindOf(name)
	attrs := []slog.Attr{
		slog.String(kind, name), slog.Uint64("revision", uint64(written)), slog.String("author", ranking.AuthorOf(ctx)),
	}
	c.log.LogAttrs(ctx, slog.LevelInfo, kind+" "+what, append(attrs, notes...)...)
}

// kindOf is the log's word for what is stored under a name.
func kindOf(name string) string {
	if ranking.IsDirective(name) {
		return "directive"
	}
	return "ranking"
}

// awaitWrite is awaitRevision, but a discard needs no adoption, which a rollout may hold up.
func (c *Control) awaitWrite(ctx context.Context, name string, written ranking.Revision) {
	if !ranking.IsDiscard(name) || !c.core.Ready() {
		c.awaitRevision(ctx, written)
		return
	}
	ctx, cancel := context.WithTimeout(ctx, adoptionWait)
	defer cancel()
	c.discarded.Await(ctx, written)
}

// awaitRevision lets a writer read its own write from this server.
func (c *Control) awaitRevision(ctx context.Context, written ranking.Revision) {
	c.await(ctx, adoptionWait, func(a adopted) bool { return a.Revision >= written })
}

func (c *Control) await(ctx context.Context, limit time.Duration, suffices func(adopted) bool) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	for c.core.Ready() && !c.core.Stopping() {
		c.mu.Lock()
		applied, revised := c.applied, c.revised
		c.mu.Unlock()
		if suffices(applied) || !wait.All(ctx, revised) {
			return
		}
	}
}

func invalidDirective(format string, args ...any) error {
	return &ranking.InvalidError{Rule: -1, Cause: fmt.Sprintf(format, args...)}
}
