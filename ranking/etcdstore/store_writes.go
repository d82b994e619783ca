package etcdstore

import (
	"context"
	"iter"
	"maps"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/record"
)

// SuitsOlderServers reports whether release b811149 can still read this etcd. Only a call of Patch can end that.
func (s *Store) SuitsOlderServers() bool {
	now := s.state.Load()
	return now != nil && now.Format < patchFormat
}

// Put implements ranking.Store. A write that etcd received but did not answer may yet take effect.
func (s *Store) Put(
	ctx context.Context, content ranking.Content, cond ranking.Condition,
) (rec ranking.Record, created bool, err error) {
	w := &write{rec: record.Put(ctx, content), cond: cond}
	if err := s.write(ctx, w); err != nil {
		return ranking.Record{}, false, err
	}
	return w.stored, w.created, nil
}

// Patch implements ranking.Store, as Put does.
func (s *Store) Patch(
	ctx context.Context, patch *ranking.Patch, labels ranking.LabelChange, cond ranking.Condition,
) (ranking.Record, error) {
	if ranking.IsDirective(patch.Name) {
		return ranking.Record{}, record.NotFound(patch.Name)
	}
	w := &write{rec: record.Put(ctx, &ranking.Ranking{Name: patch.Name}), patch: patch, labels: labels, cond: cond}
	if err := s.write(ctx, w); err != nil {
		return ranking.Record{}, err
	}
	return w.stored, nil
}

// Delete implements ranking.Store.
func (s *Store) Delete(ctx context.Context, name string, cond ranking.Condition) (ranking.Revision, error) {
	w := &write{rec: record.Delete(ctx, name), cond: cond}
	if err := s.write(ctx, w); err != nil {
		return 0, err
	}
	return w.stored.Revision, nil
}

// Import implements ranking.Store.
func (s *Store) Import(
	ctx context.Context, past iter.Seq2[ranking.Record, error], latest []ranking.Record, unchanged ...ranking.Record,
) (ranking.Revision, error) {
	if past != nil {
		for rec, err := range past {
			if err == nil {
				err = s.write(ctx, &write{rec: rec, past: true})
			}
			if err != nil {
				return 0, err
			}
		}
	}
	after, err := s.change(ctx, func(known index) (index, error) {
		if len(latest) == 0 {
			return known, nil
		}
		writes := make([]*write, len(latest))
		for i, rec := range latest {
			writes[i] = &write{rec: rec}
		}
		return s.remote.writeAll(ctx, writes, known, unchanged...)
	})
	return after.Revision, err
}

// Relabel implements ranking.Store.
func (s *Store) Relabel(ctx context.Context, rec ranking.Record) error {
	_, err := s.change(ctx, func(known index) (index, error) { return s.remote.relabel(ctx, rec, known) })
	return err
}

// change has commit write to an etcd that follows from the known index, and adopts the result.
func (s *Store) change(ctx context.Context, commit func(known index) (index, error)) (index, error) {
	now, err := s.load(ctx)
	if err != nil {
		return index{}, err
	}
	after, err := commit(now.index)
	if err != nil {
		s.rememberRewind(now.head, err)
		return index{}, s.explain(ctx, err)
	}
	_ = s.adopt(ctx, after) // the write stands, and follow tries again
	return after, nil
}

// explain notes a write's failure, and gives it the form that ranking.Store promises.
func (s *Store) explain(ctx context.Context, err error) error {
	if err == nil || isRefusal(err) {
		return err
	}
	s.noteMiss(ctx)
	return failure(ctx, err)
}

// write returns once a write has been stored or refused.
func (s *Store) write(ctx context.Context, w *write) error {
	now, err := s.load(ctx)
	if err != nil {
		return err
	}
	if err := w.check(); err != nil {
		return err
	}
	if now.needsContent(w) { // which is slow, and so goes ahead of the queue
		if _, err := s.remote.upload(ctx, w); err != nil {
			return s.explain(ctx, err)
		}
	}
	switch name := w.rec.Name(); {
	case name == ranking.SuspensionName: // in an outage, a queue would add another write's wait to its own
		s.commitGroup(ctx, []*write{w})
	case ranking.IsDirective(name):
		err = s.directiveWrites.Do(ctx, w)
	default:
		err = s.rankingWrites.Do(ctx, w)
	}
	if err != nil {
		return err
	}
	return s.explain(ctx, w.err)
}

// needsContent reports whether a write would be stored whole, if etcd were still in this state.
func (now *state) needsContent(w *write) bool {
	name := w.rec.Name()
	if w.rec.Deleted || w.patch != nil || !w.cond.Holds(now.Current[name].Revision) {
		return false
	}
	return now.content[name] == nil || !w.rec.SameContent(now.content[name].Record())
}

// commitGroup is the groupcommit.Commit of both queues.
func (s *Store) commitGroup(ctx context.Context, writes []*write) (done int) {
	now := s.state.Load()
	if now == nil {
		writes[0].err = errClosed
		return 1
	}
	g := &group{remote: s.remote, known: now.index, read: maps.Clone(now.content)}
	g.announce = func(made map[string]*content) { s.expect(g, made) }
	defer s.expect(g, nil)
	after, done, stored := g.commit(ctx, writes)
	if stored {
		_ = s.adopt(ctx, after) // the writes stand, and follow tries again
	} else {
		s.rememberRewind(now.head, writes[0].err)
	}
	return done
}

// expect notes the contents that a group is writing, so that whichever goroutine adopts them need not read them back.
func (s *Store) expect(g *group, made map[string]*content) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.expected[g] = made
	if made == nil {
		delete(s.expected, g)
	}
}

// nearest returns the best content from which to fetch a current version. That may be nil.
func (s *Store) nearest(now *state, v version) *content {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, made := range s.expected {
		if made[v.Name].id() == v.contentID() {
			return made[v.Name]
		}
	}
	return now.content[v.Name]
}
