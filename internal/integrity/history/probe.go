package history

import (
	"context"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	// A probe asks for this much of the newest log. If that has no call, it goes back a further day.
	probeWidth = 2 * wallclock.Hour
	// longestProbeWait is how often a database that stays behind is asked.
	longestProbeWait = 15 * time.Minute
)

// Probe finds out whether the database behind the API is current. Each of the receiver's calls writes
// a row, so a reply that has a call made after some time is from a database that has all from before.
// It asks for management rows, since a query's filter may hide the calls.
type Probe struct {
	project *project.Project

	// askedAt is when the last finished probe began. It found the newest call, or if blind is set, none at all.
	askedAt time.Time
	newest  wallclock.Minute
	blind   bool
	// knownWords is set if the last call that any probe has seen had an action in English.
	knownWords bool

	// The probe under way, if reading is not nil.
	reading *Reading
	began   time.Time
	found   wallclock.Minute
	// wide is set once a narrow probe has found no call.
	wide bool

	retry  schedule.Retry
	warned bool
}

// NewProbe returns a probe that has shown nothing.
func NewProbe(p *project.Project) *Probe {
	return &Probe{project: p}
}

// Blind reports whether the token sees none of its own calls, as in a data access group. Then nothing
// can show that the database is current, and it is not waited for.
func (p *Probe) Blind() bool {
	return p.blind
}

// AskedAt returns when the last finished probe began.
func (p *Probe) AskedAt() time.Time {
	return p.askedAt
}

// Shows reports whether a probe since a time has shown the database to have caught up with it, or the token to be blind.
func (p *Probe) Shows(t time.Time) bool {
	return !p.askedAt.Before(t) && (p.blind || p.IsAsNewAs(p.newest, t))
}

// ShowsRoughly is Shows, but also content with the calls that the last poll before that time has seen.
func (p *Probe) ShowsRoughly(t time.Time) bool {
	s, echo := p.project.Server.Settings, p.project.Echo()
	lastPoll := t.Add(-2 * max(s.PollInterval, s.IdlePollInterval))
	if project.KeepsManagement(p.project.Settings.Filters) && echo.Heard && p.IsAsNewAs(echo.Horizon, lastPoll) {
		p.blind = p.blind && p.askedAt.After(t)
		return true
	}
	return p.Shows(t)
}

// IsAsNewAs reports whether a call's stamp is no older than a time on the collector's clock.
func (p *Probe) IsAsNewAs(stamp wallclock.Minute, t time.Time) bool {
	clock := p.project.Server.Clock
	return stamp >= min(clock.WallAt(t), p.project.Now())-clock.Leeway()
}

// NewestCall returns the stamp of the last row that may be one of the receiver's calls, or zero.
func (p *Probe) NewestCall(rows []cursor.Entry) wallclock.Minute {
	if call := p.newestCall(rows); call != nil {
		return call.Minute
	}
	return 0
}

func (p *Probe) newestCall(rows []cursor.Entry) *cursor.Entry {
	for i := len(rows) - 1; i >= 0; i-- {
		if p.project.MayBeOwn(rows[i].Row) {
			return &rows[i]
		}
	}
	return nil
}

// SeesKnownWords reports whether the receiver's calls are logged in words that it knows.
func (p *Probe) SeesKnownWords() bool {
	return p.knownWords && !p.blind
}

// Due returns when the next step may be taken.
func (p *Probe) Due() time.Time {
	return p.retry.At()
}

// Step makes one request towards showing a time. lastCurrent is a minute at which the database was
// known to be current: one that has stood still since then is behind, and does not make the token blind.
func (p *Probe) Step(ctx context.Context, turn schedule.Turn, log *Log, t time.Time, lastCurrent wallclock.Minute) error {
	if p.reading == nil {
		begin := p.project.Now() - probeWidth
		if p.wide {
			begin = min(begin, lastCurrent) - wallclock.Day
		}
		p.reading = log.ReadAtOnce(api.Filters{LogType: "manage"}, wallclock.Span{Begin: begin, End: log.Present()})
		p.began, p.found = time.Now(), 0
	}
	got, err := p.reading.Step(ctx, turn)
	if err != nil {
		return err
	}
	if call := p.newestCall(got.Dated); call != nil {
		p.found, p.knownWords = call.Minute, audit.SplitAction(call.Row).Phrase != ""
	}
	if !p.reading.Done() {
		return nil
	}
	complete := !p.reading.Unread().Overlap(wallclock.Span{Begin: p.project.Now() - probeWidth, End: log.Present()})
	p.reading, p.wide = nil, p.found == 0 && !p.wide
	if p.wide {
		return nil
	}
	p.askedAt, p.newest, p.blind = p.began, p.found, p.found == 0 && complete
	p.noteOutcome(p.Shows(t) || p.began.Before(t))
	return nil
}

// noteOutcome asks again at once the first time, as the probe's own call is then there to be found.
func (p *Probe) noteOutcome(current bool) {
	if current {
		if p.warned {
			p.project.Logger.Info("Recovered: the database behind the API is current, and the past is read again")
		}
		p.retry, p.warned = schedule.Retry{}, false
		return
	}
	p.retry.Fail(p.project.Backoff.Between(min(p.project.Server.Settings.PollInterval, time.Minute), longestProbeWait))
	switch p.retry.Failures() {
	case 1:
		p.retry.Hurry()
	case 3:
		p.project.Logger.Warn("Rechecks and resends wait, as the database behind the API does not show the receiver's latest calls; check its replication")
		p.warned = true
	}
}
