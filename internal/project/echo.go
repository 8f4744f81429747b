package project

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	// stalledAfter is more than the stamp of the newest own row stands still between polls.
	stalledAfter = 90 * time.Second
	// longestLag is how long the position waits for the rows of the receiver's calls. A
	// token whose user has been put in a group looks the same, and may do so for ever.
	longestLag = 24 * time.Hour
)

// echo listens for the rows of the receiver's own calls. Their stamps give the
// server's clock, and their absence shows that its database lags.
type echo struct {
	checkpoint.Echo

	// last is the latest call that succeeded. method is its method, unless a later call
	// may have written a newer row.
	last   api.Call
	method owncalls.Method
	// newest is the stamp of the newest such row, first seen at newestAt. user is the
	// token's user as far as those rows show.
	newest   wallclock.Minute
	newestAt time.Time
	user     string
	// missingSince is when the rows were first missed, if they are, and missingFrom the
	// stamp that was expected then.
	missingSince time.Time
	missingFrom  wallclock.Minute
}

func (e *echo) called(method owncalls.Method, call api.Call, err error) {
	if e.method = ""; err == nil {
		e.last, e.method = call, method
	}
}

// Echo returns what to save of how the receiver's calls show in the log.
func (p *Project) Echo() checkpoint.Echo {
	if offset, measured := p.Server.Clock.Offset(); measured {
		p.echo.Offset, p.echo.Zone = offset, p.Server.Settings.Zone.String()
	}
	return p.echo.Echo
}

// RestoreEcho takes up what Echo returned.
func (p *Project) RestoreEcho(saved checkpoint.Echo) {
	p.echo.Echo, p.echo.missingSince = saved, time.Time{}
	if saved.Zone == p.Server.Settings.Zone.String() {
		p.Server.Clock.Assume(saved.Offset)
	}
}

// MayBeOwn reports whether a row is of a kind and by a user that the receiver's calls have.
func (p *Project) MayBeOwn(row *logrow.Row) bool {
	user := cmp.Or(p.Settings.ServiceAccount, p.echo.user)
	return owncalls.MethodOf(row) != "" && (user == "" || strings.EqualFold(strings.TrimSpace(row.Username), user))
}

// measure looks in rows that reach the present for the row of the call before them,
// and reports whether its stamp gave the server's offset. was is the echo as of then.
func (p *Project) measure(rows []*logrow.Row, was *echo, call api.Call) bool {
	i := slices.IndexFunc(rows, func(row *logrow.Row) bool { return p.IsServiceAccount(row.Username) && owncalls.MethodOf(row) != "" })
	if i < 0 { // service_account is not set, or is wrong.
		i = slices.IndexFunc(rows, func(row *logrow.Row) bool { return owncalls.MethodOf(row) != "" })
	}
	// Over a longer time, another client's call could pass for another offset.
	elapsed := call.Received.Sub(was.last.Sent)
	if i < 0 || owncalls.MethodOf(rows[i]) != was.method || elapsed > 10*time.Minute {
		return false
	}
	stamp, _, readable := wallclock.ParseStamp(rows[i].Timestamp)
	// A stamp that stands still says more about the database than about the clock.
	if !readable || stamp == was.newest {
		return false
	}
	var later wallclock.Minute
	if !p.IsServiceAccount(rows[i].Username) {
		later = wallclock.Minute(elapsed / time.Minute)
	}
	if later == 0 {
		p.echo.user = strings.TrimSpace(rows[i].Username)
	}
	return p.Server.Clock.Measure(stamp, was.last, later)
}

// listen checks that the rows of the receiver's calls keep coming. was is the echo as
// of the request.
func (p *Project) listen(reply *cursor.Reply, w cursor.Window, was *echo) {
	e, clock := &p.echo, p.Server.Clock
	future := reply.Now + clock.Leeway()
	own := newestStamp(reply.Rows, future, func(row *logrow.Row) bool { return owncalls.MethodOf(row) != "" })
	anyone := newestStamp(reply.Rows, future, func(*logrow.Row) bool { return true })
	// Only a window that reaches the present can show that the clock was set back.
	if anyone > e.Horizon || anyone != 0 && w.Open() {
		e.Horizon = anyone
	}
	if own > e.newest || own != e.newest && own != 0 && w.Open() {
		e.newest, e.newestAt = own, reply.Received
	}
	if !w.Open() || was.last.Sent.IsZero() {
		return
	}
	called := clock.WallAt(was.last.Sent)
	shown := e.newest >= p.Server.Calendar.Settled(called, clock.Leeway())
	switch missing := !e.missingSince.IsZero(); {
	// Rows that keep coming with other stamps than expected are the clock's fault.
	case shown || e.Heard && e.newestAt.After(e.missingSince) && reply.Received.Sub(e.newestAt) < stalledAfter:
		if missing {
			p.Logger.Info("Recovered: the receiver's own calls show in the log again")
		}
		e.Heard, e.missingSince = true, time.Time{}
	case !e.Heard:
	case !missing:
		e.missingSince, e.missingFrom = reply.Received, called
		p.Logger.Warn("The receiver's own calls have stopped showing in the log, so the database behind the API probably lags, unless the token's user has been put in a data access group; the position is held until they show, and nothing is lost")
	// A database that shows later rows does not lag.
	case anyone > max(own, e.missingFrom)+owncalls.Stray, reply.Received.Sub(e.missingSince) > longestLag:
		e.Heard, e.missingSince = false, time.Time{}
		p.Logger.Warn("The token's own calls do not show in its log any more, and the position moves on without them; if its user has been put in a data access group, only that group's entries are shipped")
	}
}

// newestStamp returns the stamp of the newest wanted row that is not after future, or zero.
func newestStamp(rows []*logrow.Row, future wallclock.Minute, wanted func(*logrow.Row) bool) wallclock.Minute {
	for _, row := range rows {
		if !wanted(row) {
			continue
		}
		if stamp, _, readable := wallclock.ParseStamp(row.Timestamp); readable && stamp <= future {
			return stamp
		}
	}
	return 0
}
