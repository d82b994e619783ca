package boltstore

import (
	"bytes"
	"fmt"

	bolt "go.etcd.io/bbolt"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/record"
)

// stored is a version as the file has it.
type stored struct {
	header record.Header
	// whole is nil if the patches go on from the version that was read before.
	whole   []byte
	patches [][]byte
}

// readStored verifies what it returns, and leaves out what it has in common with an earlier version's content.
// The bytes last as long as the transaction.
func readStored(tx *bolt.Tx, v *version, before record.Reference) (found stored, err error) {
	data := tx.Bucket([]byte(versionsBucket)).Get(number(v.first))
	if found.header, _, err = record.DecodeHeader(data); err != nil {
		return stored{}, err
	}
	if v.content.Whole == 0 {
		found.whole = data
		return found, nil
	}
	if before.Whole != v.content.Whole {
		found.whole, before = place{whole: v.content.Whole}.get(tx), record.Reference{}
		if _, _, err := record.DecodeHeader(found.whole); err != nil {
			return stored{}, err
		}
	}
	for n := before.Patches.Count + 1; n <= v.content.Patches.Count; n++ {
		found.patches = append(found.patches, place{v.content.Whole, n}.get(tx))
	}
	if record.DigestAfter(before.Patches.Digest, found.patches...) != v.content.Patches.Digest {
		return stored{}, fmt.Errorf("the patches of revision %d fail their checksum", v.Revision)
	}
	return found, nil
}

func (s stored) clone() stored {
	cloned := stored{header: s.header, whole: bytes.Clone(s.whole)}
	for _, patch := range s.patches {
		cloned.patches = append(cloned.patches, bytes.Clone(patch))
	}
	return cloned
}

// decode is given the ranking of the version that was read before, if any.
func (s stored) decode(before *ranking.Ranking) (ranking.Record, error) {
	start := before.Record()
	if s.whole != nil {
		var err error
		if start, err = record.Decode(s.whole); err != nil {
			return ranking.Record{}, err
		}
	}
	content, err := record.Replay(start.Content(), s.patches)
	if err != nil {
		return ranking.Record{}, err
	}
	return s.header.Record(content), nil
}
