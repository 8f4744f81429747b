// Package follow is the job that ships a project's log: it sweeps one query from its
// checkpoint to the present, again and again, and retries the gaps that it had to leave.
package follow

import (
	"cmp"
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	// A stream is catching up while it is this far behind its next poll, and then backfilling.
	catchUpLag  = time.Hour
	backfillLag = 48 * time.Hour
)

// Query is a part of a project's log that has a position of its own.
type Query struct {
	// Name is part of the checkpoint's key.
	Name    string
	Filters api.Filters
	// OwnCalls is set if the rows of the receiver's calls are in this part. Its
	// checkpoint then keeps the account of them, as both must be saved together.
	OwnCalls bool
}

// Queries returns what there is to follow in a project.
func Queries(s settings.Project) []Query {
	queries := []Query{{Name: "log", Filters: s.Filters, OwnCalls: true}}
	if s.PageViews {
		queries = append(queries, Query{Name: "page_views", Filters: api.Filters{LogType: "page_view", User: s.Filters.User}})
	}
	return queries
}

// Stream follows one query. It is a [schedule.Job].
type Stream struct {
	query   Query
	project *project.Project
	shipper *ship.Shipper
	meter   *health.Meter
	logger  *zap.Logger
	// account is the project's if the query has its rows, and otherwise stays empty.
	account    *owncalls.Account
	previewers []Previewer

	slot *checkpoint.Slot
	// checkpoint is nil until it is loaded, and cursor until it has a position.
	checkpoint *checkpoint.Checkpoint
	cursor     *cursor.Cursor
	saved      revisions
	rereads    int
	// dirty is set while there is something that must be saved before the stream goes on.
	dirty bool

	progress health.Progress
	// due is when the sweep goes on, or if it is resting, when it ended. Gaps have times
	// of their own.
	due time.Time
	// resting is set while nothing but the poll interval stands before the next sweep,
	// and polled is the server's time at the end of the last.
	resting  bool
	polled   wallclock.Minute
	caughtUp bool
	// firstLook is set until a new position has read the minute of its first start.
	firstLook bool
	// slow is set if the latest turn had a slow request.
	slow bool
	// failed is set if the latest turn ended in an error.
	failed     bool
	trouble    *health.Trouble
	inquiry    inquiry
	scout      scout
	gapRetries gapRetries

	// failedComparisons counts the requests that failed at a new address while its log worked otherwise.
	failedComparisons int

	noticeRetry schedule.Retry
	// nothingUnaccountedAt is when the account last had no rows to report.
	nothingUnaccountedAt time.Time
}

// Open returns a stream. It pins down a new one's start at once, as its first turn may
// be minutes away.
func Open(ctx context.Context, query Query, p *project.Project, shipper *ship.Shipper, meter *health.Meter) *Stream {
	logger := p.Logger.WithLazy(zap.String("query", query.Name))
	s := &Stream{
		query: query, project: p, shipper: shipper, meter: meter, logger: logger, account: &owncalls.Account{}, nothingUnaccountedAt: time.Now(),
		slot: p.Store.Slot(query.Name), progress: health.Progress{DeliveredTo: p.Since()},
		trouble: meter.Outage(logger,
			"Cannot ship the project's log; the position is held and nothing is lost", "Recovered: the project's log is shipping again"),
	}
	if query.OwnCalls {
		s.account = p.Account
	}
	p.Store.Add(s)
	shipper.AddWitness(s)
	if err := s.load(ctx); err != nil && ctx.Err() == nil {
		s.trouble.Report(err) // The first poll tries again.
	}
	s.show()
	return s
}

// Next implements [schedule.Job].
func (s *Stream) Next() (time.Time, schedule.Priority) {
	due := s.sweepDue()
	if gapDue, first := s.gapFirst(); first {
		due = gapDue
	}
	switch behind := time.Since(s.progress.DeliveredTo) - s.project.Server.Settings.PollInterval; {
	case s.slow:
		return due, schedule.Unhealthy
	case !s.caughtUp && behind > backfillLag:
		return due, schedule.Backfilling
	case !s.caughtUp && behind > catchUpLag:
		return due, schedule.CatchingUp
	case s.resting && s.idle():
		return due, schedule.Idle
	}
	return due, schedule.Current
}

// gapFirst reports whether a gap is due before the sweep. Gaps are left alone while
// the sweep itself is in trouble, and while an empty reply could close one that has rows.
func (s *Stream) gapFirst() (due time.Time, first bool) {
	due, found := s.gapRetries.due, s.cursor != nil && len(s.cursor.Position().Gaps) > 0
	troubled := s.failed || s.inquiry.window != nil || s.project.DatabaseWentBack()
	return due, found && !troubled && due.Before(s.sweepDue())
}

// Run does one window's work.
func (s *Stream) Run(ctx context.Context, _ schedule.Turn) error {
	defer s.show()
	slowCalls := s.project.SlowCalls()
	err := s.step(ctx)
	err = cmp.Or(err, s.save(ctx))
	s.slow, s.failed = s.project.SlowCalls() > slowCalls, err != nil
	if err == nil && s.inquiry.tries > 0 {
		return schedule.ErrUndecided // A window has failed, and is tried again.
	}
	if err == nil || ctx.Err() != nil {
		return err
	}
	s.due, s.resting = time.Now(), false
	s.progress.Failing = health.ReasonOf(err)
	s.trouble.Report(err)
	if errors.As(err, new(*api.Error)) {
		s.project.RetryLookupsSoon() // They may have failed for the same cause.
	}
	return err
}

func (s *Stream) step(ctx context.Context) error {
	if err := s.prepare(ctx); err != nil {
		return err
	}
	if err := s.inquire(ctx); err != nil {
		return err
	}
	work := s.sweep
	if _, first := s.gapFirst(); first {
		work = s.retryGap
	}
	if err := work(ctx); err != nil {
		return err
	}
	return s.sendNotices(ctx)
}

func (s *Stream) show() {
	s.progress.Interval = s.interval()
	if s.cursor != nil {
		s.progress.Gaps = len(s.cursor.Position().Gaps)
	}
	s.meter.Show(s.query.Name, s.progress)
}
