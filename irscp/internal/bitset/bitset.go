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
	// pages has the words. Each is empty until it is first used.
	pages [][]uint64
	// summaries has a bit for each word that is not empty.
	summaries []uint64
	count     int
}

const (
	// pageWords is large because a server has thousands of sets, and the garbage collector follows every page.
	pageWords = 512
	// firstWords is the length of the first page while a set has only small numbers.
	firstWords = 64
)

// Len returns the number of members.
func (s *Set[N]) Len() int { return s.count }

// Has reports whether the number is a member.
func (s *Set[N]) Has(n N) bool { return s.Bits(int(n/64))&(1<<(n%64)) != 0 }

// Add adds a number.
func (s *Set[N]) Add(n N) { s.AddWord(WordOf(n)) }

// Remove removes a number.
func (s *Set[N]) Remove(n N) { s.RemoveWord(WordOf(n)) }

// word returns nil for one that the set has no memory for.
func (s *Set[N]) word(index uint) *uint64 {
	number, at := index/pageWords, index%pageWords
	if number < uint(len(s.pages)) && at < uint(len(s.pages[number])) {
		return &s.pages[number][at]
	}
	return nil
}

// reach gives the set memory for a word.
func (s *Set[N]) reach(index uint) *uint64 {
	number, length := int(index/pageWords), pageWords
	if index < firstWords {
		length = firstWords
	}
	s.pages = lengthen(s.pages, number+1)
	s.summaries = lengthen(s.summaries, (number*pageWords+length)/64)
	page := make([]uint64, length)
	copy(page, s.pages[number])
	s.pages[number] = page
	return &page[index%pageWords]
}

func lengthen[T any](list []T, least int) []T {
	return append(list, make([]T, max(0, least-len(list)))...)
}

// Bits returns the members of one word.
func (s *Set[N]) Bits(index int) uint64 {
	if word := s.word(uint(index)); word != nil {
		return *word
	}
	return 0
}

// AddWord adds a word's numbers.
func (s *Set[N]) AddWord(w Word) {
	if w.Bits == 0 {
		return
	}
	index := uint(w.Index)
	word := s.word(index)
	if word == nil {
		word = s.reach(index)
	}
	s.count += bits.OnesCount64(w.Bits &^ *word)
	*word |= w.Bits
	s.summaries[index/64] |= 1 << (index % 64)
}

// RemoveWord removes a word's numbers.
func (s *Set[N]) RemoveWord(w Word) {
	index := uint(w.Index)
	word := s.word(index)
	if word == nil || *word&w.Bits == 0 {
		return
	}
	s.count -= bits.OnesCount64(*word & w.Bits)
	*word &^= w.Bits
	if *word == 0 {
		s.summaries[index/64] &^= 1 << (index % 64)
	}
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
		for index := uint(from); index/64 < uint(len(s.summaries)); {
			ahead := s.summaries[index/64] >> (index % 64)
			if ahead == 0 {
				index += 64 - index%64
				continue
			}
			index += uint(bits.TrailingZeros64(ahead))
			if !yield(Word{int(index), s.pages[index/pageWords][index%pageWords]}) {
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
