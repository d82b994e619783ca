// Package etcdstore keeps rankings and their history in etcd, for all the
// servers of a network.
//
// A write is in one transaction, however large the ranking, and all servers give it the same revision.
// Writes that arrive together share one, and directives go ahead of rankings.
//
// Each server keeps the current rankings in memory and on
// its own disk, and goes on with those while etcd is away or has lost data.
// Writes then fail with ranking.ErrUnavailable, and no ranking or drain comes due.
package etcdstore

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/groupcommit"
	"github.com/irscp/irscp/ranking/internal/record"
)

const (
	// startWait bounds how long Open waits for etcd.
	startWait = 2 * time.Second
	// maxGrace bounds the time that applications get to renew a ranking after an outage.
	maxGrace = time.Minute
)

var errClosed = fmt.Errorf("%w: it is closed", ranking.ErrUnavailable)

// Store implements ranking.Store.
type Store struct {
	remote *remote
	local  localCopy
	lock   *os.File
	log    *slog.Logger

	state atomic.Pointer[state] // nil once closed
	// adopting is a lock, held to replace the state and to use saved.
	adopting chan struct{}
	saved    savedFiles

	rankingWrites, directiveWrites *groupcommit.Queue[*write]
	outlines                       record.Outlines[blobID]

	mu                   sync.Mutex
	etcdFault, copyFault error
	missed               time.Time // when a renewal last could not have been made
	expected             map[*group]map[string]*content

	stop    context.CancelFunc
	workers sync.WaitGroup
}

var _ ranking.Store = (*Store)(nil)

// Open loads the local copy from a server's state directory, and follows etcd
// from then on. It waits for etcd briefly, and does not fail for the lack of it.
func Open(config Config, stateDir string, log *slog.Logger) (*Store, error) {
	remote, err := newRemote(config)
	if err != nil {
		return nil, err
	}
	s := &Store{
		remote: remote, local: copyIn(stateDir), log: log, adopting: make(chan struct{}, 1),
		etcdFault: errNoAnswerYet, missed: time.Now(), expected: map[*group]map[string]*content{},
	}
	s.rankingWrites, s.directiveWrites = groupcommit.New(s.commitGroup), groupcommit.New(s.commitGroup)
	if err := s.openCopy(); err != nil {
		return nil, fmt.Errorf("the local copy of the rankings, %s: %w", s.local, err)
	}
	var ctx context.Context
	ctx, s.stop = context.WithCancel(context.Background())
	tried := make(chan struct{})
	s.workers.Go(func() { s.follow(ctx, sync.OnceFunc(func() { close(tried) })) })
	s.workers.Go(func() { s.followSpace(ctx, tried) })
	select {
	case <-tried:
	case <-time.After(startWait):
	}
	if revision := s.state.Load().Revision; s.etcdHealth() != nil && revision == 0 {
		log.Warn("starting with no rankings: there is no local copy, and etcd has not been read")
	} else if s.etcdHealth() != nil {
		log.Warn("starting with the local copy of the rankings", "revision", revision)
	}
	return s, nil
}

func (s *Store) openCopy() (err error) {
	if s.lock, err = s.local.lock(); err != nil {
		return err
	}
	loaded, err := s.local.load()
	if errors.Is(err, record.ErrNewerFormat) || errors.Is(err, fs.ErrPermission) {
		return errors.Join(err, s.lock.Close())
	} else if err != nil {
		s.log.Warn("the local copy of the rankings can't be used, and will be made afresh from etcd", "path", s.local, "error", err)
		loaded = newState(index{})
	}
	s.saved = filesOf(loaded)
	s.state.Store(loaded)
	return nil
}

func (s *Store) load(ctx context.Context) (*state, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	now := s.state.Load()
	if now == nil {
		return nil, errClosed
	}
	return now, nil
}

// failure gives an error of etcd's the form that ranking.Store promises.
func failure(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("%w: %w", ranking.ErrUnavailable, err)
}

// Get implements ranking.Store. While etcd answers, it sees every write that
// any server has acknowledged. During an outage and just after it, Expires is
// put off, so that applications have time to renew. A discard's never is.
func (s *Store) Get(ctx context.Context, name string) (ranking.Record, error) {
	now, err := s.latest(ctx)
	if err != nil {
		return ranking.Record{}, err
	}
	if _, exists := now.Current[name]; !exists {
		return ranking.Record{}, record.NotFound(name)
	}
	return now.record(name, s.lastMiss()), nil
}

// Snapshot implements ranking.Store, with the promises of Get. A ranking that
// has at most been renewed since the last snapshot has the same pointer in this one.
func (s *Store) Snapshot(ctx context.Context) (ranking.Snapshot, error) {
	now, err := s.latest(ctx)
	if err != nil {
		return ranking.Snapshot{}, err
	}
	snapshot, missed := ranking.Snapshot{Revision: now.Revision}, s.lastMiss()
	for _, name := range slices.Sorted(maps.Keys(now.Current)) {
		snapshot.Records = append(snapshot.Records, now.record(name, missed))
	}
	return snapshot, nil
}

func (now *state) record(name string, missed time.Time) ranking.Record {
	v := now.Current[name]
	rec := v.Record(now.content[name].Content)
	if rec.Directive != nil && rec.Directive.Kind == ranking.Discard {
		return rec
	}
	if grace := missed.Add(min(rec.TTL(), maxGrace)); !rec.Expires.IsZero() && grace.After(rec.Expires) {
		rec.Expires = grace.UTC()
	}
	return rec
}

// Wait implements ranking.Store.
func (s *Store) Wait(ctx context.Context, after ranking.Revision) error {
	for {
		now, err := s.load(ctx)
		if err != nil || now.Revision > after {
			return err
		}
		select {
		case <-now.superseded:
		case <-ctx.Done():
		}
	}
}

// Close implements ranking.Store. It may be called again.
func (s *Store) Close() error {
	s.stop()
	s.workers.Wait()
	s.adopting <- struct{}{}
	defer func() { <-s.adopting }()
	now := s.state.Swap(nil)
	if now == nil {
		return nil
	}
	close(now.superseded)
	s.remote.close()
	return s.lock.Close()
}
