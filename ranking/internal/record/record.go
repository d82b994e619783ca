// Package record is the form in which every store keeps a version of a ranking or a directive:
//
//	format (1 byte) | CRC-32C of the rest (4 bytes) | header, as a line of JSON | document, as gzipped JSON
//
// The document holds addresses and no names, so it loads whatever has become of the network. The header has
// their labels, if any.
// A directive has format 2, and in place of the document its own plain JSON.
// A ranking that uses override_customers has format 3, so that a release which would drop that key refuses it.
// The package also has the errors and the limits of history that all stores share.
package record

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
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
	newestFormat            = overrideCustomersFormat

	prefixSize = 5
	// maxTextSize bounds a document once it is uncompressed. The largest ranking, all in IPv6, stays under it.
	maxTextSize = 1 << 30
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
}

// HeaderOf returns a record's header.
func HeaderOf(rec ranking.Record) Header {
	return Header{rec.Name(), rec.Revision, rec.Updated, rec.Expires, rec.Deleted, rec.Author, rec.Labels}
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
	out := bytes.NewBuffer(make([]byte, prefixSize))
	if err := json.NewEncoder(out).Encode(HeaderOf(rec)); err != nil {
		return nil, err
	}
	format, err := writeContent(out, rec)
	if err != nil {
		return nil, err
	}
	data := out.Bytes()
	data[0] = format
	binary.BigEndian.PutUint32(data[1:], checksum(data[prefixSize:]))
	return data, nil
}

func writeContent(out *bytes.Buffer, rec ranking.Record) (format byte, err error) {
	if rec.Deleted {
		return rankingFormat, nil
	}
	if err := rec.Content().Check(); err != nil {
		return 0, err
	}
	if rec.Directive != nil {
		return directiveFormat, writeDirective(out, rec.Directive)
	}
	if rec.Ranking.OverridesCustomers() {
		return overrideCustomersFormat, writeRanking(out, rec.Ranking)
	}
	return rankingFormat, writeRanking(out, rec.Ranking)
}

func writeRanking(out *bytes.Buffer, r *ranking.Ranking) error {
	compressor, err := gzip.NewWriterLevel(out, gzip.BestSpeed)
	if err != nil {
		return err
	}
	return errors.Join(writeDocument(compressor, r), compressor.Close())
}

// writeDocument writes the JSON of a ranking's document a few rules at a time,
// since the whole can be dozens of times as large as the ranking.
func writeDocument(out io.Writer, r *ranking.Ranking) error {
	const batch, end = 64, "]}"
	empty, err := json.Marshal((&ranking.Ranking{Priority: r.Priority, TTL: r.TTL}).Document(nil))
	if err != nil {
		return err
	}
	text := bufio.NewWriter(out) // keeps its first error for Flush
	_, _ = text.Write(bytes.TrimSuffix(empty, []byte(end)))
	separator := ""
	for rules := range slices.Chunk(r.Rules(), batch) {
		list, err := json.Marshal(ranking.Spell(rules, nil))
		if err != nil {
			return err
		}
		_, _ = text.WriteString(separator)
		_, _ = text.Write(list[1 : len(list)-1])
		separator = ","
	}
	_, _ = text.WriteString(end + "\n")
	return text.Flush()
}

// DecodeHeader verifies a whole record and returns its header.
func DecodeHeader(data []byte) (Header, error) {
	header, _, err := split(data)
	return header, err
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
	default:
		content, err = readRanking(header.Name, body)
	}
	if err != nil {
		return ranking.Record{}, fmt.Errorf("revision %d of %.140q: %w", header.Revision, header.Name, err)
	}
	return header.Record(content), nil
}

func readRanking(name string, body []byte) (*ranking.Ranking, error) {
	text, err := gzip.NewReader(bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	// Not ranking.Parse: with addresses in place of names, the text may pass its size limit.
	var doc ranking.Document
	if err := json.NewDecoder(io.LimitReader(text, maxTextSize)).Decode(&doc); err != nil {
		return nil, err
	}
	return ranking.Resolve(name, &doc, nil)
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
