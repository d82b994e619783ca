package slab_test

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/irscp/irscp/irscp/internal/slab"
)

func TestBlocksKeepTheirContentsAndPagesAreGivenBack(t *testing.T) {
	type block struct {
		handle slab.Handle
		want   []byte
	}
	random, s := rand.New(rand.NewPCG(1, 1)), slab.New[byte](4, 1024)
	var live []block
	free := func() {
		at := random.IntN(len(live))
		if b := live[at]; !bytes.HasPrefix(s.Block(b.handle), b.want) {
			t.Fatalf("block %d was overwritten", b.handle)
		}
		s.Free(live[at].handle)
		live[at], live = live[len(live)-1], live[:len(live)-1]
	}
	widths := map[int]bool{}
	for i := range 30000 {
		length := 1 + random.IntN([]int{8, 100, 100, 3000}[i%4])
		b := block{s.Alloc(length), bytes.Repeat([]byte{byte(i)}, length)}
		width := len(s.Block(b.handle))
		if b.handle == 0 || width < length || width > length+length/8+4 {
			t.Fatalf("asked for %d, got block %d of %d", length, b.handle, width)
		}
		copy(s.Block(b.handle), b.want)
		widths[width], live = true, append(live, b)
		if random.IntN(3) > 0 {
			free()
		}
	}
	for len(live) > 0 {
		free()
	}
	if s.Pages() > len(widths) {
		t.Errorf("an empty slab keeps %d pages for %d size classes", s.Pages(), len(widths))
	}
}

func TestIndexAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	var index slab.Index
	want := map[uint32]bool{}
	// Few hashes, some at the table's end, make long runs that wrap round.
	hash := func(value uint32) uint64 {
		return ^(uint64(value%7)<<32 | uint64(value%2)<<8 | uint64(value%97*3)&0xff)
	}
	rehash := func(hashes []uint64, values []uint32) {
		for i, value := range values {
			hashes[i] = hash(value)
		}
	}
	for range 50000 {
		value := random.Uint32N(600)
		got, found := index.Find(hash(value), func(v uint32) bool { return v == value })
		if found != want[value] || found && got != value || index.Len() != len(want) {
			t.Fatalf("Find(%d) = %d, %v with %d values; want %v with %d",
				value, got, found, index.Len(), want[value], len(want))
		}
		if found {
			index.Remove(hash(value), value)
			delete(want, value)
		} else {
			index.Add(hash(value), value, rehash)
			want[value] = true
		}
	}
}

func TestIndexGuessesNearlyAlwaysRight(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	var index slab.Index
	var all []uint64
	for value := range uint32(30_000) {
		all = append(all, random.Uint64())
		index.Add(all[value], value, func(hashes []uint64, values []uint32) {
			for i, value := range values {
				hashes[i] = all[value]
			}
		})
	}
	wrong := 0
	for value, hash := range all {
		index.Prefetch(hash)
		if int(index.Guess(hash)) != value {
			wrong++
		}
	}
	if wrong > len(all)/20 {
		t.Errorf("%d of %d guesses are wrong", wrong, len(all))
	}
}

func TestArrayElementsStayPut(t *testing.T) {
	var array slab.Array[uint32]
	array.Reach(0)
	first := array.At(0)
	for i := range uint32(20000) {
		array.Reach(i)
		*array.At(i) = i + 1
	}
	if first != array.At(0) || *first != 1 || *array.At(19999) != 20000 {
		t.Error("growing moved or lost elements")
	}
}
