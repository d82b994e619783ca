package etcdstore

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/record"
)

// groupSize is how many bytes end a group. With one more write of any size, it is still within etcd's limit.
const groupSize = 256 << 10

// group puts writes into one transaction, in their order, each under a revision of its own.
type group struct {
	remote *remote
	// known is what etcd must follow from. It must have been read before the group began.
	known index
	// read has, by name, a content that etcd has held. It may be outdated.
	read map[string]*content
	// made has, by name, the last content that this attempt has made. announce, if set, is given it before etcd is.
	made     map[string]*content
	announce func(made map[string]*content)
}

var errAllRefused = errors.New("every write of the group is refused")

// commit deals with at least the first write, and returns with how many. Each then has its result, or its error.
// If one is stored, commit returns the index that has it.
func (g *group) commit(ctx context.Context, writes []*write) (after index, done int, stored bool) {
	var before index
	after, err := g.remote.commit(ctx, precedenceOf(writes), func(now index, next *index) ([]clientv3.Op, error) {
		operations, planned, err := g.plan(ctx, writes, now, next)
		before, done = now, planned
		return operations, err
	})
	if errors.Is(err, errAllRefused) {
		return index{}, done, false
	}
	if err != nil {
		for _, w := range writes { // the refused ones too, since they were judged by the others
			w.err = err
		}
		return index{}, len(writes), false
	}
	g.remote.trimIfDue(ctx, before, after)
	return after, done, true
}

func (g *group) plan(
	ctx context.Context, writes []*write, now index, next *index,
) (operations []clientv3.Op, done int, err error) {
	if err := now.check(g.known); err != nil {
		return nil, 0, err
	}
	next.Revision, g.made = now.Revision, map[string]*content{}
	for _, w := range writes {
		var added []clientv3.Op
		added, w.err = g.add(ctx, w, next)
		if w.err != nil && !isRefusal(w.err) {
			return nil, 0, w.err
		}
		operations, done = append(operations, added...), done+1
		full := weigh(operations)+next.Written-now.Written >= groupSize || len(operations) > maxOperations/2
		if full {
			break
		}
	}
	if next.Revision == now.Revision {
		return nil, done, errAllRefused
	}
	if g.announce != nil {
		g.announce(g.made)
	}
	return lastOfEachKey(operations), done, nil
}

// lastOfEachKey is needed because etcd refuses a transaction that writes a key twice.
func lastOfEachKey(operations []clientv3.Op) []clientv3.Op {
	last := map[string]clientv3.Op{}
	for _, operation := range operations {
		last[string(operation.KeyBytes())] = operation
	}
	return slices.Collect(maps.Values(last))
}

// add returns the operations of one write. If it fails, it has not changed the next index.
func (g *group) add(ctx context.Context, w *write, next *index) ([]clientv3.Op, error) {
	name := w.rec.Name()
	old, exists := next.Current[name]
	if !exists && !w.past && (w.rec.Deleted || w.patch != nil) {
		return nil, record.NotFound(name)
	}
	if w.patch == nil { // a patch's condition may need the content
		if err := record.Require(w.cond, name, old.Revision); err != nil {
			return nil, err
		}
	}
	d := draft{rec: w.rec, old: old}
	if exists && !w.past && !w.rec.Deleted {
		if err := g.compare(ctx, w, &d); err != nil {
			return nil, err
		}
	}
	d.rec.Revision = next.Revision + 1
	d.added = version{First: d.rec.Revision, Header: record.HeaderOf(d.rec)}
	d.added.Labels = nil
	operations, err := g.store(ctx, w, &d, next)
	if err != nil {
		return nil, err
	}
	entered, err := g.remote.enter(d.added, w.past, next)
	if err != nil {
		return nil, err
	}
	next.Revision++
	w.stored, w.created = d.rec, !exists
	return append(operations, entered...), nil
}

