package export

import "math/bits"

// square is 64 rows of 64 bits.
type square [64]uint64

// fewBits is about as many as can be moved one by one in the time of swapping all of a square.
const fewBits = 192

// setTransposed makes bit i of its row j equal to bit j of rows[i], of which there are at most 64.
func (s *square) setTransposed(rows []uint64) {
	*s = square{}
	count := 0
	for _, row := range rows {
		count += bits.OnesCount64(row)
	}
	if count <= fewBits {
		for i, row := range rows {
			for ; row != 0; row &= row - 1 {
				s[bits.TrailingZeros64(row)%64] |= 1 << (uint(i) % 64)
			}
		}
		return
	}
	// Swap the two quarters off the diagonal, then those of each quarter, and so on.
	copy(s[:], rows)
	for width, low := uint(32), uint64(1<<32-1); width > 0; width, low = width/2, low^low<<(width/2) {
		for i := uint(0); i < 64; i = (i + width + 1) &^ width {
			upper, lower := &s[i], &s[(i+width)%64]
			differing := (*upper>>(width%64) ^ *lower) & low
			*upper ^= differing << (width % 64)
			*lower ^= differing
		}
	}
}
