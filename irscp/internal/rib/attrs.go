package rib

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"

	"github.com/irscp/irscp/irscp/internal/slab"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// AttrsID names an interned attribute set: equal sets have equal IDs. The zero ID names none.
type AttrsID slab.Handle

// A block holds a reference count and a length, then the attributes.
const (
	atLength = 4
	atAttrs  = 6
)

var le = binary.LittleEndian

// AttrsPool holds one copy of each attribute set that is in use.
type AttrsPool struct {
	seed   maphash.Seed
	blocks *slab.Slab[byte]
	index  slab.Index
	// hashes is for Warm.
	hashes []uint64
}

// NewAttrsPool returns an empty pool.
func NewAttrsPool() *AttrsPool {
	return &AttrsPool{seed: maphash.MakeSeed(), blocks: slab.New[byte](4, 64<<10)}
}

// Len returns the number of distinct sets.
func (p *AttrsPool) Len() int { return p.index.Len() }

// Intern returns the ID of the attributes, and takes a number of references to it.
func (p *AttrsPool) Intern(attrs wire.Attrs, references int) AttrsID {
	hash := p.hash(attrs)
	found, known := p.index.Find(hash, func(id uint32) bool { return bytes.Equal(p.Get(AttrsID(id)), attrs) })
	if known {
		block := p.blocks.Block(slab.Handle(found))
		le.PutUint32(block, le.Uint32(block)+uint32(references))
		return AttrsID(found)
	}
	handle := p.blocks.Alloc(atAttrs + len(attrs))
	block := p.blocks.Block(handle)
	le.PutUint32(block, uint32(references))
	le.PutUint16(block[atLength:], uint16(len(attrs)))
	copy(block[atAttrs:], attrs)
	p.index.Add(hash, uint32(handle), p.rehash)
	return AttrsID(handle)
}

// Prefetch begins to fetch the first and last bytes of a set.
func (p *AttrsPool) Prefetch(id AttrsID) {
	block := p.blocks.Block(slab.Handle(id))
	slab.Prefetch(&block[0])
	slab.Prefetch(&block[len(block)-1])
}

// Warm is Table.Warm for the changes' attributes, and for those that they replace, which have been prefetched.
func (p *AttrsPool) Warm(changes []wire.Change, replaced []AttrsID) {
	p.hashes = p.hashes[:0]
	for i := range changes {
		if attrs := changes[i].Attrs; attrs != nil {
			hash := p.hash(attrs)
			p.index.Prefetch(hash)
			p.hashes = append(p.hashes, hash)
		}
	}
	for _, id := range replaced {
		if le.Uint32(p.blocks.Block(slab.Handle(id))) == 1 {
			p.index.Prefetch(p.hash(p.Get(id)))
		}
	}
	for _, hash := range p.hashes {
		if guess := p.index.Guess(hash); guess != 0 {
			p.Prefetch(AttrsID(guess))
		}
	}
}

// Get returns the attributes, which are valid while a reference is held and must not be changed.
func (p *AttrsPool) Get(id AttrsID) wire.Attrs {
	block := p.blocks.Block(slab.Handle(id))
	return block[atAttrs : atAttrs+int(le.Uint16(block[atLength:]))]
}

// Release gives one reference back.
func (p *AttrsPool) Release(id AttrsID) {
	block := p.blocks.Block(slab.Handle(id))
	left := le.Uint32(block) - 1
	le.PutUint32(block, left)
	if left == 0 {
		p.index.Remove(p.hash(p.Get(id)), uint32(id))
		p.blocks.Free(slab.Handle(id))
	}
}

func (p *AttrsPool) hash(attrs wire.Attrs) uint64 { return maphash.Bytes(p.seed, attrs) }

func (p *AttrsPool) rehash(hashes []uint64, ids []uint32) {
	for _, id := range ids {
		p.Prefetch(AttrsID(id))
	}
	for i, id := range ids {
		hashes[i] = p.hash(p.Get(AttrsID(id)))
	}
}
