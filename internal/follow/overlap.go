package follow

import (
	"cmp"
	"context"

	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Around a move, both servers may be in use. The new one then has entries from minutes that the
// position has passed at the old one, and lacks some that were delivered. So the stream keeps
// checksums of what it has delivered lately, and compares them with the new server's log.

// failuresBeforeHours is how often the comparison asks for all of its span at once. After that
// it asks for one hour at a time, as the span may be too large or hold a bad minute.
const failuresBeforeHours = 2

// Expect implements [ship.Witness].
func (*Stream) Expect(context.Context, *ship.Cargo, []ship.Parcel) error {
	return nil
}

// Settled adds the entries of the stream's log to the checksums, whichever job has delivered them.
func (s *Stream) Settled(cargo *ship.Cargo, parcels []ship.Parcel) {
	if cargo.Query != s.query.Name || cargo.Resend != 0 {
		return
	}
	for i := range parcels {
		if p := &parcels[i]; p.Fate != ship.Owed && !p.Undated && s.countsAtMove(p.Row) {
			s.checkpoint.Origin.Recent.Add(p.Minute, p.Row, cargo.Hasher, cargo.Now)
			s.dirty = true
		}
	}
}

// countsAtMove is false for the rows of the receiver's calls, which only the old server has.
func (s *Stream) countsAtMove(row *logrow.Row) bool {
	if s.project.Settings.ServiceAccount == "" {
		return owncalls.MethodOf(row) == ""
	}
	return !s.project.IsServiceAccount(row.Username) || !owncalls.MayBeCall(row)
}

// beginRecent starts the checksums of a position that has none: a new one, or one that an earlier
// release saved. They begin after the last entry that it is known to have delivered.
func beginRecent(c *checkpoint.Checkpoint) {
	recent, newest, from := &c.Origin.Recent, c.Origin.Newest.Minute, c.Position.From
	switch {
	case recent.Since != 0:
	case newest != 0:
		recent.Since = min(newest+1, from+wallclock.Day) // Its stamp may be far in the future.
	default:
		recent.Since = min(cmp.Or(c.FirstStart, from), from)
	}
}

// findFirstNewMinute returns the minute from which on the new server's log must be read.
// isStaleCopy is set instead if the server looks like a copy from long ago.
func (s *Stream) findFirstNewMinute(ctx context.Context) (first wallclock.Minute, isStaleCopy bool, _ error) {
	c := s.checkpoint
	recent, from := &c.Origin.Recent, c.Position.From
	begin, end := recent.Span(from)
	var entries []cursor.Entry
	for _, w := range s.windowsToCompare(begin, end) {
		reply, err := s.readToCompare(ctx, w)
		if err != nil {
			return 0, false, err
		}
		if reply == nil {
			// The sweep copes with bad minutes, so it takes over from there.
			first = recent.FirstNew(entries, s.countsAtMove, s.Hasher(), max(w.Begin, recent.Since))
			return min(first, from), false, nil
		}
		entries = append(entries, cursor.DatedEntries(w, reply)...)
	}
	// A copy that has neither the last entry nor the receiver's calls of that time is more likely a
	// test server. Calls after that time show nothing, as they may have been made at this address.
	lastAtOldServer := max(from, c.Origin.Newest.Minute, s.setBackFrom())
	lacksCalls := c.Echo.Heard && c.FirstStart < begin && (len(entries) == 0 || entries[0].Minute >= lastAtOldServer)
	if lacksCalls && c.Origin.Newest.KeyID == s.Hasher().KeyID() {
		if hasLast, err := s.holdsLandmark(ctx, c.Origin.Newest); err != nil || !hasLast {
			return 0, err == nil, err
		}
	}
	return recent.FirstNew(entries, s.countsAtMove, s.Hasher(), from), false, nil
}

// windowsToCompare divides a span into requests. It leaves out the gaps that REDCap could not
// export, which are read from the new server anyway.
func (s *Stream) windowsToCompare(begin, end wallclock.Minute) (windows []cursor.Window) {
	width := end - begin
	if s.failedComparisons >= failuresBeforeHours {
		width = wallclock.Hour
	}
	parts := cursor.Gaps{{Begin: begin, End: end}}
	for _, gap := range s.cursor.Position().Gaps {
		if !gap.Refused {
			parts = parts.Without(gap.Begin, gap.End)
		}
	}
	for _, part := range parts {
		for m := part.Begin; m < part.End; m += width {
			windows = append(windows, cursor.Window{Begin: m, End: min(m+width, part.End), Width: min(width, part.End-m)})
		}
	}
	return windows
}
