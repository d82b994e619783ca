package etcdstore

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/irscp/irscp/internal/atomicfile"
	"github.com/irscp/irscp/ranking/internal/record"
)

const (
	indexFile  = "index.json"
	blobSuffix = ".ranking"
	// A file of patches has each behind its length, in lengthSize bytes. It may go on past those that the index counts.
	patchesSuffix = ".patches"
	lengthSize    = 4
	// filesAtOnce lets the files of many writes wait for the disk together.
	filesAtOnce = 16
)

// state is an index with the content of its rankings. It is replaced, never changed.
type state struct {
	index
	content    map[string]*content // by name
	superseded chan struct{}       // closed when this state is replaced
}

func newState(x index) *state {
	return &state{index: x, content: map[string]*content{}, superseded: make(chan struct{})}
}

// localCopy is the directory that holds a server's last state: a file for the blob of each ranking,
// one for any patches, and the index, whose replacement commits them.
type localCopy string

func copyIn(stateDir string) localCopy { return localCopy(filepath.Join(stateDir, "etcd-copy")) }

func (c localCopy) path(name string) string { return filepath.Join(string(c), name) }

// load returns an empty state if there is no copy.
func (c localCopy) load() (*state, error) {
	var x index
	data, err := os.ReadFile(c.path(indexFile))
	if errors.Is(err, fs.ErrNotExist) {
		return newState(x), nil
	} else if err != nil {
		return nil, err
	}
	malformed := json.Unmarshal(data, &x)
	if err := x.verify(); errors.Is(err, record.ErrNewerFormat) {
		return nil, err
	} else if err != nil || malformed != nil {
		return nil, fmt.Errorf("%s is damaged", indexFile)
	}
	loaded := newState(x)
	for name, v := range x.Current {
		if loaded.content[name], err = c.loadContent(v); err != nil {
			return nil, err
		}
	}
	return loaded, nil
}

func (c localCopy) loadContent(v version) (*content, error) {
	data, err := os.ReadFile(c.path(string(v.Blob.ID) + blobSuffix))
	if err != nil {
		return nil, err
	}
	rec, err := record.Decode(data)
	if err != nil {
		return nil, err
	}
	whole := wholeContent(rec.Content(), v.Blob.ID, nil)
	if v.Patches.Count == 0 {
		return whole, nil
	}
	rest, err := os.ReadFile(c.path(string(v.Blob.ID) + patchesSuffix))
	if err != nil {
		return nil, err
	}
	var patches [][]byte
	for len(patches) < v.Patches.Count && len(rest) >= lengthSize {
		end := min(lengthSize+int64(binary.BigEndian.Uint32(rest)), int64(len(rest)))
		patches, rest = append(patches, rest[lengthSize:end]), rest[end:]
	}
	return whole.replay(patches, v)
}

// savedFiles says what the copy holds of each blob.
type savedFiles map[blobID]*savedBlob

type savedBlob struct {
	whole   bool
	patches record.Chain
}

func filesOf(loaded *state) savedFiles {
	saved := savedFiles{}
	for _, v := range loaded.Current {
		saved[v.Blob.ID] = &savedBlob{whole: true, patches: v.Patches}
	}
	return saved
}

// save replaces the copy. It writes only what is not yet saved, and keeps that up to date.
func (c localCopy) save(next *state, saved savedFiles) error {
	var saving errgroup.Group
	saving.SetLimit(filesAtOnce)
	for name, v := range next.Current {
		its, held := saved[v.Blob.ID], next.content[name]
		if its == nil {
			its = new(savedBlob)
			saved[v.Blob.ID] = its
		}
		if its.whole && its.patches == v.Patches {
			held.blob.data = nil
		} else {
			saving.Go(func() error { return c.saveContent(v, held, its) })
		}
	}
	if err := saving.Wait(); err != nil {
		return err
	}
	encoded, err := encode(next.index)
	if err != nil {
		return err
	}
	if err := atomicfile.Write(c.path(indexFile), atomicfile.Private, []byte(encoded)); err != nil {
		return err
	}
	needed := filesOf(next)
	maps.DeleteFunc(saved, func(id blobID, _ *savedBlob) bool { return needed[id] == nil })
	return errors.Join(c.removeOthers(needed), atomicfile.RemoveDrafts(string(c), func(string) bool { return true }))
}

func (c localCopy) removeOthers(needed savedFiles) error {
	var removing errgroup.Group
	removing.SetLimit(filesAtOnce)
	files, err := os.ReadDir(string(c))
	for _, file := range files {
		suffix := filepath.Ext(file.Name())
		id := blobID(strings.TrimSuffix(file.Name(), suffix))
		if (suffix == blobSuffix || suffix == patchesSuffix) && needed[id] == nil {
			removing.Go(func() error { return os.Remove(c.path(file.Name())) })
		}
	}
	return errors.Join(err, removing.Wait())
}

func (c localCopy) saveContent(v version, held *content, saved *savedBlob) error {
	path := c.path(string(v.Blob.ID))
	if !saved.whole {
		if err := atomicfile.Write(path+blobSuffix, atomicfile.Private, held.blob.data); err != nil {
			return err
		}
	}
	before := saved.patches
	held.blob.data = nil
	*saved = savedBlob{whole: true} // after a failure, all patches are written again
	if before != v.Patches {
		if err := savePatches(path+patchesSuffix, held.last, before); err != nil {
			return err
		}
	}
	saved.patches = v.Patches
	return nil
}

// savePatches adds to those that the file has. A crash can only damage its end, which no index counts yet.
func savePatches(path string, last *patchData, saved record.Chain) error {
	var lacking [][]byte
	for ; last != nil && last.digest != saved.Digest; last = last.before {
		lacking = append(lacking, last.data)
	}
	var data []byte
	for _, patch := range slices.Backward(lacking) {
		data = append(binary.BigEndian.AppendUint32(data, uint32(len(patch))), patch...)
	}
	if last == nil { // the file has none of them
		return atomicfile.Write(path, atomicfile.Private, data)
	}
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = file.WriteAt(data, int64(saved.Size+lengthSize*saved.Count))
	return errors.Join(err, file.Sync(), file.Close())
}

// lock creates the directory, and keeps other processes from writing there until the file is closed.
func (c localCopy) lock() (*os.File, error) {
	if err := os.MkdirAll(string(c), 0o700); err != nil {
		return nil, err
	}
	dir, err := os.Open(string(c))
	if err != nil {
		return nil, err
	}
	// The wait lets a process that was just stopped give up the lock.
	for deadline := time.Now().Add(500 * time.Millisecond); ; time.Sleep(20 * time.Millisecond) {
		switch locked, err := tryLock(dir); {
		case locked:
			return dir, nil
		case err != nil:
			return nil, errors.Join(err, dir.Close())
		case time.Now().After(deadline):
			return nil, errors.Join(errors.New("it is in use by another process: give each server its own state directory"), dir.Close())
		}
	}
}
