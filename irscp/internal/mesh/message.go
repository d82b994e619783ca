// Package mesh is the protocol between servers. Each relays the routes that it
// heard directly, source by source, so that all hold the same copies and choose
// the same one. docs/mesh.md specifies the wire format.
//
// It has no I/O or goroutine. All calls need the lock that guards the table,
// except those of a Reader.
package mesh

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/session"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
)

var be = binary.BigEndian

// Kind is the first octet of a mesh message.
type Kind uint8

// The kinds of message. Those from firstDocument on are documents, of which only the newest matters.
const (
	kindSource     Kind = 1
	kindEndOfTable Kind = 2

	firstDocument  Kind = 16
	KindNetwork    Kind = 16
	KindStatus     Kind = 17
	KindIGP        Kind = 18
	KindLinks      Kind = 19
	KindRankings   Kind = 20
	KindAmendments Kind = 21
	KindGates      Kind = 22
	KindReprieves  Kind = 23
)

const (
	chunkSize = 32 << 10
	// MaxDocumentSize bounds a document that is put together from chunks.
	MaxDocumentSize = 64 << 20
)

// state is a source's table.Freshness, or closed.
type state uint8

const (
	arriving = state(table.Arriving)
	complete = state(table.Complete)
	stale    = state(table.Stale)
	closed   = state(3)
)

// A description's flags are flagSecond, and above it the source's caveats.
const (
	flagSecond   = 1
	caveatsShift = 1
)

// description names a source and its egress. The UPDATEs that follow one belong to that source.
type description struct {
	id     uint32
	state  state
	family wire.Family
	// second marks a CE's session from its address6.
	second  bool
	caveats decision.Caveats
	egress  egress.ID
	// retention is for how many seconds a PE goes on forwarding by the sender's routes once it has lost the sender.
	retention uint16
}

func appendMessage(buf []byte, kind Kind, parts ...[]byte) []byte {
	start := len(buf)
	buf = append(be.AppendUint64(be.AppendUint64(buf, ^uint64(0)), ^uint64(0)), 0, 0, session.MeshMessage, byte(kind))
	for _, part := range parts {
		buf = append(buf, part...)
	}
	be.PutUint16(buf[start+16:], uint16(len(buf)-start))
	return buf
}

func (d description) appendTo(buf []byte) []byte {
	body := append(be.AppendUint32(make([]byte, 0, 43), d.id), byte(d.state), byte(d.family.AFI()))
	body = append(body, byte(d.caveats)<<caveatsShift)
	if d.second {
		body[6] |= flagSecond
	}
	for _, address := range [...]netip.Addr{d.egress.CE, d.egress.PE} {
		body = append(append(body, byte(address.BitLen()/8)), address.AsSlice()...)
	}
	if d.retention > 0 {
		body = be.AppendUint16(body, d.retention)
	}
	return appendMessage(buf, kindSource, body)
}

// parseDescription ignores what follows the known fields, which a later release may add.
func parseDescription(body []byte) (d description, ok bool) {
	if len(body) < 7 {
		return d, false
	}
	d.id, d.state, d.second = be.Uint32(body), state(body[4]), body[6]&flagSecond != 0
	d.caveats = decision.Caveats(body[6]>>caveatsShift) & decision.AllCaveats
	d.family, ok = wire.FamilyOf(uint16(body[5]), 1)
	if !ok || d.state > closed {
		return d, false
	}
	body = body[7:]
	for _, address := range [...]*netip.Addr{&d.egress.CE, &d.egress.PE} {
		if len(body) == 0 || len(body) <= int(body[0]) {
			return d, false
		}
		end := 1 + int(body[0])
		*address, ok = netip.AddrFromSlice(body[1:end])
		if !ok {
			return d, false
		}
		body = body[end:]
	}
	if len(body) >= 2 {
		d.retention = be.Uint16(body)
	}
	return d, true
}

// encodeDocument cuts a document into messages. An empty chunk ends it.
func encodeDocument(kind Kind, document []byte) (buf []byte) {
	for chunk := range slices.Chunk(document, chunkSize) {
		buf = appendMessage(buf, kind, chunk)
	}
	return appendMessage(buf, kind)
}

func protocolError(cause string) *wire.Notification {
	const cease = 6
	return &wire.Notification{Code: cease, Cause: "mesh protocol error: " + cause}
}
