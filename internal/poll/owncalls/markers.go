package owncalls

import (
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	// markerGap is the least time between the stamps that two markers can have, so that
	// neither's row is taken for the other's.
	markerGap = 3 * time.Minute
	// callsPerMarker keeps markers to a tenth of the requests while the database lags.
	callsPerMarker = 10
	// spacings is how many different numbers of calls lie between them: 10, 11 and 12 by turns.
	spacings = 3
	// maxMarkers bounds those that are awaited at once.
	maxMarkers = 32
)

// marker is a marker call that REDCap has answered.
type marker struct {
	// calls has those since the marker before, and this one.
	calls calls
	// sent and answered are by the Date header in the configured zone.
	sent, answered wallclock.Minute
	// startsRun is set if no other marker was called before it in this run.
	startsRun bool
	// doubtsOffset is set while the absence of its row would show the offset to be wrong. It is
	// cleared when a row like its own is seen where the offset puts it, or if that cannot be expected.
	doubtsOffset bool

	// findMarkers sets the rest. No later call's row is stamped before earliestStamp, and its
	// own is not stamped after latestStamp. If found is set, row is in the reply in hand.
	earliestStamp, latestStamp wallclock.Minute
	found                      bool
	row                        keyed.UID
}

// expectedRows returns how many rows like a marker's must show up to its own. A run's first
// marker comes after those that the run before was still awaiting.
func (m *marker) expectedRows() int {
	if m.startsRun {
		return m.calls.logged[Version.index()]
	}
	return 1
}

// callsOf returns the sum of the markers' calls.
func callsOf(markers []marker) (sum calls) {
	for i := range markers {
		sum.add(&markers[i].calls)
	}
	return sum
}

// markerState is what decides whether another marker is needed, and what the last has shown.
type markerState struct {
	// lastCalled is on the collector's clock, and lastPassed is the stamp of the last row found.
	lastCalled time.Time
	lastPassed wallclock.Minute
	// runBeganBy is the latest stamp that the row of this run's first marker can have, if that is
	// the last marker that was accepted.
	runBeganBy wallclock.Minute
	// rowsSinceMarker is set if the token has shown, since the last marker call, that it
	// sees its own rows.
	rowsSinceMarker bool
	// behind is set if the last reply that reached the present lacked the row of a logged call.
	behind bool
	// exceeded is set if there were more rows than calls before the last marker.
	exceeded bool
	// owedAlarms counts rows in excess that have been left out already. As many of the next
	// rows, though they are the receiver's own, are shipped as foreign so that the alert fires.
	owedAlarms int
	// markersInVain counts the marker calls since the account last covered the present.
	markersInVain int
	// markersCalled counts all of this run's, and markerRows the rows since the last one
	// that was passed that read like a marker's.
	markersCalled, markerRows int
	missed                    missedMarkers
	// outOfOrder is set if a row has come from a gap since the last marker.
	outOfOrder bool

	// These describe the reply in hand.
	clock      Clock
	readingGap bool
}

// missedMarkers are those that the position has passed since a marker was last accepted.
type missedMarkers struct {
	count int
	// misplaced is set if the row of one was not where the present offset put it. The offset may
	// then be wrong, and point at the row of another marker, so none is accepted.
	misplaced bool
	// blocking is set when a later marker has not been accepted because of them.
	blocking bool
	// Their rows may also be lost, so they are forgotten when the position reaches until.
	until wallclock.Minute
}

func (m *missedMarkers) add(missed *marker, position wallclock.Minute) {
	if m.count == 0 || missed.doubtsOffset {
		m.until = position + wallclock.Day
	}
	m.count, m.misplaced = m.count+missed.expectedRows(), m.misplaced || missed.doubtsOffset
}

// WantsOffsetChecked reports whether a marker has been passed over because the offset is in doubt.
func (a *Account) WantsOffsetChecked() bool {
	return a.missed.blocking
}

