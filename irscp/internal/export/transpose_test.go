package export

import (
	"math/rand/v2"
	"testing"
)

func TestTransposingSwapsRowsAndColumns(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var got square
	for range 500 {
		rows, density := make([]uint64, random.IntN(65)), random.Float64()*random.Float64()
		var want square
		for i := range rows {
			for j := range want {
				if random.Float64() < density {
					rows[i] |= 1 << j
					want[j] |= 1 << i
				}
			}
		}
		got.setTransposed(rows)
		if got != want {
			t.Fatalf("%x became\n%x, want\n%x", rows, got, want)
		}
	}
}
