package etcdstore

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"time"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/record"
)

// The formats of the head. Format 1 is the wholeFormat with no directive in force, and is read too.
const (
	// wholeFormat gives each version a blob of its own. Release b811149 can share such an etcd.
	wholeFormat = 2
	// patchFormat begins with the first patch, and stays. That release then neither reads, writes nor trims:
	// it would take a blob for the version that builds on it, and remove blobs that are still needed.
	patchFormat = 3
)

// errDiverged says that etcd answers, but what it holds must not be followed.
var errDiverged = errors.New("etcd has lost rankings")

func diverged(cause string, args ...any) error {
	return fmt.Errorf(`%w: %s; run "irscp store recover"`, errDiverged, fmt.Sprintf(cause, args...))
}

// rewoundError is a divergence within one lineage. Later writes can hide it, so a server must remember it.
type rewoundError struct{ cause string }

func rewound(cause string, args ...any) error { return rewoundError{fmt.Sprintf(cause, args...)} }

func (e rewoundError) Error() string { return diverged("%s", e.cause).Error() }
func (e rewoundError) Unwrap() error { return errDiverged }

// keys is the prefix of every key.
type keys string

func (k keys) now() string                { return string(k) + "/now/" }
func (k keys) head() string               { return k.now() + "head" }
func (k keys) current(name string) string { return k.now() + "rankings/" + name }
func (k keys) writer(id writerID) string  { return k.now() + "writers/" + string(id) }
func (k keys) written() string            { return k.now() + "written" }
func (k keys) mark() string               { return string(k) + "/compaction" }
func (k keys) turn() string               { return string(k) + "/turn" }
func (k keys) versions() string           { return string(k) + "/versions/" }
func (k keys) history(name string) string { return k.versions() + name + "/" }
func (k keys) version(v version) string   { return fmt.Sprintf("%s%020d", k.history(v.Name), v.First) }
func (k keys) chunks(b blob) string       { return string(k) + "/chunks/" + string(b.ID) + "/" }
func (k keys) chunk(b blob, n int) string { return fmt.Sprintf("%s%03d", k.chunks(b), n) }
func (k keys) patch(b blob, n int) string { return fmt.Sprintf("%spatches/%09d", k.chunks(b), n) }

// head changes with every write, and every write depends on it. That puts all writes in one order.
type head struct {
	Format int `json:"format"`
	// Lineage is drawn by the first write, and so tells a store from one that began again.
	Lineage  string           `json:"lineage"`
	Revision ranking.Revision `json:"revision"`
	// Recovered is the revision of the last recovery, which overrules every older copy.
	Recovered ranking.Revision `json:"recovered,omitempty"`
	Seal      string           `json:"seal"`
}

// version describes one version of a ranking. Renewals rewrite it, so it stands for the revisions from First on.
// Its content has the labels of its first put. Only a current version has others, in its header.
type version struct {
	record.Header
	First ranking.Revision `json:"first"`
	Blob  blob             `json:"blob,omitzero"` // zero for a deletion
	// Patches lead from the blob to the content. Successive versions of a name share a blob and its first patches.
	Patches record.Chain `json:"patches,omitzero"`
}

// blob describes a whole record, which never changes.
type blob struct {
	ID     blobID `json:"id"`
	Chunks int    `json:"chunks"`
	Size   int    `json:"size"`
	Digest string `json:"digest"`
}

type blobID string

func newBlobID() blobID { return blobID(rand.Text()) }

// validBlobID matters because an ID names a file of the local copy.
var validBlobID = regexp.MustCompile(`^[A-Z2-7]{26,64}$`)

// index is the store at one revision, less the rankings' content. It is replaced, never changed.
type index struct {
	head
	Current map[string]version `json:"rankings"`
	// Writers and Written have keys of their own, which a server of release b811149 neither reads nor changes.
	Writers writers `json:"writers,omitempty"`
	// Written is about how many bytes all writes have added to etcd.
	Written int64 `json:"written,omitempty"`
	// Rewound, in a server's copy only, says how etcd was seen to have lost some of it.
	Rewound string `json:"rewound,omitempty"`
}

// seal digests the head and the rankings, so that a key that was removed by hand is not taken for a deletion.
// The text that is hashed is part of the stored format. It leaves out the authors.
func (x index) seal() string {
	hash := sha256.New()
	fmt.Fprintln(hash, x.Format, x.Lineage, x.Revision, x.Recovered)
	for _, name := range slices.Sorted(maps.Keys(x.Current)) {
		v := x.Current[name]
		fmt.Fprintln(hash, name, v.Name, v.First, v.Revision, v.Updated.Format(time.RFC3339Nano), v.Expires.Format(time.RFC3339Nano), v.Blob)
		if v.Patches != (record.Chain{}) {
			fmt.Fprintln(hash, v.Patches.Count, v.Patches.Digest)
		}
	}
	return hex.EncodeToString(hash.Sum(nil))
}

func (x index) verify() error {
	switch {
	case x.Format > patchFormat:
		return fmt.Errorf("format %d was %w, and this one reads up to format %d",
			x.Format, record.ErrNewerFormat, patchFormat)
	case x.head == head{} && len(x.Current) == 0:
		return nil
	case x.Seal != x.seal():
		return diverged("the list of rankings fails its checksum")
	}
	for _, v := range x.Current {
		if ranking.CheckName(v.Name) != nil && !ranking.IsDirective(v.Name) || !validBlobID.MatchString(string(v.Blob.ID)) {
			return diverged("the entry of %.140q is malformed", v.Name)
		}
	}
	return nil
}

// successor returns an index to change into the next revision.
func (x index) successor() index {
	next := index{head: x.head, Current: map[string]version{}, Writers: writers{}, Written: x.Written}
	maps.Copy(next.Writers, x.Writers)
	maps.Copy(next.Current, x.Current)
	next.Revision++
	if next.Lineage == "" {
		next.Lineage = rand.Text()
	}
	return next
}

// follows returns an error unless a server that holds the older index may move to this one.
func (x index) follows(older index) error {
	switch {
	case older.Revision == 0, x.Recovered > older.Revision:
		return nil
	case older.Rewound != "":
		return rewoundError{older.Rewound}
	case x.head == older.head:
		return nil
	case x.Revision == 0:
		return diverged("it is empty, and this server has seen revision %d", older.Revision)
	case x.Lineage != older.Lineage:
		return diverged("it holds another store than the one that this server followed to revision %d", older.Revision)
	case x.Revision <= older.Revision:
		return rewound("it went back, to a revision %d, after this server had seen revision %d", x.Revision, older.Revision)
	}
	// A server that was away never saw etcd go back. But it can tell by the writers.
	if lost := x.Writers.lacks(older.Writers); lost > 0 {
		return rewound("it lacks the write that this server knows as revision %d", lost)
	}
	// Release b811149 signs no write. Still, a version that dates from the server's time must be the one that it knows.
	for name, v := range x.Current {
		known := older.Current[name]
		if v.First <= older.Revision && (v.Blob.ID != known.Blob.ID || v.Revision < known.Revision) {
			return rewound("its revision %d of %.140q is not what this server held at revision %d", v.Revision, name, older.Revision)
		}
	}
	return nil
}

func encode[T head | version | index | compactionMark](value T) (string, error) {
	data, err := json.Marshal(value)
	return string(data), err
}
