package boltstore

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/irscp/irscp/internal/atomicfile"
	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/groupcommit"
	"github.com/irscp/irscp/ranking/internal/record"
)

const (
	fileName = "rankings.db"
	// lockWait lets a process that was just stopped give up the file.
	lockWait = 500 * time.Millisecond
)

// Open opens the store in a directory, and creates both if need be. It refuses,
// and leaves as it is, a file that is in use, damaged or from a newer release.
func Open(dir string) (*Store, error) {
	path := filepath.Join(dir, fileName)
	db, now, err := open(path)
	_, inaccessible := errors.AsType[*fs.PathError](err)
	switch {
	case err == nil:
		s := &Store{db: db, limits: record.DefaultLimits()}
		s.rankingWrites, s.directiveWrites = groupcommit.New(s.commitGroup), groupcommit.New(s.commitGroup)
		s.state.Store(now)
		return s, nil
	case errors.Is(err, bolterrors.ErrTimeout):
		return nil, fmt.Errorf("the ranking store %s is in use by another process: stop that server, or give each server its own state directory", path)
	case inaccessible, errors.Is(err, record.ErrNewerFormat):
		return nil, fmt.Errorf("cannot open the ranking store %s: %w", path, err)
	}
	return nil, fmt.Errorf("the ranking store %s is damaged (%w): restore it from a backup, or move it away to start with no rankings", path, err)
}

// Exists reports whether Open would find a file in the directory, and so create none.
func Exists(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, fileName))
	return !errors.Is(err, fs.ErrNotExist)
}

func open(path string) (db *bolt.DB, now *state, err error) {
	now = &state{current: map[string]ranking.Record{}, superseded: make(chan struct{})}
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		if err := create(path, now); err != nil {
			return nil, nil, &fs.PathError{Op: "create", Path: path, Err: err}
		}
		info, err = os.Stat(path)
	}
	if err != nil {
		return nil, nil, err
	}
	if info.Size() == 0 { // bbolt would take it for a new file
		return nil, nil, errors.New("it is empty")
	}
	err = guard(func() error {
		if db, err = bolt.Open(path, 0o600, &bolt.Options{Timeout: lockWait}); err != nil {
			return err
		}
		return db.View(func(tx *bolt.Tx) error { return verify(tx, now) })
	})
	if err != nil && db != nil {
		_ = db.Close() // the first fault is the one to report
	}
	return db, now, err
}

// create gives the file its name only once it is whole, so that no crash leaves one that looks damaged.
func create(path string, empty *state) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	draft, err := os.CreateTemp(dir, fileName+".new*")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	if err := draft.Close(); err != nil {
		return err
	}
	db, err := bolt.Open(draft.Name(), 0o600, nil)
	if err != nil {
		return err
	}
	if err := errors.Join(db.Update(func(tx *bolt.Tx) error { return initialize(tx, empty) }), db.Close()); err != nil {
		return err
	}
	// Unlike a rename, a link cannot replace a file that another process has just made.
	if err := os.Link(draft.Name(), path); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return errors.Join(atomicfile.SyncDir(dir), atomicfile.SyncDir(filepath.Dir(dir)))
}
