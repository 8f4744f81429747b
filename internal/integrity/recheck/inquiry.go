package recheck

import (
	"context"
	"strings"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/history"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	// firstInquiry is one request after a daily recheck, yet not months of a busy log.
	firstInquiry = 3 * wallclock.Day
	// An inquiry forgets its causes once they reach this much further back than is asked for.
	longestSurplus = 90 * wallclock.Day
)

// inquiry reads what has been logged that could have changed earlier rows. It asks without the query's
// filters, which may hide just that. It keeps what it has found, and next time reads only the newer part.
type inquiry struct {
	project *project.Project
	log     *history.Log
	answers
	// reading is the one under way, which began at began, or nil.
	reading *history.Reading
	began   time.Time
}

// answers is what an inquiry has found.
type answers struct {
	// of is the baseline of the log that was read.
	of *baseline.Baseline
	// read has been read whole, the last time in a reading that began at askedAt.
	read    wallclock.Span
	askedAt time.Time

	causes baseline.Causes
	// putInGroup is when the token's user was put in a data access group, unless it has left since.
	putInGroup wallclock.Minute
	// unread is the latest minute of the last day that could not be read, or zero. Older ones are not waited for.
	unread wallclock.Minute
}

// covers reports whether the inquiry has read from a minute up to a time.
func (i *inquiry) covers(since wallclock.Minute, until time.Time) bool {
	return i.reading == nil && i.of == i.log.Baseline && i.read.Begin <= since && !i.askedAt.Before(until)
}

// step makes one request towards the present.
func (i *inquiry) step(ctx context.Context, turn schedule.Turn, since wallclock.Minute) error {
	if i.reading == nil || i.of != i.log.Baseline {
		i.begin(since)
	}
	got, err := i.reading.Step(ctx, turn)
	if err != nil {
		return err
	}
	parser := i.project.NewParser()
	for place := range got.Dated {
		if entry := &got.Dated[place]; !i.isInTheFuture(entry.Minute, &got.Cargo) {
			operation := parser.Parse(entry.Row).Operation
			i.causes.Note(entry, operation, i.place(entry.Minute, got.Cargo.SetBackFrom))
			if operation == audit.GroupChange {
				i.noteGroupChange(entry.Row.Details, entry.Minute)
			}
		}
	}
	if i.reading.Done() {
		i.finish()
	}
	return nil
}

// isInTheFuture reports whether the polls have yet to come to a minute. A row there has not been
// shipped, and so has raised no alert. The estimate of the server's clock alone can be hours behind.
func (i *inquiry) isInTheFuture(m wallclock.Minute, cargo *ship.Cargo) bool {
	server := i.project.Server
	latest := max(cargo.Now, cargo.SetBackFrom) + server.Clock.Leeway()
	if server.Calendar.MayRepeat(m) {
		latest += wallclock.Hour
	}
	position := i.log.Position()
	return m > latest && m >= position.From && position.Tallies[m] == nil
}

func (i *inquiry) begin(since wallclock.Minute) {
	if i.of != i.log.Baseline || since < i.read.Begin || since > i.read.Begin+longestSurplus {
		i.answers = answers{of: i.log.Baseline, read: wallclock.Span{Begin: since, End: since}}
	}
	// A row can show late, and the clock can go back.
	from := max(i.read.Begin, min(i.read.End, i.project.Now())-longestLag)
	i.reading = i.log.Read(api.Filters{}, wallclock.Span{Begin: from, End: i.log.Present()}).QuietUntil(from + firstInquiry)
	i.began = time.Now()
}

func (i *inquiry) finish() {
	now := i.project.Now()
	i.read.End, i.unread = now, 0
	for _, span := range i.reading.Unread() {
		if recent := span.Clip(wallclock.Span{Begin: max(i.read.Begin, now-longestLag), End: now + 1}); !recent.Empty() {
			i.unread = recent.End - 1
		}
	}
	i.askedAt, i.reading = i.began, nil
}

// place allows for the ways in which stamps differ from the order of writing.
func (i *inquiry) place(stamp, setBackFrom wallclock.Minute) baseline.LoggedAt {
	server := i.project.Server
	spread := server.Clock.Spread()
	at := baseline.LoggedAt{Stamp: stamp, SurelyAfter: server.Calendar.Settled(stamp, spread), PossiblyAfter: stamp + spread + 1}
	if server.Calendar.MayRepeat(stamp) {
		at.PossiblyAfter += wallclock.Hour
	}
	if stamp <= setBackFrom {
		at.SurelyAfter, at.PossiblyAfter = stamp-longestLag, max(at.PossiblyAfter, setBackFrom+1)
	}
	return at
}

func (i *inquiry) noteGroupChange(details string, stamp wallclock.Minute) {
	account, details := strings.ToLower(i.project.Settings.ServiceAccount), strings.ToLower(strings.TrimSpace(details))
	switch {
	case account == "" || !strings.Contains(details, "'"+account+"'"):
	case strings.HasPrefix(details, "remove"):
		i.putInGroup = 0
	default:
		i.putInGroup = stamp
	}
}
