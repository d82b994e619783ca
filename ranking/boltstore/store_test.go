package boltstore

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/record"
	"github.com/irscp/irscp/ranking/internal/storetest"
)

func TestBehaviour(t *testing.T) {
	storetest.Run(t, func(t *testing.T) func() (ranking.Store, error) {
		dir := filepath.Join(t.TempDir(), "new", "state")
		return func() (ranking.Store, error) { return Open(dir) }
	})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mustOpen(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := Open(dir)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

func put(t *testing.T, s *Store, name string, priority int) ranking.Record {
	t.Helper()
	rec, _, err := s.Put(t.Context(), storetest.Ranking(t, name, priority), ranking.Condition{})
	must(t, err)
	return rec
}

// revisions lists the history of each name in turn.
func revisions(t *testing.T, s *Store, names ...string) (all []ranking.Revision) {
	for _, name := range names {
		history, _ := s.History(t.Context(), name)
		for _, rec := range history {
			all = append(all, rec.Revision)
		}
	}
	return all
}

func TestHistoryIsBounded(t *testing.T) {
	for limit, want := range map[record.Limits][]ranking.Revision{
		{PerName: 2, Versions: 99, Bytes: 1 << 20}: {1, 3, 2, 8, 7, 6},
		{PerName: 9, Versions: 5, Bytes: 1 << 20}:  {1, 3, 8, 7, 6, 5, 4},
		{PerName: 9, Versions: 99, Bytes: 1}:       {1, 8},
	} {
		dir := t.TempDir()
		s := mustOpen(t, dir)
		s.limits = limit
		put(t, s, "quiet", 1)
		put(t, s, "gone", 1)
		_, err := s.Delete(t.Context(), "gone", ranking.Condition{})
		must(t, err)
		for priority := range 5 {
			put(t, s, "busy", priority)
		}
		must(t, s.Close())
		s = mustOpen(t, dir)
		if got := revisions(t, s, "quiet", "gone", "busy"); !slices.Equal(got, want) {
			t.Errorf("%+v keeps %v, want %v", limit, got, want)
		}
		if _, err := s.Get(t.Context(), "gone"); err == nil {
			t.Errorf("%+v revived a deleted ranking", limit)
		}
	}
}

const writerVariable = "BOLTSTORE_TEST_WRITER"

func TestSecondProcessIsRefusedAndWritesSurviveSIGKILL(t *testing.T) {
	if dir := os.Getenv(writerVariable); dir != "" {
		s := mustOpen(t, dir)
		for priority := 1; priority <= 100_000; priority++ {
			fmt.Println(put(t, s, "a", priority).Revision)
		}
		return
	}
	dir := t.TempDir()
	writer := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	writer.Env = append(os.Environ(), writerVariable+"="+dir)
	pipe, err := writer.StdoutPipe()
	must(t, err)
	must(t, writer.Start())
	output := bufio.NewReader(pipe)
	var acknowledged, next ranking.Revision
	_, err = fmt.Fscanln(output, &acknowledged)
	must(t, err)

	if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), "in use by another process") {
		t.Errorf("opening it a second time: %v", err)
	}

	must(t, writer.Process.Kill())
	for ; err == nil; _, err = fmt.Fscanln(output, &next) {
		acknowledged = max(acknowledged, next)
	}
	_ = writer.Wait() // it was killed
	rec, err := mustOpen(t, dir).Get(t.Context(), "a")
	must(t, err)
	if rec.Revision < acknowledged || rec.Ranking.Priority != int(rec.Revision) {
		t.Errorf("revision %d has priority %d, and %d was acknowledged", rec.Revision, rec.Ranking.Priority, acknowledged)
	}
}

// fixture is a store in format 1. Every later release must open it, so never write it again.
// Its writes were: a at priority 1, a at 2, a renewed, b at 1, b deleted.
func fixture(t *testing.T) []byte {
	return unzip(t, "testdata/format1.db.gz")
}

func unzip(t *testing.T, path string) []byte {
	compressed, err := os.ReadFile(path)
	must(t, err)
	reader, err := gzip.NewReader(bytes.NewReader(compressed))
	must(t, err)
	data, err := io.ReadAll(reader)
	must(t, err)
	return data
}

func directoryWith(t *testing.T, data []byte) string {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, fileName), data, 0o600))
	return dir
}

