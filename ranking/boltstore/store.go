// Package boltstore keeps rankings and their history in one bbolt file, for
// one process. A write is on disk before it is acknowledged, and the current
// rankings are served from memory.
package boltstore

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	bolt "go.etcd.io/bbolt"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/groupcommit"
	"github.com/irscp/irscp/ranking/internal/record"
)

// Store implements ranking.Store.
type Store struct {
	db     *bolt.DB
	limits record.Limits

	// disk is held to write, and shared to read history. What is current needs no lock.
	disk  sync.RWMutex
	state atomic.Pointer[state] // nil once closed

	// A directive waits for the disk alone, and so for one group of rankings at most.
	rankingWrites, directiveWrites *groupcommit.Queue[*write]

	outlines   record.Outlines[ranking.Revision]
	writeFault atomic.Pointer[error]
}

var _ ranking.Store = (*Store)(nil)

// state is the store at one revision. It is replaced, never changed.
type state struct {
	revision   ranking.Revision
	current    map[string]ranking.Record
	versions   []*version    // oldest first
	superseded chan struct{} // closed when this state is replaced
}

func (s *Store) load(ctx context.Context) (*state, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	now := s.state.Load()
	if now == nil {
		return nil, fmt.Errorf("%w: it is closed", ranking.ErrUnavailable)
	}
	return now, nil
}

// Health returns the error of the last write, if that failed on the disk.
func (s *Store) Health() error {
	if fault := s.writeFault.Load(); fault != nil {
		return *fault
	}
	return nil
}

// Get implements ranking.Store.
func (s *Store) Get(ctx context.Context, name string) (ranking.Record, error) {
	now, err := s.load(ctx)
	if err != nil {
		return ranking.Record{}, err
	}
	rec, exists := now.current[name]
	if !exists {
		return ranking.Record{}, record.NotFound(name)
	}
	return rec, nil
}

// Snapshot implements ranking.Store. A ranking that has at most been renewed since
// the last snapshot has the same pointer in this one.
func (s *Store) Snapshot(ctx context.Context) (ranking.Snapshot, error) {
	now, err := s.load(ctx)
	if err != nil {
		return ranking.Snapshot{}, err
	}
	return ranking.Snapshot{
		Revision: now.revision,
		Records: slices.SortedFunc(maps.Values(now.current), func(a, b ranking.Record) int {
			return strings.Compare(a.Name(), b.Name())
		}),
	}, nil
}

// Wait implements ranking.Store.
func (s *Store) Wait(ctx context.Context, after ranking.Revision) error {
	for {
		now, err := s.load(ctx)
		if err != nil || now.revision > after {
			return err
		}
		select {
		case <-now.superseded:
		case <-ctx.Done():
		}
	}
}

// Close implements ranking.Store. It waits for a write in progress, and may be called again.
func (s *Store) Close() error {
	s.disk.Lock()
	defer s.disk.Unlock()
	now := s.state.Swap(nil)
	if now == nil {
		return nil
	}
	close(now.superseded)
	return s.db.Close()
}
