// Package bitset holds sets of dense numbers that are worked on 64 at a time.
//
// General-purpose bit sets scan every word to find a member. These keep a
// summary of the words that are not empty, so that one changed prefix among a
// million is found at once, and spend memory only on the pages that they touch.
package bitset

import (
	"iter"
	"math/bits"
)

// Word is 64 neighbouring numbers: those of Bits, from 64 times Index on.
type Word struct {
	Index int
	Bits  uint64
}

// Members yields the word's numbers in order.
func Members[N ~uint32](w Word) iter.Seq[N] {
	return func(yield func(N) bool) {
		for rest := w.Bits; rest != 0 && yield(N(w.Index*64+bits.TrailingZeros64(rest))); {
			rest &= rest - 1
		}
	}
}

// WordOf returns the word that holds just this number.
func WordOf[N ~uint32](n N) Word { return Word{int(n / 64), 1 << (n % 64)} }

// Set is a set of numbers. The zero Set is empty. It is not safe for concurrent use.
type Set[N ~uint32] struct {
	pages []page
	count int
}

type page struct {
	words *[pageWords]uint64 // nil until first used
	// summary has a bit for each word that is not empty.
	summary uint64
}

const pageWords = 64

// Len returns the number of members.
func (s *Set[N]) Len() int { return s.count }

// Has reports whether the number is a member.
func (s *Set[N]) Has(n N) bool { return s.Bits(int(n/64))&(1<<(n%64)) != 0 }

// Add adds a number.
func (s *Set[N]) Add(n N) {
	number, at, bit := uint(n)/64/pageWords, n/64%pageWords, n%64
	if number >= uint(len(s.pages)) || s.pages[number].words == nil {
		s.addPage(number)
	}
	p := &s.pages[number]
	s.count += int(^p.words[at] >> bit & 1)
	p.words[at] |= 1 << bit
	p.summary |= 1 << at
}

func (s *Set[N]) addPage(number uint) {
	for number >= uint(len(s.pages)) {
		s.pages = append(s.pages, page{})
	}
	s.pages[number].words = new([pageWords]uint64)
}

// Remove removes a number.
func (s *Set[N]) Remove(n N) { s.RemoveWord(WordOf(n)) }

// Bits returns the members of one word.
func (s *Set[N]) Bits(index int) uint64 {
	number := uint(index) / pageWords
	if number >= uint(len(s.pages)) || s.pages[number].summary == 0 {
		return 0
	}
	return s.pages[number].words[uint(index)%pageWords]
}

// AddWord adds a word's numbers.
func (s *Set[N]) AddWord(w Word) {
	if w.Bits == 0 {
		return
	}
	number, at := uint(w.Index)/pageWords, uint(w.Index)%pageWords
	if number >= uint(len(s.pages)) || s.pages[number].words == nil {
		s.addPage(number)
	}
	p := &s.pages[number]
	s.count += bits.OnesCount64(w.Bits &^ p.words[at])
	p.words[at] |= w.Bits
	p.summary |= 1 << at
}

// RemoveWord removes a word's numbers.
func (s *Set[N]) RemoveWord(w Word) {
	removed := w.Bits & s.Bits(w.Index)
	if removed == 0 {
		return
	}
	p, at := &s.pages[uint(w.Index)/pageWords], uint(w.Index)%pageWords
	p.words[at] &^= removed
	if p.words[at] == 0 {
		p.summary &^= 1 << at
	}
	s.count -= bits.OnesCount64(removed)
}

// AddAll adds the members of another set.
func (s *Set[N]) AddAll(other *Set[N]) {
	for w := range other.Words(0) {
		s.AddWord(w)
	}
}

// Common returns the number of members that another set has too.
func (s *Set[N]) Common(other *Set[N]) (count int) {
	for w := range s.Words(0) {
		count += bits.OnesCount64(w.Bits & other.Bits(w.Index))
	}
	return count
}

// Words yields the words that are not empty, from an index on. The loop may change the set.
func (s *Set[N]) Words(from int) iter.Seq[Word] {
	return func(yield func(Word) bool) {
		for index := uint(from); index/pageWords < uint(len(s.pages)); {
			p := &s.pages[index/pageWords]
			ahead := p.summary >> (index % pageWords)
			if ahead == 0 {
				index += pageWords - index%pageWords
				continue
			}
			index += uint(bits.TrailingZeros64(ahead))
			if !yield(Word{int(index), p.words[index%pageWords]}) {
				return
			}
			index++
		}
	}
}

// Clone returns a copy.
func (s *Set[N]) Clone() (clone Set[N]) {
	clone.AddAll(s)
	return clone
}
