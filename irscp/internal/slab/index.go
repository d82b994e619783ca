package slab

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

const (
	// shardBits splits an index into tables that grow apart, so that no growth takes long.
	shardBits = 5
	// A group of groupSlots fills one line of the processor's cache. A shard grows when its groups average groupLoad.
	groupSlots = 12
	groupLoad  = 10
)

// Index is a hash table of numbers whose keys are stored elsewhere. It spends little more than
// five bytes a slot, where a Go map would hold a second copy of every key, and a search nearly always
// reads one line of the processor's cache. The zero Index is empty.
type Index struct {
	shards [1 << shardBits]shard
	count  int
}

type shard struct {
	// groups has a power of two of them, or none.
	groups []group
	count  int
}

type group struct {
	// tags has a byte of each value's hash, and 0 for an empty slot.
	tags [groupSlots]byte
	// passed counts the values that found this group full, and went on to the next.
	passed uint32
	values [groupSlots]uint32
}

// A hash's lowest byte is its tag, the next bits choose its shard, and its upper half its home group.
func tagOf(hash uint64) byte { return max(byte(hash), 1) }

func (x *Index) shardOf(hash uint64) *shard { return &x.shards[hash>>8%(1<<shardBits)] }

// group returns the one that is so many steps from a hash's home.
func (s *shard) group(hash uint64, steps int) *group {
	return &s.groups[(int(hash>>32)+steps)&(len(s.groups)-1)]
}

// Len returns the number of values.
func (x *Index) Len() int { return x.count }

// Find returns the value with this hash that matches accepts.
func (x *Index) Find(hash uint64, matches func(value uint32) bool) (uint32, bool) {
	s := x.shardOf(hash)
	for steps := range s.groups {
		g := s.group(hash, steps)
		for slots := g.tagged(tagOf(hash)); slots != 0; slots &= slots - 1 {
			if value := g.values[slots.first()]; matches(value) {
				return value, true
			}
		}
		if g.passed == 0 {
			break
		}
	}
	return 0, false
}

// Prefetch begins to fetch what a search for the hash reads first.
func (x *Index) Prefetch(hash uint64) {
	if s := x.shardOf(hash); len(s.groups) > 0 {
		Prefetch(s.group(hash, 0))
	}
}

// Guess returns nearly always the value that Find would, or else any value, or 0.
// It reads no key, and nothing but what Prefetch has fetched.
func (x *Index) Guess(hash uint64) uint32 {
	s := x.shardOf(hash)
	if len(s.groups) == 0 {
		return 0
	}
	g := s.group(hash, 0)
	if slots := g.tagged(tagOf(hash)); slots != 0 {
		return g.values[slots.first()]
	}
	if g.passed > 0 {
		Prefetch(s.group(hash, 1))
	}
	return 0
}

// Add adds a value that is not in the index. If that must grow, it has rehash fill in the hashes of some of its values.
func (x *Index) Add(hash uint64, value uint32, rehash func(hashes []uint64, values []uint32)) {
	s := x.shardOf(hash)
	if s.count == len(s.groups)*groupLoad {
		s.grow(rehash)
	}
	s.place(hash, value)
	s.count++
	x.count++
}

// Remove removes a value that is in the index.
func (x *Index) Remove(hash uint64, value uint32) {
	s := x.shardOf(hash)
	s.count--
	x.count--
	for steps := range s.groups {
		g := s.group(hash, steps)
		for slots := g.tagged(tagOf(hash)); slots != 0; slots &= slots - 1 {
			if slot := slots.first(); g.values[slot] == value {
				g.tags[slot] = 0
				return
			}
		}
		g.passed--
	}
	panic("slab: the value to remove is not in the index")
}

func (s *shard) place(hash uint64, value uint32) {
	for steps := 0; ; steps++ {
		g := s.group(hash, steps)
		if empty := g.tagged(0); empty != 0 {
			slot := empty.first()
			g.tags[slot], g.values[slot] = tagOf(hash), value
			return
		}
		g.passed++
	}
}

// rehashGroups is how many groups' values are hashed again in one call, so that the waits for their keys overlap.
const rehashGroups = 16

func (s *shard) grow(rehash func(hashes []uint64, values []uint32)) {
	old := s.groups
	s.groups = make([]group, max(1, 2*len(old)))
	room := min(len(old), rehashGroups) * groupSlots
	values, hashes := make([]uint32, room), make([]uint64, room)
	for some := range slices.Chunk(old, rehashGroups) {
		values = values[:0]
		for i := range some {
			for slot, tag := range some[i].tags {
				if tag != 0 {
					values = append(values, some[i].values[slot])
				}
			}
		}
		rehash(hashes[:len(values)], values)
		for i, value := range values {
			s.place(hashes[i], value)
		}
	}
}

// slotSet has a bit for each slot of a group.
type slotSet uint32

func (s slotSet) first() int { return bits.TrailingZeros32(uint32(s)) }

// tagged returns the slots that have a tag. It compares eight at a time, with no branch to mispredict.
func (g *group) tagged(tag byte) slotSet {
	wanted := uint64(tag) * 0x0101010101010101
	low := zeroBytes(binary.LittleEndian.Uint64(g.tags[:]) ^ wanted)
	high := zeroBytes(binary.LittleEndian.Uint64(g.tags[groupSlots-8:]) ^ wanted)
	return low | high<<(groupSlots-8)
}

// zeroBytes returns a bit for each byte of a word that is zero.
func zeroBytes(word uint64) slotSet {
	const lowSeven = 0x7f7f7f7f7f7f7f7f
	tops := ^((word&lowSeven + lowSeven) | word | lowSeven)
	return slotSet(tops * 0x0002040810204081 >> 56) // the product gathers the top bits of the bytes in its own
}
