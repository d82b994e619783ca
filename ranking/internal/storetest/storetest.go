// Package storetest checks that a store behaves as ranking.Store says.
package storetest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/irscp/irscp/ranking"
)

// Run runs the suite. Each test calls fresh for empty storage, and what that
// returns to open a store on it, again after closing the last.
func Run(t *testing.T, fresh func(*testing.T) (open func() (ranking.Store, error))) {
	for name, test := range map[string]func(*subject){
		"PutGetDelete":       putGetDelete,
		"Conditions":         conditions,
		"OneOfManyWins":      oneOfManyWins,
		"HistoryAndRollback": historyAndRollback,
		"Renewal":            renewal,
		"Authors":            authors,
		"Directives":         directives,
		"Import":             importing,
		"ImportAtOnce":       importingAtOnce,
		"Patches":            patches,
		"RefusedPatch":       refusedPatch,
		"AcceptedPatch":      acceptedPatch,
		"PatchedLabels":      patchedLabels,
		"ManyWriters":        manyWriters,
		"Labels":             labels,
		"Reopen":             reopen,
		"RefusedPut":         refusedPut,
		"Wait":               wait,
		"Closed":             closed,
	} {
		t.Run(name, func(t *testing.T) {
			s := &subject{T: t, open: fresh(t)}
			s.restart()
			defer func() { s.must(s.store.Close()) }()
			test(s)
		})
	}
}

