package table

import (
	"iter"

	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/slab"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// warmPrefixes is about as many as the cache keeps between being warmed and used.
const warmPrefixes = 256

// Warmed yields a source's changes in order, having fetched the memory that applying each will need.
func (t *Table) Warmed(source rib.Source, changes []wire.Change) iter.Seq[wire.Change] {
	return func(yield func(wire.Change) bool) {
		for len(changes) > 0 {
			count := 0
			for prefixes := 0; count < len(changes) && prefixes < warmPrefixes; count++ {
				prefixes += len(changes[count].Prefixes)
			}
			t.warm(source, changes[:count])
			for i := range count {
				if !yield(changes[i]) {
					return
				}
			}
			changes = changes[count:]
		}
	}
}

// warm fetches in stages, each of which reads what the one before has asked for.
func (t *Table) warm(source rib.Source, changes []wire.Change) {
	s, held := &t.scratch, t.Prefixes(source)
	s.guesses, s.replacing, s.replaced = t.rib.Warm(changes), s.replacing[:0], s.replaced[:0]
	for _, id := range s.guesses {
		slab.Prefetch(t.state(id))
		if held.Has(id) {
			t.rib.PrefetchRoutes(id)
			s.replacing = append(s.replacing, id)
		} else {
			t.rib.PrefetchEnd(id)
		}
	}
	for _, id := range s.replacing {
		old := t.rib.Lookup(id, source)
		t.attrs.Prefetch(old)
		s.replaced = append(s.replaced, old)
	}
	t.attrs.Warm(changes, s.replaced)
}

// guessed returns the ID of the next prefix to be applied, if warming has found it.
func (t *Table) guessed(prefix *wire.Prefix) (id rib.PrefixID, right bool) {
	guesses := t.scratch.guesses
	if len(guesses) == 0 {
		return 0, false
	}
	id, t.scratch.guesses = guesses[0], guesses[1:]
	return id, t.rib.Is(id, prefix)
}

// WarmChoices fetches what Choice will read of a word's prefixes.
func (t *Table) WarmChoices(word bitset.Word) {
	word.Bits &= t.mixed.Bits(word.Index)
	for id := range bitset.Members[rib.PrefixID](word) {
		t.rib.PrefetchRoutes(id)
	}
}

// WarmAttrs fetches attribute sets that are about to be read.
func (t *Table) WarmAttrs(ids []rib.AttrsID) {
	for _, id := range ids {
		t.attrs.Prefetch(id)
	}
}
