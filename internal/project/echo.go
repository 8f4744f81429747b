package project

import (
	"cmp"
	"strings"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// longestLag is how long the position waits for the rows of the receiver's calls. A token
// whose user has been put in a group looks the same, and may do so for ever.
const longestLag = 24 * time.Hour

// echo listens for the rows of the receiver's own calls. Their absence shows that
// the server's database lags.
type echo struct {
	checkpoint.Echo

	// last is the latest call that succeeded, and method says what it asked for. method is empty
	// if a call has failed since, as that may have written a newer row.
	last   api.Call
	method owncalls.Method
	// newest is the stamp of the newest such row, and user the token's user as far as those
	// rows show.
	newest wallclock.Minute
	user   string
	// missingSince is when the rows were first missed, if they are. awaited is then the
	// stamp of a call whose row has not shown.
	missingSince time.Time
	awaited      wallclock.Minute
	// wasEmpty is set if the latest window that reached the present had no row at all.
	wasEmpty bool
}

func (e *echo) called(method owncalls.Method, call api.Call, err error) {
	e.method = ""
	if err == nil {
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
	if zone, err := time.LoadLocation(saved.Zone); err == nil && saved.Zone != "" {
		p.Server.Clock.Assume(saved.Offset, zone)
	}
}

// DatabaseWentBack reports whether the database has lost rows that it had shown, as after a
// fail-over to a replica that is far behind. How far is unknown, so any minute may lack rows.
func (p *Project) DatabaseWentBack() bool {
	return !p.echo.missingSince.IsZero() && p.echo.wasEmpty
}

// MayBeOwn reports whether a row is of a kind and by a user that the receiver's calls have.
func (p *Project) MayBeOwn(row *logrow.Row) bool {
	user := cmp.Or(p.Settings.ServiceAccount, p.echo.user)
	return owncalls.MethodOf(row) != "" && (user == "" || strings.EqualFold(strings.TrimSpace(row.Username), user))
}

// listen checks that the rows of the receiver's calls keep coming. previous is the
// last call that succeeded before this reply's, whose row the reply should now hold.
func (p *Project) listen(reply *cursor.Reply, w cursor.Window, previous api.Call) {
	// outOfOrder is how far a row's stamp may plausibly be from the order of writing.
	const outOfOrder = 10
	e, clock := &p.echo, p.Server.Clock
	future := reply.Now + clock.Leeway()
	own := newestStamp(reply.Rows, future, func(row *logrow.Row) bool { return owncalls.MethodOf(row) != "" })
	anyone := newestStamp(reply.Rows, future, func(*logrow.Row) bool { return true })
	// Only a window that reaches the present can show that the clock was set back.
	if anyone > e.Horizon || anyone != 0 && w.Open() {
		e.Horizon = anyone
	}
	if own > e.newest || own != e.newest && own != 0 && w.Open() {
		e.newest, e.Heard = own, true
	}
	if !w.Open() || previous.Sent.IsZero() {
		return
	}
	e.wasEmpty = anyone == 0
	calendar, called := p.Server.Calendar, clock.WallAt(previous.Sent)
	hasShown := func(call wallclock.Minute) bool { return e.newest >= calendar.Settled(call, clock.Leeway()) }
	switch missing := !e.missingSince.IsZero(); {
	case hasShown(called):
		if missing {
			p.Logger.Info("Recovered: the receiver's own calls show in the log again")
		}
		e.Heard, e.missingSince = true, time.Time{}
	case !e.Heard:
	case !missing:
		e.missingSince, e.awaited = reply.Received, called
		p.Logger.Warn("The receiver's own calls have stopped showing in the log, so the database behind the API probably lags, unless the token's user has been put in a data access group; the position is held until they show, and nothing is lost")
	case hasShown(e.awaited):
		e.missingSince, e.awaited = reply.Received, called // The database lags, but it moves.
	// A database that shows rows from well after a call would show the call's too.
	case calendar.Settled(anyone, outOfOrder+clock.Leeway()) > e.awaited, reply.Received.Sub(e.missingSince) > longestLag:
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