// OffsetChecked records the outcome of such a check. If the offset is right and the database is
// current, the rows of the missed markers will never come.
func (a *Account) OffsetChecked(right bool) {
	a.missed.blocking = false
	if right {
		a.missed = missedMarkers{}
	}
}

// Clock is what is known of the server's clock.
type Clock struct {
	Calendar *wallclock.Calendar
	// Offset is how far stamps are ahead of the Date header in the configured zone, give or
	// take Tolerance.
	Offset, Tolerance wallclock.Minute
	// Known is set if the offset has ever been measured.
	Known bool
	// Steady is set if rows are stamped in the order in which they are written.
	Steady bool
	// SetBackFrom is the latest stamp from before the clock was last set back.
	SetBackFrom wallclock.Minute
}

// NeedsMarker reports whether a marker should be called now.
func (a *Account) NeedsMarker(now time.Time) bool {
	if a.underWay != (counts{}) {
		return false // Its row could fall on either side of the marker's.
	}
	if a.lastCalled.IsZero() {
		return true
	}
	if !a.rowsSinceMarker || now.Sub(a.lastCalled) < markerGap+2*a.clock.Tolerance.Duration() {
		return false
	}
	made, rowsMayNeverCome := 0, false
	for m := range a.latest.logged {
		made += a.latest.total(m)
		rowsMayNeverCome = rowsMayNeverCome || a.latest.maybeLogged[m] > a.used.maybeLogged[m]
	}
	// Only a marker that still doubts the offset can be accepted later: the rows of the others have
	// been seen and passed over, or are stamped out of order.
	lacksFirst := !a.Covered() && !slices.ContainsFunc(a.markers, func(m marker) bool { return m.doubtsOffset })
	// The spacing varies, so that markers that are an hour apart do not all look alike.
	spaced := made >= callsPerMarker+a.markersCalled%spacings
	return lacksFirst || rowsMayNeverCome || (a.behind || !a.Covered()) && spaced
}

// MarkerFailed records that a marker call was not answered, after [Account.End].
func (a *Account) MarkerFailed(now time.Time) {
	a.markerCalled(now)
}

func (a *Account) markerCalled(now time.Time) {
	a.lastCalled, a.rowsSinceMarker = now, false
	a.markersCalled++
	if !a.Covered() {
		a.markersInVain++
	}
}

// MarkerAnswered records a marker call, after [Account.End]. It was made from first to last,
// by the Date header in the configured zone.
func (a *Account) MarkerAnswered(now time.Time, first, last wallclock.Minute) {
	if n := len(a.markers); n == maxMarkers {
		// The oldest are kept, as their rows come first.
		a.latest.add(&a.markers[n-1].calls)
		a.markers = a.markers[:n-1]
	}
	a.markers = append(a.markers, marker{calls: a.latest, sent: min(first, last), answered: max(first, last), startsRun: a.lastCalled.IsZero(), doubtsOffset: true})
	a.latest = calls{}
	a.markerCalled(now)
}

// setClock takes up what is known of the server's clock now.
func (a *Account) setClock(clock Clock) {
	if clock.Offset != a.clock.Offset {
		a.missed.misplaced = false
		for i := range a.markers {
			// Its row may have been read while the old offset put it elsewhere.
			a.markers[i].doubtsOffset = a.markers[i].doubtsOffset && a.markers[i].latestStamp == 0
		}
	}
	a.clock = clock
}

// checkFirstMarker ends covered time if a second row fits this run's first marker. The row that
// was accepted is then that of a run which began moments earlier, and made the same first calls.
func (a *Account) checkFirstMarker(entries []cursor.Entry, byToken func(*cursor.Entry) bool) {
	if !a.Covered() || a.runBeganBy == 0 || len(entries) == 0 || entries[0].Minute > a.runBeganBy {
		return
	}
	if row, _ := lastMarkerRow(entries, byToken, a.coveredFrom, a.runBeganBy); row != nil {
		a.Uncover()
	}
}

