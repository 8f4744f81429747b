package cursor

import (
	"maps"

	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Delivered records that the first n entries of read.Fresh were delivered, and
// removes them from it. The minute of one that is Owed, which must not be Undated,
// becomes a gap. When none is left, the window is done; so call it at least once for
// each Read. It returns the minutes that have become gaps.
func (c *Cursor) Delivered(read *Read, n int) (gaps []wallclock.Minute) {
	delivered := read.Fresh[:n]
	read.Fresh = read.Fresh[n:]
	for i := range delivered {
		if entry := &delivered[i]; entry.Owed {
			if c.refused[entry.Minute] == nil {
				c.refused[entry.Minute] = map[uint64]bool{}
			}
			c.refused[entry.Minute][entry.fingerprint], read.owed = true, append(read.owed, entry.Minute)
			if !c.position.Gaps.Contain(entry.Minute) {
				gaps = append(gaps, entry.Minute)
			}
			c.addGap(Gap{Begin: entry.Minute, End: entry.Minute + 1, Refused: true})
		}
	}
	c.moveOn(read)
	c.Count(read, delivered)
	clear(delivered) // Lets the rows be collected.
	return gaps
}

// Count records that entries of a read were delivered, unless they are Owed, but does
// not move on: the rest of its window will be read again.
func (c *Cursor) Count(read *Read, entries []Entry) {
	for i := range entries {
		if !entries[i].Owed {
			c.count(&entries[i], read)
		}
	}
}

func (c *Cursor) moveOn(read *Read) {
	w := read.window
	switch {
	case len(read.Fresh) > 0:
		if !w.Gap && !read.Fresh[0].Undated && c.settleEarlier(read) {
			c.advance(min(read.Fresh[0].Minute, read.settled))
		}
	case w.Gap:
		c.fillGap(read)
	default:
		c.finish(read)
	}
}

func (c *Cursor) count(entry *Entry, read *Read) {
	c.revision++
	if entry.Undated {
		undated := c.position.Undated[entry.fingerprint]
		c.position.Undated[entry.fingerprint] = Undated{undated.Delivered + 1, max(undated.Until, read.until)}
		return
	}
	if c.position.passed(entry.Minute) {
		return
	}
	tally := c.position.Tallies[entry.Minute]
	if tally == nil {
		tally = &Tally{KeyID: read.keyID}
		c.position.Tallies[entry.Minute] = tally
	}
	tally.add(entry.Row, entry.fingerprint, read.hasher)
}

func (c *Cursor) finish(read *Read) {
	w := read.window
	c.sizer.succeeded(w, read.size)
	c.skipper.growing = c.skipper.growing && w.limit() <= c.skipper.last.Begin
	if c.settleEarlier(read) {
		c.advance(min(w.limit(), read.settled))
	}
	if w.Open() {
		c.next, c.unsettled = c.position.From, nil
		return
	}
	c.next = w.End
	if c.position.From < w.End {
		c.unsettled = append(c.unsettled, readWindow{end: w.End, sent: read.sent})
	}
}

// settleEarlier moves From through the sweep's earlier windows, as far as this
// read proves that they were complete when they were read. It reports whether
// none is left.
func (c *Cursor) settleEarlier(read *Read) bool {
	for ; len(c.unsettled) > 0; c.unsettled = c.unsettled[1:] {
		earlier := c.unsettled[0]
		c.advance(min(earlier.end, c.settled(read.shown, read.received.Sub(earlier.sent))))
		if c.position.From < earlier.end {
			return false
		}
	}
	return true
}

func (c *Cursor) advance(to wallclock.Minute) {
	if to > c.position.From {
		c.position.From, c.next = to, max(c.next, to)
		c.forgetPassed()
	}
}

func (c *Cursor) forgetPassed() {
	p := &c.position
	maps.DeleteFunc(p.Tallies, func(m wallclock.Minute, _ *Tally) bool { return p.passed(m) })
	maps.DeleteFunc(c.refused, func(m wallclock.Minute, _ map[uint64]bool) bool { return !p.Gaps.Contain(m) })
	maps.DeleteFunc(p.Undated, func(_ uint64, u Undated) bool { return u.Until < p.From })
	c.revision++
}
