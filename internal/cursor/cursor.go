// Package cursor decides what to ask REDCap for next and which rows of the reply
// are new. It does no I/O and reads no clock.
//
// Rows have no ids, identical rows are separate entries, and a minute can grow
// after it has been read. So the cursor reads each minute again until it is
// settled, and counts how often it has delivered each row. A sweep runs from the
// position to the present: closed windows while there is a backlog, then one
// open window. docs/delivery.md gives the reasoning.
package cursor

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/serverclock"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Window is a request for the rows of [Begin, End).
type Window struct {
	Begin wallclock.Minute
	// End is zero for an open window, which runs to the server's now.
	End wallclock.Minute
	// Width is End-Begin, or the estimate of it for an open window.
	Width wallclock.Minute
	CSV   bool
	// Gap marks a retry of a gap, which is no part of a sweep.
	Gap bool
}

// Open reports whether the window runs to the server's now.
func (w Window) Open() bool {
	return w.End == 0
}

// limit is the first minute that the window does not cover.
func (w Window) limit() wallclock.Minute {
	if w.Open() {
		return math.MaxInt64
	}
	return w.End
}

// Cursor follows one query on one project. It is not safe for concurrent use.
type Cursor struct {
	position         Position
	revision         uint64
	calendar         *wallclock.Calendar
	lookback, spread wallclock.Minute
	floor            serverclock.Floor
	sizer            sizer
	skipper          skipper

	// next is how far the sweep has come. It is ahead of From by the windows in
	// unsettled, which are delivered but may have been read too early.
	next      wallclock.Minute
	unsettled []readWindow
	// refused has the fingerprints that gaps are known to be waiting for. The sweep reads
	// those minutes like any other, but leaves these rows to the gap.
	refused map[wallclock.Minute]map[uint64]bool
}

// readWindow is a delivered window that From has not passed yet.
type readWindow struct {
	end  wallclock.Minute
	sent time.Time
}

// New resumes at position. Rows may appear up to lookback after their stamp.
func New(position Position, calendar *wallclock.Calendar, lookback time.Duration) *Cursor {
	if position.Tallies == nil {
		position.Tallies = map[wallclock.Minute]*Tally{}
	}
	if position.Undated == nil {
		position.Undated = map[uint64]Undated{}
	}
	return &Cursor{
		position: position,
		calendar: calendar,
		lookback: wallclock.MinutesUp(lookback),
		floor:    serverclock.NewFloor(calendar),
		sizer:    newSizer(),
		refused:  map[wallclock.Minute]map[uint64]bool{},
		next:     position.From,
	}
}

// Position returns the state to save. The caller must not change it.
func (c *Cursor) Position() *Position {
	return &c.position
}

// Revision changes whenever Position does.
func (c *Cursor) Revision() uint64 {
	return c.revision
}

// ExpectQuietUntil makes one window of everything before m. Unlike a later
// start, it loses nothing if the expectation is wrong.
func (c *Cursor) ExpectQuietUntil(m wallclock.Minute) {
	c.sizer.quietUntil = m
}

// Next returns the sweep's next window. now is an estimate of the server's wall
// clock; an error in it costs requests but never rows.
func (c *Cursor) Next(now wallclock.Minute) Window {
	begin := c.next
	gaps := slices.Clone(c.position.Gaps[c.position.Gaps.after(begin):])
	gaps = slices.DeleteFunc(gaps, func(g Gap) bool { return g.Refused && c.refused[g.Begin] != nil })
	for ; len(gaps) > 0 && gaps[0].Begin <= begin; gaps = gaps[1:] {
		begin = gaps[0].End
	}
	w := Window{Begin: begin, End: c.sizer.end(begin)}
	switch {
	case len(gaps) > 0:
		w.End = min(w.End, gaps[0].Begin)
	case w.End > now:
		w.End = 0
	}
	w.Width = max(cmp.Or(w.End, now+1)-begin, 1)
	w.CSV = w.Width == 1 && c.sizer.wantsCSV(begin)
	return w
}

// MinuteWindow returns the request for one minute, outside the sweep.
func MinuteWindow(m wallclock.Minute, csv bool) Window {
	return Window{Begin: m, End: m + 1, Width: 1, CSV: csv, Gap: true}
}

// Failed records that a sweep's window failed although the server works. Later
// windows are smaller, and a minute that keeps failing in both formats becomes a
// gap. certain means that the reply was too large, so that trying again is futile.
// Where bad minutes come close together, gaps grow wider, but not beyond latest.
// The result is the new gap, if there is one.
func (c *Cursor) Failed(w Window, certain bool, latest wallclock.Minute) (gap Gap, left bool) {
	if !c.sizer.failed(w, certain) || w.Open() {
		return Gap{}, false
	}
	gap = c.skipper.skip(w.Begin, latest)
	c.addGap(gap)
	return gap, true
}