// Ranking returns a ranking with a time to live of an hour, whose versions differ in their priority.
func Ranking(t testing.TB, name string, priority int) *ranking.Ranking {
	t.Helper()
	doc, err := ranking.Parse(fmt.Appendf(nil, `priority %d ttl 1h
		rank { prefix { 3.0.0.0/8, 2001:db8::/32+ } override
		       pe { 127.0.2.1 } egresses { [2001:db8::9]:127.0.2.1, 127.0.3.2:127.0.2.2, blackhole }
		       pe { * }         egresses { 127.0.3.2:127.0.2.2, [2001:db8::9]:127.0.2.1, blackhole } }`, priority), ranking.Paper)
	if err != nil {
		t.Fatal(err)
	}
	r, err := ranking.Resolve(name, doc, nil)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

type subject struct {
	*testing.T
	open  func() (ranking.Store, error)
	store ranking.Store
}

func (s *subject) must(err error) { s.Helper(); s.want(err, nil) }

func (s *subject) want(err, want error) {
	s.Helper()
	if !errors.Is(err, want) {
		s.Fatalf("got error %v, want %v", err, want)
	}
}

func (s *subject) restart() {
	if s.store != nil {
		s.must(s.store.Close())
	}
	store, err := s.open()
	s.must(err)
	s.store = store
}

func (s *subject) put(name string, priority int) ranking.Record {
	s.Helper()
	rec, _, err := s.store.Put(s.Context(), Ranking(s, name, priority), ranking.Condition{})
	s.must(err)
	return rec
}

func (s *subject) remove(name string) ranking.Revision {
	s.Helper()
	revision, err := s.store.Delete(s.Context(), name, ranking.Condition{})
	s.must(err)
	return revision
}

func (s *subject) wantRecords(got []ranking.Record, want ...ranking.Record) {
	s.Helper()
	if !slices.EqualFunc(got, want, func(a, b ranking.Record) bool {
		return a.Ranking.Name == b.Ranking.Name && a.Revision == b.Revision && a.Deleted == b.Deleted && a.Updated.Equal(b.Updated) &&
			a.Expires.Equal(b.Expires) && len(ranking.Diff(a.Ranking.Document(nil), b.Ranking.Document(nil))) == 0
	}) {
		s.Fatalf("got records %v, want %v", got, want)
	}
}

func (s *subject) wantSnapshot(revision ranking.Revision, want ...ranking.Record) {
	s.Helper()
	snapshot, err := s.store.Snapshot(s.Context())
	s.must(err)
	if snapshot.Revision != revision {
		s.Fatalf("the store is at revision %d, want %d", snapshot.Revision, revision)
	}
	s.wantRecords(snapshot.Records, want...)
}

func (s *subject) history(name string) []ranking.Record {
	s.Helper()
	records, err := s.store.History(s.Context(), name)
	s.must(err)
	CheckVersions(s, s.store, name, records)
	return records
}

func putGetDelete(s *subject) {
	s.wantSnapshot(0)
	var latest ranking.Record
	for i, wantCreated := range []bool{true, false} {
		rec, created, err := s.store.Put(s.Context(), Ranking(s, "b", i), ranking.Condition{})
		s.must(err)
		if created != wantCreated || rec.Revision <= latest.Revision || rec.Expires.Sub(rec.Updated) != time.Hour {
			s.Fatalf("put %d: created %t, %+v", i, created, rec)
		}
		latest = rec
	}
	lasting := Ranking(s, "a", 1)
	lasting.TTL = 0
	a, _, err := s.store.Put(s.Context(), lasting, ranking.Condition{})
	if err != nil || !a.Expires.IsZero() {
		s.Fatalf("with no time to live: %+v, %v", a, err)
	}
	s.wantSnapshot(a.Revision, a, latest)
	got, err := s.store.Get(s.Context(), "b")
	s.must(err)
	s.wantRecords([]ranking.Record{got}, latest)

	s.wantSnapshot(s.remove("b"), a)
	_, err = s.store.Get(s.Context(), "b")
	s.want(err, ranking.ErrNotFound)
	_, err = s.store.Delete(s.Context(), "b", ranking.IfRevision(latest.Revision))
	s.want(err, ranking.ErrNotFound)
	_, err = s.store.History(s.Context(), "c")
	s.want(err, ranking.ErrNotFound)
	_, err = s.store.Versions(s.Context(), "c")
	s.want(err, ranking.ErrNotFound)
}

func conditions(s *subject) {
	put := func(name string, cond ranking.Condition) error {
		_, _, err := s.store.Put(s.Context(), Ranking(s, name, 9), cond)
		return err
	}
	stale, current := s.put("a", 1), s.put("a", 2)
	s.want(put("a", ranking.IfRevision(stale.Revision)), ranking.ErrPrecondition)
	s.want(put("a", ranking.Condition{Absent: true}), ranking.ErrPrecondition)
	s.want(put("b", ranking.Condition{Exists: true}), ranking.ErrPrecondition)
	s.want(put("b", ranking.IfRevision(0)), ranking.ErrPrecondition)
	_, err := s.store.Delete(s.Context(), "a", ranking.IfRevision(stale.Revision))
	s.want(err, ranking.ErrPrecondition)
	s.wantSnapshot(current.Revision, current)

	s.must(put("a", ranking.Condition{Revisions: []ranking.Revision{stale.Revision, current.Revision}}))
	s.must(put("a", ranking.Condition{Exists: true}))
	s.remove("a")
	s.must(put("a", ranking.Condition{Absent: true}))
}

func oneOfManyWins(s *subject) {
	base := s.put("a", 0)
	var writers sync.WaitGroup
	var wins atomic.Int32
	for i := range 8 {
		r := Ranking(s, "a", i)
		writers.Go(func() {
			if _, _, err := s.store.Put(s.Context(), r, ranking.IfRevision(base.Revision)); err == nil {
				wins.Add(1)
			} else if !errors.Is(err, ranking.ErrPrecondition) {
				s.Error(err)
			}
		})
	}
	if writers.Wait(); wins.Load() != 1 {
		s.Errorf("%d writers won", wins.Load())
	}
}

func historyAndRollback(s *subject) {
	first, other, second := s.put("a", 1), s.put("b", 1), s.put("a", 2)
	deletion := s.remove("a")
	history := s.history("a")
	if !history[0].Deleted || history[0].Revision != deletion || history[0].Ranking.Name != "a" {
		s.Fatalf("the history begins with %+v", history[0])
	}
	s.wantRecords(history[1:], second, first)
	for _, revision := range []ranking.Revision{0, other.Revision, deletion, deletion + 1} {
		_, err := s.store.At(s.Context(), "a", revision)
		s.want(err, ranking.ErrNotFound)
	}
	old, err := s.store.At(s.Context(), "a", first.Revision)
	s.must(err)
	s.wantRecords([]ranking.Record{old}, first)
	restored, created, err := s.store.Put(s.Context(), old.Ranking, ranking.Condition{})
	if err != nil || !created || restored.Ranking.Priority != 1 {
		s.Fatalf("rollback: %+v, %t, %v", restored, created, err)
	}
}

func renewal(s *subject) {
	old, first := s.put("a", 1), s.put("a", 2)
	latest := first
	for range 50 {
		renewed := s.put("a", 2)
		if renewed.Revision <= latest.Revision || renewed.Expires.Sub(renewed.Updated) != time.Hour {
			s.Fatalf("%+v does not renew %+v", renewed, latest)
		}
		latest = renewed
	}
	// An expiry that lost the race with a renewal.
	_, err := s.store.Delete(s.Context(), "a", ranking.IfRevision(first.Revision))
	s.want(err, ranking.ErrPrecondition)
	s.restart()
	s.wantRecords(s.history("a"), latest, old)
	got, err := s.store.At(s.Context(), "a", first.Revision)
	s.must(err)
	s.wantRecords([]ranking.Record{got}, latest)
}

func reopen(s *subject) {
	old, current := s.put("a", 1), s.put("a", 2)
	s.put("b", 1)
	revision := s.remove("b")
	s.restart()
	s.wantSnapshot(revision, current)
	s.wantRecords(s.history("a"), current, old)
	if next := s.put("c", 1); next.Revision <= revision {
		s.Errorf("revision %d is used again", next.Revision)
	}
}

// refusedPut tries rankings that, once stored, could not be loaded.
func refusedPut(s *subject) {
	current := s.put("a", 1)
	for _, r := range []*ranking.Ranking{
		{Name: ""},
		ranking.New("a", 0, 0, []ranking.Rule{{}}),
		ranking.New("a", 0, 0, []ranking.Rule{{Orders: current.Ranking.Rules()[0].Orders}}),
	} {
		if _, _, err := s.store.Put(s.Context(), r, ranking.Condition{}); err == nil {
			s.Errorf("stored %+v", r)
		}
	}
	s.restart()
	s.wantSnapshot(current.Revision, current)
}

func wait(s *subject) {
	first := s.put("a", 1)
	s.must(s.store.Wait(s.Context(), first.Revision-1))
	brief, cancel := context.WithTimeout(s.Context(), 10*time.Millisecond)
	defer cancel()
	s.want(s.store.Wait(brief, first.Revision), context.DeadlineExceeded)

	woken := make(chan error, 3)
	for range cap(woken) {
		go func() { woken <- s.store.Wait(s.Context(), first.Revision) }()
	}
	s.remove("a")
	for range cap(woken) {
		s.must(<-woken)
	}
}

func closed(s *subject) {
	woken := make(chan error, 1)
	go func() { woken <- s.store.Wait(s.Context(), 0) }()
	s.must(s.store.Close())
	s.want(<-woken, ranking.ErrUnavailable)
	_, _, err := s.store.Put(s.Context(), Ranking(s, "a", 1), ranking.Condition{})
	s.want(err, ranking.ErrUnavailable)
	_, err = s.store.Snapshot(s.Context())
	s.want(err, ranking.ErrUnavailable)
	_, err = s.store.History(s.Context(), "a")
	s.want(err, ranking.ErrUnavailable)
}