// findMarkers looks for the awaited markers among the new entries of a window. The clock only
// has to confirm a row. If it is wrong, the marker is not found and another is called.
func (a *Account) findMarkers(w cursor.Window, entries []cursor.Entry, byToken func(*cursor.Entry) bool) {
	clock, trusted := a.clock, !a.missed.misplaced
	for i := range a.markers {
		m := &a.markers[i]
		first := m.sent + clock.Offset - clock.Tolerance
		m.earliestStamp, m.latestStamp = 0, m.answered+clock.Offset+clock.Tolerance
		if clock.Known {
			m.earliestStamp = first - wallclock.Hour // The clocks may have changed since it was measured.
		}
		row, rowsAfter := lastMarkerRow(entries, byToken, first, m.latestStamp)
		// Where the clock shows the same minutes twice, earlier calls can have later stamps.
		inOrder := !clock.Calendar.MayRepeat(first) && !clock.Calendar.MayRepeat(m.latestStamp) && first > clock.SetBackFrom
		m.doubtsOffset = m.doubtsOffset && row == nil && inOrder
		trusted = trusted && !m.doubtsOffset
		// A gap is read after the rows that follow it.
		whole := !w.Gap && (w.Open() || w.End > m.latestStamp)
		// An earlier run may have called a marker moments before this run's first, and a lag
		// could hide the later one. So that row counts only if exactly the rows of this run's
		// later calls follow it.
		unambiguous := !m.startsRun || w.Open() && rowsAfter == a.loggedAfter(i)
		m.found = row != nil && trusted && inOrder && whole && unambiguous
		a.missed.blocking = a.missed.blocking || row != nil && a.missed.misplaced
		if m.found {
			m.row = row.UID
		}
	}
}

// lastMarkerRow returns the last entry from first to last that reads like a marker's, or nil. It
// also counts the token's calls after that entry.
func lastMarkerRow(entries []cursor.Entry, byToken func(*cursor.Entry) bool, first, last wallclock.Minute) (_ *cursor.Entry, rowsAfter counts) {
	for i := len(entries) - 1; i >= 0 && entries[i].Minute >= first; i-- {
		e := &entries[i]
		if e.Undated || !byToken(e) {
			continue
		}
		switch method := MethodOf(e.Row); {
		case e.Minute <= last && method == Version:
			return e, rowsAfter
		case method != "":
			rowsAfter[method.index()]++
		case mayBeEvents(e.Row):
			rowsAfter[Events.index()]++
		}
	}
	return nil, rowsAfter
}

// loggedAfter returns how many rows the reply in hand should have after a marker's.
func (a *Account) loggedAfter(index int) (rows counts) {
	after := callsOf(a.markers[index+1:])
	after.add(&a.latest)
	for m := range after.logged {
		rows[m] = after.logged[m] - a.afterReply.logged[m]
	}
	return rows
}

// mayBeOtherMarkersRow reports whether the row that was found for a marker could be that of another.
// While the database lags, the offset may be wrong enough for that. The n-th marker must have the
// n-th row of its wording, give or take the marker calls that failed. calledSoFar counts them all.
func (a *Account) mayBeOtherMarkersRow(index, calledSoFar int) bool {
	answeredSoFar := a.missed.count
	for i := range a.markers[:index+1] {
		answeredSoFar += a.markers[i].expectedRows()
	}
	if a.markers[index].startsRun {
		answeredSoFar = calledSoFar // This includes the markers that the run before was still awaiting.
	}
	tooFewRows := a.markerRows < answeredSoFar
	tooManyRows := a.markerRows > calledSoFar && index < len(a.markers)-1
	return tooFewRows || tooManyRows
}

