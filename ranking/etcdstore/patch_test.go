package etcdstore

import (
	"bytes"
	"maps"
	"os"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/boltstore"
	"github.com/irscp/irscp/ranking/internal/record"
	"github.com/irscp/irscp/ranking/internal/storetest"
)

type model = storetest.Model

// patched stores a ranking named te, with two patches.
func patched(t *testing.T, store ranking.Store) model {
	m := storetest.NewModel(2000)
	m.Write(t, store, "te")
	m.Change(t, store, "te", model{1: 4})
	m.Change(t, store, "te", model{2: 0})
	return m
}

func (s *server) remove(key string, options ...clientv3.OpOption) {
	s.t.Helper()
	removed, err := s.client().Delete(s.t.Context(), key, options...)
	if must(s.t, err); removed.Deleted == 0 {
		s.t.Fatalf("etcd has no %s", key)
	}
}

func TestAPatchIsAllThatIsWrittenAndRead(t *testing.T) {
	_, config := start(t)
	writer, follower := newServer(t, config), newServer(t, config)
	m := patched(t, writer.Store)
	follower.reaches(3)
	before := writer.state.Load()
	whole := before.Current["te"].Blob
	writer.remove(writer.remote.keys.chunk(whole, 0))

	follower.reaches(m.Change(t, writer.Store, "te", model{3: 4}).Revision)
	m.CheckCurrent(t, follower.Store, "te")
	if written := writer.state.Load().Written - before.Written; written > 3000 || whole.Size < 30_000 {
		t.Errorf("a patch took %d bytes, and its ranking %d", written, whole.Size)
	}
}

func TestAListingNeedsNoContent(t *testing.T) {
	_, config := start(t)
	s := newServer(t, config)
	patched(t, s.Store)
	history, err := s.History(t.Context(), "te")
	must(t, err)
	s.remove(config.Prefix+"/chunks/", clientv3.WithPrefix())
	storetest.CheckVersions(t, s.Store, "te", history)
}

func TestOnlyAPatchShutsOlderServersOut(t *testing.T) {
	_, config := start(t)
	s := newServer(t, config)
	m := storetest.NewModel(2000)
	for _, author := range []string{"ann", "bob"} {
		_, _, err := s.Put(ranking.WithAuthor(t.Context(), author), m.Ranking(t, "te"), always)
		must(t, err)
	}
	if blobs := s.countKeys("/chunks/"); !s.SuitsOlderServers() || blobs != 2 {
		t.Fatalf("two puts led to format %d, with %d blobs", s.state.Load().Format, blobs)
	}
	m.Change(t, s.Store, "te", model{1: 4})
	m.Write(t, s.Store, "te") // the history still has the patch
	if s.SuitsOlderServers() {
		t.Errorf("the format is %d", s.state.Load().Format)
	}
}

func TestPatchesGoWithTheLastVersionThatNeedsThem(t *testing.T) {
	_, config := start(t)
	s := newServer(t, config)
	s.remote.limits = record.Limits{PerName: 2, Versions: 3, Bytes: 1 << 20}
	m := storetest.NewModel(600) // which bears fewer patches than follow
	m.Write(t, s.Store, "te")
	first := s.state.Load().Current["te"].Blob
	var before model
	for prefix := range 40 {
		before = maps.Clone(m)
		rec := m.Change(t, s.Store, "te", model{prefix: 4})
		past, err := s.At(t.Context(), "te", rec.Revision-1)
		must(t, err)
		before.Check(t, past)
	}
	if left := s.countKeys("/chunks/" + string(first.ID)); left > 0 {
		t.Errorf("%d keys of the first blob are left", left)
	}
	m.CheckCurrent(t, newServer(t, config).Store, "te")
}

