package etcdstore

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/record"
)

// ErrConflict says that Migrate would have overwritten different rankings.
var ErrConflict = errors.New("etcd holds different rankings under the same names")

// Source is a store that can be migrated.
type Source interface {
	ranking.Store
	// Names returns every name that has a history.
	Names(ctx context.Context) ([]string, error)
}

// Migrate copies a store's rankings into etcd, with their times of expiry, and
// the histories of the names that are new there. Unless forced, it writes
// nothing if a ranking differs from etcd's. The rankings come into force together.
// It then calls copied for each name that needed a write. It finishes the job if it is run again.
func Migrate(ctx context.Context, config Config, source Source, force bool, copied func(name string, versions int)) error {
	snapshot, err := source.Snapshot(ctx)
	if err != nil {
		return err
	}
	names, err := source.Names(ctx)
	if err != nil {
		return err
	}
	r, found, err := visit(ctx, config)
	if err != nil {
		return err
	}
	defer r.close()
	if err := found.verify(); err != nil {
		return err
	}
	digests, err := r.digests(ctx, found)
	if err != nil {
		return err
	}
	if differing := conflicts(snapshot, digests); len(differing) > 0 && !force {
		return fmt.Errorf("%w: %s", ErrConflict, strings.Join(differing, ", "))
	}
	if found.Revision < snapshot.Revision {
		// An ETag from the old store must match nothing in the new one.
		if _, err := r.commit(ctx, inTurn, func(now index, next *index) ([]clientv3.Op, error) {
			next.Revision = max(next.Revision, snapshot.Revision)
			return nil, now.check(found)
		}); err != nil {
			return err
		}
	}
	var latest []*write
	counts := map[string]int{}
	for _, name := range names {
		history, err := source.History(ctx, name)
		if err != nil {
			return err
		}
		counts[name], err = r.migratePast(ctx, found, history)
		if err != nil {
			return fmt.Errorf("migrating %q: %w", name, err)
		}
		if w, needed := found.writeOf(history[0], digests); needed {
			latest = append(latest, w)
			counts[name]++
		}
	}
	if err := r.migrateLatest(ctx, found, latest); err != nil {
		return err
	}
	for _, name := range names {
		if counts[name] > 0 {
			copied(name, counts[name])
		}
	}
	return nil
}

// visit connects for one job, and reads the index.
func visit(ctx context.Context, config Config) (*remote, index, error) {
	r, err := newRemote(config)
	if err != nil {
		return nil, index{}, err
	}
	if err := r.connect(ctx); err != nil {
		return nil, index{}, err
	}
	found, err := r.read(ctx)
	if err != nil {
		r.close()
		return nil, index{}, err
	}
	return r, found.index, nil
}

// digests returns that of each current content, by name. A blob's does not hold once it has patches.
func (r *remote) digests(ctx context.Context, x index) (map[string]string, error) {
	digests := map[string]string{}
	for name, v := range x.Current {
		digests[name] = v.Blob.Digest
		if v.Patches.Count > 0 {
			patched, err := r.fetchCurrent(ctx, v, nil)
			if err != nil {
				return nil, err
			}
			digests[name] = record.Digest(patched.Content)
		}
	}
	return digests, nil
}

func conflicts(snapshot ranking.Snapshot, digests map[string]string) (names []string) {
	for _, rec := range snapshot.Records {
		if digest, exists := digests[rec.Name()]; exists && digest != record.Digest(rec.Content()) {
			names = append(names, rec.Name())
		}
	}
	return names
}

// migratePast copies the past versions of one history, given newest first, unless etcd has a history of that name.
func (r *remote) migratePast(ctx context.Context, found index, history []ranking.Record) (count int, err error) {
	present, err := r.get(ctx, r.keys.history(history[0].Name()), clientv3.WithPrefix(), clientv3.WithCountOnly())
	if err != nil || present.Count > 0 {
		return 0, err
	}
	for i, rec := range slices.Backward(history) {
		if i == 0 && !rec.Deleted {
			continue
		}
		w := &write{rec: rec, cond: ranking.Condition{Absent: true}, past: true}
		if err := r.write(ctx, w, found); err != nil {
			return count, err
		}
		count++
	}
	return count, nil
}

// writeOf returns the write that puts a name's newest version in force, if the index needs one.
func (x index) writeOf(newest ranking.Record, digests map[string]string) (w *write, needed bool) {
	there := x.Current[newest.Name()]
	if newest.Deleted || digests[newest.Name()] == record.Digest(newest.Content()) {
		return nil, false
	}
	if there.Revision == 0 {
		return &write{rec: newest, cond: ranking.Condition{Absent: true}}, true
	}
	return &write{rec: newest, cond: ranking.IfRevision(there.Revision)}, true
}

// migrateLatest halves a change that is too large for one transaction.
func (r *remote) migrateLatest(ctx context.Context, found index, latest []*write) error {
	if len(latest) == 0 {
		return nil
	}
	_, err := r.writeAll(ctx, latest, found)
	half := len(latest) / 2
	if !errors.Is(err, ranking.ErrTooManyAtOnce) || half == 0 {
		return err
	}
	if err := r.migrateLatest(ctx, found, latest[:half]); err != nil {
		return err
	}
	return r.migrateLatest(ctx, found, latest[half:])
}
