package wallclock

import (
	"cmp"
	"slices"
)

// Span is the minutes from Begin up to End. Its JSON form is stored.
type Span struct {
	Begin Minute `json:"begin"`
	End   Minute `json:"end"`
}

// Empty reports whether the span has no minute.
func (s Span) Empty() bool {
	return s.Begin >= s.End
}

// Contains reports whether a minute is in the span.
func (s Span) Contains(m Minute) bool {
	return s.Begin <= m && m < s.End
}

// Clip returns the minutes that two spans share.
func (s Span) Clip(other Span) Span {
	return Span{max(s.Begin, other.Begin), min(s.End, other.End)}
}

// Spans is a set of minutes. Its spans are in order, and neither overlap nor touch. No method
// changes it.
type Spans []Span

// after returns the index of the first span that ends after m.
func (all Spans) after(m Minute) int {
	i, _ := slices.BinarySearchFunc(all, m+1, func(s Span, m Minute) int { return cmp.Compare(s.End, m) })
	return i
}

// Contain reports whether a minute is in the set.
func (all Spans) Contain(m Minute) bool {
	return all.Overlap(Span{m, m + 1})
}

// Overlap reports whether any minute of a span is in the set.
func (all Spans) Overlap(s Span) bool {
	i := all.after(s.Begin)
	return i < len(all) && !all[i].Clip(s).Empty()
}

// With returns the set with the minutes of some spans added.
func (all Spans) With(more ...Span) (union Spans) {
	sorted := slices.Concat(all, more)
	slices.SortFunc(sorted, func(a, b Span) int { return cmp.Compare(a.Begin, b.Begin) })
	for _, s := range sorted {
		switch last := len(union) - 1; {
		case s.Empty():
		case last >= 0 && s.Begin <= union[last].End:
			union[last].End = max(union[last].End, s.End)
		default:
			union = append(union, s)
		}
	}
	return union
}

// Without returns the set less the minutes of some spans.
func (all Spans) Without(less ...Span) Spans {
	for _, cut := range less {
		if !all.Overlap(cut) {
			continue
		}
		var rest Spans
		for _, s := range all {
			rest = append(rest, Span{s.Begin, min(s.End, cut.Begin)}, Span{max(s.Begin, cut.End), s.End})
		}
		all = slices.DeleteFunc(rest, Span.Empty)
	}
	return all
}
