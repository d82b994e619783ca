package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/irscp/irscp/irscp/internal/amend"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/journal"
	"github.com/irscp/irscp/irscp/internal/livestate"
	"github.com/irscp/irscp/irscp/internal/mesh"
	"github.com/irscp/irscp/irscp/internal/wait"
	"github.com/irscp/irscp/ranking"
)

const (
	amendmentsFile = "amendments.json"
	// holdPastTTL is how long a ranking or a drain outlasts its time to live while the store can't delete it.
	// Nobody can renew it then, and a short outage should move no traffic.
	holdPastTTL = 15 * time.Minute
)

// amend makes a write that the store has refused for the cause, and returns as a write does.
func (c *Control) amend(ctx context.Context, cause error, change func(sources) amend.Set) error {
	if server := c.lastRead().unamending; server != "" {
		return fmt.Errorf("%w; and server %s can't follow a change without the store: upgrade it, or stop it",
			cause, server)
	}
	c.reviseAndWait(ctx, change)
	return nil
}

func (c *Control) reviseAndWait(ctx context.Context, change func(sources) amend.Set) {
	c.revise(func(s *sources) { s.amendments = change(*s) })
	c.await(ctx, adoptionWait, func(a adopted) bool { return a.Version == c.lastRead().instructions.Version() })
}

// deleteDirective is delete, and needs no store.
func (c *Control) deleteDirective(ctx context.Context, name string, condition ranking.Condition) error {
	cause := c.delete(ctx, name, condition)
	if !errors.Is(cause, ranking.ErrUnavailable) {
		return cause
	}
	records := c.lastRead().shown.Records
	at := slices.IndexFunc(records, func(record ranking.Record) bool { return record.Name() == name })
	switch {
	case at < 0:
		return cause // only the store can say that there is none
	case !condition.Holds(records[at].Revision):
		return fmt.Errorf("%w: %q", ranking.ErrPrecondition, name)
	}
	err := c.amend(ctx, cause, func(s sources) amend.Set {
		return s.amendments.Delete(name, records[at].Updated, s.stored.Revision, c.core.Now(), ranking.AuthorOf(ctx))
	})
	if err == nil {
		c.log.Warn("directive ended without the store",
			"directive", name, "author", ranking.AuthorOf(ctx), "error", cause)
	}
	return err
}

// ReceiveAmendments takes another server's document of mesh.KindAmendments.
func (c *Control) ReceiveAmendments(document []byte) error {
	var theirs amend.Set
	if err := json.Unmarshal(document, &theirs); err != nil {
		return err
	}
	if err := theirs.Check(); err != nil {
		return err
	}
	if ours := c.lastRead().amendments; ours.Merge(theirs).Serial != ours.Serial {
		c.revise(func(s *sources) { s.amendments = s.amendments.Merge(theirs) })
	}
	return nil
}

func (c *Control) loadAmendments() {
	c.file.Reserve()
	saved := livestate.Load[amend.Set](c.file)
	if err := saved.Check(); err != nil {
		c.log.Warn("a state file is ignored", "file", amendmentsFile, "error", err)
		return
	}
	c.revise(func(s *sources) { s.amendments = saved })
}

// shareAmendments needs revising to be held. Every server passes them on, so they reach one that hears only a third.
func (c *Control) shareAmendments(amendments amend.Set) {
	document := mesh.Encode(amendments)
	c.core.Update(func(state *core.State) { state.Hub.Post(mesh.KindAmendments, document) })
	c.file.SaveUrgently(document) // a failure must not keep an operator from suspending
}

// endOverdue ends the rankings and drains that the store has failed to delete. It does so by an amendment,
// and not by each server's clock, so that all take the steps of the change together.
func (c *Control) endOverdue(started time.Time) {
	last := c.lastRead()
	overdue := slices.DeleteFunc(slices.Clone(last.shown.Records), func(record ranking.Record) bool {
		// A server of release b811149 relays a ranking without its times.
		if record.TTL() == 0 || record.Updated.IsZero() || ranking.IsDiscard(record.Name()) {
			return true
		}
		due := wait.Later(record.Updated.Add(record.TTL()), started).Add(holdPastTTL)
		return c.core.Now().Before(wait.Later(due, c.reprieves.until(record)))
	})
	if len(overdue) == 0 || last.unamending != "" {
		return
	}
	author := journal.ExpiryAuthor + last.layout.Self.Name
	c.revise(func(s *sources) {
		for _, record := range overdue {
			s.amendments = s.amendments.End(record.Name(), record.Updated, last.stored.Revision, author)
		}
	})
}

// storeAmendments writes to the store what it has missed. Every server tries, and no harm comes if several succeed.
func (c *Control) storeAmendments(ctx context.Context) error {
	last := c.lastRead()
	if last.relayed {
		return nil // the store may have lost data, and no server would decide by what is written to it
	}
	for _, record := range last.stored.Records {
		if a := last.amendments.ByName[record.Name()]; a.Ends(record) {
			_, err := c.deleteNow(ranking.WithAuthor(ctx, a.Author), record.Name(), ranking.IfRevision(record.Revision))
			if errors.Is(err, ranking.ErrUnavailable) {
				return err
			}
		}
	}
	// Until it has heard the others, a server may not know that its suspension has been ended.
	suspension := last.amendments.ByName[ranking.SuspensionName]
	if suspension.State != amend.Unstored || !last.layout.SharedStore || !c.core.Converged() {
		return nil
	}
	if last.stored.Revision < suspension.Revision {
		return nil // that revision lacks the suspension, and would win over the one that stores it
	}
	if err := c.checkFollowed(ctx); err != nil {
		return err // so would one that another server has yet to pass on
	}
	revision, err := c.storeSuspension(ctx, suspension.Suspension())
	if err == nil {
		c.revise(func(s *sources) { s.amendments = s.amendments.MarkStored(suspension, revision) })
	}
	return err
}

// storeSuspension keeps the record's time, by which a resumption that crosses this write still ends it.
func (c *Control) storeSuspension(ctx context.Context, record ranking.Record) (ranking.Revision, error) {
	stored, err := c.store.Get(ctx, record.Name())
	if err == nil && !stored.Updated.Before(record.Updated) {
		return stored.Revision, nil
	}
	return c.store.Import(ctx, nil, []ranking.Record{record})
}
