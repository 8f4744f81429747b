package digest

import "math/bits"

// Term is a record's keyed hash: 128 bits, the low half first.
type Term [2]uint64

// Hash is what a Set takes of a record.
type Hash struct {
	Term Term
	// Public is a hash of the same input that needs no key.
	Public uint64
}

// Set stands for a set of records, in any order. The zero value is the empty set. Its JSON
// form is stored.
type Set struct {
	Count int64 `json:"count"`
	// Terms is the sum of the records' terms. It proves which records they are.
	Terms Term `json:"terms"`
	// Sketch is the XOR of the records' vectors. It proves nothing by itself, but from it the
	// records can be picked out among others. It is empty if any of them was added in format 1.
	Sketch []uint64 `json:"sketch,omitempty"`
}

// longestSketch, in words, can pick records out among 992.
const longestSketch = 16

// Add puts a record in the set. The caller leaves out repeats.
func (s *Set) Add(h Hash) {
	if s.Count == 0 {
		s.Sketch = make([]uint64, longestSketch)
	}
	s.Count++
	s.Terms = s.Terms.Plus(h.Term)
	AddVector(s.Sketch, h.Public)
}

// Union returns the set of the records of two that have none in common.
func (s Set) Union(other Set) Set {
	switch {
	case s.Count == 0:
		return other
	case other.Count == 0:
		return s
	}
	// The beginning of a sketch is a shorter sketch.
	sketch := make([]uint64, min(len(s.Sketch), len(other.Sketch)))
	for i := range sketch {
		sketch[i] = s.Sketch[i] ^ other.Sketch[i]
	}
	return Set{Count: s.Count + other.Count, Terms: s.Terms.Plus(other.Terms), Sketch: sketch}
}

// Shortened returns the set with no more of its sketch than a digest needs: enough to pick its
// records out among four times as many, and among 352 at least.
func (s Set) Shortened() Set {
	s.Sketch = s.Sketch[:min(int64(len(s.Sketch)), 6+s.Count/16)]
	return s
}

// Plus returns the sum of two terms, modulo 2^128.
func (t Term) Plus(other Term) Term {
	low, carry := bits.Add64(t[0], other[0], 0)
	return Term{low, t[1] + other[1] + carry}
}

// AddVector XORs a record's vector into a sketch. The vector is the output of SplitMix64,
// seeded with the record's public hash.
func AddVector(sketch []uint64, public uint64) {
	for i := range sketch {
		public += 0x9e3779b97f4a7c15
		word := (public ^ public>>30) * 0xbf58476d1ce4e5b9
		word = (word ^ word>>27) * 0x94d049bb133111eb
		sketch[i] ^= word ^ word>>31
	}
}
