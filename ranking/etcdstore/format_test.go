package etcdstore

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/record"
	"github.com/irscp/irscp/ranking/internal/storetest"
)

// Each folder of testdata has etcd's keys and a server's local copy, as a release wrote them. Never write them again.

func loadKeys(t *testing.T, config Config, fixture string) {
	text, err := os.ReadFile(filepath.Join(fixture, "keys.json"))
	must(t, err)
	var pairs map[string][]byte
	must(t, json.Unmarshal(text, &pairs))
	loader := newServer(t, Config{Endpoints: config.Endpoints, Prefix: "/elsewhere"})
	for key, value := range pairs {
		_, err := loader.client().Put(t.Context(), key, string(value))
		must(t, err)
	}
}

func withCopy(t *testing.T, config Config, fixture string) *server {
	s := &server{t: t, config: config, dir: t.TempDir()}
	must(t, os.CopyFS(s.dir, os.DirFS(fixture)))
	s.restart()
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

func TestFormat1OpensWhole(t *testing.T) {
	const fixture = "testdata/format1"
	etcd, config := start(t)
	loadKeys(t, config, fixture)

	fresh := newServer(t, config)
	fresh.reaches(6)
	storetest.CheckReleased(t, fresh.Store)
	upgraded := withCopy(t, config, fixture)
	upgraded.awaitHealth(nil)
	storetest.CheckReleasedHistory(t, upgraded.Store)
	etcd.Kill()
	storetest.CheckReleased(t, withCopy(t, config, fixture).Store)
}

// The fixture's writes were: the ranking te, a drain, a discard, that discard's deletion, and the suspension.
func TestFormat2OpensWhole(t *testing.T) {
	const fixture = "testdata/format2"
	etcd, config := start(t)
	loadKeys(t, config, fixture)
	east, err := egress.ParseID("127.0.3.1:127.0.2.1")
	must(t, err)
	drain := ranking.NewDrain(ranking.DrainTarget{Egress: east, Name: "east"}, "new optics", 0)
	check := func(s *server) {
		t.Helper()
		snapshot, err := s.Snapshot(t.Context())
		must(t, err)
		found := snapshot.Records
		if snapshot.Revision != 5 || len(found) != 3 || !found[0].SameContent(drain.Record()) ||
			!found[1].SameContent(ranking.NewSuspension("why").Record()) || found[2].Name() != "te" {
			t.Fatalf("the store holds %+v", snapshot)
		}
		for _, rec := range found {
			if stored := s.state.Load().Current[rec.Name()]; stored.Blob.Digest != record.Digest(rec.Content()) {
				t.Errorf("the digest of %s has changed, so a renewal would be taken for a new version", rec.Name())
			}
		}
	}

	fresh := newServer(t, config)
	fresh.reaches(5)
	check(fresh)
	if got := storetest.Story(t, fresh.Store, "@discard.flood"); got != "deleted by loopback, discard by loopback" {
		t.Errorf("the discard's history is %q", got)
	}
	etcd.Kill()
	check(withCopy(t, config, fixture))
}

func TestFormat3OpensWhole(t *testing.T) {
	const fixture = "testdata/format3"
	etcd, config := start(t)
	loadKeys(t, config, fixture)
	fresh := newServer(t, config)
	fresh.reaches(4)
	storetest.CheckPatched(t, fresh.Store, true)
	etcd.Kill()
	storetest.CheckPatched(t, withCopy(t, config, fixture).Store, false)
}

// Release b811149 writes format 1 whenever no directive is in force, also after this one has written format 2.
func TestEveryPutIsInFormat2AndAHeadInFormat1IsFollowed(t *testing.T) {
	_, config := start(t)
	s := newServer(t, config)
	var formats []int
	read := func() index {
		found, err := s.remote.read(t.Context())
		must(t, err)
		formats = append(formats, found.Format)
		return found.index
	}
	s.put("a", 1)
	lowered := read().successor()
	lowered.Format = 1
	lowered.Seal = lowered.seal()
	encoded, err := encode(lowered.head)
	must(t, err)
	_, err = s.client().Put(t.Context(), s.remote.keys.head(), encoded)
	must(t, err)
	s.reaches(lowered.Revision)
	read()
	s.put("a", 2)
	read()
	if want := []int{2, 1, 2}; !slices.Equal(formats, want) {
		t.Errorf("the formats are %v, want %v", formats, want)
	}
}
