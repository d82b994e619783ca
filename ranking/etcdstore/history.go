package etcdstore

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/record"
)

// Names returns, in order, every name that has a history, whether or not its ranking still exists. It needs etcd.
func (s *Store) Names(ctx context.Context) (names []string, err error) {
	if err = s.poll(ctx, requestTimeout); err == nil {
		names, err = s.remote.names(ctx)
	}
	if err != nil {
		return nil, failure(ctx, err)
	}
	return names, nil
}

// History implements ranking.Store. It needs etcd.
func (s *Store) History(ctx context.Context, name string) ([]ranking.Record, error) {
	records, err := s.history(ctx, name, func(version) bool { return true })
	if err == nil && len(records) == 0 {
		return nil, record.NotFound(name)
	}
	return records, err
}

// At implements ranking.Store. It needs etcd.
func (s *Store) At(ctx context.Context, name string, revision ranking.Revision) (ranking.Record, error) {
	records, err := s.history(ctx, name, func(v version) bool { return v.First <= revision && revision <= v.Revision })
	if err != nil {
		return ranking.Record{}, err
	}
	return record.At(records, name, revision)
}

// Versions implements ranking.Store. It needs etcd.
func (s *Store) Versions(ctx context.Context, name string) ([]ranking.Version, error) {
	kept, err := s.kept(ctx, name)
	if err != nil {
		return nil, err
	}
	var listed []ranking.Version
	for _, v := range kept {
		one, err := s.outlines.Version(v.Header, v.Blob.ID, func() ([]byte, error) { return s.remote.download(ctx, v) })
		if errors.Is(err, errChunkGone) {
			continue // it has just been trimmed
		} else if err != nil {
			return nil, failure(ctx, err)
		}
		listed = append(listed, one)
	}
	if len(listed) == 0 {
		return nil, record.NotFound(name)
	}
	return listed, nil
}

// history returns the wanted versions of a name, newest first.
func (s *Store) history(ctx context.Context, name string, wanted func(version) bool) ([]ranking.Record, error) {
	kept, err := s.kept(ctx, name)
	if err != nil {
		return nil, err
	}
	var records []ranking.Record
	var before *content
	for _, v := range slices.Backward(kept) {
		if !wanted(v) {
			continue
		}
		if v.Deleted {
			records = append(records, v.Record(ranking.Deletion(name).Content()))
			continue
		}
		before, err = s.remote.fetch(ctx, v, before)
		if errors.Is(err, errChunkGone) {
			continue // it has just been trimmed
		} else if err != nil {
			return nil, failure(ctx, err)
		}
		records = append(records, v.Record(before.Content))
	}
	slices.Reverse(records)
	return records, nil
}

// kept returns a name's versions, newest first, without those that only wait for the next trim.
func (s *Store) kept(ctx context.Context, name string) ([]version, error) {
	if _, err := s.load(ctx); err != nil {
		return nil, err
	}
	if err := s.poll(ctx, requestTimeout); err != nil { // the history of an etcd that has lost data would mislead
		return nil, failure(ctx, err)
	}
	limit := s.remote.limits.PerName + 1
	response, err := s.remote.get(ctx, s.remote.keys.history(name), clientv3.WithPrefix(),
		clientv3.WithSort(clientv3.SortByKey, clientv3.SortDescend), clientv3.WithLimit(int64(limit)))
	if err != nil {
		return nil, failure(ctx, err)
	}
	versions := parseVersions(response.Kvs)
	if len(versions) == limit && versions[0].Deleted { // then all are past
		versions = versions[:limit-1]
	}
	return versions, nil
}

// parseVersions returns the versions that can be read, newest first.
func parseVersions(pairs []*mvccpb.KeyValue) []version {
	var versions []version
	for _, pair := range pairs {
		if v := (version{}); json.Unmarshal(pair.Value, &v) == nil {
			versions = append(versions, v)
		}
	}
	slices.SortFunc(versions, func(a, b version) int { return cmp.Compare(b.First, a.First) })
	return versions
}

func (r *remote) names(ctx context.Context) (names []string, err error) {
	response, err := r.get(ctx, r.keys.versions(), clientv3.WithPrefix())
	if err != nil {
		return nil, err
	}
	for _, v := range parseVersions(response.Kvs) {
		names = append(names, v.Name)
	}
	slices.Sort(names)
	return slices.Compact(names), nil
}

// trimIfDue follows a write. A trim reads the whole history, so it waits until the writes of all servers have added
// a small part of what the limits allow.
func (r *remote) trimIfDue(ctx context.Context, before, after index) {
	revisions, bytes := ranking.Revision(max(r.limits.Versions/16, 1)), int64(max(r.limits.Bytes/256, 1))
	if before.Revision/revisions != after.Revision/revisions || before.Written/bytes != after.Written/bytes {
		_ = r.trim(ctx) // the write stands, and a later one trims again
	}
}

// trim removes the past versions that are over the limits, and the blobs and patches that no other needs.
// It needs no condition: a new version can only build on the blob of a current one.
func (r *remote) trim(ctx context.Context) error {
	response, err := r.txn(ctx, nil, []clientv3.Op{
		clientv3.OpGet(r.keys.now(), clientv3.WithPrefix()), clientv3.OpGet(r.keys.versions(), clientv3.WithPrefix()),
	})
	if err != nil {
		return err
	}
	now := r.parse(response.Responses[0].GetResponseRange().Kvs)
	if err := now.verify(); err != nil {
		return err
	}
	// A blob is settled once it is known to stay or to go. Its newest version decides, and is met first.
	settled := map[blobID]bool{}
	for _, v := range now.Current {
		settled[v.Blob.ID] = true
	}
	var removals []clientv3.Op
	keeps := r.limits.Keeper()
	for _, v := range parseVersions(response.Responses[1].GetResponseRange().Kvs) {
		if v.First != now.Current[v.Name].First && !keeps(v.Name, v.Blob.Size+v.Patches.Share()) {
			if !settled[v.Blob.ID] && !v.Deleted { // first, so that a trim which is cut short leaves no blob behind
				removals = append(removals, clientv3.OpDelete(r.keys.chunks(v.Blob), clientv3.WithPrefix()))
			}
			removals = append(removals, clientv3.OpDelete(r.keys.version(v)))
		}
		settled[v.Blob.ID] = true
	}
	for batch := range slices.Chunk(removals, maxChunks) {
		if _, err := r.txn(ctx, nil, batch); err != nil {
			return err
		}
	}
	return nil
}
