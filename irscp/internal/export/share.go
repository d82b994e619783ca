package export

import (
	"math/bits"
	"slices"

	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/irscp/internal/rib"
)

// turn is the part of a backlog that is encoded next.
type turn struct {
	// uniform holds the prefixes for which all PEs take one route, and rest the others.
	uniform, rest []bitset.Word
	// atCursor is false if they go ahead of the rest of the backlog.
	atCursor bool
}

// encodeNext encodes part of the backlog, for all neighbours that wait for the same bytes.
func (m *Member) encodeNext() {
	if m.backlog.Len() == 0 {
		return
	}
	x := m.exporter
	m.hurried = !m.hurried && m.urgent.Len() > 0
	first := &m.urgent
	if !m.hurried {
		first = m.ahead()
	}
	x.turn.atCursor = first == nil
	if first != nil {
		x.plan(m, first, 0)
	} else {
		m.cursor = x.plan(m, &m.backlog, m.cursor)
		if m.cursor == 0 {
			m.cursor = x.plan(m, &m.backlog, 0)
		}
	}
	x.shareUniform(m, x.turn.uniform)
	x.shareMixed(m, x.turn.rest)
	m.signal()
}

// plan fills the turn from one word of a set on.
// It returns the index of the word after, or 0 if there was none to take.
func (x *Exporter) plan(m *Member, set *rib.PrefixSet, from int) (next int) {
	t, prefixes := &x.turn, 0
	t.uniform, t.rest = t.uniform[:0], t.rest[:0]
	for word := range set.Words(from) {
		rest := word
		if m.topic.up {
			rest.Bits &= x.differing(word.Index)
		}
		if rest.Bits != 0 {
			t.rest = append(t.rest, rest)
		}
		if rest.Bits != word.Bits {
			t.uniform = append(t.uniform, bitset.Word{Index: word.Index, Bits: word.Bits &^ rest.Bits})
		}
		next, prefixes = word.Index+1, prefixes+bits.OnesCount64(word.Bits)
		if prefixes >= m.outbox.batchPrefixes() {
			break
		}
	}
	return next
}

// shareUniform encodes a batch for one member, and gives it to all at any PE that can use it.
func (x *Exporter) shareUniform(m *Member, words []bitset.Word) {
	if len(words) == 0 {
		return
	}
	b := x.packFor(append(x.packer.seated[:0], m), words)
	all := x.packer.portionOf(b, 0)
	for _, t := range x.pes {
		if t.up == m.topic.up && x.prependsAlike(m, t) && x.extendsAlike(m, t) {
			m.share(b, all, t)
		}
	}
}

// shareMixed encodes one batch for a member and its likes at other PEs, with each route that any of them takes.
func (x *Exporter) shareMixed(m *Member, words []bitset.Word) {
	if len(words) == 0 {
		return
	}
	seated := x.seatsBeside(m, words)
	b := x.packFor(seated, words)
	for seat, first := range seated {
		if mine := x.packer.portionOf(b, seat); len(mine.words) > 0 {
			m.share(b, mine, first.topic)
		}
	}
}

// seatsBeside returns a member, and one of its group at each other PE that waits for some of the words.
func (x *Exporter) seatsBeside(m *Member, words []bitset.Word) []*Member {
	seated := append(x.packer.seated[:0], m)
	// Latency and the decision modules make one route look different from each PE.
	if !m.topic.up || m.hasModules() || m.Audience != policy.OwnRouter && x.prepending.Enabled() {
		return seated
	}
	// A batch may be full long before the words end, so those who wait for the first ones come first.
	const firstWords = 8
	seated = x.seatWaiting(seated, words[:min(len(words), firstWords)])
	return x.seatWaiting(seated, words)
}

// seatWaiting gives the free seats to PEs that have none, and wait for some of the words.
func (x *Exporter) seatWaiting(seated []*Member, words []bitset.Word) []*Member {
	m := seated[0]
	waits := func(other *Member) bool {
		return other.backlog.Len() > 0 && other.outbox.keepsPaceWith(m.outbox) && other.group == m.group &&
			other.awaitsAny(words)
	}
	for _, t := range x.pes {
		if len(seated) == maxSeats {
			break
		}
		if !t.up || slices.ContainsFunc(seated, func(other *Member) bool { return other.topic == t }) {
			continue
		}
		if at := slices.IndexFunc(t.members, waits); at >= 0 {
			seated = append(seated, t.members[at])
		}
	}
	return seated
}

// packFor packs a batch, and has the first member go on from where that ends.
// The batch tells of the table as it is, so its prefixes may no longer be held back from anyone.
func (x *Exporter) packFor(seated []*Member, words []bitset.Word) *batch {
	m, b := seated[0], x.pack(seated, words)
	packed := x.packer.words
	x.releaseAmong(packed)
	if len(packed) < len(words) && x.turn.atCursor {
		m.cursor = min(m.cursor, words[len(packed)].Index)
	}
	return b
}

// share gives a portion of the member's batch to all in a topic that can use it.
func (m *Member) share(b *batch, theirs *portion, t *topic) {
	for _, other := range t.members {
		if other == m || other.group == m.group && other.outbox.hasRoom(theirs.size) && other.awaits(theirs.words) {
			other.accept(b, theirs)
		}
	}
}
