package owncalls

import (
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// leftOvers are the calls before a marker whose rows were not before the marker's. Such a row
// may show late or out of order until the log has settled past the marker, and after that only
// in a gap.
type leftOvers struct {
	// pending has an item for each marker that the log has not settled past, oldest first.
	pending []pendingCalls
	// inGaps has the calls whose rows, if they exist, are in a gap.
	inGaps calls
}

// pendingCalls are those that one marker left over.
type pendingCalls struct {
	calls calls
	// until is the latest that the marker can be stamped.
	until wallclock.Minute
}

// take uses up one of a method's calls, if there is one. inGap is set for a row of a gap.
func (l *leftOvers) take(m int, inGap bool) (verdict Verdict, taken bool) {
	if inGap && l.inGaps.total(m) > 0 {
		return l.inGaps.take(m), true
	}
	for i := range l.pending {
		if c := &l.pending[i].calls; c.total(m) > 0 {
			return c.take(m), true
		}
	}
	return Foreign, false
}

// settle ends the wait for the rows of calls before a minute.
func (l *leftOvers) settle(before wallclock.Minute) {
	l.pending = slices.DeleteFunc(l.pending, func(p pendingCalls) bool {
		if p.until < before {
			l.inGaps.add(&p.calls)
		}
		return p.until < before
	})
}

// wait adds the calls that a marker left over. While the log does not settle, the newest item
// takes them, so that the list stays bounded.
func (l *leftOvers) wait(missing *calls, until wallclock.Minute) {
	const maxPending = 512
	if len(l.pending) < maxPending {
		l.pending = append(l.pending, pendingCalls{})
	}
	newest := &l.pending[len(l.pending)-1]
	newest.calls.add(missing)
	newest.until = until
}
