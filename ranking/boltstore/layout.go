package boltstore

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	bolt "go.etcd.io/bbolt"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/record"
)

// Numbers take 8 bytes, big-endian.
const (
	versionsBucket = "versions" // a version's first revision: its record, which may be a record.Reference
	metaBucket     = "meta"
	formatKey      = "format"
	revisionKey    = "revision"
	sealKey        = "seal" // bbolt has no checksums over its data, and a damaged page can lose a whole record

	// bbolt copies a key's neighbours whenever it is written. So these two hold a bucket for each Reference.Whole.
	wholesBucket  = "wholes"  // 0: the whole record
	patchesBucket = "patches" // a patch's number, from 1: its record

	// A file has the firstFormat until it holds a reference, and with that the two buckets above.
	firstFormat = 1
	format      = 2
)

// place is where content is kept apart. Number 0 is the whole record, and its patches follow.
type place struct {
	whole  ranking.Revision
	number int
}

func (p place) bucket() []byte {
	if p.number == 0 {
		return []byte(wholesBucket)
	}
	return []byte(patchesBucket)
}

// get returns nil if there is no such record. The bytes last as long as the transaction.
func (p place) get(tx *bolt.Tx) []byte {
	outer := tx.Bucket(p.bucket())
	if outer == nil || outer.Bucket(number(p.whole)) == nil {
		return nil
	}
	return outer.Bucket(number(p.whole)).Get(number(uint64(p.number)))
}

func (p place) put(tx *bolt.Tx, data []byte) error {
	outer, err := tx.CreateBucketIfNotExists(p.bucket())
	if err != nil {
		return err
	}
	inner, err := outer.CreateBucketIfNotExists(number(p.whole))
	if err != nil {
		return err
	}
	return errors.Join(inner.Put(number(uint64(p.number)), data), writeFormat(tx, format))
}

// removeWhole removes a whole record and its patches.
func removeWhole(tx *bolt.Tx, whole ranking.Revision) (err error) {
	for _, name := range []string{wholesBucket, patchesBucket} {
		if outer := tx.Bucket([]byte(name)); outer != nil && outer.Bucket(number(whole)) != nil {
			err = errors.Join(err, outer.DeleteBucket(number(whole)))
		}
	}
	return err
}

func writeFormat(tx *bolt.Tx, needed uint64) error {
	return tx.Bucket([]byte(metaBucket)).Put([]byte(formatKey), number(needed))
}

func number[N ~uint64](n N) []byte { return binary.BigEndian.AppendUint64(nil, uint64(n)) }

// seal digests the store's revision and which versions it holds.
func (now *state) seal() []byte {
	content := number(now.revision)
	for _, v := range now.versions {
		content = binary.BigEndian.AppendUint64(content, uint64(v.first))
		content = binary.BigEndian.AppendUint64(content, uint64(v.Revision))
	}
	sum := sha256.Sum256(content)
	return sum[:]
}

func initialize(tx *bolt.Tx, empty *state) error {
	if _, err := tx.CreateBucket([]byte(versionsBucket)); err != nil {
		return err
	}
	meta, err := tx.CreateBucket([]byte(metaBucket))
	if err != nil {
		return err
	}
	return errors.Join(writeFormat(tx, firstFormat), writeMeta(meta, empty))
}

func writeMeta(meta *bolt.Bucket, now *state) error {
	return errors.Join(meta.Put([]byte(revisionKey), number(now.revision)), meta.Put([]byte(sealKey), now.seal()))
}

func commit(db *bolt.DB, c change, dropped []*version) error {
	return db.Update(func(tx *bolt.Tx) (err error) {
		versions := tx.Bucket([]byte(versionsBucket))
		for key, data := range c.records {
			err = errors.Join(err, versions.Put(number(key), data))
		}
		for at, data := range c.apart {
			err = errors.Join(err, at.put(tx, data))
		}
		for _, v := range dropped {
			err = errors.Join(err, versions.Delete(number(v.first)))
			if v.content.Whole != 0 && !c.next.refersTo(v.content.Whole) {
				err = errors.Join(err, removeWhole(tx, v.content.Whole))
			}
		}
		return errors.Join(err, writeMeta(tx.Bucket([]byte(metaBucket)), c.next))
	})
}

// readState verifies every record, and decodes the current ones.
func readState(tx *bolt.Tx, now *state) error {
	meta, versions := tx.Bucket([]byte(metaBucket)), tx.Bucket([]byte(versionsBucket))
	if meta == nil || len(meta.Get([]byte(formatKey))) != 8 {
		return errors.New("it has no format version")
	}
	found := binary.BigEndian.Uint64(meta.Get([]byte(formatKey)))
	if found > format {
		return fmt.Errorf("its format %d was %w, and this one reads up to format %d", found, record.ErrNewerFormat, format)
	}
	revision := meta.Get([]byte(revisionKey))
	if found < firstFormat || versions == nil || len(revision) != 8 {
		return errors.New("its layout is incomplete")
	}
	now.revision = ranking.Revision(binary.BigEndian.Uint64(revision))
	var previous []byte
	err := versions.ForEach(func(key, _ []byte) error {
		if len(key) != 8 || bytes.Compare(key, previous) <= 0 {
			return errors.New("its records are out of order")
		}
		previous = key
		data := versions.Get(key) // by the inner pages, to try those too
		header, content, err := record.DecodeHeader(data)
		first := ranking.Revision(binary.BigEndian.Uint64(key))
		now.versions = append(now.versions, newVersion(header, first, content, len(data)))
		return err
	})
	if err != nil {
		return err
	}
	if !bytes.Equal(meta.Get([]byte(sealKey)), now.seal()) {
		return errors.New("records are missing or out of place")
	}
	return readCurrent(tx, now)
}

// readCurrent decodes each name's latest version, and verifies what the earlier ones refer to.
func readCurrent(tx *bolt.Tx, now *state) error {
	names, wholes := map[string]bool{}, map[ranking.Revision]bool{}
	for _, v := range slices.Backward(now.versions) {
		if wholes[v.content.Whole] && v.content.Whole != 0 { // a later version has all its patches
			continue
		}
		found, err := readStored(tx, v, record.Reference{})
		if err != nil {
			return err
		}
		if !names[v.Name] && !v.Deleted {
			if now.current[v.Name], err = found.decode(nil); err != nil {
				return err
			}
		}
		names[v.Name], wholes[v.content.Whole] = true, true
	}
	return nil
}
