// Package owncalls accounts for the log rows that the receiver's own API calls write, so
// that a row beyond them shows that someone else holds the token. It does no I/O and reads
// no clock.
//
// An [Account] counts rows against calls, for each method. That needs no clock and is not
// misled by a database that lags. But counting alone can tell neither where in the log this
// run's rows begin, nor that the row of a failed call will never come. So the receiver makes a
// marker call when it starts, and again when calls are left over. A marker asks for REDCap's
// version, which nothing else does. Once its row has been read, so have the rows of all
// earlier calls: the time after it is covered, and the calls left over are written off.
package owncalls

import (
	"math"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Outcome says whether a call has written a row.
type Outcome int

// The outcomes.
const (
	// Logged calls have a row.
	Logged Outcome = iota
	// MaybeLogged calls failed at some point that may have been after their row was written.
	MaybeLogged
	// NeverLogged calls have none.
	NeverLogged
)

// Verdict says whose a row of the token's user is.
type Verdict int

// The verdicts.
const (
	// Foreign rows mean that someone else holds the token.
	Foreign Verdict = iota
	// Own rows are left out.
	Own
	// MaybeOwn rows are shipped, but raise no alarm.
	MaybeOwn
)

// counts has a number for each method, in the order of wording.
type counts [len(wording)]int

// calls counts calls by their outcome.
type calls struct {
	logged, maybeLogged counts
}

func (c *calls) add(other *calls) {
	for m := range c.logged {
		c.logged[m] += other.logged[m]
		c.maybeLogged[m] += other.maybeLogged[m]
	}
}

func (c *calls) total(m int) int {
	return c.logged[m] + c.maybeLogged[m]
}

// take uses up one of a method's calls, of which there must be one.
func (c *calls) take(m int) Verdict {
	if c.logged[m] > 0 {
		c.logged[m]--
		return Own
	}
	c.maybeLogged[m]--
	return MaybeOwn
}

// Account is one project's. Its zero value is empty and covers no time.
type Account struct {
	// markers are those whose rows are awaited, oldest first. Each holds the calls between
	// the one before and itself, and latest holds the calls after the last.
	markers []marker
	latest  calls
	// underWay calls have not ended. afterReply ones ended after the reply in hand was asked
	// for, so their rows cannot be in it, and they must not excuse another's.
	underWay   counts
	afterReply calls
	// used says how many of the calls in markers and latest have each excused a row.
	used calls
	// recent has the minutes of some of the calls, and suspects the entries to blame in the reply in hand.
	recent   recentCalls
	suspects []keyed.UID

	leftOver leftOvers
	// lostInCrash is how many calls an earlier run may have made after its last save.
	lostInCrash int
	// untilSave is how many calls this run may make before it has to save.
	untilSave int
	closed    bool

	// coveredFrom is the stamp of this run's first marker, or zero until its row is read.
	coveredFrom wallclock.Minute
	unaccounted Stretch
	markerState
	revision uint64
}

// Stretch is rows of the receiver's kinds in time that the account does not cover.
type Stretch struct {
	First, Last wallclock.Minute
	Rows        int
}

func (s *Stretch) add(minute wallclock.Minute, rows int) {
	if s.Rows == 0 {
		s.First, s.Last = minute, minute
	}
	s.First, s.Last, s.Rows = min(s.First, minute), max(s.Last, minute), s.Rows+rows
}

// Begin records a call that is about to be made. It reports whether the account must be
// saved first, because the last save reserved no such call.
func (a *Account) Begin(method Method) (saveFirst bool) {
	a.underWay[method.index()]++
	a.revision++
	// Only a call that is on record can excuse a row of unknown wording, which this one may write.
	if a.untilSave == 0 || method == Events {
		return true
	}
	a.untilSave--
	return false
}

// End records how a call ended, and in which minute by the Date header in the configured zone.
func (a *Account) End(method Method, outcome Outcome, minute wallclock.Minute) {
	var call calls
	m := method.index()
	switch outcome {
	case Logged:
		call.logged[m] = 1
	case MaybeLogged:
		call.maybeLogged[m] = 1
	case NeverLogged:
	}
	if outcome != NeverLogged {
		a.recent.add(recentCall{m, minute})
	}
	a.underWay[m]--
	a.latest.add(&call)
	a.afterReply.add(&call)
	a.revision++
}

// BeginReading is called before a request for rows, whose reply may show every call so far.
func (a *Account) BeginReading() {
	a.afterReply = calls{}
}

// Copy returns an account to judge with while the rows' batch may still be refused.
func (a *Account) Copy() *Account {
	copied := *a
	copied.markers, copied.recent = slices.Clone(a.markers), slices.Clone(a.recent)
	copied.leftOver.pending = slices.Clone(a.leftOver.pending)
	return &copied
}

// Preview sees the new entries of a window before they are judged. byToken reports whether an
// entry is of the token's user.
func (a *Account) Preview(w cursor.Window, entries []cursor.Entry, byToken func(*cursor.Entry) bool, clock Clock) {
	a.readingGap = w.Gap
	a.setClock(clock)
	a.checkFirstMarker(entries, byToken)
	a.findMarkers(w, entries, byToken)
	a.suspects = a.findSuspects(entries, byToken)
}

// Judge sets an entry of the token's user against the calls. Entries must come in the
// order of their reply, after [Account.Preview]. beforeFirstStart is set if the entry may be
// older than the project's first start, when nobody expects an account.
func (a *Account) Judge(entry *cursor.Entry, beforeFirstStart bool) Verdict {
	method := MethodOf(entry.Row)
	unknownWording := method == "" && mayBeEvents(entry.Row)
	switch {
	case unknownWording:
		method = Events
	case method == "":
		return Foreign
	}
	if method == Version {
		a.markerRows++
	}
	if slices.Contains(a.suspects, entry.UID) {
		return Foreign
	}
	a.revision++
	a.recent.takeUpTo(recentCall{method.index(), entry.Minute - a.clock.Offset})
	a.rowsSinceMarker, a.outOfOrder = true, a.outOfOrder || a.readingGap
	verdict, excused := a.excuse(method.index(), entry.Minute)
	if i := slices.IndexFunc(a.markers, func(m marker) bool { return m.found && m.row == entry.UID }); i >= 0 {
		// In covered time, a row without a call is someone else's, though it may stand in for the marker's.
		foreign := !excused && a.covers(entry.Minute)
		a.passMarker(i, entry.Minute)
		if foreign {
			return Foreign
		}
		return Own
	}
	switch {
	case excused && a.owedAlarms > 0:
		a.owedAlarms--
		return Foreign
	case excused && !unknownWording:
		return verdict
	case excused:
		return MaybeOwn
	case a.covers(entry.Minute), unknownWording && !namesEvents(entry.Row):
		return Foreign
	case !beforeFirstStart:
		a.unaccounted.add(entry.Minute, 1)
	}
	return MaybeOwn
}

// Postpone is for an entry of the token's user that will be judged after later ones, as the back
// end has not taken it. A marker claims that the rows of all earlier calls have been judged, so
// none is accepted from the rest of this reply.
func (a *Account) Postpone() {
	for i := range a.markers {
		a.markers[i].found = false
	}
}

// excuse uses up a call that could have written a row, if one is left.
func (a *Account) excuse(m int, minute wallclock.Minute) (Verdict, bool) {
	beforeLastMarker := minute < a.lastPassed || a.readingGap && minute == a.lastPassed
	if beforeLastMarker {
		if verdict, taken := a.leftOver.take(m, a.readingGap); taken {
			return verdict, true
		}
	}
	if available := a.callsFor(minute); a.used.total(m) < available.total(m) {
		if a.used.logged[m] < available.logged[m] {
			a.used.logged[m]++
			return Own, true
		}
		a.used.maybeLogged[m]++
		return MaybeOwn, true
	}
	if verdict, taken := a.leftOver.take(m, a.readingGap && !a.covers(minute)); taken {
		return verdict, true
	}
	if a.lostInCrash > 0 && !a.covers(minute) && m != Events.index() {
		a.lostInCrash--
		return MaybeOwn, true
	}
	return Foreign, false
}

// farFuture is later than any stamp, so that [Account.callsFor] leaves no call out.
const farFuture wallclock.Minute = math.MaxInt32

// callsFor returns the calls that may have written a row of the reply in hand.
func (a *Account) callsFor(minute wallclock.Minute) (available calls) {
	// Time that is not covered may hold any number of rows, which must not use up the calls
	// of the time after it.
	if a.Covered() && !a.covers(minute) {
		return available
	}
	for i := range a.markers {
		m := &a.markers[i]
		available.add(&m.calls)
		if !a.Covered() && (m.found || minute < m.earliestStamp) {
			return available
		}
	}
	available.add(&a.latest)
	for m := range available.logged {
		available.logged[m] += a.underWay[m] - a.afterReply.logged[m]
		available.maybeLogged[m] -= a.afterReply.maybeLogged[m]
	}
	return available
}

// Uncover is for when rows that were counted may be read once more. No time is covered
// until the row of a marker that is yet to be called.
func (a *Account) Uncover() {
	a.dropMarkers(func(*marker) bool { return true })
	a.coveredFrom, a.missed, a.markersInVain = 0, missedMarkers{}, 0
}

// covers reports whether a row of the reply in hand is someone else's if no call excuses it.
// That does not hold for a row of a gap before the last marker, as the calls of that time are no
// longer known one by one. Nor does it in the first marker's minute, where a gap's rows may be
// from before that marker.
func (a *Account) covers(minute wallclock.Minute) bool {
	return a.Covered() && minute >= a.coveredFrom && (!a.readingGap || minute >= a.lastPassed && minute > a.coveredFrom)
}

// Covered reports whether a row beyond the calls would raise the alarm.
func (a *Account) Covered() bool {
	return a.coveredFrom != 0
}

// MarkersInVain counts the marker calls since the account last covered the present.
func (a *Account) MarkersInVain() int {
	return a.markersInVain
}

// Behind reports whether the last poll lacked the row of a call that was answered.
func (a *Account) Behind() bool {
	return a.behind
}

// Balanced reports whether the count shows that the database kept up, as of the last poll. It
// shows nothing while a failed call has no row, as that may have stood in for a later call's.
func (a *Account) Balanced() bool {
	return a.Covered() && !a.behind && a.callsFor(farFuture).maybeLogged == a.used.maybeLogged
}

// Unaccounted returns the rows that have yet to be reported.
func (a *Account) Unaccounted() Stretch {
	return a.unaccounted
}

// Reported records that the notice of the unaccounted rows is delivered.
func (a *Account) Reported() {
	a.unaccounted = Stretch{}
	a.revision++
}
