package record

import (
	"sync"
	"time"

	"github.com/irscp/irscp/ranking"
)

// Outlines completes the listing of versions whose headers have no outline, as those of release b811149 don't.
// It reads each such version once, and one at a time. The zero value is ready, and is safe for concurrent use.
type Outlines[Key comparable] struct {
	mu    sync.Mutex
	known map[Key]ranking.Outline
}

// Version returns what a listing says of the version with that header.
// The key stands for its content, which read returns as a whole record.
func (o *Outlines[Key]) Version(h Header, key Key, read func() ([]byte, error)) (v ranking.Version, err error) {
	v = ranking.Version{
		Name: h.Name, Revision: h.Revision, Updated: h.Updated, Expires: h.Expires,
		Deleted: h.Deleted, Author: h.Author,
	}
	if h.Outline != nil {
		v.Outline = *h.Outline
	} else if !h.Deleted && !ranking.IsDirective(h.Name) {
		v.Outline, err = o.find(key, read)
	}
	return v, err
}

func (o *Outlines[Key]) find(key Key, read func() ([]byte, error)) (ranking.Outline, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if outline, ok := o.known[key]; ok {
		return outline, nil
	}
	data, err := read()
	if err != nil {
		return ranking.Outline{}, err
	}
	outline, err := countOutline(data)
	if err != nil {
		return ranking.Outline{}, err
	}
	if o.known == nil || len(o.known) > 2*DefaultLimits().Versions { // most of those have been trimmed
		o.known = map[Key]ranking.Outline{}
	}
	o.known[key] = outline
	return outline, nil
}

// skipped takes the place of a value that is only counted.
type skipped struct{}

func (*skipped) UnmarshalJSON([]byte) error { return nil }

// countOutline goes through the text of a whole record, and parses neither prefixes nor orders.
func countOutline(data []byte) (ranking.Outline, error) {
	header, body, err := split(data)
	if err != nil {
		return ranking.Outline{}, err
	}
	if header.Outline != nil {
		return *header.Outline, nil
	}
	var doc struct {
		Priority int              `json:"priority"`
		TTL      ranking.Duration `json:"ttl"`
		Rules    []struct {
			Prefixes []skipped `json:"prefixes"`
		} `json:"rules"`
	}
	doc.Priority = ranking.DefaultPriority
	if err := readJSON(body, &doc); err != nil {
		return ranking.Outline{}, err
	}
	outline := ranking.Outline{Priority: doc.Priority, TTL: time.Duration(doc.TTL), Rules: len(doc.Rules)}
	for _, rule := range doc.Rules {
		outline.Prefixes += len(rule.Prefixes)
	}
	return outline, nil
}
