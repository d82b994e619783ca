package ranking

import (
	"context"
	"errors"
	"iter"
	"slices"
)

// The errors of a Store, to be tested for with errors.Is.
var (
	ErrNotFound     = errors.New("no such ranking")
	ErrPrecondition = errors.New("the ranking is not in the state that the call requires")
	ErrUnavailable  = errors.New("the ranking store is unavailable")
	// ErrTooManyAtOnce refuses an Import, of which only the past versions have been written.
	ErrTooManyAtOnce = errors.New("the ranking store can't change so many names at once")
)

// Revision numbers the writes to a whole store, and rises with each. An empty store is at 0.
type Revision uint64

// Condition makes a write depend on the ranking's current state. The zero value always holds.
type Condition struct {
	Revisions []Revision // If-Match: if any are given, the ranking is at one of them
	Exists    bool       // If-Match: *
	Absent    bool       // If-None-Match: *

	// OrPatchOf, if set, lets a patch also apply to any other version that it accepts, so that the patch need not lose
	// to a busy writer. It is called within the store's transaction, and must be quick. No client sends it.
	OrPatchOf func(current *Ranking) bool `json:"-"`
}

// IfRevision returns the condition that the ranking is at that revision.
func IfRevision(r Revision) Condition { return Condition{Revisions: []Revision{r}} }

// Holds tests the condition against a ranking's revision, which is 0 if it does not exist.
func (c Condition) Holds(current Revision) bool {
	if current == 0 {
		return !c.Exists && len(c.Revisions) == 0
	}
	return !c.Absent && (len(c.Revisions) == 0 || slices.Contains(c.Revisions, current))
}

// AllowsPatch is Holds for a patch of the current version.
func (c Condition) AllowsPatch(current Record) bool {
	return c.Holds(current.Revision) || c.OrPatchOf != nil && current.Ranking != nil && c.OrPatchOf(current.Ranking)
}

// Store keeps rankings, directives and their recent history. It is safe for concurrent
// use, also by several servers. It expires nothing itself: a server does, by Delete with
// IfRevision. Callers must not change the content that they have put, or that it returns.
// A write of a directive does not queue behind those of rankings.
type Store interface {
	// Put replaces the ranking or directive of that name, starts its time to live
	// afresh, and returns once that is durable. Like Delete, it records AuthorOf(ctx).
	Put(ctx context.Context, content Content, cond Condition) (rec Record, created bool, err error)
	// Patch is Put for what a patch makes of the current version, at a cost that follows the patch. The error is
	// ErrPrecondition also if the labels don't apply. If there is no such ranking, it is ErrNotFound whatever the rest.
	Patch(ctx context.Context, patch *Patch, labels LabelChange, cond Condition) (Record, error)
	// Delete removes a ranking and keeps its history. If there is none, the
	// error is ErrNotFound whatever the condition.
	Delete(ctx context.Context, name string, cond Condition) (Revision, error)
	// Import adds versions with their own times and authors, under new revisions, and returns the last of those.
	// The latest have distinct names, and come into force all at once; a deletion among them needs nothing to delete.
	// The past ones, oldest first, only go into the histories of those names, and may be nil.
	// The latest are refused with ErrPrecondition unless each of the unchanged is still its name's current version.
	Import(ctx context.Context, past iter.Seq2[Record, error], latest []Record, unchanged ...Record) (Revision, error)
	// Relabel gives the current version of the record's name the record's labels, if it has the record's revision.
	// That version keeps its revision, times and author, and the store's revision rises.
	Relabel(ctx context.Context, rec Record) error
	// Get returns the current version of a ranking.
	Get(ctx context.Context, name string) (Record, error)
	// Snapshot returns every current ranking and directive.
	Snapshot(ctx context.Context) (Snapshot, error)
	// History returns the versions and deletions that are still kept, newest
	// first. Successive puts of the same content by one author are one version,
	// with the revision and times of the last.
	History(ctx context.Context, name string) ([]Record, error)
	// Versions lists what History returns, and decodes none of it.
	Versions(ctx context.Context, name string) ([]Version, error)
	// At returns the version that was put at that revision. For a deletion, or
	// a version that is no longer kept, the error is ErrNotFound.
	At(ctx context.Context, name string, revision Revision) (Record, error)
	// Wait blocks until the store is past that revision, is closed, or ctx ends.
	Wait(ctx context.Context, after Revision) error
	// Close releases the store. Later calls fail with ErrUnavailable.
	Close() error
}
