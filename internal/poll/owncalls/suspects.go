package owncalls

import (
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// The count says how many rows are someone else's, but not which, and would blame the last.
// An analyst needs the thief's own row, for its time. So the account also remembers when
// recent calls were made, and blames the rows that fit none of them. Only that choice goes by
// the clock, never the number.

// maxRecent bounds the calls whose minutes are remembered.
const maxRecent = 512

// recentCall is a call whose row has not been read. Its minute is by the Date header in the
// configured zone.
type recentCall struct {
	method int
	minute wallclock.Minute
}

type recentCalls []recentCall

func (r *recentCalls) add(call recentCall) {
	if len(*r) < maxRecent {
		*r = append(*r, call)
	}
}

// take removes a call, and reports whether there was such a one.
func (r *recentCalls) take(call recentCall) bool {
	i := slices.Index(*r, call)
	if i >= 0 {
		*r = slices.Delete(*r, i, i+1)
	}
	return i >= 0
}

// takeUpTo removes the call of a row, and those before it that have had no row.
func (r *recentCalls) takeUpTo(call recentCall) {
	r.take(call)
	*r = slices.DeleteFunc(*r, func(other recentCall) bool { return other.minute < call.minute-1 })
}

// findSuspects picks the entries to blame, if there are more than the calls can excuse.
func (a *Account) findSuspects(entries []cursor.Entry, byToken func(*cursor.Entry) bool) (suspects []keyed.UID) {
	if !a.Covered() || a.readingGap || len(a.leftOver.pending) > 0 {
		return nil
	}
	var (
		excess    counts
		unmatched []*cursor.Entry
	)
	recent := slices.Clone(a.recent)
	for i := range entries {
		e := &entries[i]
		if !byToken(e) || e.Undated || e.Minute < a.lastPassed {
			continue
		}
		if m := MethodOf(e.Row).index(); m >= 0 {
			excess[m]++
			if !recent.take(recentCall{m, e.Minute - a.clock.Offset}) {
				unmatched = append(unmatched, e)
			}
		}
	}
	available := a.callsFor(a.coveredFrom)
	for _, e := range unmatched {
		if m := MethodOf(e.Row).index(); excess[m] > available.total(m)-a.used.total(m) && m != Version.index() {
			excess[m]--
			suspects = append(suspects, e.UID)
		}
	}
	return suspects
}
