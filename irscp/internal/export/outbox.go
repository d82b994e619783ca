package export

import "slices"

const (
	// outboxLimit bounds the bytes that wait for one session. Past it, changes stay in the backlogs.
	outboxLimit = 1 << 20
	// takeBytes is enough for one write, after which Take encodes no more.
	takeBytes = 64 << 10
	// Shared bytes past trickleBytes put off a neighbour's own encoding, for up to maxDeferred writes in a row.
	trickleBytes = 16 << 10
	maxDeferred  = 8
	// What is encoded can't be overtaken. So little is encoded ahead for a slow neighbour: a router that takes
	// 15,000 prefixes a second reads these in about a tenth of one.
	slowBatchPrefixes = 1024
	slowOutboxLimit   = 32 << 10
)

// Outbox holds what one session is to write. A router's has one member, and
// perhaps another for backup paths. A server's has one for each source that is relayed.
type Outbox struct {
	// Slow is true for a PE that may keep its writer waiting.
	Slow bool

	wake     chan struct{}
	parcels  []Parcel
	bytes    int
	deferred int
	// turns holds the members that may have a backlog, longest waiting first.
	turns []*Member
}

// NewOutbox returns an empty outbox.
func NewOutbox() *Outbox { return &Outbox{wake: make(chan struct{}, 1)} }

// Wake signals that Take may have something new. It needs no lock.
func (o *Outbox) Wake() <-chan struct{} { return o.wake }

// Signal wakes the session's writer.
func (o *Outbox) Signal() {
	select {
	case o.wake <- struct{}{}:
	default:
	}
}

// Take returns what should be written next, in order, and whether more may be
// waiting already. The caller must call Done on every parcel.
func (o *Outbox) Take() (parcels []Parcel, more bool) {
	// What others have shared goes first: encoding ahead of them would end the sharing.
	// But a stream of it must not starve what only this neighbour's PE waits for.
	o.deferred++
	if o.bytes < trickleBytes || o.deferred > maxDeferred {
		o.deferred = 0
		for turns, enough := len(o.turns), o.bytes+takeBytes; turns > 0 && o.bytes < enough; turns-- {
			o.nextTurn().encodeNext()
		}
	}
	parcels, o.parcels, o.bytes = o.parcels, nil, 0
	for len(o.turns) > 0 && o.turns[0].backlog.Len() == 0 {
		o.nextTurn()
	}
	return parcels, len(o.turns) > 0
}

// Drop removes what waits for a member that has left.
func (o *Outbox) Drop(m *Member) {
	if m.backupPaths != nil {
		o.Drop(m.backupPaths)
	}
	o.turns = slices.DeleteFunc(o.turns, func(other *Member) bool { return other == m })
	o.parcels = slices.DeleteFunc(o.parcels, func(parcel Parcel) bool {
		if parcel.For == m {
			o.bytes -= parcel.size()
			parcel.Done()
		}
		return parcel.For == m
	})
}

// batchPrefixes returns about the most that are encoded at once.
func (o *Outbox) batchPrefixes() int {
	if o.Slow {
		return slowBatchPrefixes
	}
	return batchPrefixes
}

// hasRoom reports whether the outbox takes some bytes that were encoded for another neighbour.
func (o *Outbox) hasRoom(size int) bool {
	if o.Slow {
		return o.bytes+size <= slowOutboxLimit
	}
	return o.bytes < outboxLimit
}

// keepsPaceWith reports whether the outbox is likely to have room for a batch that is yet to be encoded for another.
func (o *Outbox) keepsPaceWith(other *Outbox) bool {
	if o.Slow {
		return other.Slow && o.bytes < slowOutboxLimit
	}
	return !other.Slow && o.bytes < outboxLimit
}

func (o *Outbox) nextTurn() *Member {
	m := o.turns[0]
	o.turns, m.queued = slices.Delete(o.turns, 0, 1), false
	return m
}

func (o *Outbox) put(parcel Parcel) {
	o.parcels, o.bytes = append(o.parcels, parcel), o.bytes+parcel.size()
	o.Signal()
}
