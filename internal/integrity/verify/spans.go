package verify

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
)

// instant is a time in Unix seconds, a sixth the size of a time.Time.
type instant uint32

const (
	hour         instant = 3600
	day                  = 24 * hour
	endOfAllTime instant = math.MaxUint32
)

func instantOf(t time.Time) instant {
	return instant(min(max(t.Unix(), 0), math.MaxUint32))
}

func (i instant) time() time.Time {
	return time.Unix(int64(i), 0).UTC()
}

// span is the time from begin up to end.
type span struct{ begin, end instant }

func spanOf(s digest.Span) span {
	return span{instantOf(s.Begin), instantOf(s.End)}
}

func hourOf(at instant) span {
	return span{at - at%hour, at - at%hour + hour}
}

func (s span) public() digest.Span {
	return digest.Span{Begin: s.begin.time(), End: s.end.time()}
}

func (s span) empty() bool {
	return s.begin >= s.end
}

func (s span) holds(at instant) bool {
	return s.begin <= at && at < s.end
}

func (s span) within(outer span) bool {
	return outer.begin <= s.begin && s.end <= outer.end
}

func (s span) clip(other span) span {
	return span{max(s.begin, other.begin), min(s.end, other.end)}
}

func (s span) overlaps(other span) bool {
	return !s.clip(other).empty()
}

// including returns the shortest span that has both. An empty one adds nothing.
func (s span) including(other span) span {
	switch {
	case s.empty():
		return other
	case other.empty():
		return s
	}
	return span{min(s.begin, other.begin), max(s.end, other.end)}
}

// spans are in order, and neither overlap nor touch.
type spans []span

// union reuses the list.
func union(list []span) spans {
	slices.SortFunc(list, func(a, b span) int { return cmp.Compare(a.begin, b.begin) })
	joined := list[:0]
	for _, s := range list {
		switch last := len(joined) - 1; {
		case s.empty():
		case last >= 0 && s.begin <= joined[last].end:
			joined[last].end = max(joined[last].end, s.end)
		default:
			joined = append(joined, s)
		}
	}
	return joined
}

// rest returns the parts of s that are in none of the spans.
func (all spans) rest(s span) (parts []span) {
	first, _ := slices.BinarySearchFunc(all, s.begin, func(other span, at instant) int { return cmp.Compare(other.end, at) })
	for _, other := range all[first:] {
		if other.begin >= s.end {
			break
		}
		if other.begin > s.begin {
			parts = append(parts, span{s.begin, other.begin})
		}
		s.begin = max(s.begin, other.end)
	}
	if !s.empty() {
		parts = append(parts, s)
	}
	return parts
}

func (all spans) cover(s span) bool {
	return len(all.rest(s)) == 0
}

func (all spans) touch(s span) bool {
	parts := all.rest(s)
	return len(parts) != 1 || parts[0] != s
}

func (all spans) public() (list []digest.Span) {
	for _, s := range all {
		list = append(list, s.public())
	}
	return list
}
