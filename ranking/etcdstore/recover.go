package etcdstore

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/irscp/irscp/ranking"
)

// recoveryGap takes the revision past those of the other servers' copies, which may be a little newer.
const recoveryGap = 1_000_000

// Recover makes the servers follow an etcd that has lost data. It replaces
// etcd's rankings with the local copy in a state directory or, with keepEtcd,
// lets etcd's stand. That directory's server may be running. No server changes
// its rankings until all are in place, so a run that fails can be repeated. It
// returns the new revision, and how many rankings there are.
func Recover(ctx context.Context, config Config, stateDir string, keepEtcd bool) (ranking.Revision, int, error) {
	local, err := copyIn(stateDir).load()
	if err == nil && local.Revision == 0 {
		err = errors.New("there is none")
	}
	if err != nil {
		return 0, 0, fmt.Errorf("the local copy of the rankings, %s: %w", copyIn(stateDir), err)
	}
	r, found, err := visit(ctx, config)
	if err != nil {
		return 0, 0, err
	}
	defer r.close()
	damage := r.inspect(ctx, found)
	switch {
	case damage != nil && !errors.Is(damage, errDiverged):
		return 0, 0, damage
	case damage != nil && keepEtcd:
		return 0, 0, fmt.Errorf("etcd's rankings are damaged, and can't be kept: %w", damage)
	// Running servers may decide by a later revision than any copy has, and only keepEtcd then ends that.
	case damage == nil && !keepEtcd && found.follows(local.index) == nil:
		return 0, 0, fmt.Errorf(
			"nothing to recover: etcd, at revision %d, has lost nothing of this copy, at revision %d",
			found.Revision, local.Revision)
	}

	// No server follows the new lineage before it is marked as recovered.
	after, err := r.commit(ctx, ahead, func(_ index, next *index) ([]clientv3.Op, error) {
		next.Lineage, next.Revision, next.Recovered = rand.Text(), max(next.Revision, local.Revision)+recoveryGap, 0
		next.Format = max(next.Format, local.Format) // the history may have patches, even if the head is lost
		if keepEtcd {
			return nil, nil
		}
		clear(next.Current)
		return []clientv3.Op{clientv3.OpDelete(r.keys.current(""), clientv3.WithPrefix())}, nil
	})
	if err == nil && !keepEtcd {
		err = r.refill(ctx, after, local)
	}
	if err != nil {
		return 0, 0, err
	}
	begun := after
	after, err = r.commit(ctx, ahead, func(now index, next *index) ([]clientv3.Op, error) {
		next.Recovered = next.Revision
		return nil, now.check(begun)
	})
	count := 0
	for name := range after.Current {
		if !ranking.IsDirective(name) {
			count++
		}
	}
	return after.Revision, count, err
}

// inspect returns an error unless a server could load every ranking.
func (r *remote) inspect(ctx context.Context, x index) error {
	if err := x.verify(); err != nil {
		return err
	}
	for _, v := range x.Current {
		if _, err := r.fetchCurrent(ctx, v, nil); err != nil && !errors.Is(err, errOvertaken) {
			return err
		}
	}
	return nil
}

func (r *remote) refill(ctx context.Context, known index, local *state) error {
	for _, name := range slices.Sorted(maps.Keys(local.Current)) {
		v := local.Current[name]
		if err := r.write(ctx, &write{rec: v.Record(local.content[name].Content)}, known); err != nil {
			return fmt.Errorf("recovering %q: %w", name, err)
		}
	}
	return nil
}
