package export

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/modules"
	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// Bounds of a batch. Larger ones pack better, and hold the lock for longer.
const (
	batchPrefixes = 16 << 10
	batchBytes    = 192 << 10
	// messageOverhead is roughly what an UPDATE adds to its stored attributes.
	messageOverhead = 32
	recentBits      = 13
)

// packer is the working memory for one batch. It describes that batch until the next is begun.
type packer struct {
	// seated holds the members that the batch is for, by seat.
	seated []*Member
	// words holds the prefixes that the batch settles, announced or not, and settled the same one by one.
	words   []bitset.Word
	settled []settled
	// For each word and then each seat, wanted has the prefixes that it waits for, and announced those with a route.
	wanted, announced []uint64
	// divisions holds the answers of byLink, which are pieces of divided.
	divisions map[*decision.Link][]seats
	divided   []seats
	// takers is all zero between two prefixes. It is by link, and its last stands for no link.
	takers  []seats
	portion portion
	bundles []bundle
	// recent finds a route's bundle by its hash. An entry is checked before it is
	// trusted, so it needs no clearing, and a collision only costs an UPDATE.
	recent   [1 << recentBits][2]uint16
	items    []item
	estimate int
	// By link, uses says whether the batch has a route of it, and exits whether one leaves at that PE.
	uses, exits []bool
	// exitPEs lists the PEs that exits marks.
	exitPEs []decision.PE
	// extended is true if some descriptor in the batch includes the way to its exit.
	extended bool
	warming  []rib.AttrsID

	filter        policy.Filter
	advertiser    policy.Advertiser
	parts         []part
	prepended     []byte
	encoder       wire.Encoder
	bytes         []byte
	messages      []message
	messageTakers []uint64
	entries       []entry
	received      []byte
	atExit        [16]byte
	prefixes      []wire.Prefix
	prefixTakers  []seats
	filtered      []uint64
	withdrawn     [len(wire.AllFamilies)][]wire.Prefix
}

func (r route) hash() uint32 {
	return (uint32(r.attrs) + uint32(r.link)<<20) * 0x9e3779b1 >> (32 - recentBits)
}

// bundle is a list of the items that take one route.
type bundle struct {
	route
	first, last int32
}

// item is a prefix that some seats take by one route.
type item struct {
	id rib.PrefixID
	// settled is the prefix's position in packer.settled, and next that of the bundle's next item, or 0.
	settled, next int32
	takers        seats
}

// pack encodes routes to as many of the words' prefixes as a batch holds. The members are of one group.
func (x *Exporter) pack(seated []*Member, words []bitset.Word) *batch {
	p, m := &x.packer, seated[0]
	p.reset(seated)
	x.gather(words)
	p.encoder.Format, p.encoder.PathID = m.group.format, m.pathID()
	for _, b := range p.bundles {
		x.encode(m, b)
	}
	p.noteAnnounced()
	return &batch{
		bytes: slices.Clone(p.bytes), messages: slices.Clone(p.messages), entries: slices.Clone(p.entries),
		received: slices.Clone(p.received), seats: len(seated), taken: p.takenBySeat(),
	}
}

func (p *packer) reset(seated []*Member) {
	p.seated, p.words, p.settled, p.wanted = seated, p.words[:0], p.settled[:0], p.wanted[:0]
	p.bundles, p.items, p.entries = p.bundles[:0], p.items[:0], p.entries[:0]
	p.bytes, p.messages, p.received, p.estimate = p.bytes[:0], p.messages[:0], p.received[:0], 0
	p.exitPEs, p.extended = p.exitPEs[:0], false
	p.announced, p.divided, p.messageTakers = p.announced[:0], p.divided[:0], p.messageTakers[:0]
	clear(p.divisions)
	clear(p.uses)
	clear(p.exits)
}

