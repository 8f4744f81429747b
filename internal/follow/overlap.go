package follow

import (
	"cmp"
	"context"
	"slices"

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

// noteRecent adds delivered entries to the checksums.
func (s *Stream) noteRecent(parcels []ship.Parcel, cargo *ship.Cargo) {
	for i := range parcels {
		if p := &parcels[i]; p.Fate != ship.Owed && !p.Undated && s.countsAtMove(p.Row) {
			s.checkpoint.Origin.Recent.Add(p.Minute, p.Row, cargo.Hasher, cargo.Now)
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
	if c.Origin.Recent.Since != 0 {
		return
	}
	since := cmp.Or(c.FirstStart, c.Position.From)
	if newest := c.Origin.Newest.Minute; newest != 0 {
		since = newest + 1
	}
	c.Origin.Recent.Since = min(since, c.Position.From)
}

// findFirstNewMinute returns the minute from which on the new server's log must be read. isOld
// is set instead if the server looks like a copy from long ago.
func (s *Stream) findFirstNewMinute(ctx context.Context) (first wallclock.Minute, isOld bool, _ error) {
	old := s.checkpoint
	recent, from := &old.Origin.Recent, old.Position.From
	begin, end := recent.Span(from)
	width := end - begin
	if s.failedComparisons >= failuresBeforeHours {
		width = wallclock.Hour
	}
	// Later rows may be those of the calls that are being made now.
	lastAtOldServer := max(from, old.Origin.Newest.Minute)
	hasRows := false
	for hour := begin; hour < end; hour += width {
		w := cursor.Window{Begin: hour, End: hour + width, Width: width}
		reply, err := s.readToCompare(ctx, w)
		if reply == nil {
			return min(max(hour, recent.Since), from), false, err // The sweep copes with bad minutes.
		}
		hasRows = hasRows || slices.ContainsFunc(reply.Rows, func(row *logrow.Row) bool {
			minute, _, _ := wallclock.ParseStamp(row.Timestamp)
			return minute < lastAtOldServer
		})
		if first := recent.FirstNew(w, reply, s.countsAtMove, s.Hasher()); first < min(w.End, from) {
			return first, false, nil
		}
	}
	// A copy that has neither the last entry nor the receiver's calls is more likely a test server.
	if expectsCalls := old.Echo.Heard && old.FirstStart < begin; expectsCalls && !hasRows && old.Origin.Newest.KeyID == s.Hasher().KeyID() {
		hasLast, err := s.holdsLandmark(ctx, old.Origin.Newest)
		return from, !hasLast, err
	}
	return from, false, nil
}
