package verify

import "slices"

// timeline has a project's entries by segment. A segment lies between two
// neighbouring cuts, so that no digest begins or ends within one.
type timeline struct {
	cuts []instant
	// order has the entries' indexes; those of a segment begin at its starts.
	order  []uint32
	starts []int
}

// newTimeline sorts by counting, in two passes over the entries.
func newTimeline(p *project, period span) *timeline {
	cuts := []instant{0, period.begin, period.end, endOfAllTime}
	for i := range p.claims {
		cuts = append(cuts, p.claims[i].begin, p.claims[i].end)
	}
	slices.Sort(cuts)
	t := &timeline{cuts: slices.Compact(cuts), order: make([]uint32, p.entries.count)}
	t.starts = make([]int, len(t.cuts))
	segment := 0
	for _, e := range p.entries.all {
		segment = t.segmentAt(e.at, segment)
		t.starts[segment+1]++
	}
	for i := range t.segments() {
		t.starts[i+1] += t.starts[i]
	}
	next := slices.Clone(t.starts)
	for index, e := range p.entries.all {
		segment = t.segmentAt(e.at, segment)
		t.order[next[segment]] = index
		next[segment]++
	}
	return t
}

func (t *timeline) segments() int {
	return len(t.cuts) - 1
}

func (t *timeline) span(segment int) span {
	return span{t.cuts[segment], t.cuts[segment+1]}
}

// segmentAt tries the likely segment first.
func (t *timeline) segmentAt(at instant, likely int) int {
	if t.span(likely).holds(at) {
		return likely
	}
	segment, exact := slices.BinarySearch(t.cuts, at)
	if !exact {
		segment--
	}
	return min(segment, t.segments()-1)
}

// across returns the segments that overlap a span, the last excluded.
func (t *timeline) across(s span) (first, end int) {
	end, _ = slices.BinarySearch(t.cuts, s.end)
	return t.segmentAt(s.begin, 0), end
}

// in returns the indexes of the entries in a span that runs from cut to cut.
func (t *timeline) in(s span) []uint32 {
	first, end := t.across(s)
	return t.order[t.starts[first]:t.starts[end]]
}
