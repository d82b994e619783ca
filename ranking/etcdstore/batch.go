package etcdstore

import (
	"context"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/record"
)

// maxBatchSize keeps a transaction, as weigh counts it, within etcd's 1.5 MiB.
const maxBatchSize = 3 << 19

// writeAll puts versions of distinct names in force in one transaction. Their content goes ahead, under one lease.
func (r *remote) writeAll(
	ctx context.Context, writes []*write, known index, unchanged ...ranking.Record,
) (index, error) {
	if 3*len(writes) > maxOperations { // a chunk, a version and a current key for each
		return index{}, ranking.ErrTooManyAtOnce
	}
	var lease stagingLease
	for _, w := range writes {
		if !w.rec.Deleted {
			if err := r.prepare(ctx, w, &lease); err != nil {
				return index{}, err
			}
		}
	}
	after, err := r.commit(ctx, precedenceOf(writes), func(now index, next *index) ([]clientv3.Op, error) {
		if err := now.check(known); err != nil {
			return nil, err
		}
		for _, rec := range unchanged {
			err := record.Require(ranking.IfRevision(rec.Revision), rec.Name(), now.Current[rec.Name()].Revision)
			if err != nil {
				return nil, err
			}
		}
		next.Revision = now.Revision
		var operations []clientv3.Op
		for _, w := range writes {
			if err := record.Require(w.cond, w.rec.Name(), now.Current[w.rec.Name()].Revision); err != nil {
				return nil, err
			}
			next.Revision++
			added := version{First: next.Revision, Header: record.HeaderOf(w.rec), Blob: w.blob}
			added.Revision, added.Labels = next.Revision, nil
			entered, err := r.enter(added, false, next)
			if err != nil {
				return nil, err
			}
			operations = append(append(operations, r.release(w.blob)...), entered...)
			next.Written += stagedWeight(w.blob)
		}
		if len(operations) > maxOperations || weigh(operations) > maxBatchSize {
			return nil, ranking.ErrTooManyAtOnce
		}
		return operations, nil
	})
	if err == nil {
		_ = r.trim(ctx) // the write stands, and a later one trims again
	}
	return after, err
}

// prepare uploads a version's content.
func (r *remote) prepare(ctx context.Context, w *write, lease *stagingLease) error {
	if err := w.check(); err != nil {
		return err
	}
	if err := r.encodeContent(w); err != nil {
		return err
	}
	return r.stage(ctx, w, lease)
}

// relabel changes the labels of a current version, and nothing else of it.
func (r *remote) relabel(ctx context.Context, rec ranking.Record, known index) (index, error) {
	return r.commit(ctx, inTurn, func(now index, next *index) ([]clientv3.Op, error) {
		if err := now.check(known); err != nil {
			return nil, err
		}
		v := now.Current[rec.Name()]
		if err := record.Require(ranking.IfRevision(rec.Revision), rec.Name(), v.Revision); err != nil {
			return nil, err
		}
		v.Labels = entryLabels(rec.Labels)
		next.Current[v.Name] = v
		encoded, err := encode(v)
		return []clientv3.Op{clientv3.OpPut(r.keys.current(v.Name), encoded)}, err
	})
}
