package boltstore

import (
	"context"
	"errors"
	"fmt"
	"slices"

	bolt "go.etcd.io/bbolt"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/record"
)

// version describes one stored record. Renewals rewrite that in place, so it stands for the
// revisions from first, which is its key, to the header's. A version is replaced, never changed.
type version struct {
	record.Header // without the labels
	first         ranking.Revision
	// content is zero if the record holds it.
	content record.Reference
	// size is the record's, with that of any whole record that it refers to.
	size int
}

func newVersion(header record.Header, first ranking.Revision, content record.Reference, recordSize int) *version {
	header.Labels = nil
	return &version{Header: header, first: first, content: content, size: recordSize + content.Size}
}

// trim forgets the oldest past versions until the rest are within the limits, and returns them.
// A name's versions go oldest first: were a deletion to go before them, the next start would revive one.
func (now *state) trim(limit record.Limits) (dropped []*version) {
	kept := make([]*version, 0, len(now.versions))
	keeps := limit.Keeper()
	for _, v := range slices.Backward(now.versions) {
		if v.Revision != now.current[v.Name].Revision && !keeps(v.Name, v.size+v.content.Patches.Share()) {
			dropped = append(dropped, v)
			continue
		}
		kept = append(kept, v)
	}
	slices.Reverse(kept)
	now.versions = kept
	return dropped
}

func (now *state) refersTo(whole ranking.Revision) bool {
	return slices.ContainsFunc(now.versions, func(v *version) bool { return v.content.Whole == whole })
}

// Names returns, in order, every name that has a history, whether or not its ranking still exists.
func (s *Store) Names(ctx context.Context) ([]string, error) {
	now, err := s.load(ctx)
	if err != nil {
		return nil, err
	}
	names := make([]string, len(now.versions))
	for i, v := range now.versions {
		names[i] = v.Name
	}
	slices.Sort(names)
	return slices.Compact(names), nil
}

// History implements ranking.Store.
func (s *Store) History(ctx context.Context, name string) ([]ranking.Record, error) {
	records, err := s.read(ctx, func(v *version) bool { return v.Name == name })
	if err == nil && len(records) == 0 {
		return nil, record.NotFound(name)
	}
	return records, err
}

// Versions implements ranking.Store.
func (s *Store) Versions(ctx context.Context, name string) ([]ranking.Version, error) {
	now, err := s.load(ctx)
	if err != nil {
		return nil, err
	}
	var listed []ranking.Version
	for _, v := range slices.Backward(now.versions) {
		if v.Name != name {
			continue
		}
		one, err := s.outlines.Version(v.Header, v.first, func() ([]byte, error) { return s.copyWhole(ctx, v) })
		if errors.Is(err, ranking.ErrNotFound) {
			continue // it has just been trimmed
		} else if err != nil {
			return nil, err
		}
		listed = append(listed, one)
	}
	if len(listed) == 0 {
		return nil, record.NotFound(name)
	}
	return listed, nil
}

// copyWhole returns the whole record that a version holds or refers to.
func (s *Store) copyWhole(ctx context.Context, v *version) ([]byte, error) {
	found, err := s.copyOut(ctx, func(kept *version) bool { return kept.first == v.first })
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, record.NotFound(v.Name)
	}
	return found[0].whole, nil
}

// At implements ranking.Store.
func (s *Store) At(ctx context.Context, name string, revision ranking.Revision) (ranking.Record, error) {
	records, err := s.read(ctx, func(v *version) bool {
		return v.Name == name && v.first <= revision && revision <= v.Revision
	})
	if err != nil {
		return ranking.Record{}, err
	}
	return record.At(records, name, revision)
}

// read returns the wanted versions, newest first.
func (s *Store) read(ctx context.Context, wanted func(*version) bool) ([]ranking.Record, error) {
	found, err := s.copyOut(ctx, wanted)
	if err != nil {
		return nil, err
	}
	records := make([]ranking.Record, len(found))
	var before *ranking.Ranking
	for i, one := range found {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if records[i], err = one.decode(before); err != nil {
			return nil, fmt.Errorf("%w: %w", ranking.ErrUnavailable, err)
		}
		before = records[i].Ranking
	}
	slices.Reverse(records)
	return records, nil
}

// copyOut returns the wanted versions, oldest first. It leaves the decoding, which is slow, until writers may go on.
func (s *Store) copyOut(ctx context.Context, wanted func(*version) bool) (found []stored, err error) {
	s.disk.RLock()
	defer s.disk.RUnlock()
	now, err := s.load(ctx)
	if err != nil {
		return nil, err
	}
	err = guard(func() error {
		return s.db.View(func(tx *bolt.Tx) error {
			var before record.Reference
			for _, v := range now.versions {
				if !wanted(v) {
					continue
				}
				one, err := readStored(tx, v, before)
				if err != nil {
					return err
				}
				found, before = append(found, one.clone()), v.content
			}
			return nil
		})
	})
	if err != nil {
		return nil, fmt.Errorf("%w: reading %s: %w", ranking.ErrUnavailable, s.db.Path(), err)
	}
	return found, nil
}
