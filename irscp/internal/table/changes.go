package table

import (
	"math/bits"

	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
)

// changes holds the prefixes whose Choice, or being Steered, has changed at each served PE.
type changes struct {
	// all holds those that have changed for every served PE, as most do.
	all  rib.PrefixSet
	byPE []rib.PrefixSet
	// Prefixes that change together mostly have neighbouring IDs. So they gather in rows, at the cost of an
	// instruction or two for each PE, and go to the PEs' sets a word at a time. inUse has a bit for each row.
	rows  [64]changeRow
	inUse uint64
	// pesChanged is true once the served PEs, or the Up of one, have changed.
	pesChanged bool
}

// changeRow is one word of each PE's set.
type changeRow struct {
	index int
	byPE  []uint64
}

// follow makes room for the network's PEs.
func (c *changes) follow(pes int) {
	c.pesChanged = true
	c.byPE = append(c.byPE, make([]rib.PrefixSet, pes-len(c.byPE))...)
	for i := range c.rows {
		row := &c.rows[i]
		row.byPE = append(row.byPE, make([]uint64, pes-len(row.byPE))...)
	}
}

// rowFor returns, by PE, the words in which to set a prefix's bit.
func (c *changes) rowFor(id rib.PrefixID) (byPE []uint64, bit uint64) {
	word := bitset.WordOf(id)
	at := uint(word.Index) % uint(len(c.rows))
	row := &c.rows[at]
	if row.index != word.Index && c.inUse&(1<<at) != 0 {
		c.empty(row)
	}
	row.index = word.Index
	c.inUse |= 1 << at
	return row.byPE, word.Bits
}

func (c *changes) empty(row *changeRow) {
	for pe, changed := range row.byPE {
		if changed != 0 {
			c.byPE[pe].AddWord(bitset.Word{Index: row.index, Bits: changed})
			row.byPE[pe] = 0
		}
	}
}

// whereTaken notes a prefix for the PEs that take a link.
func (c *changes) whereTaken(id rib.PrefixID, pes []decision.PE, choices []decision.Link, link decision.Link) {
	row, bit := c.rowFor(id)
	for _, pe := range pes {
		row[pe] |= bitIf(choices[pe] == link, bit)
	}
}

// bitIf compiles to no branch, which the processor would often mispredict.
func bitIf(condition bool, bit uint64) uint64 {
	if !condition {
		bit = 0
	}
	return bit
}

// markChanged notes the served PEs at which two outcomes differ.
func (t *Table) markChanged(id rib.PrefixID, before, after *outcome) {
	steered := before.Steered != nil || after.Steered != nil
	if before.common != mixedLinks && after.common != mixedLinks && !steered {
		if before.common != after.common {
			t.changed.all.Add(id)
		}
		return
	}
	row, bit := t.changed.rowFor(id)
	from, to := before.Choices[:len(row)], after.Choices[:len(row)]
	for _, pe := range t.served {
		row[pe] |= bitIf(from[pe] != to[pe], bit)
	}
	if steered {
		for _, pe := range t.served {
			row[pe] |= bitIf(before.Steered.Has(pe) != after.Steered.Has(pe), bit)
		}
	}
}

// Changes hands over, for each served PE, the prefixes whose Choice, or being Steered, has changed.
// The visitor must empty the set. It is not called while neither these nor the Up of a PE have changed.
func (t *Table) Changes(visit func(pe decision.PE, changed *rib.PrefixSet)) {
	c := &t.changed
	if c.inUse == 0 && c.all.Len() == 0 && !c.pesChanged {
		return
	}
	c.pesChanged = false
	for ; c.inUse != 0; c.inUse &= c.inUse - 1 {
		c.empty(&c.rows[bits.TrailingZeros64(c.inUse)])
	}
	for word := range c.all.Words(0) {
		c.all.RemoveWord(word)
		for _, pe := range t.served {
			c.byPE[pe].AddWord(word)
		}
	}
	for _, pe := range t.served {
		visit(pe, &c.byPE[pe])
	}
}
