package boltstore

import (
	"maps"
	"slices"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/record"
)

const (
	// maxInlineSize is the largest content that stays in its version's record, which each renewal writes again.
	maxInlineSize = 2 << 10
	// groupSize is how many bytes of content end a group, so that a directive never waits long for the disk.
	groupSize = 256 << 10
)

// change is the next state while it is being made, with what the file lacks of it.
type change struct {
	next *state
	// records are by the first revision of their versions.
	records map[ranking.Revision][]byte
	apart   map[place][]byte
}

func (now *state) change() change {
	return change{records: map[ranking.Revision][]byte{}, apart: map[place][]byte{}, next: &state{
		revision: now.revision, current: maps.Clone(now.current), versions: slices.Clone(now.versions),
		superseded: make(chan struct{}),
	}}
}

func (c change) size() (bytes int) {
	for _, data := range c.apart {
		bytes += len(data)
	}
	return bytes
}

// existing returns the current version, if there is one and it meets the condition.
func (c change) existing(name string, cond ranking.Condition) (ranking.Record, error) {
	current, exists := c.next.current[name]
	if !exists {
		return ranking.Record{}, record.NotFound(name)
	}
	return current, record.Require(cond, name, current.Revision)
}

// draft is a version on its way into a change.
type draft struct {
	rec ranking.Record
	// patch, if there is one, has made it from the current version.
	patch *ranking.Patch
	body  *record.Body // nil until encode has succeeded
}

func (d *draft) encode() (record.Body, error) {
	if d.body == nil {
		body, err := record.BodyOf(d.rec)
		if err != nil {
			return record.Body{}, err
		}
		d.body = &body
	}
	return *d.body, nil
}

// add is put under the next revision.
func (c change) add(d draft) (ranking.Record, error) {
	d.rec.Revision = c.next.revision + 1
	rec, err := c.put(d)
	if err == nil {
		c.next.revision++
	}
	return rec, err
}

// put makes a draft its name's latest version. If it fails, it has changed nothing.
func (c change) put(d draft) (ranking.Record, error) {
	name := d.rec.Name()
	old, exists := c.next.current[name]
	var oldAt int
	var oldContent record.Reference
	if exists {
		oldAt = slices.IndexFunc(c.next.versions, func(v *version) bool { return v.Revision == old.Revision })
		oldContent = c.next.versions[oldAt].content
	}
	same := exists && !d.rec.Deleted && old.SameContent(d.rec)
	if same {
		d.rec.Ranking = old.Ranking
	}
	content, added, err := d.refer(oldContent, same)
	if err != nil {
		return ranking.Record{}, err
	}
	header := record.HeaderOf(d.rec)
	body := content.Body()
	if content.Whole == 0 {
		body = *d.body
	}
	data, err := body.Under(header)
	if err != nil {
		return ranking.Record{}, err
	}

	v := newVersion(header, d.rec.Revision, content, len(data))
	if same && old.Author == d.rec.Author {
		v.first = c.next.versions[oldAt].first
		c.next.versions[oldAt] = v
	} else {
		c.next.versions = append(c.next.versions, v)
	}
	c.records[v.first] = data
	if added != nil {
		c.apart[place{content.Whole, content.Patches.Count}] = added
	}
	c.next.current[name] = d.rec
	if d.rec.Deleted {
		delete(c.next.current, name)
	}
	return d.rec, nil
}

// refer says where the draft's content is to be, given that of the current version, and returns any record that
// must be added there. With the zero reference, the draft has been encoded and is small.
func (d *draft) refer(current record.Reference, same bool) (content record.Reference, added []byte, err error) {
	if current.Whole != 0 && same {
		return current, nil, nil
	}
	if current.Whole != 0 && d.patch != nil {
		link, err := current.Patches.Extend(d.patch, nil, d.rec.Ranking, current.Size)
		if err != nil {
			return record.Reference{}, nil, err
		}
		if link != nil {
			current.Patches = link.Chain
			return current, link.Data, nil
		}
	}
	body, err := d.encode()
	if err != nil || body.Size() <= maxInlineSize {
		return record.Reference{}, nil, err
	}
	added, err = body.Under(record.Header{Name: d.rec.Name()})
	return record.Reference{Whole: d.rec.Revision, Size: len(added)}, added, err
}
