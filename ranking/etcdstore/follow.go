package etcdstore

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"golang.org/x/sync/errgroup"
)

const (
	// pollInterval bounds how long a frozen etcd, or a watch that has gone silent, stays unnoticed.
	pollInterval = time.Second
	// spaceInterval is how often etcd is asked whether it is full, which costs it a write to its log.
	spaceInterval = 5 * time.Second
	// watchLife replaces a watch that waits for a revision which a restored etcd has yet to reach.
	watchLife = time.Minute
	// A read waits for etcd this long, and less once that is known to be away.
	readWait, outageReadWait = time.Second, 200 * time.Millisecond
	// fetchesAtOnce is for blobs of up to smallBlob bytes. A larger one takes much memory to decode, and goes alone.
	fetchesAtOnce, smallBlob = 16, 16 << 10
)

// follow keeps the state up to date until ctx ends. It calls tried after each attempt.
func (s *Store) follow(ctx context.Context, tried func()) {
	changed := make(chan struct{}, 1)
	startWatch := sync.OnceFunc(func() { s.workers.Go(func() { s.remote.watch(ctx, changed) }) })
	for signalled := true; ; {
		err := s.remote.connect(ctx)
		if err == nil {
			if startWatch(); signalled {
				err = s.sync(ctx)
			} else {
				err = s.poll(ctx, requestTimeout)
			}
		}
		if ctx.Err() != nil {
			return
		}
		s.noteEtcd(err)
		tried()
		select {
		case <-changed:
			signalled = true
		case <-time.After(pollInterval):
			signalled = false
		case <-ctx.Done():
		}
	}
}

// followSpace notes when etcd fills and when it has room again, from the first attempt to reach it until ctx ends.
func (s *Store) followSpace(ctx context.Context, tried <-chan struct{}) {
	select {
	case <-tried:
	case <-ctx.Done():
	}
	for wasFull := false; ctx.Err() == nil; {
		s.remote.checkSpace(ctx)
		full := s.remote.full.Load()
		if full && !wasFull {
			s.log.Error("the last rankings stay in force, and writes are refused", "error", errFull)
		}
		wasFull = full
		select {
		case <-time.After(spaceInterval):
		case <-ctx.Done():
		}
	}
}

// watch signals whenever the index may have changed. The events themselves are
// not used, so it is no matter if etcd has compacted some away.
func (r *remote) watch(ctx context.Context, changed chan<- struct{}) {
	for ctx.Err() == nil {
		pause := time.After(pollInterval)
		watching, cancel := context.WithTimeout(clientv3.WithRequireLeader(ctx), watchLife)
		for range r.client.Load().Watch(watching, r.keys.now(), clientv3.WithPrefix(), clientv3.WithCreatedNotify()) {
			select {
			case changed <- struct{}{}:
			default:
			}
		}
		cancel()
		select {
		case <-pause:
		case <-ctx.Done():
		}
	}
}

// latest returns what etcd holds now or, failing that, the last state.
func (s *Store) latest(ctx context.Context) (*state, error) {
	wait := readWait
	if s.etcdHealth() != nil {
		wait = outageReadWait
		s.remote.redial() // another server may already have written to an etcd that is back
	}
	if s.poll(ctx, wait) != nil {
		s.noteMiss(ctx)
	}
	return s.load(ctx)
}

// poll is sync, but cheap if nothing has been written, and given up unless etcd first answers within the wait.
func (s *Store) poll(ctx context.Context, wait time.Duration) error {
	known, err := s.load(ctx)
	if err != nil {
		return err
	}
	brief, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	same, err := s.remote.isAt(brief, known.head)
	if err != nil || same && s.etcdHealth() == nil && s.copyHealth() == nil {
		return err
	}
	return s.sync(ctx)
}

// sync brings the state up to etcd's. It begins again if later writes take away what it was about to read.
func (s *Store) sync(ctx context.Context) error {
	deadline := time.Now().Add(contentionLimit)
	for {
		err := s.syncOnce(ctx)
		if !errors.Is(err, errOvertaken) || time.Now().After(deadline) {
			return err
		}
	}
}

func (s *Store) syncOnce(ctx context.Context) error {
	known, err := s.load(ctx) // before the read, so that a sound etcd can't be behind it
	if err != nil {
		return err
	}
	found, err := s.remote.read(ctx)
	if err != nil {
		return err
	}
	if err := found.check(known.index); err != nil {
		s.rememberRewind(known.head, err)
		return err
	}
	return s.adopt(ctx, found.index)
}

// rememberRewind marks the state and the local copy if the error says that etcd
// went back from the known head. Only a recovery then moves them on.
func (s *Store) rememberRewind(known head, err error) {
	rewind, is := errors.AsType[rewoundError](err)
	if !is {
		return
	}
	s.adopting <- struct{}{} // even if the caller has given up: there may be no second chance to see it
	defer func() { <-s.adopting }()
	now := s.state.Load()
	if now == nil || now.head != known || now.Rewound != "" && s.copyHealth() == nil {
		return
	}
	marked := *now
	marked.Rewound = rewind.cause
	s.save(&marked)
	s.state.Store(&marked)
}

// adopt moves to an index, unless the state is past it. It fetches the content
// that neither the state nor the server's own write has, and saves the local
// copy before it announces the change.
func (s *Store) adopt(ctx context.Context, x index) error {
	select {
	case s.adopting <- struct{}{}:
		defer func() { <-s.adopting }()
	case <-ctx.Done():
		return ctx.Err()
	}
	now, err := s.load(ctx)
	if err != nil {
		return err
	}
	if x.Revision <= now.Revision {
		if s.copyHealth() != nil {
			s.save(now)
		}
		return nil
	}
	if err := x.follows(now.index); err != nil { // the state may have changed since the caller checked
		return err
	}
	next, err := s.fetchState(ctx, x, now)
	if err != nil {
		return err
	}
	s.save(next)
	s.state.Store(next)
	close(now.superseded)
	return nil
}

// fetchState reads several contents at once, so that a server far from etcd keeps up with many writers.
func (s *Store) fetchState(ctx context.Context, x index, now *state) (*state, error) {
	next := newState(x)
	var lacking []version
	for name, v := range x.Current {
		next.content[name] = s.nearest(now, v)
		if next.content[name].id() != v.contentID() {
			lacking = append(lacking, v)
		}
	}
	// The newest go first, since those are likeliest to be replaced and trimmed.
	slices.SortFunc(lacking, func(a, b version) int { return cmp.Compare(b.First, a.First) })
	fetched := make([]*content, len(lacking))
	var large sync.Mutex
	fetching, ctx := errgroup.WithContext(ctx)
	fetching.SetLimit(fetchesAtOnce)
	for i, v := range lacking {
		fetching.Go(func() (err error) {
			if v.Blob.Size > smallBlob {
				large.Lock()
				defer large.Unlock()
			}
			fetched[i], err = s.remote.fetchCurrent(ctx, v, next.content[v.Name])
			return err
		})
	}
	if err := fetching.Wait(); err != nil {
		return nil, err
	}
	for i, v := range lacking {
		next.content[v.Name] = fetched[i]
	}
	return next, nil
}

// save only notes a failure: a full disk must not make this server decide otherwise than the rest.
func (s *Store) save(next *state) { s.noteCopy(s.local.save(next, s.saved)) }
