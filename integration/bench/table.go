package bench

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"
)

var be = binary.BigEndian

// feed numbers a provider. Its routes are known by its AS, which begins their paths.
type feed uint8

const (
	noRoute feed = 255
	// stranger stands for a path that begins with no feed's AS.
	stranger feed = 254
)

// feedSet has a bit for each feed.
type feedSet [4]uint64

func (s *feedSet) add(f feed) { s[f/64] |= 1 << (f % 64) }

func (s *feedSet) has(f feed) bool { return s[f/64]>>(f%64)&1 != 0 }

// answer says from which feed a receiver must hold each prefix.
type answer struct {
	best []feed
	// ties, if set, has the feeds that are as good. Daemons may differ in how they break a tie.
	ties []feedSet
}

func (a *answer) accepts(i int, f feed) bool {
	return a.best[i] == f || i < len(a.ties) && a.ties[i].has(f)
}

// table is a workload's routes, ready to be written.
//
// After its prefixes it numbers a marker for each feed: a prefix that only that
// feed sends, and sends last. A daemon that has passed on every marker has read
// all its input, even if the routes before it were no one's best.
type table struct {
	Workload
	answer
	streams [][]byte
	// winners holds UPDATEs that give a receiver the answer.
	winners []byte
	// numbers and real hold a dump's prefixes. A made-up prefix spells its own number.
	numbers map[string]int
	real    []string
}

// The numbers of made-up prefixes are added to these first three octets.
const (
	firstIPv4 = 11 << 16
	firstIPv6 = 0x24 << 16
)

// appendPrefix appends a prefix in BGP's form.
func (t *table) appendPrefix(b []byte, i int) []byte {
	if t.real != nil {
		return append(b, t.real[i]...)
	}
	if !t.IPv6 {
		return be.AppendUint32(b, 24<<24|uint32(firstIPv4+i))
	}
	// Roughly the shares of these lengths in the Internet's table.
	lengths := [...]byte{48, 48, 48, 48, 48, 48, 48, 48, 48, 48, 32, 32, 32, 44, 44, 40, 40, 36, 46, 29}
	noise := uint64(i+1) * 0x9e3779b97f4a7c15
	length := lengths[noise>>32%uint64(len(lengths))]
	address := (uint64(firstIPv6+i)<<40 | noise>>24) &^ (1<<(64-length) - 1)
	return be.AppendUint64(append(b, length), address)[:len(b)+prefixSize(length)]
}

func prefixSize(length byte) int { return 1 + (int(length)+7)/8 }

// number is the inverse of appendPrefix. For another prefix it may be out of range.
func (t *table) number(prefix []byte) int {
	if t.numbers != nil {
		if i, ok := t.numbers[string(prefix)]; ok {
			return i
		}
		return -1
	}
	if len(prefix) < 4 {
		return -1
	}
	if t.IPv6 {
		return int(be.Uint32(prefix)&0xffffff) - firstIPv6
	}
	return int(be.Uint32(prefix)&0xffffff) - firstIPv4
}

// generate makes a table in which each prefix has its shortest path at a random feed.
func generate(w Workload) *table {
	t, random := &table{Workload: w}, rand.New(rand.NewPCG(1, 1))
	for range w.Prefixes {
		t.best = append(t.best, feed(random.IntN(w.Feeds)))
	}
	t.fill(random, func(i int, f feed) offer {
		if t.best[i] == f {
			return shortPath
		}
		return longPath
	}, nil)
	return t
}

// generateTied makes a table in which all feeds are equally good, so that rankings decide. The
// feeds for which relayed is true come from other servers, and so with a local preference.
func generateTied(w Workload, relayed func(feed) bool) *table {
	t := &table{Workload: w, answer: answer{best: make([]feed, w.Prefixes)}}
	t.fill(rand.New(rand.NewPCG(1, 1)), func(int, feed) offer { return shortPath }, relayed)
	return t
}

// offer is what a feed announces for a prefix.
type offer uint8

const (
	noPath offer = iota
	shortPath
	longPath
)

// fill writes the streams. An UPDATE has 1 to 9 prefixes and an attribute set of its own.
func (t *table) fill(random *rand.Rand, offers func(i int, f feed) offer, relayed func(feed) bool) {
	type batch struct {
		// won has those of the prefixes for which the feed is the answer.
		prefixes, won []byte
		room          int
	}
	var stream, attributes []byte
	for f := range feed(t.Feeds) {
		var short, long batch
		p := path{feed: f, relayed: relayed != nil && relayed(f)}
		flush := func(b *batch) {
			if len(b.prefixes) == 0 {
				return
			}
			if p.serial, p.extra = p.serial+1, 0; b == &long {
				p.extra = 1 + random.IntN(3)
			}
			attributes = p.appendTo(attributes[:0])
			stream = t.appendUpdate(stream, f, attributes, b.prefixes)
			if len(b.won) > 0 {
				t.winners = t.appendUpdate(t.winners, f, attributes, b.won)
			}
			b.prefixes, b.won, b.room = b.prefixes[:0], b.won[:0], random.IntN(9)
		}
		for i := range t.Prefixes {
			b := &long
			switch offers(i, f) {
			case noPath:
				continue
			case shortPath:
				b = &short
			}
			if t.best[i] == f {
				b.won = t.appendPrefix(b.won, i)
			}
			if b.prefixes, b.room = t.appendPrefix(b.prefixes, i), b.room-1; b.room < 0 {
				flush(b)
			}
		}
		flush(&short)
		flush(&long)
		t.streams, stream = append(t.streams, slices.Clone(stream)), stream[:0]
	}
}

