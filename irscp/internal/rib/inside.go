package rib

import "github.com/irscp/irscp/irscp/internal/wire"

// lengths counts the prefixes of each family and length.
type lengths [len(wire.AllFamilies)][129]int32

// AppendInside appends every prefix that lies inside one, or is it, and has a length that occurs in the table.
// It reports false instead if the list would then be longer than the limit.
func (t *Table) AppendInside(list []wire.Prefix, outer wire.Prefix, limit int) (_ []wire.Prefix, fits bool) {
	const mostFreeBits = 30
	counts := t.lengths[outer.Family][outer.Bits:]
	for free, count := range counts {
		if count == 0 {
			continue
		}
		if free > mostFreeBits || len(list)+1<<free > limit {
			return nil, false
		}
		for number := range 1 << free {
			list = append(list, subnet(outer, free, number))
		}
	}
	return list, true
}

// subnet lengthens a prefix by the last bits of a number.
func subnet(prefix wire.Prefix, bits, number int) wire.Prefix {
	for bit := bits - 1; bit >= 0; bit-- {
		prefix.Addr[prefix.Bits/8] |= byte(number>>bit&1) << (7 - prefix.Bits%8)
		prefix.Bits++
	}
	return prefix
}
