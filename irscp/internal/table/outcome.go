package table

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"slices"

	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/slab"
)

// outcome is a choice for every PE. Most prefixes share a few egress sets and
// rules, so each outcome is computed once and shared. A stage of a rollout has no Shortlist.
type outcome struct {
	decision.Outcome
	// common is the choice of every served PE, or mixedLinks if they differ.
	common     decision.Link
	id         outcomeID
	references int
	key        []byte
}

// mixedLinks stands for the choices of PEs that don't all take one link.
const mixedLinks decision.Link = 0xfffd

type outcomeID uint32

// noRoutes is the outcome of a prefix with no usable route. It is never freed.
const noRoutes outcomeID = 0

// minIdle is the number of unused outcomes that may always stay, since churn soon asks for them again.
const minIdle = 1024

// maxSpare bounds the dropped outcomes whose memory is kept for new ones.
const maxSpare = 4 * minIdle

// The first byte of an outcome's key.
const (
	keyDecided = iota
	keyStage
)

// outcomePool interns outcomes. One that nothing refers to lasts until the pool is next asked for another.
type outcomePool struct {
	network  *decision.Network
	outcomes []*outcome
	seed     maphash.Seed
	byKey    slab.Index
	free     []outcomeID
	// spare has dropped outcomes, for the memory of their lists. While tables load, most are needed only briefly.
	spare []*outcome
	idle  int
	key   []byte
	// version keeps decisions on an earlier IGP or network from being reused.
	version uint32
}

func newOutcomePool(network *decision.Network) outcomePool {
	return outcomePool{network: network, outcomes: []*outcome{{common: decision.NoLink}}, seed: maphash.MakeSeed()}
}

// followPEs starts a new version for the network's PEs. In the outcomes so far, those that
// are new have no route, nor have those newly served whose choice was not known.
func (p *outcomePool) followPEs() {
	pes := p.network.PEs
	p.version++
	for _, o := range p.outcomes {
		if o == nil {
			continue
		}
		o.Choices = append(o.Choices, slices.Repeat([]decision.Link{decision.NoLink}, len(pes)-len(o.Choices))...)
		for pe, link := range o.Choices {
			if link == decision.UnknownLink && pes[pe].Served {
				o.Choices[pe] = decision.NoLink
			}
		}
	}
}

func (p *outcomePool) get(id outcomeID) *outcome { return p.outcomes[id] }

// has reports whether the pool has yet to drop an outcome.
func (p *outcomePool) has(o *outcome) bool { return p.outcomes[o.id] == o }

func (p *outcomePool) sameChoices(a, b outcomeID) bool {
	return slices.Equal(p.get(a).Choices, p.get(b).Choices) && slices.Equal(p.get(a).Steered, p.get(b).Steered)
}

// decided returns the outcome of a shortlist, and has the PEs choose only if it is a new one.
func (p *outcomePool) decided(shortlist *decision.Shortlist) outcomeID {
	if shortlist.Empty() {
		return noRoutes
	}
	p.key = shortlist.AppendKey(binary.LittleEndian.AppendUint32(append(p.key[:0], keyDecided), p.version))
	if id, known := p.find(); known {
		return id
	}
	o := p.blank()
	p.network.ChooseInto(&o.Outcome, shortlist)
	o.common = p.commonTo(o.Choices)
	if o.Steered != nil && p.leavesOut(o.Steered) {
		o.common = mixedLinks
	}
	return p.add(o)
}

// stage returns the outcome with just these choices.
func (p *outcomePool) stage(choices []decision.Link, steered decision.Steering) outcomeID {
	p.key = binary.LittleEndian.AppendUint32(append(p.key[:0], keyStage), p.version)
	for _, link := range choices {
		p.key = append(p.key, byte(link), byte(link>>8))
	}
	for pe := range steered {
		if steered[pe] {
			p.key = append(p.key, byte(pe), byte(pe>>8))
		}
	}
	if id, known := p.find(); known {
		return id
	}
	o := p.blank()
	o.Outcome = decision.Outcome{Choices: append(o.Choices[:0], choices...), Steered: slices.Clone(steered)}
	o.common = p.commonTo(choices)
	if steered != nil {
		o.common = mixedLinks // a stage may steer only some of the PEs that take one link
	}
	return p.add(o)
}

// leavesOut reports whether some served PE in overlay mode is not steered, and so can't share the others' messages.
func (p *outcomePool) leavesOut(steered decision.Steering) bool {
	for pe, state := range p.network.PEs {
		if state.Served && state.Overlay && !steered.Has(decision.PE(pe)) {
			return true
		}
	}
	return false
}

func (p *outcomePool) commonTo(choices []decision.Link) decision.Link {
	common, first := decision.NoLink, true
	for pe, link := range choices {
		switch {
		case !p.network.PEs[pe].Served:
		case first:
			common, first = link, false
		case link != common:
			return mixedLinks
		}
	}
	return common
}

// find returns the outcome that is stored under p.key.
func (p *outcomePool) find() (outcomeID, bool) {
	id, known := p.byKey.Find(p.hash(p.key), func(id uint32) bool { return bytes.Equal(p.outcomes[id].key, p.key) })
	return outcomeID(id), known
}

func (p *outcomePool) hash(key []byte) uint64 { return maphash.Bytes(p.seed, key) }

func (p *outcomePool) rehash(hashes []uint64, ids []uint32) {
	for i, id := range ids {
		hashes[i] = p.hash(p.outcomes[id].key)
	}
}

// blank returns an outcome whose lists may hold what an earlier one left.
// Its address is new, since callers tell by that whether an ID still stands for the same outcome.
func (p *outcomePool) blank() *outcome {
	o := new(outcome)
	if last := len(p.spare) - 1; last >= 0 {
		o.Outcome, o.key = p.spare[last].Outcome, p.spare[last].key
		p.spare[last], p.spare = nil, p.spare[:last]
	}
	return o
}

// add stores an outcome under p.key.
func (p *outcomePool) add(o *outcome) outcomeID {
	if p.idle > max(minIdle, len(p.outcomes)/4) {
		p.dropIdle()
	}
	id := outcomeID(len(p.outcomes))
	if len(p.free) > 0 {
		last := len(p.free) - 1
		id, p.free = p.free[last], p.free[:last]
		p.outcomes[id] = o
	} else {
		p.outcomes = append(p.outcomes, o)
	}
	o.id, o.key = id, append(o.key[:0], p.key...)
	p.byKey.Add(p.hash(o.key), uint32(id), p.rehash)
	p.idle++
	return id
}

func (p *outcomePool) dropIdle() {
	for id, o := range p.outcomes {
		if o == nil || o.references > 0 || outcomeID(id) == noRoutes {
			continue
		}
		p.byKey.Remove(p.hash(o.key), uint32(id))
		p.outcomes[id], p.free = nil, append(p.free, outcomeID(id))
		if len(p.spare) < maxSpare {
			clear(o.Shortlist.Rules[:cap(o.Shortlist.Rules)]) // or they would keep an old ranking in memory
			o.Shortlist.Orders = nil
			p.spare = append(p.spare, o)
		}
	}
	p.idle = 0
}

// assign points a counted reference at another outcome.
func (p *outcomePool) assign(reference *outcomeID, id outcomeID) {
	if id != noRoutes {
		o := p.outcomes[id]
		if o.references == 0 {
			p.idle--
		}
		o.references++
	}
	if *reference != noRoutes {
		old := p.outcomes[*reference]
		old.references--
		if old.references == 0 {
			p.idle++
		}
	}
	*reference = id
}