// gather sorts prefixes into bundles until the batch is full.
func (x *Exporter) gather(words []bitset.Word) {
	p := &x.packer
	var waiting square
	for _, word := range words {
		if p.estimate >= batchBytes || len(p.items) >= batchPrefixes {
			return
		}
		word, wanted := x.widen(word)
		p.words, p.warming = append(p.words, word), p.warming[:0]
		x.table.WarmChoices(word)
		if len(wanted) > 1 {
			waiting.setTransposed(wanted)
		}
		for id := range bitset.Members[rib.PrefixID](word) {
			p.settled = append(p.settled, settled{word: int32(len(p.words) - 1), bit: uint8(id % 64)})
			if len(wanted) == 1 {
				x.bundle(id, p.seated[0].offer(id), 1)
			} else {
				x.bundleByLink(id, seats(waiting[id%64]))
			}
		}
		x.table.WarmAttrs(p.warming)
		for _, attrs := range p.warming {
			p.estimate += len(x.table.Attrs(attrs)) + messageOverhead
		}
	}
}

// bundle adds the prefix that was settled last to its route's bundle.
func (x *Exporter) bundle(id rib.PrefixID, r route, takers seats) {
	p := &x.packer
	if r.attrs == 0 || int(r.link) < len(x.egresses) && !p.seated[0].Audience.MayGet(&x.egresses[r.link]) {
		return
	}
	added, it := int32(len(p.items)), item{id: id, settled: int32(len(p.settled) - 1), takers: takers}
	recent := &p.recent[r.hash()]
	for _, at := range recent {
		if int(at) >= len(p.bundles) || p.bundles[at].route != r {
			continue
		}
		b := &p.bundles[at]
		if last := &p.items[b.last]; last.id == id {
			last.takers |= takers
		} else {
			last.next, b.last = added, added
			p.items = append(p.items, it)
		}
		return
	}
	recent[0], recent[1] = uint16(len(p.bundles)), recent[0]
	p.items, p.bundles = append(p.items, it), append(p.bundles, bundle{r, added, added})
	if r.link != decision.Discarded {
		p.warming = append(p.warming, r.attrs)
	}
}

// encode writes a bundle's UPDATEs, as far as export policy lets it out.
func (x *Exporter) encode(m *Member, b bundle) {
	p := &x.packer
	switch {
	case m.topic.relay:
		attrs := x.table.Attrs(b.attrs)
		p.encoder.Load(attrs, x.relayedNextHop(m, attrs), true)
		x.write(b, decision.NoLink, nil)
	case b.link == decision.Discarded:
		x.encodeDiscards(m, b)
	case !m.filters(&p.filter, b.route):
	case p.filter.ByPrefix() || m.hasModules():
		for _, part := range x.split(m, b) {
			x.encodeUnder(m, part.bundle, part.treatment)
		}
	case m.Program == nil:
		x.encodeUnder(m, b, treatment{})
	default:
		x.encodeUnder(m, b, treatment{verdict: p.filter.Judge(x.table.RIB().Prefix(p.items[b.first].id))})
	}
}

func (x *Exporter) relayedNextHop(m *Member, attrs wire.Attrs) netip.Addr {
	if m.Format.ExtendedNextHop || !attrs.HasExtendedNextHop() {
		return attrs.NextHop()
	}
	return x.egresses[x.table.LinkOf(m.topic.source)].UnextendedNextHop()
}

// treatment is all that may differ among the prefixes of one route on their way out.
type treatment struct {
	verdict policy.Verdict
	measure modules.Measure
}

// part is a bundle whose prefixes are treated alike.
type part struct {
	bundle
	treatment
}

// split sorts the accepted prefixes of a bundle by treatment. The bundle stays whole:
// the parts list copies of its items.
func (x *Exporter) split(m *Member, b bundle) []part {
	p := &x.packer
	p.parts = p.parts[:0]
	for it := range p.itemsOf(b) {
		verdict := p.filter.Judge(x.table.RIB().Prefix(it.id))
		if !verdict.Accepted() {
			continue
		}
		added, under := int32(len(p.items)), treatment{verdict, m.measureFor(it.id)}
		p.items = append(p.items, item{id: it.id, settled: it.settled, takers: it.takers})
		if at := slices.IndexFunc(p.parts, func(other part) bool { return other.treatment == under }); at >= 0 {
			p.items[p.parts[at].last].next, p.parts[at].last = added, added
		} else {
			p.parts = append(p.parts, part{bundle{b.route, added, added}, under})
		}
	}
	return p.parts
}

