package recheck

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/history"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// This file takes a suspected window to its second reading.

const (
	// secondReadingAfter lets a passing fault pass. With stamps to the minute, it also takes this long
	// until a call is seen to be later than the first reading.
	secondReadingAfter = 2 * time.Minute
	// A window waits up to gatheringTime longer for others, so that they share one probe and one inquiry.
	gatheringTime = 10 * time.Minute
	// After mostTries, what is still not confirmed is left for later.
	mostTries = 3
	// longestLag is the most that a database is taken to be behind where nothing can show it, or a clock to be set back.
	longestLag = wallclock.Day
)

// suspicion is a window in which a reading has differed from the baseline.
type suspicion struct {
	span     wallclock.Span
	suspects map[baseline.Suspect]bool
	// minutes are those of the suspects.
	minutes wallclock.Spans
	// The second reading must be shown to be as new as readyAt.
	readyAt time.Time
	tries   int

	// currentAt is zero until a probe has shown that.
	currentAt time.Time
	// unfiltered is nil unless the query's filter hides the receiver's calls.
	unfiltered *unfilteredLog
}

// unfilteredLog is what the log has around a filtered query's suspects. It shows whether a row has only
// left the filter, and has the calls that show a reading to be current.
type unfilteredLog struct {
	reading *history.Reading
	span    wallclock.Span
	// rows are those in the suspects' minutes, and stamps has each minute with any row.
	rows       []baseline.Row
	stamps     []wallclock.Minute
	newestCall wallclock.Minute
}

// suspect has a window confirmed, unless it has had its tries, and returns the suspects' minutes.
func (c *checker) suspect(span wallclock.Span, suspects []baseline.Suspect, earlierTry *suspicion) wallclock.Spans {
	s := &suspicion{span: span, suspects: map[baseline.Suspect]bool{}, readyAt: time.Now().Add(min(c.shortestPeriod(), secondReadingAfter)), tries: 1}
	minutes := make([]wallclock.Span, len(suspects))
	for i, suspect := range suspects {
		s.suspects[suspect], minutes[i] = true, suspect.Span
	}
	s.minutes = s.minutes.With(minutes...)
	if earlierTry != nil {
		s.tries += earlierTry.tries
	}
	if s.tries > mostTries {
		c.warnOfUncompared("they keep changing, or no reading of them could be shown to be current and complete", s.minutes)
		return s.minutes
	}
	c.suspected = append(c.suspected, s)
	return s.minutes
}

// nextConfirmation returns when the oldest suspicion can be worked on.
func (c *checker) nextConfirmation() time.Time {
	if len(c.suspected) == 0 {
		return schedule.Never
	}
	s := c.suspected[0]
	if !s.currentAt.IsZero() {
		return time.Time{}
	}
	at := later(s.readyAt, earlier(c.suspected[len(c.suspected)-1].readyAt, s.readyAt.Add(gatheringTime)))
	if !c.probe.Shows(s.readyAt) {
		at = later(at, c.probe.Due())
	}
	return at
}

// prepareConfirmation makes one request for the evidence, or reports that the second reading is ready.
// That comes last, so that no large reply is held between turns.
func (c *checker) prepareConfirmation(ctx context.Context, turn schedule.Turn) (ready bool, err error) {
	s := c.suspected[0]
	if s.currentAt.IsZero() {
		// While the clock may show an hour for the second time, a stamp cannot show a call to be new.
		if server := c.project.Server; server.Calendar.MayRepeat(c.project.Now() - server.Clock.Leeway()) {
			s.readyAt = time.Now().Add(gatheringTime)
			return false, nil
		}
		if !c.probe.Shows(s.readyAt) {
			return false, c.stepProbe(ctx, turn, s.readyAt)
		}
		s.currentAt = c.probe.AskedAt()
	}
	if since := c.causesSince(s); !c.inquiry.covers(since, s.currentAt) {
		return false, c.inquiry.step(ctx, turn, since)
	}
	if !project.KeepsManagement(c.log.Filters) && (s.unfiltered == nil || !s.unfiltered.reading.Done()) {
		return false, c.readUnfiltered(ctx, turn, s)
	}
	// If the reading can go on to the present, it shows by itself that it is current.
	span := c.log.Baseline.Widen(s.span, c.project.Now())
	toRead, present := span, c.log.Present()
	if s.unfiltered == nil {
		end, err := c.log.Reach(ctx, wallclock.Span{Begin: span.Begin, End: present})
		if err != nil {
			return false, err
		}
		if end == present {
			toRead.End = max(toRead.End, present)
		}
	}
	c.suspected, c.comparison = c.suspected[1:], &comparison{span: span, reading: c.log.ReadAtOnce(c.log.Filters, toRead), confirms: s}
	return true, nil
}

