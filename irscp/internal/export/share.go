package export

import (
	"math/bits"

	"github.com/irscp/irscp/irscp/internal/bitset"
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
	x.share(m, x.turn.uniform, x.pes)
	x.share(m, x.turn.rest, []*topic{m.topic})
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
			rest.Bits &= x.table.Mixed().Bits(word.Index) | x.discards.prefixes.Bits(word.Index)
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

// share encodes a batch for one member, and gives it to all in the topics that can use it.
func (x *Exporter) share(m *Member, words []bitset.Word, topics []*topic) {
	if len(words) == 0 {
		return
	}
	b := x.pack(m, words)
	if len(b.words) < len(words) && x.turn.atCursor {
		m.cursor = min(m.cursor, words[len(b.words)].Index)
	}
	for _, t := range topics {
		if t.up != m.topic.up || !x.prependsAlike(m, t) || !x.extendsAlike(m, t) {
			continue
		}
		for _, other := range t.members {
			if other.group == m.group && (other == m || other.outbox.hasRoom(b) && other.awaits(b)) {
				other.accept(b)
			}
		}
	}
}
