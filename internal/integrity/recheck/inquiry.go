package recheck

import (
	"context"
	"strings"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// firstInquiry is one request after a daily recheck, yet not months of a busy log.
const firstInquiry = 3 * wallclock.Day

// inquiry reads what was logged since a stretch was last seen intact, for what could
// have changed it. It asks without the query's filters, which may hide just that.
type inquiry struct {
	query *query
	// from is where its next reading begins.
	from    wallclock.Minute
	reading *reading
	// sighted is set if the reading has shown one of the receiver's calls.
	sighted bool
	// older is the search for rows before the pass's stretch, if one is under way.
	older *search

	// renamed has the new ids of records. They are patient data, and are never stored.
	renamed    map[string]bool
	redesigned bool
}

// search goes back in ever wider steps, so that it never asks for much of a busy log.
type search struct {
	reading      *reading
	begin, width wallclock.Minute
}

func newInquiry(q *query, since wallclock.Minute) *inquiry {
	return &inquiry{query: q, from: since, renamed: map[string]bool{}}
}

// reopen has the inquiry go on to the present, whatever the error in the estimate of it.
func (i *inquiry) reopen() {
	q := i.query
	begin := min(i.from, q.position.From)
	i.reading = q.newReading(api.Filters{}, begin, max(q.project.Now(), q.position.From)+wallclock.Day, q.position.Gaps)
	i.reading.cursor.ExpectQuietUntil(begin + firstInquiry)
	i.from, i.sighted = q.position.From, false
}

func (i *inquiry) askForRowsBefore(m wallclock.Minute) {
	i.older = &search{begin: m, width: wallclock.Hour}
}

func (i *inquiry) done() bool {
	return i.reading == nil && i.older == nil
}

func (i *inquiry) step(ctx context.Context, turn schedule.Turn, e *evidence) error {
	if i.reading == nil {
		return i.searchOlder(ctx, turn, e)
	}
	got, err := i.reading.step(ctx, turn)
	if err != nil {
		return err
	}
	parser, account := i.query.project.NewParser(), strings.ToLower(i.query.project.Settings.ServiceAccount)
	for _, entry := range got.dated {
		row := entry.Row
		switch parser.Parse(row).Operation {
		case audit.LogExport:
			i.sighted = true
		case audit.ProjectEraseData:
			e.ErasedAt = max(e.ErasedAt, entry.Minute)
		case audit.GroupChange:
			e.Regrouped = e.Regrouped || account != "" && strings.Contains(strings.ToLower(row.Details), "'"+account+"'")
		case audit.DesignChange, audit.ProjectChangeSettings:
			i.redesigned = true
		case audit.RecordUpdate:
			// A rename sets nothing but the id.
			if _, value, _ := strings.Cut(strings.TrimSpace(row.Details), " = "); row.Record != "" && value == "'"+row.Record+"'" {
				i.renamed[strings.Clone(row.Record)] = true
			}
		default:
		}
	}
	if i.reading.done() {
		i.reading, e.Blind = nil, !i.sighted
	}
	return nil
}

func (i *inquiry) searchOlder(ctx context.Context, turn schedule.Turn, e *evidence) error {
	const growth = 64
	s, q := i.older, i.query
	if s.reading == nil {
		end := s.begin
		s.begin, s.width = min(max(end-s.width, settings.Beginning), end), s.width*growth
		s.reading = q.readAtOnce(q.filters, s.begin, end, nil)
	}
	got, err := s.reading.step(ctx, turn)
	switch {
	case len(got.dated) > 0, api.OutcomeOf(err) == api.TooLarge, len(s.reading.unread()) > 0:
		i.older = nil
	case err != nil:
		return err
	case s.reading.done() && s.begin <= settings.Beginning:
		i.older, e.NothingOlder = nil, true
	case s.reading.done():
		s.reading = nil
	}
	return nil
}

// relabelledBy returns what could have given a row the action that it has now.
func (i *inquiry) relabelledBy(row *logrow.Row) cause {
	switch {
	case i.renamed[row.Record]:
		return cause(audit.RecordUpdate)
	case i.redesigned && owncalls.MethodOf(row) == "":
		return cause(audit.DesignChange)
	}
	return ""
}