// draft is what one attempt makes of a write.
type draft struct {
	rec        ranking.Record
	old, added version
	// base is the old version's content, if rec has the same or is made from it.
	base *content
	same bool
}

// compare finds out how a write bears on the current version, and applies its patch.
func (g *group) compare(ctx context.Context, w *write, d *draft) error {
	if w.patch == nil && d.old.Patches.Count == 0 && d.old.Blob.Digest != w.blob.Digest {
		return nil
	}
	base, err := g.contentOf(ctx, d.old)
	if err != nil {
		return err
	}
	current := d.old.Record(base.Content)
	if w.patch != nil {
		patched, err := record.Patched(current, w.patch, w.labels, w.cond)
		if err != nil {
			return err
		}
		d.rec = record.PutBy(w.rec.Author, patched)
	}
	d.base = base
	d.same = d.rec.Directive != nil || d.rec.SameContent(current) // a directive's digest has been compared
	if d.same {
		d.rec.Ranking = current.Ranking
	}
	return nil
}

func (g *group) contentOf(ctx context.Context, v version) (*content, error) {
	if made := g.made[v.Name]; made != nil {
		return made, nil
	}
	found, err := g.remote.fetchCurrent(ctx, v, g.read[v.Name])
	if err == nil {
		g.read[v.Name] = found
	}
	return found, err
}

// store gives the added version its content in the cheapest form, and returns the operations that write it.
func (g *group) store(ctx context.Context, w *write, d *draft, next *index) ([]clientv3.Op, error) {
	if d.rec.Deleted {
		return nil, nil
	}
	if d.same && d.old.Author == d.rec.Author {
		d.added.First, d.added.Blob, d.added.Patches = d.old.First, d.old.Blob, d.old.Patches
		d.added.Labels = entryLabels(d.newLabels())
		return nil, nil
	}
	renewsPatched := d.same && d.rec.Ranking != nil && next.Format >= patchFormat // for another author
	if w.patch != nil || renewsPatched {
		operations, err := g.storePatch(w, d, next)
		if operations != nil || err != nil {
			return operations, err
		}
	}
	return g.storeWhole(ctx, w, d, next)
}

// newLabels returns the record's labels, or nil if its base has the same.
func (d *draft) newLabels() ranking.Labels {
	if slices.Equal(d.rec.Labels, d.base.Record().Labels) {
		return nil
	}
	return d.rec.Labels
}

// storePatch returns no operation if the version is to be stored whole.
func (g *group) storePatch(w *write, d *draft, next *index) ([]clientv3.Op, error) {
	patch := cmp.Or(w.patch, &ranking.Patch{Name: d.old.Name})
	link, err := d.old.Patches.Extend(patch, d.newLabels(), d.rec.Ranking, d.old.Blob.Size)
	if link == nil {
		return nil, err
	}
	if d.rec.Labels == nil { // a patch can't take labels away
		d.rec.Labels = d.base.Record().Labels
	}
	next.Format = patchFormat
	d.added.Blob, d.added.Patches = d.old.Blob, link.Chain
	g.made[d.old.Name] = d.base.then(d.rec.Content(), link.Data)
	return []clientv3.Op{clientv3.OpPut(g.remote.keys.patch(d.old.Blob, link.Chain.Count), string(link.Data))}, nil
}

func (g *group) storeWhole(ctx context.Context, w *write, d *draft, next *index) ([]clientv3.Op, error) {
	if w.patch != nil {
		w = &write{rec: d.rec} // another attempt may have another result
		w.blob.Digest = record.Digest(d.rec.Content())
	}
	operations, err := g.remote.upload(ctx, w)
	if err != nil {
		return nil, err
	}
	d.added.Blob = w.blob
	if w.blob.Chunks > 1 {
		next.Written += stagedWeight(w.blob)
	}
	if !w.past {
		g.made[d.rec.Name()] = wholeContent(d.rec.Content(), w.blob.ID, w.data)
	}
	return operations, nil
}
