package etcdstore

import (
	"context"
	"errors"
	"fmt"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/record"
)

// contentID is equal for two versions only if they have the same blob and the same patches.
type contentID struct {
	blob    blobID
	patches string // their digest
}

func (v version) contentID() contentID { return contentID{v.Blob.ID, v.Patches.Digest} }

// content is what a version holds, both decoded and as the local copy needs it. It is replaced, never changed.
type content struct {
	ranking.Content
	blob *blobData
	last *patchData // nil if there is no patch
}

// blobData is shared by the contents that begin at one blob. The local copy takes the data away when it has saved it.
type blobData struct {
	id   blobID
	data []byte
}

// patchData is a stored patch, and the end of a list of them.
type patchData struct {
	before *patchData
	data   []byte
	// count and digest are those of the chain up to here.
	count  int
	digest string
}

func wholeContent(decoded ranking.Content, id blobID, data []byte) *content {
	return &content{Content: decoded, blob: &blobData{id, data}}
}

// chain returns the count and the digest of the patches.
func (c *content) chain() (count int, digest string) {
	if c.last == nil {
		return 0, ""
	}
	return c.last.count, c.last.digest
}

// id may be asked of nil, which is the content of no version.
func (c *content) id() contentID {
	if c == nil {
		return contentID{}
	}
	_, digest := c.chain()
	return contentID{c.blob.id, digest}
}

// then returns the content that some patches lead to, given their result.
func (c *content) then(result ranking.Content, patches ...[]byte) *content {
	next := &content{Content: result, blob: c.blob, last: c.last}
	for _, data := range patches {
		count, digest := next.chain()
		next.last = &patchData{next.last, data, count + 1, record.DigestAfter(digest, data)}
	}
	return next
}

var errOtherPatches = errors.New("its patches fail their checksum")

// replay returns a version's content, if these are the patches that lie between.
func (c *content) replay(patches [][]byte, v version) (*content, error) {
	next := c.then(nil, patches...)
	if next.id() != v.contentID() {
		return nil, errOtherPatches
	}
	var err error
	next.Content, err = record.Replay(c.Content, patches)
	return next, err
}

var errChunkGone = errors.New("a chunk is missing")

func incomplete(v version) error {
	return fmt.Errorf("%w (%w)", diverged("revision %d of %.140q is incomplete", v.Revision, v.Name), errChunkGone)
}

// damaged gives an error of decoding its meaning for the store.
func damaged(v version, err error) error {
	if err == nil || errors.Is(err, record.ErrNewerFormat) {
		return err
	}
	return diverged("revision %d of %.140q is damaged: %v", v.Revision, v.Name, err)
}

// errOvertaken says that later writes have replaced a version, and trimmed it, since its index was read.
var errOvertaken = errors.New("other writes have overtaken a read of etcd")

// fetchCurrent is fetch for a version that was in force. Its absence is a loss only if it still is.
func (r *remote) fetchCurrent(ctx context.Context, v version, earlier *content) (*content, error) {
	found, err := r.fetch(ctx, v, earlier)
	if !errors.Is(err, errChunkGone) {
		return found, err
	}
	now, readErr := r.read(ctx)
	if readErr != nil {
		return nil, readErr
	}
	if now.verify() == nil && now.Revision > v.Revision && now.Current[v.Name].Blob.ID != v.Blob.ID {
		return nil, errOvertaken
	}
	return nil, err
}

// fetch returns a version's content. It reads and decodes only what an earlier content, which may be nil, lacks.
func (r *remote) fetch(ctx context.Context, v version, earlier *content) (*content, error) {
	if earlier != nil && earlier.id() == v.contentID() {
		return earlier, nil
	}
	if earlier != nil && earlier.blob.id == v.Blob.ID {
		// After a restore of etcd, the same blob may have other patches.
		if found, err := r.fetchPatches(ctx, v, earlier); !errors.Is(err, errDiverged) {
			return found, err
		}
	}
	data, err := r.download(ctx, v)
	if err != nil {
		return nil, err
	}
	rec, err := record.Decode(data)
	if err != nil {
		return nil, damaged(v, err)
	}
	return r.fetchPatches(ctx, v, wholeContent(rec.Content(), v.Blob.ID, data))
}

// download returns a version's blob as it is stored.
func (r *remote) download(ctx context.Context, v version) (data []byte, err error) {
	for n := range v.Blob.Chunks {
		response, err := r.get(ctx, r.keys.chunk(v.Blob, n))
		if err != nil {
			return nil, err
		}
		if len(response.Kvs) == 0 {
			return nil, incomplete(v)
		}
		data = append(data, response.Kvs[0].Value...)
	}
	return data, nil
}

// patchesPerRead keeps an answer of etcd's short, as a rule.
const patchesPerRead = 1000

func (r *remote) fetchPatches(ctx context.Context, v version, from *content) (*content, error) {
	var patches [][]byte
	held, _ := from.chain()
	for first := held + 1; first <= v.Patches.Count; first += patchesPerRead {
		end := min(first+patchesPerRead, v.Patches.Count+1)
		response, err := r.get(ctx, r.keys.patch(v.Blob, first), clientv3.WithRange(r.keys.patch(v.Blob, end)))
		if err != nil {
			return nil, err
		}
		if len(response.Kvs) != end-first {
			return nil, incomplete(v)
		}
		for _, pair := range response.Kvs {
			patches = append(patches, pair.Value)
		}
	}
	found, err := from.replay(patches, v)
	return found, damaged(v, err)
}