func TestALostOrAlteredPatchIsNoticedAndRecovered(t *testing.T) {
	t.Parallel()
	for name, damage := range map[string]func(s *server, first, second string){
		"lost": func(s *server, first, _ string) { s.remove(first) },
		"altered": func(s *server, first, second string) {
			other, err := s.client().Get(s.t.Context(), second)
			must(s.t, err)
			_, err = s.client().Put(s.t.Context(), first, string(other.Kvs[0].Value))
			must(s.t, err)
		},
	} {
		t.Run(name, func(t *testing.T) {
			_, config := start(t)
			s := newServer(t, config)
			m := patched(t, s.Store)
			whole := s.state.Load().Current["te"].Blob
			damage(s, s.remote.keys.patch(whole, 1), s.remote.keys.patch(whole, 2))
			newcomer := newServer(t, config)
			newcomer.awaitHealth(errDiverged)

			revision, _, err := Recover(t.Context(), config, s.dir, false)
			must(t, err)
			newcomer.reaches(revision)
			m.CheckCurrent(t, newcomer.Store, "te")
		})
	}
}

func TestKeepingARestoredEtcdTakesItsOtherPatches(t *testing.T) {
	etcd, config := start(t)
	s := newServer(t, config)
	kept := patched(t, s.Store)
	restore := etcd.Backup()
	maps.Clone(kept).Change(t, s.Store, "te", model{3: 4})
	must(t, s.Close())
	restore()
	other := newServer(t, config)
	kept.Change(t, other.Store, "te", model{4: 4})
	kept.Change(t, other.Store, "te", model{5: 4})

	s.restart()
	s.awaitHealth(errDiverged)
	revision, _, err := Recover(t.Context(), config, s.dir, true)
	must(t, err)
	s.reaches(revision)
	kept.CheckCurrent(t, s.Store, "te")
	must(t, s.Close())
	kept.Check(t, savedIn(t, s.local))
}

func savedIn(t *testing.T, local localCopy) ranking.Record {
	t.Helper()
	saved, err := local.load()
	must(t, err)
	return saved.Current["te"].Record(saved.content["te"].Content)
}

func TestASaveThatIsCutShortLeavesTheOldCopy(t *testing.T) {
	_, config := start(t)
	s := newServer(t, config)
	m := patched(t, s.Store)
	old := maps.Clone(m)
	indexPath := s.local.path(indexFile)
	patchesPath := s.local.path(string(s.state.Load().Current["te"].Blob.ID) + patchesSuffix)
	read := func(path string) []byte {
		data, err := os.ReadFile(path)
		must(t, err)
		return data
	}
	oldIndex, oldPatches := read(indexPath), read(patchesPath)
	m.Change(t, s.Store, "te", model{3: 4})
	must(t, s.Close())
	m.Check(t, savedIn(t, s.local))
	newPatches := read(patchesPath)
	if !bytes.HasPrefix(newPatches, oldPatches) {
		t.Fatal("the saved patches were not only added to")
	}

	must(t, os.WriteFile(indexPath, oldIndex, 0o600))
	for _, added := range []int{len(newPatches) - len(oldPatches), 0, 1, lengthSize, lengthSize + 9} {
		must(t, os.WriteFile(patchesPath, newPatches[:len(oldPatches)+added], 0o600))
		old.Check(t, savedIn(t, s.local))
	}
	s.restart()
	m.Change(t, s.Store, "te", model{4: 4})
	must(t, s.Close())
	m.Check(t, savedIn(t, s.local))
}

func TestPatchedRankingsMigrate(t *testing.T) {
	_, config := start(t)
	embedded, err := boltstore.Open(t.TempDir())
	must(t, err)
	defer embedded.Close()
	m := patched(t, embedded)
	migrate := func() error { return Migrate(t.Context(), config, embedded, false, func(string, int) {}) }
	must(t, migrate())
	s := newServer(t, config)
	m.CheckCurrent(t, s.Store, "te")
	if got := storetest.Story(t, s.Store, "te"); got != "100, 100, 100" {
		t.Errorf("the history is %q", got)
	}

	m.Change(t, s.Store, "te", model{3: 4})
	wantError(t, migrate(), ErrConflict)
	m.Change(t, embedded, "te", model{3: 4})
	must(t, migrate())
}