// passMarker compares calls and rows up to a marker, whose row has just been judged.
func (a *Account) passMarker(index int, minute wallclock.Minute) {
	before, passed := callsOf(a.markers[:index+1]), a.markers[index]
	if a.mayBeOtherMarkersRow(index, before.total(Version.index())) {
		a.markers[index].found, a.missed.blocking = false, a.missed.count > 0
		return
	}
	var (
		leftOver   calls
		excess     counts
		excessRows int
	)
	for m := range excess {
		if missing := before.total(m) - a.used.total(m); missing > 0 {
			logged := min(max(before.logged[m]-a.used.logged[m], 0), missing)
			leftOver.logged[m], leftOver.maybeLogged[m] = logged, missing-logged
		} else {
			excess[m], excessRows = -missing, excessRows-missing
		}
	}
	if leftOver != (calls{}) {
		a.leftOver.wait(&leftOver, passed.latestStamp)
	}
	a.markers, a.used, a.lastPassed = slices.Delete(a.markers, 0, index+1), calls{}, minute
	a.markerRows, a.missed, a.markersInVain, a.runBeganBy = 0, missedMarkers{}, 0, 0
	if passed.startsRun {
		a.runBeganBy = passed.latestStamp
	}

	// While the database lags, calls from after the marker are waiting for their rows. Rows in
	// excess have used those up, so they were not noticed when they were judged.
	switch {
	case !a.Covered():
		if excessRows > a.lostInCrash {
			a.unaccounted.add(minute, excessRows-a.lostInCrash)
		}
		a.coveredFrom, a.lostInCrash, a.exceeded = minute, max(a.lostInCrash-excessRows, 0), false
	case a.exceeded && excessRows > 0 && a.clock.Steady && !a.outOfOrder:
		// For as long as the lag lasts there are such calls, so the alarm cannot wait for a row
		// that finds none. Rows that are merely out of order are not in excess at two markers in a row.
		a.owedAlarms, a.exceeded = a.owedAlarms+excessRows, false
	default:
		a.used.logged, a.exceeded = excess, excessRows > 0 && !a.outOfOrder
	}
	a.outOfOrder = false
}

// Settle is called once all of a window is delivered, with the position after it.
func (a *Account) Settle(w cursor.Window, position *cursor.Position) {
	// Until the token has seen a row of its own, the position does not wait for a database that
	// lags. A marker that it passes over then says nothing about the offset.
	seesOwnRows := a.rowsSinceMarker || a.markersCalled > 1
	a.dropMarkers(func(m *marker) bool {
		// The sweep leaves a gap's rows out.
		inGap := position.Gaps.Overlap(m.latestStamp-(m.answered-m.sent)-2*a.clock.Tolerance, m.latestStamp+1)
		passedOver := m.latestStamp != 0 && m.latestStamp < position.From
		if passedOver && !inGap && seesOwnRows {
			a.missed.add(m, position.From)
		}
		return passedOver || inGap
	})
	if position.From >= a.missed.until {
		a.missed = missedMarkers{}
	}
	if w.Open() {
		available := a.callsFor(farFuture)
		a.behind = false
		for m := range available.logged {
			a.behind = a.behind || a.used.logged[m] < available.logged[m]-a.underWay[m]
		}
	}
	// If the web nodes' clocks differ, the row of a call before a marker can be stamped after it, and
	// so be set against a later call. The later call's row will need the earlier call in exchange.
	// So left-over calls are not written off while any row is still missing.
	if a.clock.Steady || !a.behind {
		a.leftOver.settle(position.From)
	}
	if a.Covered() && len(position.Gaps) == 0 {
		a.leftOver.inGaps = calls{}
	}
	if a.Covered() && !position.Gaps.Overlap(0, a.coveredFrom) {
		a.lostInCrash = 0
	}
}

// dropMarkers stops waiting for some markers. Their calls count towards the next.
func (a *Account) dropMarkers(lost func(*marker) bool) {
	for i := 0; i < len(a.markers); {
		if !lost(&a.markers[i]) {
			i++
			continue
		}
		next := &a.latest
		if i+1 < len(a.markers) {
			next = &a.markers[i+1].calls
		}
		next.add(&a.markers[i].calls)
		a.markers = slices.Delete(a.markers, i, i+1)
	}
}
