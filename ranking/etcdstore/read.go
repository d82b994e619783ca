package etcdstore

import (
	"context"
	"encoding/json"
	"strings"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/irscp/irscp/ranking"
)

// reading is an index as etcd held it, not yet verified.
type reading struct {
	index
	// unchanged is the condition that nothing has been written since.
	unchanged clientv3.Cmp
}

// isAt reports whether etcd is at that head now.
func (r *remote) isAt(ctx context.Context, known head) (bool, error) {
	response, err := r.get(ctx, r.keys.head())
	if err != nil {
		return false, err
	}
	var found head
	return len(response.Kvs) == 1 && json.Unmarshal(response.Kvs[0].Value, &found) == nil && found == known, nil
}

func (r *remote) read(ctx context.Context) (reading, error) {
	response, err := r.get(ctx, r.keys.now(), clientv3.WithPrefix())
	if err != nil {
		return reading{}, err
	}
	return r.parse(response.Kvs), nil
}

// parse leaves it to verify to find what could not be decoded.
func (r *remote) parse(pairs []*mvccpb.KeyValue) reading {
	found := reading{
		index:     index{Current: map[string]version{}, Writers: writers{}},
		unchanged: clientv3.Compare(clientv3.CreateRevision(r.keys.head()), "=", 0),
	}
	for _, pair := range pairs {
		key := string(pair.Key)
		name, isRanking := strings.CutPrefix(key, r.keys.current(""))
		writer, isWriter := strings.CutPrefix(key, r.keys.writer(""))
		switch {
		case isRanking:
			var v version
			_ = json.Unmarshal(pair.Value, &v)
			found.Current[name] = v
		case isWriter:
			var revision ranking.Revision
			_ = json.Unmarshal(pair.Value, &revision)
			found.Writers[writerID(writer)] = revision
		case key == r.keys.written():
			_ = json.Unmarshal(pair.Value, &found.Written)
		case key == r.keys.head():
			_ = json.Unmarshal(pair.Value, &found.head)
			found.unchanged = clientv3.Compare(clientv3.Value(r.keys.head()), "=", string(pair.Value))
		}
	}
	return found
}

// check returns an error unless the index is whole, and follows from the known one.
func (x index) check(known index) error {
	if err := x.verify(); err != nil {
		return err
	}
	return x.follows(known)
}
