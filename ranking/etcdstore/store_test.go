package etcdstore

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/etcdstore/etcdtest"
	"github.com/irscp/irscp/ranking/internal/record"
	"github.com/irscp/irscp/ranking/internal/storetest"
)

func TestBehaviour(t *testing.T) {
	_, config := start(t)
	storetest.Run(t, func(t *testing.T) func() (ranking.Store, error) {
		dir := t.TempDir()
		config.Prefix = "/" + t.Name()
		return func() (ranking.Store, error) { return Open(config, dir, slog.New(slog.DiscardHandler)) }
	})
}

func TestEveryServerSeesAnAcknowledgedWrite(t *testing.T) {
	_, config := start(t)
	a, b := newServer(t, config), newServer(t, config)
	for i := range 20 {
		put := a.put("te", i)
		got, err := b.Get(t.Context(), "te")
		if err != nil || got.Revision != put.Revision || got.Ranking.Priority != i || !got.Expires.Equal(put.Expires) {
			t.Fatalf("put %+v, got %+v, %v", put, got, err)
		}
		a, b = b, a
	}
	revision, err := a.Delete(t.Context(), "te", always)
	must(t, err)
	b.reaches(revision)
	b.holds()
}

func TestConditionalWritersOnSeveralServersLoseNoUpdate(t *testing.T) {
	_, config := start(t)
	first := newServer(t, config)
	first.put("counter", 0)
	var writers sync.WaitGroup
	for _, s := range []*server{first, newServer(t, config), newServer(t, config)} {
		increment := func() {
			for done := 0; done < 5; {
				rec, err := s.Get(t.Context(), "counter")
				if err == nil {
					_, _, err = s.Put(t.Context(), storetest.Ranking(t, "counter", rec.Ranking.Priority+1), ranking.IfRevision(rec.Revision))
				}
				if err == nil {
					done++
				} else if !errors.Is(err, ranking.ErrPrecondition) {
					t.Error(err)
					return
				}
			}
		}
		writers.Go(increment)
		writers.Go(increment)
	}
	writers.Wait()
	if got := first.holds("counter=30").Revision; got != 31 {
		t.Errorf("31 writes led to revision %d", got)
	}
}

func TestLargeRankingIsAtomicAndCheapToRenew(t *testing.T) {
	etcd := etcdtest.Start(t) // not in parallel: it takes both cores of a small machine
	config := Config{Endpoints: []string{etcd.URL}, Prefix: "/irscp"}
	a, b := newServer(t, config), newServer(t, config)
	r := large(t, 1, 130_000)
	put, _, err := a.Put(t.Context(), r, always)
	must(t, err)
	b.reaches(1)
	seen := b.holds("large=1")
	stored, chunks := a.state.Load().Current["large"].Blob, a.countKeys("/chunks/")
	if seen.Revision != put.Revision || record.Digest(seen.Records[0].Ranking) != record.Digest(r) || stored.Size < 2<<20 {
		t.Fatalf("revision %d has %d prefixes, in %d bytes", seen.Revision, len(seen.Records[0].Ranking.Rules()[0].Prefixes), stored.Size)
	}
	renewed, _, err := b.Put(t.Context(), r, always)
	must(t, err)
	if now := b.holds("large=1"); now.Revision != renewed.Revision || now.Records[0].Ranking != seen.Records[0].Ranking || a.countKeys("/chunks/") != chunks {
		t.Error("the renewal stored or read the content again")
	}
}

func TestChunksLastOnlyIfTheirWriteCommits(t *testing.T) {
	_, config := start(t)
	s := newServer(t, config)
	s.remote.chunkSize, s.remote.leaseTTL = 1000, 2*time.Second
	_, _, err := s.Put(t.Context(), large(t, 1, 200), always)
	must(t, err)
	kept := s.countKeys("/chunks/")

	stalled := &write{rec: ranking.Record{Ranking: large(t, 2, 200)}}
	_, err = s.remote.upload(t.Context(), stalled)
	must(t, err)
	if kept < 2 || stalled.lease.id == clientv3.NoLease {
		t.Fatalf("%d chunks, and the lease %d", kept, stalled.lease.id)
	}
	eventually(t, "the stalled writer's chunks are gone", func() bool { return s.countKeys("/chunks/") == kept })
	unaware := *stalled
	unaware.lease.renewed = time.Now().Add(time.Hour)
	if err := s.remote.write(t.Context(), &unaware, index{}); err == nil {
		t.Error("a write whose chunks are gone was committed")
	}
	newServer(t, config).holds("large=1")
	must(t, s.remote.write(t.Context(), stalled, index{})) // it has only waited long, and uploads again
	newServer(t, config).holds("large=2")

	s.remote.chunkSize = 10
	if _, _, err := s.Put(t.Context(), large(t, 3, 200), always); err == nil || !strings.Contains(err.Error(), "split it") || errors.Is(err, ranking.ErrUnavailable) {
		t.Errorf("too many chunks: got %v", err)
	}
}

func TestTrimmingSparesAWriteInFlight(t *testing.T) {
	_, config := start(t)
	s := newServer(t, config)
	s.remote.chunkSize, s.remote.limits = 1000, record.Limits{}
	slow := &write{rec: ranking.Record{Ranking: large(t, 1, 200)}}
	_, err := s.remote.upload(t.Context(), slow)
	must(t, err)
	s.put("te", 1)
	s.put("te", 2)
	s.holds("te=2")
	must(t, s.remote.write(t.Context(), slow, index{}))
	s.holds("large=1", "te=2")
}

func TestHistoryAndKeysAreBounded(t *testing.T) {
	_, config := start(t)
	s := newServer(t, config)
	s.remote.limits = record.Limits{PerName: 2, Versions: 3, Bytes: 1 << 20}
	s.put("old", 1)
	for i := range 6 {
		s.put("a", i)
	}
	for i := range 6 {
		s.put("b", i)
	}
	for name, want := range map[string]string{"old": "[1]", "a": "[7 6]", "b": "[13 12 11]"} {
		history, err := s.History(t.Context(), name)
		must(t, err)
		var got []ranking.Revision
		for _, rec := range history {
			got = append(got, rec.Revision)
		}
		if fmt.Sprint(got) != want {
			t.Errorf("%s has revisions %v, want %s", name, got, want)
		}
	}
	if versions, chunks := s.countKeys("/versions/"), s.countKeys("/chunks/"); versions != 6 || chunks != 6 {
		t.Errorf("%d versions and %d chunks are left, want 6 of each", versions, chunks)
	}
}

func TestNewerFormatIsNeitherReadNorOverwritten(t *testing.T) {
	_, config := start(t)
	s := newServer(t, config)
	s.put("te", 1)
	_, err := s.client().Put(t.Context(), "/irscp/now/head", `{"format": 4, "revision": 9}`)
	must(t, err)
	s.awaitHealth(record.ErrNewerFormat)
	s.holds("te=1")
	_, err = s.tryPut("te", 2)
	wantError(t, err, record.ErrNewerFormat)
	_, _, err = Recover(t.Context(), config, s.dir, false)
	wantError(t, err, record.ErrNewerFormat)
}
