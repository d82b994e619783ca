// Package record is the form in which every store keeps a version of a ranking or a directive:
//
//	format (1 byte) | CRC-32C of the rest (4 bytes) | header, as a line of JSON | document, as gzipped JSON
//
// The document holds addresses and no names, so it loads whatever has become of the network. The header has
// their labels, if any.
// A directive has format 2, and in place of the document its own plain JSON.
// A ranking that uses override_customers has format 3, so that a release which would drop that key refuses it.
// A patch has format 4, and its own document. A Reference has format 5. Neither is a version by itself.
// The package also has the errors and the limits of history that all stores share.
package record

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"strconv"
	"time"

	"github.com/irscp/irscp/ranking"
)

const (
	// The format of a record says what follows its header. A deletion has rankingFormat, and nothing there.
	rankingFormat   = 1
	directiveFormat = 2
	// overrideCustomersFormat is rankingFormat with one more key.
	overrideCustomersFormat = 3
	patchFormat             = 4
	referenceFormat         = 5
	newestFormat            = referenceFormat

	prefixSize = 5
)

// ErrNewerFormat says that a later release wrote the data.
var ErrNewerFormat = errors.New("written by a newer release of irscp")

// Header is the part of a record that is cheap to read.
type Header struct {
	Name     string           `json:"name"`
	Revision ranking.Revision `json:"revision"`
	Updated  time.Time        `json:"updated"`
	Expires  time.Time        `json:"expires,omitzero"`
	Deleted  bool             `json:"deleted,omitempty"`
	Author   string           `json:"author,omitempty"`
	Labels   ranking.Labels   `json:"labels,omitempty"`
	// Outline is a ranking's, unless release b811149 wrote the header.
	Outline *ranking.Outline `json:"outline,omitempty"`
}

// HeaderOf returns a record's header.
func HeaderOf(rec ranking.Record) Header {
	h := Header{rec.Name(), rec.Revision, rec.Updated, rec.Expires, rec.Deleted, rec.Author, rec.Labels, nil}
	if rec.Ranking != nil && !rec.Deleted {
		h.Outline = new(rec.Ranking.Outline())
	}
	return h
}

// Record returns the record that has this header and that content, whose labels give way to the header's.
func (h Header) Record(content ranking.Content) ranking.Record {
	rec := content.Record()
	rec.Revision, rec.Updated, rec.Expires = h.Revision, h.Updated, h.Expires
	rec.Deleted, rec.Author = h.Deleted, h.Author
	if h.Labels != nil {
		rec.Labels = h.Labels
	}
	return rec
}

func checksum(data []byte) uint32 { return crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)) }

// Encode returns the stored form of a record. It refuses one that Decode would,
// such as a ranking that was put together in code and contradicts itself.
func Encode(rec ranking.Record) ([]byte, error) {
	body, err := BodyOf(rec)
	if err != nil {
		return nil, err
	}
	return body.Under(HeaderOf(rec))
}

// Body is what follows a record's header. It takes long to make, and can be made before the revision is known.
type Body struct {
	format byte
	data   []byte
}

// BodyOf is the first half of Encode.
func BodyOf(rec ranking.Record) (Body, error) {
	if rec.Deleted {
		return Body{format: rankingFormat}, nil
	}
	if err := rec.Content().Check(); err != nil {
		return Body{}, err
	}
	if rec.Directive != nil {
		var out bytes.Buffer
		err := writeDirective(&out, rec.Directive)
		return Body{directiveFormat, out.Bytes()}, err
	}
	data, err := compress(func(out io.Writer) error { return writeDocument(out, rec.Ranking) })
	if rec.Ranking.OverridesCustomers() {
		return Body{overrideCustomersFormat, data}, err
	}
	return Body{rankingFormat, data}, err
}

// Size is in bytes.
func (b Body) Size() int { return len(b.data) }

// Under returns the stored record that has this body under that header.
func (b Body) Under(header Header) ([]byte, error) {
	out := bytes.NewBuffer(make([]byte, prefixSize))
	if err := json.NewEncoder(out).Encode(header); err != nil {
		return nil, err
	}
	data := append(out.Bytes(), b.data...)
	data[0] = b.format
	binary.BigEndian.PutUint32(data[1:], checksum(data[prefixSize:]))
	return data, nil
}

func split(data []byte) (header Header, body []byte, err error) {
	switch {
	case len(data) > 0 && data[0] > newestFormat:
		return Header{}, nil, fmt.Errorf("a record in format %d was %w, and this one reads up to format %d",
			data[0], ErrNewerFormat, newestFormat)
	case len(data) < prefixSize || data[0] < rankingFormat ||
		binary.BigEndian.Uint32(data[1:]) != checksum(data[prefixSize:]):
		return Header{}, nil, errors.New("a record fails its checksum")
	}
	line, body, _ := bytes.Cut(data[prefixSize:], []byte("\n"))
	if err := json.Unmarshal(line, &header); err != nil {
		return Header{}, nil, fmt.Errorf("a record's header: %w", err)
	}
	return header, body, nil
}

// Decode reads what Encode wrote, and keeps no reference to it.
func Decode(data []byte) (ranking.Record, error) {
	header, body, err := split(data)
	if err != nil {
		return ranking.Record{}, err
	}
	var content ranking.Content
	switch {
	case header.Deleted:
		content = ranking.Deletion(header.Name).Content()
	case data[0] == directiveFormat:
		content, err = readDirective(header.Name, body)
	case data[0] == patchFormat, data[0] == referenceFormat:
		err = errors.New("the record is not a whole version")
	default:
		content, err = readRanking(header.Name, body)
	}
	if err != nil {
		return ranking.Record{}, fmt.Errorf("revision %d of %.140q: %w", header.Revision, header.Name, err)
	}
	return header.Record(content), nil
}

// Digest is equal for two contents exactly when putting one over the other only renews it.
// etcd holds digests, so the text that is hashed is part of the stored format.
func Digest(content ranking.Content) string {
	rec := content.Record()
	if rec.Directive != nil {
		return directiveDigest(rec.Directive)
	}
	return rankingDigest(rec.Ranking)
}

func directiveDigest(d *ranking.Directive) string {
	text, _ := json.Marshal(d) // none of its fields can fail
	sum := sha256.Sum256(fmt.Appendf(nil, "0 %d%s", d.TTL, text))
	return hex.EncodeToString(sum[:])
}

func rankingDigest(r *ranking.Ranking) string {
	content := fmt.Appendf(nil, "%d %d", r.Priority, r.TTL)
	hash := sha256.New()
	for _, rule := range r.Rules() {
		if content = append(content, '\n'); rule.Orders != nil { // else Encode refuses it
			content = append(content, rule.Orders.Key()...)
		}
		for _, match := range rule.Prefixes {
			content = strconv.AppendBool(match.Prefix.AppendTo(append(content, ' ')), match.More)
		}
		hash.Write(content)
		content = content[:0]
	}
	hash.Write(content)
	return hex.EncodeToString(hash.Sum(nil))
}
