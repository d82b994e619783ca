package boltstore

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/record"
	"github.com/irscp/irscp/ranking/internal/storetest"
)

type model = storetest.Model

// patched stores a ranking named te, with two patches.
func patched(t *testing.T, s *Store) {
	m := storetest.NewModel(2000)
	m.Write(t, s, "te")
	m.Change(t, s, "te", model{1: 4})
	m.Change(t, s, "te", model{2: 0})
}

func TestAWriteCopiesNoLargeRanking(t *testing.T) {
	s := mustOpen(t, t.TempDir())
	m := storetest.NewModel(20_000)
	m.Write(t, s, "te")
	allocated := func() int64 {
		stats := s.db.Stats()
		return stats.TxStats.GetPageAlloc()
	}
	whole := allocated()
	for what, write := range map[string]func(){
		"a patch":         func() { m.Change(t, s, "te", model{1: 4}) },
		"a renewal":       func() { m.Change(t, s, "te", nil) },
		"another ranking": func() { put(t, s, "a", 1) },
	} {
		before := allocated()
		write()
		if written := allocated() - before; written > int64(10*s.db.Info().PageSize) || written > whole/2 {
			t.Errorf("%s wrote %d bytes, and the ranking took %d", what, written, whole)
		}
	}
}

func TestAListingNeedsNoContent(t *testing.T) {
	s := mustOpen(t, t.TempDir())
	patched(t, s)
	history, err := s.History(t.Context(), "te")
	must(t, err)
	must(t, s.db.Update(func(tx *bolt.Tx) error { return removeWhole(tx, 1) }))
	storetest.CheckVersions(t, s, "te", history)
}

func TestPatchesGoWithTheLastVersionThatNeedsThem(t *testing.T) {
	dir := t.TempDir()
	s := mustOpen(t, dir)
	s.limits = record.Limits{PerName: 2, Versions: 99, Bytes: 1 << 20}
	m := storetest.NewModel(600) // which bears fewer patches than follow
	m.Write(t, s, "te")
	for prefix := range 40 {
		m.Change(t, s, "te", model{prefix: 4})
		_, err := s.History(t.Context(), "te")
		must(t, err)
	}
	must(t, s.db.View(func(tx *bolt.Tx) error {
		if (place{1, 0}).get(tx) != nil || (place{1, 1}).get(tx) != nil {
			t.Error("the first whole record or its patch is left")
		}
		return nil
	}))
	must(t, s.Close())
	m.CheckCurrent(t, mustOpen(t, dir), "te")
}

func TestALostOrAlteredPartIsRefused(t *testing.T) {
	for name, damage := range map[string]func(*bolt.Tx) error{
		"all lost":     func(tx *bolt.Tx) error { return removeWhole(tx, 1) },
		"patches lost": func(tx *bolt.Tx) error { return tx.DeleteBucket([]byte(patchesBucket)) },
		"altered":      func(tx *bolt.Tx) error { return place{1, 1}.put(tx, place{1, 2}.get(tx)) },
	} {
		dir := t.TempDir()
		s := mustOpen(t, dir)
		patched(t, s)
		_, err := s.Delete(t.Context(), "te", ranking.Condition{})
		must(t, err)
		must(t, s.db.Update(damage))
		must(t, s.Close())
		if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), "is damaged") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// bbolt commits by one of its two first pages, and writes the others before that.
func TestAWriteThatIsCutShortLeavesTheOldVersion(t *testing.T) {
	dir := t.TempDir()
	s := mustOpen(t, dir)
	m := storetest.NewModel(300) // so that one of the patches is stored whole
	m.Write(t, s, "te")
	read := func() []byte {
		data, err := os.ReadFile(filepath.Join(dir, fileName))
		must(t, err)
		return data
	}
	for prefix := range 16 {
		old, err := s.Get(t.Context(), "te")
		must(t, err)
		before := read()
		m.Change(t, s, "te", model{prefix: 4})
		m.CheckCurrent(t, mustOpen(t, directoryWith(t, read())), "te")
		cut := read()
		copy(cut, before[:2*s.db.Info().PageSize])
		got, err := mustOpen(t, directoryWith(t, cut)).Get(t.Context(), "te")
		if err != nil || got.Revision != old.Revision || !got.Ranking.Equal(old.Ranking) {
			t.Fatalf("revision %d became %+v: %v", old.Revision, got.Version(), err)
		}
	}
}
