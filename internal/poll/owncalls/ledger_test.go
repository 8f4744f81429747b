package owncalls

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

var poll = &logrow.Row{Action: "管理/设计 ", Details: "export  logging (API)\r"}

func atMinute(m int64) time.Time {
	return time.Unix(60*m, 0).UTC()
}

func verdicts(l *Ledger, row *logrow.Row, minutes ...wallclock.Minute) (all []Verdict) {
	l.Place(wallclock.Of)
	l.Ripen()
	for _, m := range minutes {
		all = append(all, l.Account(row, m, 1))
	}
	return all
}

func TestEachCallCoversOneRow(t *testing.T) {
	var l Ledger
	begin := func() Ticket { return l.Begin(Log, atMinute(100), atMinute(106)) }
	l.Logged(begin(), 100, 100)
	l.Logged(begin(), 100, 100)
	l.Failed(begin(), atMinute(100), atMinute(100))
	l.NeverLogged(begin())
	assert.Equal(t, Foreign, l.Account(poll, 100, 1), "a call's row is not in its own reply")
	assert.Equal(t, []Verdict{Foreign}, verdicts(&l, &logrow.Row{Details: "Export users (API)"}, 100))
	assert.Equal(t, []Verdict{Own, Own, Foreign, MaybeOwn, Foreign}, verdicts(&l, poll, 100, 100, 103, 101, 100))
}

func TestCallUnderWayOutlivesACrash(t *testing.T) {
	var before, after Ledger
	before.Begin(Log, atMinute(100), atMinute(106))
	after.Restore(before.Credits())
	assert.Equal(t, []Verdict{Foreign, MaybeOwn, Foreign}, verdicts(&after, poll, 110, 100, 100))
}

func TestRowSeenDuringItsCallLeavesNoCredit(t *testing.T) {
	var l Ledger
	call := l.Begin(Log, atMinute(100), atMinute(106))
	assert.Equal(t, []Verdict{MaybeOwn}, verdicts(&l, poll, 100))
	l.Logged(call, 100, 100)
	assert.Equal(t, []Verdict{Foreign}, verdicts(&l, poll, 100))
}

func TestUnknownWordingOfTheEventsCoversNoExport(t *testing.T) {
	var l Ledger
	l.Logged(l.Begin(Events, atMinute(100), atMinute(106)), 100, 100)
	assert.Equal(t, []Verdict{Foreign}, verdicts(&l, &logrow.Row{Action: "Data export (API)", Details: `fields: "event"`}, 100))
	assert.Equal(t, []Verdict{MaybeOwn, Foreign}, verdicts(&l, &logrow.Row{Details: "Download visits (API)"}, 100, 100))
}
