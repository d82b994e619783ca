package record

import (
	"context"
	"fmt"
	"time"

	"github.com/irscp/irscp/ranking"
)

// NotFound is the error for a name that has no ranking.
func NotFound(name string) error { return fmt.Errorf("%w: %.140q", ranking.ErrNotFound, name) }

// CheckName returns an error unless the name suits what is stored under it.
func CheckName(rec ranking.Record) error {
	if rec.Directive != nil {
		return rec.Directive.Check()
	}
	return ranking.CheckName(rec.Ranking.Name)
}

// Put returns the record that a put of the content makes now, but for its revision.
func Put(ctx context.Context, content ranking.Content) ranking.Record {
	return PutBy(ranking.AuthorOf(ctx), content)
}

// PutBy is Put for a write that has left its caller's context behind.
func PutBy(author string, content ranking.Content) ranking.Record {
	rec := content.Record()
	rec.Updated, rec.Author = time.Now().UTC(), author
	if rec.TTL() > 0 {
		rec.Expires = rec.Updated.Add(rec.TTL())
	}
	return rec
}

// Delete returns the record that a deletion of the name makes now, but for its revision.
func Delete(ctx context.Context, name string) ranking.Record {
	rec := ranking.Deletion(name)
	rec.Updated, rec.Author = time.Now().UTC(), ranking.AuthorOf(ctx)
	return rec
}

// Require returns an error unless the condition holds for a ranking at that revision, which is 0 for none.
func Require(cond ranking.Condition, name string, revision ranking.Revision) error {
	switch {
	case cond.Holds(revision):
		return nil
	case revision == 0:
		return fmt.Errorf("%w: %.140q does not exist", ranking.ErrPrecondition, name)
	}
	return fmt.Errorf("%w: %q is at revision %d", ranking.ErrPrecondition, name, revision)
}

// At gives the answer of Store.At, from the version that was found at that revision, if any.
func At(found []ranking.Record, name string, revision ranking.Revision) (ranking.Record, error) {
	switch {
	case len(found) == 0:
		return ranking.Record{}, fmt.Errorf("%w has no revision %d in its history", NotFound(name), revision)
	case found[0].Deleted:
		return ranking.Record{}, fmt.Errorf("%w was deleted at revision %d", NotFound(name), revision)
	}
	return found[0], nil
}

// Limits bound the past versions. The current ones are always kept, and do not count.
type Limits struct {
	PerName, Versions, Bytes int
}

// DefaultLimits returns the limits of every store.
func DefaultLimits() Limits { return Limits{PerName: 32, Versions: 4096, Bytes: 256 << 20} }

// Keeper returns a function that is called for each past version, newest first, and says whether it stays.
func (l Limits) Keeper() func(name string, size int) bool {
	var count, total int
	perName := map[string]int{}
	return func(name string, size int) bool {
		if perName[name]++; perName[name] > l.PerName {
			return false
		}
		count, total = count+1, total+size
		return count <= l.Versions && total <= l.Bytes
	}
}
