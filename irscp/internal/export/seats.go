package export

import (
	"math/bits"
	"slices"

	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// PEs that differ still choose among a few routes. So one batch serves many of them, each in a seat of its own. It
// holds every route that any of them takes, encoded once, and each writer picks its prefixes out of that.

// seats has a bit for each seat of a batch.
type seats uint64

const maxSeats = 64

// settled is a prefix of the batch: where it stands in packer.words, and the seats to which it is announced.
type settled struct {
	word      int32
	bit       uint8
	announced seats
}

// portion is what a batch does for one seat.
type portion struct {
	// size is about the bytes that the seat is sent.
	seat, size int
	// words holds the prefixes that it settles, and announced, for each word, those that it has a route to.
	words     []bitset.Word
	announced []uint64
	// byWord is announced for each of the packer's words, of which words leaves out the empty ones.
	byWord []uint64
}

// widen adds, to some prefixes that the first seat waits for, those of the same word that the other seats wait for.
// It also returns the prefixes of each seat, and records them in packer.wanted.
func (x *Exporter) widen(word bitset.Word) (_ bitset.Word, wanted []uint64) {
	p := &x.packer
	start := len(p.wanted)
	p.wanted = append(p.wanted, word.Bits)
	for _, m := range p.seated[1:] {
		theirs := m.backlog.Bits(word.Index) & x.differing(word.Index)
		p.wanted, word.Bits = append(p.wanted, theirs), word.Bits|theirs
	}
	return word, p.wanted[start:]
}

// differing returns the prefixes of a word for which the PEs may be sent different routes.
func (x *Exporter) differing(index int) uint64 {
	return x.table.Mixed().Bits(index) | x.discards.prefixes.Bits(index)
}

// bundleByLink bundles each route that some seats take to a prefix. It looks one up once for all who take its link.
func (x *Exporter) bundleByLink(id rib.PrefixID, waiting seats) {
	p := &x.packer
	if p.seated[0].Overlay || x.discards.prefixes.Has(id) {
		// The link does not tell what a PE is sent.
		for ; waiting != 0; waiting &= waiting - 1 {
			x.bundle(id, p.firstOf(waiting).offer(id), waiting&-waiting)
		}
		return
	}
	for _, alike := range x.byLink(x.table.ChosenLinks(id)) {
		if takers := alike & waiting; takers != 0 {
			x.bundle(id, p.firstOf(takers).offer(id), takers)
		}
	}
}

func (p *packer) firstOf(some seats) *Member { return p.seated[bits.TrailingZeros64(uint64(some))] }

// byLink divides the seats by the link that each takes, and leaves out those that may get no route of it.
// Many prefixes share their choices, and so the answer.
func (x *Exporter) byLink(choices []decision.Link) []seats {
	p := &x.packer
	if known, ok := p.divisions[&choices[0]]; ok {
		return known
	}
	start, none := len(p.divided), decision.Link(len(p.takers)-1)
	for seat, m := range p.seated {
		p.takers[min(choices[m.PE], none)] |= 1 << (uint(seat) % maxSeats)
	}
	for left := ^seats(0) >> (maxSeats - len(p.seated)); left != 0; {
		link := min(choices[p.firstOf(left).PE], none)
		if link != none && p.seated[0].Audience.MayGet(&x.egresses[link]) {
			p.divided = append(p.divided, p.takers[link])
		}
		left, p.takers[link] = left&^p.takers[link], 0
	}
	p.divisions[&choices[0]] = p.divided[start:]
	return p.divided[start:]
}

// noteTakers records which seats take each prefix of the message that was encoded last.
func (p *packer) noteTakers(m *message, prefixes []wire.Prefix, takers []seats) {
	takeAny, takeAll := seats(0), ^seats(0)
	for _, some := range takers {
		takeAny |= some
		takeAll &= some
	}
	p.messageTakers = append(p.messageTakers, uint64(takeAny))
	if takeAll == takeAny {
		return
	}
	m.entries, m.prefixesAt = uint16(len(prefixes)), uint16(p.encoder.PrefixesOffset())
	for i := range prefixes {
		p.entries = append(p.entries, entry{takers[i], uint8(p.encoder.SizeOf(&prefixes[i]))})
	}
}

// takenBySeat returns batch.taken for the messages that have been encoded.
func (p *packer) takenBySeat() []uint64 {
	var bySeat square
	taken := make([]uint64, 0, (len(p.messages)+63)/64*len(p.seated))
	for takers := range slices.Chunk(p.messageTakers, len(bySeat)) {
		bySeat.setTransposed(takers)
		taken = append(taken, bySeat[:len(p.seated)]...)
	}
	return taken
}

// noteAnnounced fills packer.announced, once the batch is encoded.
func (p *packer) noteAnnounced() {
	var byPrefix, bySeat square
	for i, prefix := range p.settled {
		byPrefix[prefix.bit] = uint64(prefix.announced)
		if i+1 == len(p.settled) || p.settled[i+1].word != prefix.word {
			bySeat.setTransposed(byPrefix[:prefix.bit+1])
			p.announced = append(p.announced, bySeat[:len(p.seated)]...)
			byPrefix = square{}
		}
	}
}

// portionOf returns a seat's portion of the packed batch. It is valid until the next call.
func (p *packer) portionOf(b *batch, seat int) *portion {
	mine := &p.portion
	mine.seat, mine.size = seat, b.sizeFor(seat)
	mine.words, mine.announced, mine.byWord = mine.words[:0], mine.announced[:0], mine.byWord[:0]
	for i, word := range p.words {
		at := i*len(p.seated) + seat
		word.Bits, mine.byWord = p.wanted[at], append(mine.byWord, p.announced[at])
		if word.Bits != 0 {
			mine.words, mine.announced = append(mine.words, word), append(mine.announced, p.announced[at])
		}
	}
	return mine
}

// announcedWithout returns a portion's announced, less the prefixes that leave at one link.
func (p *packer) announcedWithout(mine *portion, link decision.Link) []uint64 {
	p.filtered = append(p.filtered[:0], mine.byWord...)
	for _, b := range p.bundles {
		if b.link != link {
			continue
		}
		for it := range p.itemsOf(b) {
			if prefix := p.settled[it.settled]; it.takers&(1<<mine.seat) != 0 {
				p.filtered[prefix.word] &^= 1 << prefix.bit
			}
		}
	}
	kept := p.filtered[:0]
	for i, word := range p.words {
		if len(kept) < len(mine.words) && mine.words[len(kept)].Index == word.Index {
			kept = append(kept, p.filtered[i])
		}
	}
	return kept
}
