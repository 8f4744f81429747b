package project

import (
	"context"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// The server's offset is measured by the stamp of one of the receiver's own calls. If the
// newest such row is not where the offset puts it, either the offset is wrong or the database
// lags. So the offset changes only after a row has been seen to appear right after its call.

const (
	// replicaDelay is a lag that counts as none.
	replicaDelay = 2 * time.Second
	// A row that is new in a reply is taken for that of the request before only if the two
	// requests are at most longestBetweenReplies apart.
	longestBetweenReplies = 12 * time.Second
)

var management = api.Filters{LogType: "manage"}

// newestCall is the newest row in a reply that reads like one of the receiver's calls.
type newestCall struct {
	// row is nil if there is none.
	row   *logrow.Row
	stamp wallclock.Minute
}

// callsIn returns the rows that read like the receiver's calls, newest first.
func (p *Project) callsIn(rows []*logrow.Row) iter.Seq2[*logrow.Row, wallclock.Minute] {
	isCall := func(row *logrow.Row) bool { return p.IsServiceAccount(row.Username) && owncalls.MethodOf(row) != "" }
	if !slices.ContainsFunc(rows, isCall) { // service_account is not set, or is wrong.
		isCall = func(row *logrow.Row) bool { return owncalls.MethodOf(row) != "" }
	}
	return func(yield func(*logrow.Row, wallclock.Minute) bool) {
		for _, row := range rows {
			if !isCall(row) {
				continue
			}
			if stamp, _, readable := wallclock.ParseStamp(row.Timestamp); readable && !yield(row, stamp) {
				return
			}
		}
	}
}

func (p *Project) newestCallIn(rows []*logrow.Row) newestCall {
	for row, stamp := range p.callsIn(rows) {
		return newestCall{row, stamp}
	}
	return newestCall{}
}

// logExportsIn counts the rows from a minute on that read like the receiver's requests for the log.
func (p *Project) logExportsIn(rows []*logrow.Row, from wallclock.Minute) (count int) {
	for row, stamp := range p.callsIn(rows) {
		if stamp >= from && owncalls.MethodOf(row) == owncalls.Log {
			count++
		}
	}
	return count
}

// confirmsOffset reports whether a row is where the offset puts the call before its reply.
func (p *Project) confirmsOffset(newest newestCall, previous *echo, call api.Call) bool {
	// Without service_account, the row may be another client's, from any time since.
	var minutesLater wallclock.Minute
	if !p.IsServiceAccount(newest.row.Username) {
		minutesLater = wallclock.Minute(call.Received.Sub(previous.last.Sent) / time.Minute)
	}
	if !p.Server.Clock.Confirm(newest.stamp, previous.last, minutesLater) {
		return false
	}
	if minutesLater == 0 && owncalls.MethodOf(newest.row) == previous.method {
		p.echo.user = strings.TrimSpace(newest.row.Username)
	}
	return true
}

// checkClock compares the offset with rows that reach the present. previous describes the
// last call before the one that gave the rows.
func (p *Project) checkClock(ctx context.Context, rows []*logrow.Row, previous *echo, call api.Call) {
	newest := p.newestCallIn(rows)
	if newest.row == nil && previous.Heard && previous.method != "" && p.Server.Clock.MayProbe(time.Now()) {
		// The calls may now be stamped before the window. The next poll will meet any failure too.
		_, _, _ = p.probeClock(ctx, p.correctOffset)
	}
	// If no call has shown since the last reply, the database lags, and stamps say nothing of the clock.
	if newest.row == nil || previous.method == "" || newest.stamp == previous.newest {
		return
	}
	// The next poll will meet any failure of these requests too.
	switch confirmed := p.confirmsOffset(newest, previous, call); {
	case confirmed && p.Account.WantsOffsetChecked():
		// The stamp would also agree if the database lagged by as much as the offset is wrong.
		own, _ := p.watchOwnRowAppear(ctx, rows, call, longestBetweenReplies)
		p.Account.OffsetChecked(own.stamp != 0 && p.Server.Clock.Confirm(own.stamp, own.call, 0))
	case !confirmed && !p.lagExplains(newest, previous) && p.Server.Clock.MayProbe(time.Now()):
		if own, _ := p.watchOwnRowAppear(ctx, rows, call, longestBetweenReplies); own.stamp != 0 {
			p.correctOffset(own)
		}
	}
}

// correctOffset takes the offset from a row that has appeared after its call. A database that lags can
// show an older call's row at that very moment, so to lower a known offset, a second probe must agree.
func (p *Project) correctOffset(own stampedCall) (taken bool) {
	laterThanExpected := own.stamp > p.Server.Clock.WallAt(own.call.Sent)
	if !p.Server.Clock.Known() || laterThanExpected && p.Account.Balanced() {
		return p.Server.Clock.Measure(own.stamp, own.call)
	}
	return p.Server.Clock.Propose(own.stamp, own.call)
}

// lagExplains reports whether a row is earlier than the last call because the database is known to
// lag. If it is whole hours earlier, the clocks may have changed as well.
func (p *Project) lagExplains(newest newestCall, previous *echo) bool {
	early := p.Server.Clock.WallAt(previous.last.Sent) - newest.stamp
	hours := (early + wallclock.Hour/2) / wallclock.Hour * wallclock.Hour
	wholeHours := hours > 0 && max(early-hours, hours-early) <= 1 // The minute may turn between row and reply.
	lags := p.AccountsForCalls() && !p.SharesToken() && p.Account.Behind()
	return lags && p.Server.Clock.Known() && early > 0 && !wholeHours
}

// stampedCall is a call and the stamp of its row.
type stampedCall struct {
	call  api.Call
	stamp wallclock.Minute
}

// watchOwnRowAppear reads the log again after a call that gave rows. If that call's own row has
// appeared by then, the database is current. The replies must come within some time of each
// other. The result is zero if no row was seen to appear.
func (p *Project) watchOwnRowAppear(ctx context.Context, rows []*logrow.Row, call api.Call, within time.Duration) (own stampedCall, err error) {
	// A database that lags shows the rows of older calls at the pace at which those were made, and
	// that may be the present pace. So if it may lag, there are three reads with a pause before the
	// second, and exactly one row must appear in each.
	const readAfterPause = 2
	inDoubt, reads := !p.Account.Balanced(), 1
	if inDoubt {
		reads = 3
	}
	from := p.newestCallIn(rows).stamp
	for _, delay := range []time.Duration{0, replicaDelay} {
		var pace time.Duration
		for read := 1; read <= reads; read++ {
			wait, pause := delay, read == readAfterPause
			if pause {
				wait += 2*pace + replicaDelay
			}
			if !schedule.Sleep(ctx, wait) {
				return own, ctx.Err()
			}
			before, previous := p.logExportsIn(rows, from), call
			if rows, call, err = p.ReadLog(ctx, api.LogQuery{Filters: management, Begin: from}); err != nil {
				return own, err
			}
			appeared := p.logExportsIn(rows, from) - before
			pace = call.Sent.Sub(previous.Sent)
			unexpectedRows, tooSlow := appeared <= 0 || appeared > 1 && inDoubt, pace > within && !pause
			if unexpectedRows || tooSlow {
				break
			}
			if newest := p.newestCallIn(rows); read == reads {
				p.echo.user = strings.TrimSpace(newest.row.Username)
				return stampedCall{previous, newest.stamp}, nil
			}
		}
	}
	return own, nil
}

// CheckZoneOnce measures the server's offset where a filter hides the rows that
// would show it. Only a warning depends on it, so a failure is not retried.
func (p *Project) CheckZoneOnce(ctx context.Context) {
	if _, measured := p.Server.Clock.Offset(); !measured && !p.probed && !KeepsManagement(p.Settings.Filters) {
		_, _, _ = p.ProbeClock(ctx)
	}
}

// ProbeClock reads the newest management rows to measure the server's offset. It
// returns them if the measurement worked; a token may be unable to see its own
// calls. readable says that the log could be read at all, whatever err is.
func (p *Project) ProbeClock(ctx context.Context) (rows []*logrow.Row, readable bool, err error) {
	return p.probeClock(ctx, func(own stampedCall) bool { return p.Server.Clock.Measure(own.stamp, own.call) })
}

func (p *Project) probeClock(ctx context.Context, measure func(stampedCall) bool) (rows []*logrow.Row, readable bool, err error) {
	p.probed = true
	// The estimate of the server's time may be too late. The time in the westernmost zone cannot be.
	for _, begin := range []wallclock.Minute{p.Now(), p.Server.Clock.LeastWallAt(time.Now())} {
		previous := p.echo
		rows, call, err := p.ReadLog(ctx, api.LogQuery{Filters: management, Begin: begin - 2})
		if err != nil {
			return nil, readable, err
		}
		readable = true
		newest := p.newestCallIn(rows)
		if newest.row == nil {
			continue
		}
		if p.confirmsOffset(newest, &previous, call) {
			return rows, true, nil
		}
		// A slow server must get a first offset too, as start_at depends on it.
		if own, err := p.watchOwnRowAppear(ctx, rows, call, time.Hour); own.stamp == 0 || !measure(own) {
			return nil, true, err
		}
		return rows, true, nil
	}
	return nil, true, nil
}
