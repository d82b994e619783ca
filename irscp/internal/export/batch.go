package export

import (
	"math/bits"

	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// batch is the encoded announcements of some prefixes to a group. It does not change once made.
type batch struct {
	bytes    []byte
	messages []message
	entries  []entry
	// received holds, in a batch for PEs, the next hop that each message has at its egress PE.
	received []byte
	seats    int
	// taken has, for each 64 messages and then each seat, a bit for those of which the seat takes any prefix.
	taken []uint64
}

// message locates one UPDATE in a batch.
type message struct {
	// These are where it begins in the batch's bytes, entries and received.
	at, entriesAt, receivedAt   uint32
	size, nextHopAt, prefixesAt uint16
	// entries is its number of batch.entries: one for each prefix, or none if all its takers take them all.
	entries uint16
	// link is the route's egress, and peLink the own egress of the PE at which it leaves.
	link, peLink decision.Link
	family       wire.Family
	// receivedSize is the length of its part of batch.received.
	receivedSize uint8
}

// entry is a prefix of a message.
type entry struct {
	takers seats
	size   uint8
}

// nextTaken returns the first message, from one on, of which a seat takes any prefix, or else the number of messages.
func (b *batch) nextTaken(seat, from int) int {
	for ; from < len(b.messages); from += 64 - from%64 {
		if ahead := b.taken[from/64*b.seats+seat] >> (uint(from) % 64); ahead != 0 {
			return from + bits.TrailingZeros64(ahead)
		}
	}
	return len(b.messages)
}

// leastShare bounds the batches that a stalled outbox keeps alive: it is charged at least an eighth of their bytes.
const leastShare = 8

// sizeFor estimates the bytes that a seat is sent.
func (b *batch) sizeFor(seat int) int {
	taken := 0
	for at := seat; at < len(b.taken); at += b.seats {
		taken += bits.OnesCount64(b.taken[at])
	}
	return max(len(b.bytes)/max(len(b.messages), 1)*taken, len(b.bytes)/leastShare)
}

// appendTaken appends an UPDATE with just the prefixes that a seat takes.
func (b *batch) appendTaken(buf []byte, m *message, seat seats) []byte {
	start, update := len(buf), b.bytes[m.at:][:m.size]
	buf = append(buf, update...)
	if m.entries == 0 {
		return buf
	}
	// The prefixes that stay move up, over those that don't.
	from := start + int(m.prefixesAt)
	to := from
	for _, e := range b.entries[m.entriesAt:][:m.entries] {
		size := int(e.size)
		overwrite(buf[to:], buf[from:from+size])
		from += size
		if e.takers&seat == 0 {
			size = 0
		}
		to += size
	}
	buf = append(buf[:to], update[from-start:]...)
	wire.Shorten(buf[start:], from-to)
	return buf
}

// overwrite is copy, without a call for the size of an IPv4 address or of a /24.
func overwrite(to, from []byte) {
	switch len(from) {
	case 0:
	case 4:
		*(*[4]byte)(to) = [4]byte(from)
	default:
		copy(to, from)
	}
}
