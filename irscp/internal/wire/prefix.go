package wire

import (
	"bytes"
	"cmp"
	"net/netip"
)

// Prefix is a prefix with its host bits clear. Unlike netip.Prefix it holds no
// pointer, so that tables of them cost the garbage collector nothing.
type Prefix struct {
	Addr   [16]byte // an IPv4 address fills the first four
	Bits   uint8
	Family Family
}

// PrefixFrom converts a valid prefix.
func PrefixFrom(prefix netip.Prefix) Prefix {
	p := Prefix{Bits: uint8(prefix.Bits()), Family: IPv6}
	if prefix.Addr().Is4() {
		p.Family = IPv4
	}
	copy(p.Addr[:], prefix.Masked().Addr().AsSlice())
	return p
}

// Netip converts to the standard library's type.
func (p Prefix) Netip() netip.Prefix {
	if p.Family == IPv4 {
		return netip.PrefixFrom(netip.AddrFrom4([4]byte(p.Addr[:4])), int(p.Bits))
	}
	return netip.PrefixFrom(netip.AddrFrom16(p.Addr), int(p.Bits))
}

func (p Prefix) String() string { return p.Netip().String() }

// Compare orders prefixes by family, address and length.
func (p Prefix) Compare(other Prefix) int {
	return cmp.Or(
		cmp.Compare(p.Family, other.Family),
		bytes.Compare(p.Addr[:], other.Addr[:]),
		cmp.Compare(p.Bits, other.Bits),
	)
}

// size is the length of the prefix as NLRI.
func (p *Prefix) size() int { return nlriSize(p.Bits) }

func nlriSize(bits uint8) int { return 1 + (int(bits)+7)/8 }

func appendPrefix(buf []byte, p *Prefix) []byte {
	// Copying a fixed length and cutting it back is faster than copying a variable one.
	end := len(buf) + p.size()
	buf = append(buf, p.Bits, p.Addr[0], p.Addr[1], p.Addr[2], p.Addr[3])
	if p.Bits > 32 {
		buf = append(buf, p.Addr[4:]...)
	}
	return buf[:end]
}

// parsePrefixes appends the prefixes of an NLRI field, or reports that it is
// syntactically incorrect (RFC 7606 5.3).
func parsePrefixes(prefixes []Prefix, field []byte, family Family) ([]Prefix, bool) {
	maxBits := uint8(8 * family.AddressSize())
	for len(field) > 0 {
		bits := field[0]
		size := nlriSize(bits)
		if bits > maxBits || size > len(field) {
			return prefixes, false
		}
		// It is written in place, since copying a value that was just written in pieces stalls the processor.
		prefixes = append(prefixes, Prefix{})
		p := &prefixes[len(prefixes)-1]
		p.Bits, p.Family = bits, family
		copy(p.Addr[:], field[1:size])
		if spare := bits % 8; spare != 0 {
			p.Addr[size-2] = field[size-1] & (0xff << (8 - spare))
		}
		field = field[size:]
	}
	return prefixes, true
}