// marker returns the UPDATE that announces or withdraws a feed's marker.
func (t *table) marker(f feed, announce bool) []byte {
	var attributes []byte
	if announce {
		attributes = path{feed: f, relayed: true}.appendTo(nil) // eBGP ignores the local preference.
	}
	return t.appendUpdate(nil, f, attributes, t.appendPrefix(nil, t.Prefixes+int(f)))
}

// withMarkers extends an answer for the prefixes with one for the markers.
func (t *table) withMarkers(a answer, announced bool) answer {
	a.best = slices.Concat(a.best[:t.Prefixes], repeat(noRoute, t.Feeds))
	for f := 0; announced && f < t.Feeds; f++ {
		a.best[t.Prefixes+f] = feed(f)
	}
	return a
}

func repeat(f feed, count int) []feed { return slices.Repeat([]feed{f}, count) }

// path is a made-up attribute set. Encoding it by hand makes a full table in a second.
type path struct {
	feed feed
	// serial makes the set distinct, and extra makes the AS path longer.
	serial  uint32
	extra   int
	relayed bool
	// version, unless zero, is the address in an AGGREGATOR.
	version uint32
}

const (
	wellKnown          = byte(bgp.BGP_ATTR_FLAG_TRANSITIVE)
	optional           = byte(bgp.BGP_ATTR_FLAG_OPTIONAL)
	extendedLength     = byte(bgp.BGP_ATTR_FLAG_EXTENDED_LENGTH)
	optionalTransitive = optional | wellKnown
)

func (p path) appendTo(b []byte) []byte {
	asn, noise := firstFeedAS+uint32(p.feed), (p.serial+uint32(p.feed)<<24)*2654435761
	b = append(b, wellKnown, byte(bgp.BGP_ATTR_TYPE_ORIGIN), 1, 0)
	b = append(b, wellKnown, byte(bgp.BGP_ATTR_TYPE_AS_PATH), byte(2+4*(3+p.extra)), bgp.BGP_ASPATH_ATTR_TYPE_SEQ, byte(3+p.extra))
	b = be.AppendUint32(b, asn)
	for hop := range 1 + p.extra {
		b = be.AppendUint32(b, 1+noise>>(3*hop)%20000)
	}
	b = be.AppendUint32(b, 200000+p.serial) // past the reserved ones
	if p.relayed {
		b = append(b, wellKnown, byte(bgp.BGP_ATTR_TYPE_LOCAL_PREF), 4, 0, 0, 0, 100)
	}
	if p.version != 0 {
		b = be.AppendUint32(be.AppendUint32(append(b, optionalTransitive, byte(bgp.BGP_ATTR_TYPE_AGGREGATOR), 8), asn), p.version)
	}
	return be.AppendUint32(append(b, optionalTransitive, byte(bgp.BGP_ATTR_TYPE_COMMUNITIES), 4), asn<<16|noise>>8%1000)
}

// The feeds' next hops lie in these networks.
const (
	nextHops4 = "198.18.0.0/15"
	nextHops6 = "2001:db8::/32"
)

// appendUpdate announces the prefixes with the feed's next hop, or withdraws them if there are no attributes.
func (t *table) appendUpdate(b []byte, f feed, attributes, prefixes []byte) []byte {
	start := len(b)
	b = append(be.AppendUint64(be.AppendUint64(b, 1<<64-1), 1<<64-1), 0, 0, bgp.BGP_MSG_UPDATE)
	size := func(n int) { b = be.AppendUint16(b, uint16(n)) }
	multiprotocol := func(kind bgp.BGPAttrType, nextHop ...byte) {
		size(0)
		size(7 + len(nextHop) + len(prefixes) + len(attributes))
		b = append(b, optional|extendedLength, byte(kind))
		size(3 + len(nextHop) + len(prefixes))
		b = append(append(append(append(b, 0, bgp.AFI_IP6, bgp.SAFI_UNICAST), nextHop...), prefixes...), attributes...)
	}
	switch {
	case t.IPv6 && attributes == nil:
		multiprotocol(bgp.BGP_ATTR_TYPE_MP_UNREACH_NLRI)
	case t.IPv6:
		multiprotocol(bgp.BGP_ATTR_TYPE_MP_REACH_NLRI, 16, 0x20, 0x01, 0x0d, 0xb8, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1+byte(f), 0)
	case attributes == nil:
		size(len(prefixes))
		b = append(append(b, prefixes...), 0, 0)
	default:
		size(0)
		size(len(attributes) + 7)
		b = append(append(append(b, attributes...), wellKnown, byte(bgp.BGP_ATTR_TYPE_NEXT_HOP), 4, 198, 18, 0, 1+byte(f)), prefixes...)
	}
	be.PutUint16(b[start+16:], uint16(len(b)-start))
	return b
}
