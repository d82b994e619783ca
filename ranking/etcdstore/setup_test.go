package etcdstore

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/goleak"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/etcdstore/etcdtest"
	"github.com/irscp/irscp/ranking/internal/storetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var always ranking.Condition

func start(t *testing.T) (*etcdtest.Etcd, Config) {
	t.Parallel()
	etcd := etcdtest.Start(t)
	return etcd, Config{Endpoints: []string{etcd.URL}, Prefix: "/irscp"}
}

// server is one server's store, with its log.
type server struct {
	*Store
	t      *testing.T
	config Config
	dir    string

	logMu sync.Mutex
	text  bytes.Buffer
}

func newServer(t *testing.T, config Config) *server {
	s := &server{t: t, config: config, dir: t.TempDir()}
	s.restart()
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

func (s *server) Write(line []byte) (int, error) {
	s.logMu.Lock()
	defer s.logMu.Unlock()
	return s.text.Write(line)
}

func (s *server) logged(phrase string) bool {
	s.logMu.Lock()
	defer s.logMu.Unlock()
	return bytes.Contains(s.text.Bytes(), []byte(phrase))
}

func (s *server) restart() {
	s.t.Helper()
	if s.Store != nil {
		must(s.t, s.Close())
	}
	store, err := Open(s.config, s.dir, slog.New(slog.NewTextHandler(s, nil)))
	must(s.t, err)
	s.Store = store
}

func (s *server) put(name string, priority int) ranking.Record {
	s.t.Helper()
	rec, err := s.tryPut(name, priority)
	must(s.t, err)
	return rec
}

func (s *server) tryPut(name string, priority int) (ranking.Record, error) {
	rec, _, err := s.Put(s.t.Context(), storetest.Ranking(s.t, name, priority), always)
	return rec, err
}

// holds requires the current rankings, each written as name=priority.
func (s *server) holds(want ...string) ranking.Snapshot {
	s.t.Helper()
	snapshot, err := s.Snapshot(s.t.Context())
	must(s.t, err)
	var got []string
	for _, rec := range snapshot.Records {
		got = append(got, fmt.Sprint(rec.Ranking.Name, "=", rec.Ranking.Priority))
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("got %q, want %q", got, want)
	}
	return snapshot
}

// reaches waits for a revision without asking etcd, as a server does.
func (s *server) reaches(revision ranking.Revision) {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.t.Context(), time.Minute)
	defer cancel()
	if err := s.Wait(ctx, revision-1); err != nil {
		s.t.Fatalf("revision %d was not reached: %v; the health is %v", revision, err, s.Health())
	}
}

func (s *server) awaitHealth(want error) {
	s.t.Helper()
	eventually(s.t, fmt.Sprint("the health is ", want), func() bool { return errors.Is(s.Health(), want) })
}

func (s *server) client() *clientv3.Client { return s.remote.client.Load() }

func (s *server) countKeys(under string) int {
	s.t.Helper()
	response, err := s.client().Get(s.t.Context(), s.config.Prefix+under, clientv3.WithPrefix(), clientv3.WithCountOnly())
	must(s.t, err)
	return int(response.Count)
}

func must(t testing.TB, err error) { t.Helper(); wantError(t, err, nil) }

func wantError(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("it never came true that %s", what)
		}
	}
}

// large has as many prefixes as asked, scattered so that they compress badly.
func large(t testing.TB, priority, prefixes int) *ranking.Ranking {
	r := storetest.Ranking(t, "large", priority)
	rule := ranking.Rule{Orders: r.Rules()[0].Orders}
	random := rand.NewChaCha8([32]byte{byte(priority)})
	for range prefixes {
		address := [16]byte{0x20, 0x01, 0x0d, 0xb8}
		_, _ = random.Read(address[4:])
		rule.Prefixes = append(rule.Prefixes, ranking.Match{Prefix: netip.PrefixFrom(netip.AddrFrom16(address), 128)})
	}
	return ranking.New(r.Name, r.Priority, r.TTL, []ranking.Rule{rule})
}
