package export

import (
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
	// mixed is true if the batch has several seats.
	mixed bool
}

// message describes one UPDATE of a batch.
type message struct {
	// takers holds the seats that take any of its prefixes.
	takers                      seats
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

// position is where a message begins in each of a batch's slices.
type position struct{ bytes, messages, entries, received int }

func (at position) after(m *message) position {
	at.bytes += int(m.size)
	at.messages++
	at.entries += int(m.entries)
	at.received += int(m.receivedSize)
	return at
}

// appendTaken appends an UPDATE with just the prefixes that a seat takes.
func (m *message) appendTaken(buf, update []byte, entries []entry, seat seats) []byte {
	start := len(buf)
	buf = append(buf, update...)
	if len(entries) == 0 {
		return buf
	}
	// The prefixes that stay move up, over those that don't.
	from := start + int(m.prefixesAt)
	to := from
	for _, e := range entries {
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
