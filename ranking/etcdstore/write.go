package etcdstore

import (
	"context"
	"fmt"
	"slices"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/record"
)

// maxChunks bounds the pieces of a blob.
const maxChunks = 120

// write is one version on its way into etcd.
type write struct {
	rec ranking.Record // its revision is not used
	// patch, if there is one, makes the content. rec then has only the name and the author.
	patch  *ranking.Patch
	labels ranking.LabelChange
	cond   ranking.Condition
	// past adds it to the history only.
	past bool

	blob  blob
	data  []byte
	lease stagingLease

	// The result, once a group has dealt with it.
	stored  ranking.Record
	created bool
	err     error
}

// stagingLease holds content that has gone ahead of its transaction.
type stagingLease struct {
	id      clientv3.LeaseID
	renewed time.Time
}

// check refuses a wrong name, and works out the digest.
func (w *write) check() error {
	if w.rec.Deleted || w.patch != nil {
		return nil
	}
	if err := record.CheckName(w.rec); err != nil {
		return err
	}
	w.blob.Digest = record.Digest(w.rec.Content())
	return nil
}

// write stores one version, for a job that has no Store. etcd must follow from the known index.
func (r *remote) write(ctx context.Context, w *write, known index) error {
	if err := w.check(); err != nil {
		return err
	}
	g := &group{remote: r, known: known, read: map[string]*content{}}
	g.commit(ctx, []*write{w})
	return w.err
}

// entryLabels gives up on labels that would take a version's key past etcd's limits. Those of its content then stand.
func entryLabels(labels ranking.Labels) ranking.Labels {
	const most = 4096
	if len(labels) > most {
		return nil
	}
	return labels
}

// enter returns the operations that add a version to the history and, unless it is past, put it in force.
func (r *remote) enter(v version, past bool, next *index) ([]clientv3.Op, error) {
	unlabelled := v // every trim reads the whole history
	unlabelled.Labels = nil
	encoded, err := encode(unlabelled)
	operations := []clientv3.Op{clientv3.OpPut(r.keys.version(v), encoded)}
	switch {
	case past || err != nil:
	case v.Deleted:
		delete(next.Current, v.Name)
		operations = append(operations, clientv3.OpDelete(r.keys.current(v.Name)))
	default:
		next.Current[v.Name] = v
		encoded, err = encode(v)
		operations = append(operations, clientv3.OpPut(r.keys.current(v.Name), encoded))
	}
	return operations, err
}

// upload returns the operations that make a version's content last. Content of
// several chunks goes ahead under a lease, from which those operations release
// it: etcd itself removes what a failed writer leaves, and then fails its commit.
func (r *remote) upload(ctx context.Context, w *write) ([]clientv3.Op, error) {
	if err := r.encodeContent(w); err != nil {
		return nil, err
	}
	if w.blob.Chunks == 1 {
		return []clientv3.Op{clientv3.OpPut(r.keys.chunk(w.blob, 0), string(w.data))}, nil
	}
	// A lease that had run out in the queue would fail the whole group.
	if w.lease.id == clientv3.NoLease || time.Since(w.lease.renewed) > r.leaseTTL*2/3 {
		w.lease = stagingLease{}
		if err := r.stage(ctx, w, &w.lease); err != nil {
			return nil, err
		}
	}
	return r.release(w.blob), nil
}

func (r *remote) encodeContent(w *write) error {
	if w.data != nil {
		return nil
	}
	data, err := record.Encode(w.rec.Content().Record())
	if err != nil {
		return err
	}
	if room := maxChunks * r.chunkSize; len(data) > room {
		return &ranking.InvalidError{Rule: -1, Cause: fmt.Sprintf(
			"compressed, the ranking takes %d bytes, and etcd has room for %d: split it", len(data), room)}
	}
	w.data, w.blob.ID, w.blob.Size, w.blob.Chunks = data, newBlobID(), len(data), (len(data)-1)/r.chunkSize+1
	return nil
}

func (r *remote) release(b blob) (operations []clientv3.Op) {
	for n := range b.Chunks {
		operations = append(operations, clientv3.OpPut(r.keys.chunk(b, n), "", clientv3.WithIgnoreValue()))
	}
	return operations
}

// stagedWeight is what staged content adds to etcd, which copies it when it is released.
func stagedWeight(b blob) int64 { return 2 * int64(b.Size) }

func (r *remote) stage(ctx context.Context, w *write, lease *stagingLease) error {
	if lease.id == clientv3.NoLease {
		grant := func(ctx context.Context, c *clientv3.Client) (*clientv3.LeaseGrantResponse, error) {
			return c.Grant(ctx, int64(r.leaseTTL/time.Second))
		}
		granted, err := call(ctx, r, grant)
		if err != nil {
			return err
		}
		*lease = stagingLease{granted.ID, time.Now()}
	}
	for n, chunk := range slices.Collect(slices.Chunk(w.data, r.chunkSize)) {
		_, err := call(ctx, r, func(ctx context.Context, c *clientv3.Client) (*clientv3.PutResponse, error) {
			if time.Since(lease.renewed) > r.leaseTTL/3 {
				if _, err := c.KeepAliveOnce(ctx, lease.id); err != nil {
					return nil, err
				}
				lease.renewed = time.Now()
			}
			return c.Put(ctx, r.keys.chunk(w.blob, n), string(chunk), clientv3.WithLease(lease.id))
		})
		if err != nil {
			return err
		}
	}
	return nil
}
