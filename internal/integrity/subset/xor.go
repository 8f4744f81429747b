package subset

import (
	"math/bits"
	"slices"
)

// spareBits keeps the chance that two choices have the same XOR below one in four billion.
const spareBits = 32

// XORCapacity returns how many random vectors of a length [ByXOR] can choose among.
func XORCapacity(words int) int {
	return max(64*words-spareBits, 0)
}

// ByXOR returns the places of the vectors whose XOR is target, or nil. All have target's
// length. Each bit of target is a linear equation with one unknown for each vector, so this
// is Gaussian elimination.
func ByXOR(vectors [][]uint64, target []uint64) (places []int) {
	// A row is a vector followed by one bit for each of the vectors that it is the XOR of.
	words := len(target)
	newRow := func(vector []uint64) []uint64 {
		return slices.Concat(vector, make([]uint64, len(vectors)/64+1))
	}
	// pivots has, for each bit, a row in which that is the lowest bit set.
	pivots := make([][]uint64, 64*words)
	reduce := func(row []uint64) (lowest int, isZero bool) {
		for word := range words {
			for row[word] != 0 {
				lowest = 64*word + bits.TrailingZeros64(row[word])
				if pivots[lowest] == nil {
					return lowest, false
				}
				for i, other := range pivots[lowest] {
					row[i] ^= other
				}
			}
		}
		return 0, true
	}
	for place, vector := range vectors {
		row := newRow(vector)
		row[words+place/64] = 1 << (place % 64)
		if lowest, isZero := reduce(row); !isZero {
			pivots[lowest] = row
		}
	}
	row := newRow(target)
	if _, isZero := reduce(row); !isZero {
		return nil
	}
	places = []int{}
	for place := range vectors {
		if row[words+place/64]>>(place%64)&1 == 1 {
			places = append(places, place)
		}
	}
	return places
}
