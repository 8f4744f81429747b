package verify

import (
	"cmp"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/subset"
)

// A span nearly always has just the records that its digest states. It has others too after a
// late row, a resend, a restored state or a batch that was not acknowledged. Then the digest's
// records must be picked out. Whatever is picked must have the digest's count and sum, so a
// search can fail on a whole export, but it cannot succeed on a wrong one.

// mostGroupsToCombine bounds the unions that are tried to 4,096.
const mostGroupsToCombine = 12

// candidate is one of the distinct records of a span.
type candidate struct {
	term   digest.Term
	public uint64
	at     instant
	// shipments has a bit for each shipment that the record has a copy from.
	shipments uint64
	// original is set if it has a copy that no resend shipped.
	original bool
}

// search looks for one set among the records of a span.
type search struct {
	candidates []candidate
	want       digest.Set
	// keyed is false if the terms of want are unknown.
	keyed bool
}

// run returns the places of the set's records among the candidates. If it finds none, thorough
// tells whether they cannot be there.
func (s *search) run() (places []int, thorough bool) {
	if int64(len(s.candidates)) <= s.want.Count || s.want.Count == 0 {
		return s.checked(s.where(func(*candidate) bool { return s.want.Count > 0 })), true
	}
	if !s.keyed && len(s.want.Sketch) == 0 {
		return nil, false // Any choice of the right size would do.
	}
	groups := s.groups()
	if places := s.bySketch(groups); places != nil || len(s.candidates) <= subset.XORCapacity(len(s.want.Sketch)) {
		return places, true
	}
	if places := s.byUnion(groups); places != nil || !s.keyed {
		return places, false
	}
	// Most likely a resend has supplied some of them.
	isOriginal := func(c *candidate) bool { return c.original }
	if places, _ := s.bySum(s.where(isOriginal), s.where(func(c *candidate) bool { return !isOriginal(c) })); places != nil {
		return places, true
	}
	return s.bySum(nil, s.where(func(*candidate) bool { return true }))
}

func (s *search) where(wanted func(*candidate) bool) []int {
	places := make([]int, 0, len(s.candidates))
	for place := range s.candidates {
		if wanted(&s.candidates[place]) {
			places = append(places, place)
		}
	}
	return places
}

// checked returns the places if their records are the set, and otherwise nil.
func (s *search) checked(places []int) []int {
	switch {
	case int64(len(places)) != s.want.Count:
		return nil
	case s.keyed && s.sum(places) != s.want.Terms, !s.keyed && !slices.Equal(s.sketch(places), s.want.Sketch):
		return nil
	}
	return places
}

func (s *search) sum(places []int) (sum digest.Term) {
	for _, place := range places {
		sum = sum.Plus(s.candidates[place].term)
	}
	return sum
}

func (s *search) sketch(places []int) []uint64 {
	sketch := make([]uint64, len(s.want.Sketch))
	for _, place := range places {
		digest.AddVector(sketch, s.candidates[place].public)
	}
	return sketch
}

// groups puts together the records that came in the same shipments. The smallest is first.
func (s *search) groups() [][]int {
	groups := partition(s.where(func(*candidate) bool { return true }), func(place int) uint64 { return s.candidates[place].shipments })
	slices.SortStableFunc(groups, func(a, b []int) int { return cmp.Compare(len(a), len(b)) })
	return groups
}

// bySketch decides on each record by itself as far as the sketch allows. It decides on a larger
// group by the minute, as a second reading begins at one, or else on the group as a whole.
func (s *search) bySketch(groups [][]int) (places []int) {
	room := subset.XORCapacity(len(s.want.Sketch)) - len(groups)
	if room < 0 {
		return nil
	}
	var items [][]int
	for _, group := range groups {
		parts := slices.Collect(slices.Chunk(group, 1))
		if len(parts)-1 > room {
			parts = s.byMinute(group)
		}
		if len(parts)-1 > room {
			parts = [][]int{group}
		}
		items, room = append(items, parts...), room-(len(parts)-1)
	}
	vectors := make([][]uint64, len(items))
	for i, item := range items {
		vectors[i] = s.sketch(item)
	}
	for _, chosen := range subset.ByXOR(vectors, s.want.Sketch) {
		places = append(places, items[chosen]...)
	}
	return s.checked(places)
}

func (s *search) byMinute(group []int) [][]int {
	return partition(group, func(place int) uint64 { return uint64(s.candidates[place].at) / 60 })
}

// partition puts together the places that have the same key.
func partition(places []int, keyOf func(place int) uint64) (parts [][]int) {
	numbers := map[uint64]int{}
	for _, place := range places {
		number, found := numbers[keyOf(place)]
		if !found {
			number, parts = len(parts), append(parts, nil)
			numbers[keyOf(place)] = number
		}
		parts[number] = append(parts[number], place)
	}
	return parts
}

// byUnion tries each combination of whole groups that has the right size.
func (s *search) byUnion(groups [][]int) []int {
	if len(groups) > mostGroupsToCombine {
		return nil
	}
	for combination := range 1 << len(groups) {
		chosen, size := [][]int(nil), 0
		for i, group := range groups {
			if combination>>i&1 == 1 {
				chosen, size = append(chosen, group), size+len(group)
			}
		}
		if int64(size) != s.want.Count {
			continue
		}
		if places := s.checked(slices.Concat(chosen...)); places != nil {
			return places
		}
	}
	return nil
}

// bySum takes all of the certain records, and looks for the rest among the possible ones.
func (s *search) bySum(certain, possible []int) (places []int, searched bool) {
	lowHalves := make([]uint64, len(possible))
	for i, place := range possible {
		lowHalves[i] = s.candidates[place].term[0]
	}
	_, searched = subset.BySum(lowHalves, int(s.want.Count)-len(certain), s.want.Terms[0]-s.sum(certain)[0], func(chosen []int) bool {
		all := slices.Clone(certain)
		for _, i := range chosen {
			all = append(all, possible[i])
		}
		places = s.checked(all)
		return places != nil
	})
	return places, searched
}
