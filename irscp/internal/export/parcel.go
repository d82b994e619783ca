package export

import (
	"math"
	"slices"

	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// Parcel is some whole UPDATEs for one neighbour. Its methods need no lock.
type Parcel struct {
	For    *Member
	shared *batch
	// next is the first of the batch's messages that MoveTo has yet to pass.
	next int
	// seat is the neighbour's in the batch, and sharedSize about what that is sent.
	seat, sharedSize int
	// link and nextHops are the neighbour's, as of the batch.
	link     decision.Link
	nextHops policy.NextHops
	// ownRoutes is true if the batch has messages that the neighbour must not get back.
	ownRoutes bool
	// localRoutes is true if the neighbour is the egress PE of some of them.
	localRoutes bool
	// own holds the messages for this neighbour alone.
	own     []byte
	written chan struct{}
}

// parcelOverhead charges a parcel for its bookkeeping, so that an outbox of tiny ones is bounded too.
const parcelOverhead = 256

// Raw returns a parcel of messages that are already encoded.
func Raw(messages []byte) Parcel { return Parcel{own: messages} }

// Empty reports whether the parcel has no messages.
func (p Parcel) Empty() bool { return p.shared == nil && len(p.own) == 0 }

func (p Parcel) size() int { return cap(p.own) + p.sharedSize + parcelOverhead }

// AppendTo appends the parcel's messages.
func (p Parcel) AppendTo(buf []byte) []byte { return p.MoveTo(buf, math.MaxInt) }

// MoveTo appends the parcel's first messages, and removes them, until it is Empty or the buffer has reached a size.
func (p *Parcel) MoveTo(buf []byte, size int) []byte {
	buf, p.own = append(buf, p.own...), nil
	if p.shared == nil {
		return buf
	}
	var nextHops nextHopBytes
	for family, addr := range p.nextHops {
		nextHops[family] = addr.AsSlice()
	}
	if p.shared.seats > 1 || p.ownRoutes || p.localRoutes {
		buf = p.movePicked(buf, size, &nextHops)
	} else {
		buf = p.moveAll(buf, size, &nextHops)
	}
	if p.next == len(p.shared.messages) {
		p.shared = nil
	}
	return buf
}

// nextHopBytes holds a CE's next hop for each family. A PE has none.
type nextHopBytes [len(wire.AllFamilies)][]byte

// moveAll is for a neighbour that takes every message, so that one copy serves many.
func (p *Parcel) moveAll(buf []byte, size int, nextHops *nextHopBytes) []byte {
	b, first := p.shared, p.next
	start, end := b.messages[first].at, b.messages[first].at
	for ; p.next < len(b.messages) && len(buf)+int(end-start) < size; p.next++ {
		end += uint32(b.messages[p.next].size)
	}
	at := len(buf)
	buf = append(buf, b.bytes[start:end]...)
	for i := first; i < p.next; i++ {
		m := &b.messages[i]
		overwrite(buf[at+int(m.nextHopAt):], nextHops[m.family])
		at += int(m.size)
	}
	return buf
}

// movePicked is for a neighbour that takes only some of the prefixes, or is the egress PE of some.
func (p *Parcel) movePicked(buf []byte, size int, nextHops *nextHopBytes) []byte {
	b := p.shared
	for p.next = b.nextTaken(p.seat, p.next); p.next < len(b.messages) && len(buf) < size; {
		m := &b.messages[p.next]
		p.next = b.nextTaken(p.seat, p.next+1)
		if m.link == p.link {
			continue
		}
		at := len(buf)
		buf = b.appendTaken(buf, m, 1<<p.seat)
		nextHop, local := nextHops[m.family], p.localRoutes && m.peLink == p.link
		if local {
			nextHop = b.received[m.receivedAt:][:m.receivedSize]
		}
		if local && len(nextHop) > m.family.AddressSize() {
			buf = wire.AppendExtended(buf[:at], slices.Clone(buf[at:]), int(m.nextHopAt), [16]byte(nextHop))
		} else {
			overwrite(buf[at+int(m.nextHopAt):], nextHop)
		}
	}
	return buf
}

// Done reports that the parcel has been written, or never will be.
func (p Parcel) Done() {
	if p.written != nil {
		close(p.written)
	}
}
