package recheck

import (
	"context"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// comparison is how a stretch of the log differs from the baseline.
type comparison struct {
	changes []baseline.Change
	// late has the places of the late entries, and lateParts the parts of summaries with any.
	late      []int
	lateParts []latePart
	// changed has the days to remember differently.
	changed []*baseline.Day
}

type latePart struct {
	begin wallclock.Minute
	count int
}

// compare leaves out the unread minutes, and any part of a summary that it has not seen
// whole. It sets Skipped on the entries seen that were skipped as own calls.
func (q *query) compare(ctx context.Context, begin, end wallclock.Minute, seen []baseline.Entry, unread cursor.Gaps) (c comparison, err error) {
	wasRead := func(m wallclock.Minute) bool { return m >= begin && m < end && !unread.Contain(m) }
	within := func(from, to wallclock.Minute) ([]baseline.Entry, int) {
		byMinute := func(e baseline.Entry, m wallclock.Minute) int { return int(e.Minute - m) }
		first, _ := slices.BinarySearchFunc(seen, from, byMinute)
		last, _ := slices.BinarySearchFunc(seen, to, byMinute)
		return seen[first:last], first
	}
	err = q.baseline.Days(ctx, begin, end, q.project.Now(), func(day *baseline.Day) bool {
		changed := false
		if day.Summary == nil {
			entries, offset := within(day.Begin, day.Begin+wallclock.Day)
			d := baseline.Compare(day.Entries, entries, offset, wasRead)
			c.changes, c.late = append(c.changes, d.Changes...), append(c.late, d.Late...)
			changed, day.Entries = !slices.Equal(day.Entries, d.Kept), d.Kept
		}
		for at := day.Begin; day.Summary != nil && at < day.Begin+wallclock.Day; at += baseline.PartLength {
			part, partEnd := day.Summary.PartAt(at), at+baseline.PartLength
			entries, offset := within(at, partEnd)
			part.MarkSkipped(entries)
			if max(at, q.baseline.Begin()) < begin || partEnd > end || unread.Overlap(at, partEnd) {
				continue
			}
			kept, changes, late := part.Compare(at, entries, offset)
			if c.changes = append(c.changes, changes...); late > 0 {
				c.lateParts = append(c.lateParts, latePart{at, late})
			}
			changed, *part = changed || kept != *part, kept
		}
		if changed {
			c.changed = append(c.changed, day)
		}
		return true
	})
	return c, err
}