func checkFixture(t *testing.T, s *Store) {
	t.Helper()
	rec, err := s.Get(t.Context(), "a")
	must(t, err)
	if record.Digest(rec.Ranking) != record.Digest(storetest.Ranking(t, "a", 2)) || rec.Expires.Sub(rec.Updated) != time.Hour {
		t.Errorf("a is %+v", rec)
	}
	if got, want := revisions(t, s, "a", "b"), []ranking.Revision{3, 1, 5, 4}; !slices.Equal(got, want) {
		t.Errorf("the history is %v, want %v", got, want)
	}
}

func TestFormat1StillOpens(t *testing.T) {
	s := mustOpen(t, directoryWith(t, fixture(t)))
	checkFixture(t, s)
	if got := put(t, s, "c", 1).Revision; got != 6 {
		t.Errorf("the next revision is %d", got)
	}
}

func TestWhatTheReleaseWroteOpensWhole(t *testing.T) {
	storetest.CheckReleasedHistory(t, mustOpen(t, directoryWith(t, unzip(t, "testdata/released.db.gz"))))
}

func TestFormat2OpensWhole(t *testing.T) {
	storetest.CheckPatched(t, mustOpen(t, directoryWith(t, unzip(t, "testdata/format2.db.gz"))), true)
}

func TestUnusableFilesAreRefusedAndLeftAlone(t *testing.T) {
	edited := func(edit func(*bolt.Tx) error) []byte {
		path := filepath.Join(directoryWith(t, fixture(t)), fileName)
		db, err := bolt.Open(path, 0o600, nil)
		must(t, err)
		must(t, db.Update(edit))
		must(t, db.Close())
		data, err := os.ReadFile(path)
		must(t, err)
		return data
	}
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"empty":     {nil, "is damaged"},
		"text":      {bytes.Repeat([]byte("text\n"), 9000), "is damaged"},
		"cut short": {fixture(t)[:4*4096], "is damaged"},
		"foreign":   {edited(func(tx *bolt.Tx) error { return tx.DeleteBucket([]byte(metaBucket)) }), "no format version"},
		"deletion lost": {edited(func(tx *bolt.Tx) error {
			return tx.Bucket([]byte(versionsBucket)).Delete(number(uint64(5)))
		}), "records are missing"},
		"newer": {edited(func(tx *bolt.Tx) error {
			return tx.Bucket([]byte(metaBucket)).Put([]byte(formatKey), number(uint64(format+1)))
		}), "format 3 was written by a newer release"},
	} {
		dir := directoryWith(t, c.data)
		if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %s", name, err, c.want)
		}
		if after, _ := os.ReadFile(filepath.Join(dir, fileName)); !bytes.Equal(after, c.data) {
			t.Errorf("%s: the file was changed", name)
		}
	}
}

func TestDamagedPagesAreRefusedOrHarmless(t *testing.T) {
	const pageSize, headers = 4096, 96
	whole, refused := fixture(t), 0
	for page := 2; page < len(whole)/pageSize; page++ {
		for offset := range headers {
			data := slices.Clone(whole)
			data[page*pageSize+offset] ^= 0x85
			s, err := Open(directoryWith(t, data))
			if err != nil {
				refused++
				continue
			}
			checkFixture(t, s)
			must(t, s.Close())
		}
	}
	if refused == 0 {
		t.Error("no damage was noticed")
	}
}

func TestDamagedBranchesAreRefused(t *testing.T) {
	dir := t.TempDir()
	s := mustOpen(t, dir)
	for priority := range 30 { // more than one page holds
		put(t, s, "a", priority)
	}
	var root int
	must(t, s.db.View(func(tx *bolt.Tx) error {
		root = int(tx.Bucket([]byte(versionsBucket)).Root())
		return nil
	}))
	pageSize := s.db.Info().PageSize
	must(t, s.Close())
	data, err := os.ReadFile(filepath.Join(dir, fileName))
	must(t, err)
	const firstKeySizeAt, firstChildAt = 20, 24
	for want, damage := range map[string]func(page []byte){
		"points to the wrong page": func(page []byte) { binary.NativeEndian.PutUint64(page[firstChildAt:], uint64(root)) },
		"keys do not fit in it":    func(page []byte) { binary.NativeEndian.PutUint32(page[firstKeySizeAt:], 1<<25) },
	} {
		damaged := slices.Clone(data)
		damage(damaged[root*pageSize:])
		if _, err := Open(directoryWith(t, damaged)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