// encodeUnder writes a bundle whose route is in the filter, and whose prefixes all have one treatment.
func (x *Exporter) encodeUnder(m *Member, b bundle, under treatment) {
	p := &x.packer
	attrs, withMED := p.filter.Apply(under.verdict)
	if attrs == nil {
		return
	}
	if m.Integration.Code != 0 {
		attrs = x.integrate(m, b.route, attrs, under, withMED)
	}
	nextHop := m.NextHops[attrs.Family()]
	if m.Audience == policy.OwnRouter {
		nextHop = x.egresses[b.link].NextHopElsewhere(attrs)
	}
	if extra := m.extraFor(b.link); extra > 0 {
		p.loadPrepended(attrs, extra, nextHop, withMED)
	} else {
		p.encoder.Load(attrs, nextHop, withMED)
	}
	if !p.exits[x.table.PELink(b.link)] {
		p.exitPEs = append(p.exitPEs, x.table.PEOf(b.link))
	}
	p.uses[b.link], p.exits[x.table.PELink(b.link)] = true, true
	var received []byte
	if m.Audience == policy.OwnRouter {
		received = x.atEgressPE(m, b.route)
	}
	x.write(b, x.table.PELink(b.link), received)
}

// atEgressPE returns the next hop that a loaded route's own PE is sent, and leaves room for it.
func (x *Exporter) atEgressPE(m *Member, r route) []byte {
	p, attrs := &x.packer, x.table.Attrs(r.attrs)
	nextHop := x.egresses[r.link].NextHopAtExit(attrs, m.Format.ExtendedNextHop)
	p.atExit = nextHop.As16()
	if attrs.Family() == wire.IPv6 {
		return p.atExit[:]
	}
	if nextHop.Is6() {
		p.encoder.Reserve(wire.ExtendedNextHopSize)
		return p.atExit[:]
	}
	return p.atExit[len(p.atExit)-wire.IPv4.AddressSize():]
}

// write announces a bundle's prefixes with the loaded attributes.
// One that fits in no message is left unannounced, and so is withdrawn.
func (x *Exporter) write(b bundle, peLink decision.Link, received []byte) {
	p, routes := &x.packer, x.table.RIB()
	p.prefixes, p.prefixTakers = p.prefixes[:0], p.prefixTakers[:0]
	for it := range p.itemsOf(b) {
		if prefix := routes.Prefix(it.id); p.encoder.Fits(prefix) {
			p.prefixes, p.prefixTakers = append(p.prefixes, *prefix), append(p.prefixTakers, it.takers)
			p.settled[it.settled].announced |= it.takers
		}
	}
	for prefixes, takers := p.prefixes, p.prefixTakers; len(prefixes) > 0; {
		bytes, rest := p.encoder.Append(p.bytes, prefixes)
		m := message{
			at: uint32(len(p.bytes)), entriesAt: uint32(len(p.entries)), receivedAt: uint32(len(p.received)),
			size: uint16(len(bytes) - len(p.bytes)), link: b.link, peLink: peLink, family: prefixes[0].Family,
			nextHopAt: uint16(p.encoder.NextHopOffset()), receivedSize: uint8(len(received)),
		}
		count := len(prefixes) - len(rest)
		p.noteTakers(&m, prefixes[:count], takers[:count])
		p.bytes, p.messages, p.received = bytes, append(p.messages, m), append(p.received, received...)
		prefixes, takers = rest, takers[count:]
	}
}

func (p *packer) itemsOf(b bundle) iter.Seq[item] {
	return func(yield func(item) bool) {
		for it := p.items[b.first]; yield(it) && it.next != 0; {
			it = p.items[it.next]
		}
	}
}
