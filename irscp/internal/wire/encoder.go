package wire

import (
	"net/netip"
	"slices"
)

// Format is all that shapes the UPDATEs for a neighbour, besides routes and next hops.
type Format struct {
	Dialect
	// PrependAS is our AS toward an eBGP neighbour, and 0 toward an iBGP one.
	PrependAS uint32
}

// Encoder packs prefixes that share attributes into UPDATEs. Load an attribute
// set, then call Append until the prefixes are used up.
type Encoder struct {
	Format
	// PathID goes before each prefix of a family in AddPathOut. It may change between two Appends.
	PathID uint32

	family  Family
	nextHop [16]byte
	// multiprotocol is true if the next hop is IPv6, and so stands in MP_REACH_NLRI with the prefixes.
	multiprotocol bool
	// attrs is the encoded attribute list, less MP_REACH_NLRI.
	attrs     []byte
	nextHopAt int
	// room is what a message has left for prefixes, and prefixRoom for one, after its path identifier.
	room, prefixRoom int
	path             Path
	scratch          []byte
	rewritten        []attribute
}

const (
	// updateOverhead is the header and the two length fields.
	updateOverhead = HeaderSize + 4
	// mpHeaderSize is a long attribute header, the AFI and the SAFI.
	mpHeaderSize = 4 + 3
	// mpReachOverhead adds an IPv6 next hop with its length, and the reserved octet.
	mpReachOverhead = mpHeaderSize + 1 + 16 + 1
)

// Load prepares to announce prefixes with these attributes and next hop.
// The caller sees to it that only a neighbour with ExtendedNextHop is sent IPv4 routes with an IPv6 next hop.
func (e *Encoder) Load(attrs Attrs, nextHop netip.Addr, withMED bool) {
	e.family, e.nextHop = attrs.Family(), nextHop.As16()
	e.multiprotocol = e.family == IPv6 || nextHop.Is6()
	path := attrs.Path()
	if e.PrependAS != 0 {
		e.path = appendPrepended(e.path[:0], e.PrependAS, path)
		path = e.path
	}
	buf := append(e.attrs[:0], wellKnown, byte(attrOrigin), 1, attrs[atOrigin])
	var as4Path Path
	if e.FourOctetAS {
		buf = appendAttribute(buf, wellKnown, attrASPath, path)
	} else {
		var lossy bool
		e.scratch, lossy = appendTwoOctet(e.scratch[:0], path)
		if lossy {
			as4Path = path
		}
		buf = appendAttribute(buf, wellKnown, attrASPath, e.scratch)
	}
	if !e.multiprotocol {
		e.nextHopAt, e.room = updateOverhead+len(buf)+3, e.MaxSend-updateOverhead
		buf = appendWord(buf, wellKnown, attrNextHop, e.nextHop[12:])
	} else {
		e.nextHopAt, e.room = updateOverhead+mpHeaderSize+1, e.MaxSend-updateOverhead-mpReachOverhead
	}
	if withMED && attrs.HasMED() {
		buf = appendWord(buf, optionalLocal, attrMED, attrs[atMED:])
	}
	if e.PrependAS == 0 {
		buf = appendWord(buf, wellKnown, attrLocalPref, attrs[atLocalPref:])
	}
	if e.FourOctetAS && (e.PrependAS == 0 || !attrs.has(traitNonTransitive)) {
		e.attrs = append(buf, attrs.others()...)
	} else {
		e.attrs = e.appendRewritten(buf, attrs.others(), as4Path)
	}
	e.room -= len(e.attrs)
	e.prefixRoom = e.room
	if e.AddPathOut.Has(e.family) {
		e.prefixRoom -= pathIDSize
	}
}

func appendWord(buf []byte, flags uint8, code attrCode, word []byte) []byte {
	return append(buf, flags, byte(code), 4, word[0], word[1], word[2], word[3])
}

// appendRewritten appends the attributes that follow LOCAL_PREF, for a
// neighbour that can't take them as they are stored.
func (e *Encoder) appendRewritten(buf, others []byte, as4Path Path) []byte {
	// Each new value is a piece of scratch, which stays valid even if scratch moves as it grows.
	list, scratch := e.rewritten[:0], e.scratch[:0]
	if as4Path != nil {
		list = append(list, attribute{optionalTransitive, attrAS4Path, as4Path})
	}
	for attr := range attributes(others) {
		start := len(scratch)
		switch {
		case attr.code == attrAggregator && !e.FourOctetAS:
			asn := be.Uint32(attr.value)
			if asn > maxTwoOctetAS {
				asn, list = asTrans, append(list, attribute{optionalTransitive, attrAS4Aggregator, attr.value})
			}
			scratch = append(be.AppendUint16(scratch, uint16(asn)), attr.value[4:]...)
			attr.value = scratch[start:]
		case (attr.code == attrExtendedCommunities || attr.code == attrIPv6Communities) && e.PrependAS != 0:
			scratch = appendTransitive(scratch, attr)
			attr.value = scratch[start:]
			if len(attr.value) == 0 {
				continue
			}
		}
		list = append(list, attr)
	}
	slices.SortFunc(list, byCode)
	for _, attr := range list {
		buf = appendAttribute(buf, attr.flags, attr.code, attr.value)
	}
	e.rewritten, e.scratch = list, scratch
	return buf
}

