package cursor

import (
	"cmp"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Gap is a stretch [Begin, End) of the log that is still owed.
type Gap struct {
	Begin, End wallclock.Minute
	// Refused is set if the back end refused some of it, rather than REDCap. Such a gap is
	// one minute.
	Refused bool
	// Announced is set once the pipeline has accepted the notice of it.
	Announced bool
}

// Gaps are in order, and share no minute.
type Gaps []Gap

// after returns the index of the first gap that ends after m.
func (g Gaps) after(m wallclock.Minute) int {
	i, _ := slices.BinarySearchFunc(g, m+1, func(gap Gap, m wallclock.Minute) int { return cmp.Compare(gap.End, m) })
	return i
}

// Contain reports whether a minute is in a gap.
func (g Gaps) Contain(m wallclock.Minute) bool {
	return g.Overlap(m, m+1)
}

// Overlap reports whether any minute of [begin, end) is in a gap.
func (g Gaps) Overlap(begin, end wallclock.Minute) bool {
	i := g.after(begin)
	return i < len(g) && g[i].Begin < end
}

// Without returns the gaps less the minutes of [begin, end).
func (g Gaps) Without(begin, end wallclock.Minute) (rest Gaps) {
	for _, gap := range g {
		before, after := gap, gap
		before.End, after.Begin = min(gap.End, begin), max(gap.Begin, end)
		for _, part := range []Gap{before, after} {
			if part.Begin < part.End {
				rest = append(rest, part)
			}
		}
	}
	return rest
}

// with returns the gaps and another, which takes the place of what it overlaps. Minutes that
// REDCap cannot export join the gap that they follow.
func (g Gaps) with(gap Gap) Gaps {
	g = g.Without(gap.Begin, gap.End)
	i := g.after(gap.Begin)
	if i > 0 && g[i-1].End == gap.Begin && !g[i-1].Refused && !gap.Refused {
		g[i-1].End, g[i-1].Announced = gap.End, false
		return g
	}
	return slices.Insert(g, i, gap)
}

// addGap adds to the position's gaps. A single minute within a gap that has had its notice
// needs no other.
func (c *Cursor) addGap(gap Gap) {
	gaps := c.position.Gaps
	gap.Announced = gap.End == gap.Begin+1 && gaps.Contain(gap.Begin) && gaps[gaps.after(gap.Begin)].Announced
	c.position.Gaps = gaps.with(gap)
	c.revision++
}

// skipper says how much to pass over when a minute cannot be exported. Finding out takes
// about ten requests, so the sweep cannot afford that for each minute of a bad stretch.
type skipper struct {
	// last is the latest gap that the sweep left, and streak counts those just before it.
	last   Gap
	streak int
	// growing is set until a window after that gap has worked.
	growing bool
}

// closeTogether is the most good minutes between two bad ones that are not worth those
// requests. Bad minutes that lie further apart stay single, and delay no other entry.
const closeTogether = 10

// skip returns the gap for a bad minute. The first two that come close together are single
// minutes, and each further one is a stride wider, but never reaches beyond latest.
func (s *skipper) skip(bad, latest wallclock.Minute) Gap {
	width := s.last.End - s.last.Begin
	if near := bad >= s.last.End && bad-s.last.End <= closeTogether; near {
		s.streak++
	} else {
		s.streak = 0
	}
	if s.streak < 2 {
		width = 1
	} else {
		width *= stride
	}
	s.last, s.growing = Gap{Begin: bad, End: max(min(bad+width, latest), bad+1)}, true
	return s.last
}

// Unannounced returns the gaps that need a notice, apart from one that may still grow.
func (c *Cursor) Unannounced() (gaps []Gap) {
	for _, gap := range c.position.Gaps {
		justLeft := c.skipper.growing && gap.End == c.skipper.last.End
		// At the present, a bad stretch grows by a minute with each poll. Its first minute has a
		// notice, and the whole gets one more.
		stillGrows := gap.End-gap.Begin > 1 && gap.End >= c.position.From
		if !gap.Announced && !justLeft && !stillGrows {
			gaps = append(gaps, gap)
		}
	}
	return gaps
}

// Announced records that the notice of a gap was delivered.
func (c *Cursor) Announced(gap Gap) {
	if i := slices.Index(c.position.Gaps, gap); i >= 0 {
		c.position.Gaps[i].Announced = true
		c.revision++
	}
}

// fillGap takes a window whose rows are all delivered out of the gaps, but for the minutes in
// which the back end refused some.
func (c *Cursor) fillGap(read *Read) {
	w, begin := read.window, read.window.Begin
	for _, end := range append(slices.Compact(read.owed), w.End) {
		if begin < end {
			c.position.Gaps = c.position.Gaps.Without(begin, end)
		}
		begin = end + 1
	}
	// The sweep has skipped the gap. Minutes from From on may still gain rows, so it starts again there.
	if w.End > c.position.From {
		c.next, c.unsettled = c.position.From, nil
	}
	c.forgetPassed()
}

// side is where a search tries a gap.
type side int

const (
	front side = iota
	back
	inside
	sides
)

// GapSearch chooses the windows that retry a position's gaps, in rounds. A round tries each
// gap from its front, from its back and at one minute inside, since a wide gap may hold
// minutes that can be read. It stays with a side for as long as that fills minutes. The zero
// value is at the start of its first round.
type GapSearch struct {
	round int
	// The round goes on with the first gap that ends after at.
	at   wallclock.Minute
	side side
	// widening is how many strides the next window is wider than a minute.
	widening int
	// splitUntil is the end of the last gap that was split. Its parts wait for the next round
	// to be split again, or a stretch with many bad minutes would be searched all at once.
	splitUntil wallclock.Minute
}

// Next returns the next window of the round, or false if the round is over. The one after
// that is the first of a new round.
func (s *GapSearch) Next(gaps Gaps) (Window, bool) {
	for i := gaps.after(s.at); i < len(gaps); i = gaps.after(s.at) {
		gap := gaps[i]
		length, width := gap.End-gap.Begin, wallclock.Minute(1)
		for range s.widening {
			width *= stride
		}
		w := Window{Begin: gap.Begin, Width: min(width, length, longestSpan), CSV: s.round%2 == 1, Gap: true}
		switch {
		case s.side == front:
		case s.side == back && length > 1:
			w.Begin = gap.End - w.Width
		case s.side == inside && length > 2 && gap.End > s.splitUntil:
			w.Begin += 1 + spread(s.round/2, length-2)
		default:
			s.at, s.side, s.widening = gap.End, front, 0
			continue
		}
		w.End = w.Begin + w.Width
		return w, true
	}
	*s = GapSearch{round: s.round + 1}
	return Window{}, false
}

// spread returns the nth of a sequence of numbers below limit that leaves no wide holes:
// each step is the golden section of the whole.
func spread(n int, limit wallclock.Minute) wallclock.Minute {
	const goldenSection, whole = 40503, 1 << 16
	return wallclock.Minute((whole/2+n*goldenSection)%whole) * limit / whole
}

// Done takes the result of the window that Next gave for gaps: whether it filled any minute.
func (s *GapSearch) Done(w Window, gaps Gaps, filled bool) {
	gap := gaps[gaps.after(w.Begin)]
	switch {
	case filled && w.Width == gap.End-gap.Begin:
		s.at, s.side, s.widening = gap.End, front, 0
	case filled && s.side == inside:
		s.side, s.splitUntil = back, gap.End
	case filled:
		s.widening++
	case w.Width > 1:
		s.widening--
	default:
		s.side, s.widening = min(s.side+1, sides), 0
	}
}