// lastIntact returns the minute after which the suspects' rows were last seen as the baseline has them.
func (c *checker) lastIntact(s *suspicion) wallclock.Minute {
	p, settings := &c.progress, c.project.Settings
	switch {
	case settings.RecheckInterval == 0:
		return p.History.Since
	case s.minutes.Overlap(c.historySpan()):
		return min(p.History.Since, p.Recent.Since)
	}
	return p.Recent.Since
}

// causesSince returns the minute from which an action can explain the suspects. One from before the
// baseline was made cannot, as its rows were shipped afterwards.
func (c *checker) causesSince(s *suspicion) wallclock.Minute {
	// The server's clock may have been misjudged then, or have been set since.
	calendar, age := c.project.Server.Calendar, wallclock.MinutesUp(max(time.Since(c.progress.CreatedAt), 0))
	created := min(c.progress.Created, calendar.Settled(c.log.Position().From, age)+c.lookback())
	return max(c.lastIntact(s)-longestLag, calendar.Settled(created, c.lookback()))
}

func (c *checker) lookback() wallclock.Minute {
	return wallclock.MinutesUp(c.project.Server.Settings.Lookback)
}

func (c *checker) readUnfiltered(ctx context.Context, turn schedule.Turn, s *suspicion) error {
	if s.unfiltered == nil {
		span := wallclock.Span{Begin: s.minutes[0].Begin - shortestSilence, End: s.minutes[len(s.minutes)-1].End + shortestSilence}
		if span.End > c.project.Now()-longestLag {
			span.End = c.log.Present()
		}
		s.unfiltered = &unfilteredLog{span: span, reading: c.log.ReadAtOnce(api.Filters{}, span)}
	}
	u := s.unfiltered
	got, err := u.reading.Step(ctx, turn)
	if err != nil {
		return err
	}
	u.stamps, u.newestCall = appendStamps(u.stamps, got.Dated), max(u.newestCall, c.probe.NewestCall(got.Dated))
	suspected := slices.DeleteFunc(got.Dated, func(e cursor.Entry) bool { return !s.minutes.Contain(e.Minute) })
	u.rows = append(u.rows, baseline.WithoutText(c.log.Baseline.Describe(got.Cargo.Hasher, suspected))...)
	return nil
}

func (c *checker) evidenceFor(w *comparison) *baseline.Evidence {
	s, now := w.confirms, c.project.Now()
	e := &baseline.Evidence{
		Suspects: s.suspects, CurrentBefore: c.currentBefore(w),
		Causes: &c.inquiry.causes, Since: c.causesSince(s), LastUnread: c.inquiry.unread,
		CanLeaveFilter: c.log.Filters.Record != "" || c.log.Filters.DAG != "",
	}
	if s.unfiltered != nil {
		e.Unfiltered = s.unfiltered.rows
	}
	if retention := c.project.Settings.LogRetention; retention > 0 {
		// The job that purges may count its days across a change of the clocks.
		e.RetainedFrom = max(now, c.log.Position().From) - wallclock.MinutesUp(retention) + wallclock.Hour
	}
	return e
}

// currentBefore returns the minute before which a second reading is shown to be current. The probe has
// shown the database to be, but each request may go to another replica. So a reading that reaches the
// present must have a new call too.
func (c *checker) currentBefore(w *comparison) wallclock.Minute {
	s, now := w.confirms, c.project.Now()
	newestCall, stamps, reached := c.probe.NewestCall(w.rows), appendStamps(nil, w.rows), w.reading.At()
	if u := s.unfiltered; u != nil {
		newestCall, stamps, reached = u.newestCall, u.stamps, u.span.End
		if c.log.Filters.Record != "" || c.log.Filters.DAG != "" {
			for _, unread := range u.reading.Unread() {
				if s.minutes.Overlap(unread) {
					return unread.Begin // A row there may only have left the filter.
				}
			}
		}
	}
	switch {
	// Without calls, only a later row shows that the database has passed a minute.
	case c.probe.Blind():
		before := now - longestLag
		if later, _ := slices.BinarySearch(stamps, now+2); later > 0 {
			before = max(before, c.project.Server.Calendar.Settled(stamps[later-1], c.lookback()))
		}
		return before
	case reached <= now:
		return math.MaxInt64
	case !c.probe.IsAsNewAs(newestCall, s.readyAt):
		return 0
	}
	// A lag can have misled the estimate of the server's clock, so a call must also be later than the rows.
	return newestCall + 1
}

// appendStamps adds each minute that has rows, once.
func appendStamps(stamps []wallclock.Minute, rows []cursor.Entry) []wallclock.Minute {
	for i := range rows {
		if n := len(stamps); n == 0 || stamps[n-1] != rows[i].Minute {
			stamps = append(stamps, rows[i].Minute)
		}
	}
	return stamps
}