// Reserve leaves some bytes of each message free, until the next Load.
func (e *Encoder) Reserve(size int) { e.room, e.prefixRoom = e.room-size, e.prefixRoom-size }

// Fits reports whether a message has room for the prefix beside the loaded attributes.
func (e *Encoder) Fits(prefix *Prefix) bool { return prefix.size() <= e.prefixRoom }

// NextHopOffset returns where the next hop stands in the messages that Append writes.
func (e *Encoder) NextHopOffset() int { return e.nextHopAt }

// PrefixesOffset returns where the first prefix stands in those messages.
func (e *Encoder) PrefixesOffset() int {
	if e.multiprotocol {
		return updateOverhead + mpReachOverhead
	}
	return updateOverhead + len(e.attrs)
}

// SizeOf returns the room that a prefix takes in them, with its path identifier.
func (e *Encoder) SizeOf(prefix *Prefix) int { return prefix.size() + e.room - e.prefixRoom }

// Shorten corrects the lengths in an Encoder's UPDATE, from whose prefixes some bytes have been cut.
func Shorten(update []byte, cut int) {
	sealed(update, 0)
	if attrCode(update[updateOverhead+1]) == attrMPReach {
		be.PutUint16(update[updateOverhead-2:], be.Uint16(update[updateOverhead-2:])-uint16(cut))
		be.PutUint16(update[updateOverhead+2:], be.Uint16(update[updateOverhead+2:])-uint16(cut))
	}
}

// Append appends one UPDATE with as many of the prefixes as it holds, and
// returns the rest. Each of them must fit.
func (e *Encoder) Append(buf []byte, prefixes []Prefix) (_ []byte, rest []Prefix) {
	start, id := len(buf), pathID{e.AddPathOut.Has(e.family), e.PathID}
	buf = append(buf, emptyUpdate...)
	if !e.multiprotocol {
		be.PutUint16(buf[len(buf)-2:], uint16(len(e.attrs)))
		buf, rest = appendPrefixes(append(buf, e.attrs...), id, prefixes, e.room)
		return sealed(buf, start), rest
	}
	// The prefixes come first, where a receiver finds them whatever follows (RFC 7606 5.1).
	buf, rest = appendPrefixes(appendMPReach(buf, e.family, e.nextHop), id, prefixes, e.room)
	return sealedMP(buf, start, e.attrs), rest
}

// AppendWithdrawal appends one UPDATE that withdraws as many of the prefixes,
// all of one family, as it holds, and returns the rest. With no prefixes it is
// the family's End-of-RIB marker.
func AppendWithdrawal(buf []byte, family Family, prefixes []Prefix) (_ []byte, rest []Prefix) {
	return appendWithdrawal(buf, family, pathID{}, prefixes)
}

func appendWithdrawal(buf []byte, family Family, id pathID, prefixes []Prefix) (_ []byte, rest []Prefix) {
	start := len(buf)
	buf = append(buf, emptyUpdate...)
	if family == IPv6 {
		const room = MaxSize - updateOverhead - mpHeaderSize
		buf, rest = appendPrefixes(appendMPHeader(buf, attrMPUnreach, family), id, prefixes, room)
		return sealedMP(buf, start), rest
	}
	buf, rest = appendPrefixes(buf[:len(buf)-2], id, prefixes, MaxSize-updateOverhead)
	buf = append(buf, 0, 0)
	be.PutUint16(buf[start+HeaderSize:], uint16(len(buf)-start-updateOverhead))
	return sealed(buf, start), rest
}

// emptyUpdate has its three lengths still to be filled in.
const emptyUpdate = marker + "\x00\x00" + string(rune(typeUpdate)) + "\x00\x00\x00\x00"

func appendPrefixes(buf []byte, id pathID, prefixes []Prefix, room int) ([]byte, []Prefix) {
	if id.used {
		return appendPaths(buf, id.value, prefixes, room)
	}
	for i := range prefixes {
		room -= prefixes[i].size()
		if room < 0 {
			return buf, prefixes[i:]
		}
		buf = appendPrefix(buf, &prefixes[i])
	}
	return buf, nil
}

func appendMPHeader(buf []byte, code attrCode, family Family) []byte {
	const unicast = 1
	return append(be.AppendUint16(append(buf, optionalLocal|flagLong, byte(code), 0, 0), family.AFI()), unicast)
}

// appendMPReach appends all of MP_REACH_NLRI that comes before its prefixes.
func appendMPReach(buf []byte, family Family, nextHop [16]byte) []byte {
	const reserved = 0
	buf = append(appendMPHeader(buf, attrMPReach, family), byte(len(nextHop)))
	return append(append(buf, nextHop[:]...), reserved)
}

// sealedMP closes the multiprotocol attribute that ends buf, adds the other
// attributes, and closes the message.
func sealedMP(buf []byte, start int, others ...[]byte) []byte {
	list := start + updateOverhead
	be.PutUint16(buf[list+2:], uint16(len(buf)-list-4))
	for _, some := range others {
		buf = append(buf, some...)
	}
	be.PutUint16(buf[list-2:], uint16(len(buf)-list))
	return sealed(buf, start)
}

func sealed(buf []byte, start int) []byte {
	be.PutUint16(buf[start+len(marker):], uint16(len(buf)-start))
	return buf
}
