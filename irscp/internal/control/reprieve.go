package control

import (
	"encoding/json"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/livestate"
	"github.com/irscp/irscp/irscp/internal/mesh"
	"github.com/irscp/irscp/irscp/internal/wait"
	"github.com/irscp/irscp/ranking"
)

const (
	reprievesFile = "reprieves.json"
	// maxReprieveSlack is added to a long reprieve, so that a flood of refusals makes one a second.
	maxReprieveSlack = time.Second
)

// reprieve puts off the expiry of one version of a ranking, whose renewal a server could not carry out.
//
// It goes by the mesh, since any server may delete what has expired and the store may be what has failed.
// It is no write, so the application's next If-Match still holds.
type reprieve struct {
	// Updated is when the version was put.
	Updated time.Time `json:"updated"`
	Until   time.Time `json:"until"`
}

func (r reprieve) supersedes(other reprieve) bool {
	return r.Updated.After(other.Updated) || r.Updated.Equal(other.Updated) && r.Until.After(other.Until)
}

// reprievesByName is the document of mesh.KindReprieves. Those of all servers merge in any order to the same result.
type reprievesByName map[string]reprieve

// reprieves is those that a server knows of.
type reprieves struct {
	file *livestate.File

	mu      sync.Mutex
	byName  reprievesByName
	unsaved bool
}

// merge reports whether any is news. It forgets those that have run out.
func (r *reprieves) merge(others reprievesByName, now time.Time) (news bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.byName, func(_ string, known reprieve) bool { return known.Until.Before(now) })
	for name, other := range others {
		if other.Until.After(now) && other.supersedes(r.byName[name]) {
			r.byName[name] = other
			news, r.unsaved = true, true
		}
	}
	return news
}

// until returns the zero time for a version that has no reprieve.
func (r *reprieves) until(record ranking.Record) time.Time {
	r.mu.Lock()
	defer r.mu.Unlock()
	if known := r.byName[record.Name()]; record.Ranking != nil && known.Updated.Equal(record.Updated) {
		return known.Until
	}
	return time.Time{}
}

func (r *reprieves) encode() []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	return mesh.Encode(r.byName)
}

// save keeps them for a restart. One goroutine calls it.
func (r *reprieves) save() {
	r.mu.Lock()
	unsaved := r.unsaved
	r.unsaved = false
	r.mu.Unlock()
	if unsaved {
		r.file.Save(r.encode())
	}
}

// expiryOf returns when a version is to be deleted, or the zero time for never.
func (c *Control) expiryOf(record ranking.Record) time.Time {
	if record.Expires.IsZero() {
		return time.Time{}
	}
	return wait.Later(record.Expires, c.reprieves.until(record))
}

// Expiring returns the version of a ranking that the server last read, if that has a time to live. It needs no store.
func (c *Control) Expiring(name string) (ranking.Record, bool) {
	records := c.lastRead().shown.Records
	at := slices.IndexFunc(records, func(record ranking.Record) bool { return record.Name() == name })
	if at < 0 || records[at].Ranking == nil || records[at].TTL() == 0 {
		return ranking.Record{}, false
	}
	return records[at], true
}

// Reprieve keeps all the servers from letting a version expire for so long, or for its time to live if that is less.
func (c *Control) Reprieve(record ranking.Record, length time.Duration) {
	length = min(length, record.TTL())
	until, before := c.core.Now().Add(length), c.reprieves.until(record)
	// The record's own Expires may hold a grace that only this server's store gives.
	if !until.After(wait.Later(record.Updated.Add(record.TTL()), before)) {
		return
	}
	if before.IsZero() {
		c.log.Warn("a ranking's expiry is put off, since its renewal is refused or delayed", "ranking", record.Name())
	}
	until = until.Add(min(length/4, maxReprieveSlack)).UTC()
	c.shareReprieves(reprievesByName{record.Name(): {Updated: record.Updated, Until: until}})
}

// ReceiveReprieves takes another server's document of mesh.KindReprieves.
func (c *Control) ReceiveReprieves(document []byte) error {
	var theirs reprievesByName
	if err := json.Unmarshal(document, &theirs); err != nil {
		return err
	}
	c.shareReprieves(theirs)
	return nil
}

// shareReprieves passes any news on, so that it reaches a server that hears only a third.
func (c *Control) shareReprieves(others reprievesByName) {
	if c.reprieves.merge(others, c.core.Now()) {
		c.core.Update(func(state *core.State) { state.Hub.Post(mesh.KindReprieves, c.reprieves.encode()) })
	}
}
