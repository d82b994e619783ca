package ranking

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"strings"

	"github.com/irscp/irscp/ranking/internal/layered"
)

// Match selects one prefix ("10.0.0.0/8") or, with More, that prefix and
// everything inside it ("10.0.0.0/8+").
type Match struct {
	Prefix netip.Prefix
	More   bool
}

// ParseMatch reads the form that String writes. Host bits are refused rather
// than cleared, since the slip may be in the length.
func ParseMatch(text string) (Match, error) {
	text = strings.TrimSpace(text)
	bare, more := strings.CutSuffix(text, "+")
	bare = strings.TrimSpace(bare)
	prefix, err := netip.ParsePrefix(bare)
	if err == nil {
		match := Match{Prefix: prefix, More: more}
		if err := match.check(); err != nil {
			return Match{}, err
		}
		return match, nil
	}
	addressText, _, hasLength := strings.Cut(bare, "/")
	address, err := netip.ParseAddr(addressText)
	switch {
	case err != nil || address.Zone() != "":
		return Match{}, fmt.Errorf("%.100q is not a prefix such as 192.0.2.0/24, 2001:db8::/32 or 10.0.0.0/8+", text)
	case hasLength:
		return Match{}, fmt.Errorf("%.100q needs a length from 0 to %d", text, address.BitLen())
	default:
		return Match{}, fmt.Errorf("%q has no length: for that one address, write %s/%d", text, address, address.BitLen())
	}
}

func (m Match) check() error {
	if !m.Prefix.IsValid() {
		return fmt.Errorf("%q is not a prefix", m)
	}
	if masked := m.Prefix.Masked(); masked != m.Prefix {
		return fmt.Errorf("%s has host bits set: did you mean %s?", m, Match{masked, m.More})
	}
	return nil
}

// String returns the prefix, followed by "+" if More is set.
func (m Match) String() string {
	if m.More {
		return m.Prefix.String() + "+"
	}
	return m.Prefix.String()
}

// Contains reports whether the match selects the prefix.
func (m Match) Contains(prefix netip.Prefix) bool {
	return prefix == m.Prefix || m.More && prefix.Bits() >= m.Prefix.Bits() && m.Prefix.Contains(prefix.Addr())
}

// MarshalText implements encoding.TextMarshaler with the form of String.
func (m Match) MarshalText() ([]byte, error) { return []byte(m.String()), m.check() }

// UnmarshalText implements encoding.TextUnmarshaler with ParseMatch.
func (m *Match) UnmarshalText(text []byte) (err error) {
	*m, err = ParseMatch(string(text))
	return err
}

// The low word of a match's key is its length, followed by these bits.
const (
	keyMore = 1 << iota
	keyIPv6
	keyLength
)

// key sorts by address, then length, with an exact match before "+".
func (m Match) key() layered.Key {
	key := layered.Key{Low: uint64(m.Prefix.Bits()) * keyLength}
	if address := m.Prefix.Addr(); address.Is4() {
		bytes := address.As4()
		key.High = uint64(binary.BigEndian.Uint32(bytes[:]))
	} else {
		bytes := address.As16()
		key.High, key.Middle = binary.BigEndian.Uint64(bytes[:]), binary.BigEndian.Uint64(bytes[8:])
		key.Low |= keyIPv6
	}
	if m.More {
		key.Low |= keyMore
	}
	return key
}

// matchOf is the inverse of Match.key.
func matchOf(key layered.Key) Match {
	var address netip.Addr
	if key.Low&keyIPv6 == 0 {
		var bytes [4]byte
		binary.BigEndian.PutUint32(bytes[:], uint32(key.High))
		address = netip.AddrFrom4(bytes)
	} else {
		var bytes [16]byte
		binary.BigEndian.PutUint64(bytes[:], key.High)
		binary.BigEndian.PutUint64(bytes[8:], key.Middle)
		address = netip.AddrFrom16(bytes)
	}
	return Match{Prefix: netip.PrefixFrom(address, int(key.Low/keyLength)), More: key.Low&keyMore != 0}
}
