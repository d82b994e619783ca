package boltstore

import (
	"context"
	"fmt"
	"iter"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/record"
)

// write is one caller's part of a transaction.
type write struct {
	// edit leaves the change as it was if it fails.
	edit func(change) error
	err  error
}

// Put implements ranking.Store.
func (s *Store) Put(
	ctx context.Context, content ranking.Content, cond ranking.Condition,
) (rec ranking.Record, created bool, err error) {
	now, err := s.load(ctx)
	if err != nil {
		return ranking.Record{}, false, err
	}
	d := draft{rec: content.Record()}
	name := d.rec.Name()
	// Encoding is slow, so it comes before the queue unless this looks like a renewal or a refusal.
	if old := now.current[name]; cond.Holds(old.Revision) && !d.rec.SameContent(old) {
		if _, err := d.encode(); err != nil {
			return ranking.Record{}, false, err
		}
	}
	err = s.write(ctx, name, func(c change) (err error) {
		old, exists := c.next.current[name]
		if err := record.Require(cond, name, old.Revision); err != nil {
			return err
		}
		d.rec, created = record.Put(ctx, content), !exists
		rec, err = c.add(d)
		return err
	})
	if err != nil {
		return ranking.Record{}, false, err
	}
	return rec, created, nil
}

// Patch implements ranking.Store.
func (s *Store) Patch(
	ctx context.Context, patch *ranking.Patch, labels ranking.LabelChange, cond ranking.Condition,
) (rec ranking.Record, err error) {
	err = s.write(ctx, patch.Name, func(c change) error {
		content, err := record.Patched(c.next.current[patch.Name], patch, labels, cond)
		if err != nil {
			return err
		}
		rec, err = c.add(draft{rec: record.Put(ctx, content), patch: patch})
		return err
	})
	if err != nil {
		return ranking.Record{}, err
	}
	return rec, nil
}

// Delete implements ranking.Store.
func (s *Store) Delete(ctx context.Context, name string, cond ranking.Condition) (ranking.Revision, error) {
	var rec ranking.Record
	err := s.write(ctx, name, func(c change) (err error) {
		if _, err := c.existing(name, cond); err != nil {
			return err
		}
		rec, err = c.add(draft{rec: record.Delete(ctx, name)})
		return err
	})
	if err != nil {
		return 0, err
	}
	return rec.Revision, nil
}

// Relabel implements ranking.Store.
func (s *Store) Relabel(ctx context.Context, rec ranking.Record) error {
	return s.write(ctx, rec.Name(), func(c change) error {
		current := c.next.current[rec.Name()]
		if err := record.Require(ranking.IfRevision(rec.Revision), rec.Name(), current.Revision); err != nil {
			return err
		}
		current.Labels = rec.Labels
		if _, err := c.put(draft{rec: current}); err != nil {
			return err
		}
		c.next.revision++
		return nil
	})
}

// Import implements ranking.Store. It writes all or nothing.
func (s *Store) Import(
	ctx context.Context, past iter.Seq2[ranking.Record, error], latest []ranking.Record, unchanged ...ranking.Record,
) (ranking.Revision, error) {
	s.disk.Lock()
	defer s.disk.Unlock()
	now, err := s.load(ctx)
	if err != nil {
		return 0, err
	}
	for _, rec := range unchanged {
		err := record.Require(ranking.IfRevision(rec.Revision), rec.Name(), now.current[rec.Name()].Revision)
		if err != nil {
			return 0, err
		}
	}
	c := now.change()
	if past != nil {
		for rec, err := range past {
			if err == nil {
				_, err = c.add(draft{rec: rec})
			}
			if err != nil {
				return 0, err
			}
		}
	}
	for _, rec := range latest {
		if _, err := c.add(draft{rec: rec}); err != nil {
			return 0, err
		}
	}
	return c.next.revision, s.apply(now, c)
}

// write returns once an edit of that name is durable.
func (s *Store) write(ctx context.Context, name string, edit func(change) error) error {
	queue, w := s.rankingWrites, &write{edit: edit}
	if ranking.IsDirective(name) {
		queue = s.directiveWrites
	}
	if err := queue.Do(ctx, w); err != nil {
		return err
	}
	return w.err
}

// commitGroup makes one transaction of the writes, or of the first of them if they are large.
func (s *Store) commitGroup(ctx context.Context, writes []*write) (done int) {
	s.disk.Lock()
	defer s.disk.Unlock()
	now, err := s.load(ctx)
	if err != nil {
		return failAll(writes, err)
	}
	c := now.change()
	for ; done < len(writes) && c.size() < groupSize; done++ {
		writes[done].err = writes[done].edit(c)
	}
	if c.next.revision == now.revision {
		return done
	}
	if err := s.apply(now, c); err != nil {
		return failAll(writes[:done], err) // the refused ones too, since they were judged by the others
	}
	return done
}

func failAll(writes []*write, err error) (done int) {
	for _, w := range writes {
		w.err = err
	}
	return len(writes)
}

// apply makes a change durable, and only then shows it to readers.
func (s *Store) apply(now *state, c change) error {
	dropped := c.next.trim(s.limits)
	if err := guard(func() error { return commit(s.db, c, dropped) }); err != nil {
		err = fmt.Errorf("%w: writing %s: %w", ranking.ErrUnavailable, s.db.Path(), err)
		s.writeFault.Store(&err)
		return err
	}
	s.writeFault.Store(nil)
	s.state.Store(c.next)
	close(now.superseded)
	return nil
}
