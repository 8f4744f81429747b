package follow

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
)

// inquiry finds out whether a failure is the window's fault or the server's. A
// time-out, an error or an empty reply looks the same in both cases, but one calls
// for a smaller window and the other for patience. The same window is tried again first,
// as a server may also fail at random.
type inquiry struct {
	// window, if set, is blamed if the server can export the present minute.
	window *cursor.Window
	cause  error
	// presentFailures counts the times that it could not.
	presentFailures int
	// tries counts the failures of the present window.
	tries int
	// blamed is when a window was last at fault.
	blamed time.Time
	// failures counts the windows that failed, up to lastFailure, with no calm between.
	failures    int
	lastFailure time.Time
}

// pause counts a failed window, and returns the wait before the next. Finding one bad minute
// takes many failures and should be quick, but a server that keeps failing needs a rest.
func (q *inquiry) pause(backoff schedule.Backoff) time.Duration {
	const calm, failuresPerDoubling, longest = 10 * time.Minute, 16, 30 * time.Second
	if time.Since(q.lastFailure) > calm {
		q.failures = 0
	}
	q.failures, q.lastFailure = q.failures+1, time.Now()
	return backoff.Between(time.Second, longest).After(1 + q.failures/failuresPerDoubling)
}

// windowFailed returns err if it is already clear that the window is not at fault.
func (s *Stream) windowFailed(w cursor.Window, err error) error {
	wait := s.inquiry.pause(s.project.Backoff)
	switch api.OutcomeOf(err) {
	case api.TooLarge:
		s.blame(w, err)
		s.inquiry.tries = 0
		if w.Open() && w.Width == 1 {
			return err // The present minute can be neither split nor left behind yet.
		}
		wait = 0 // The server is fine; the limit is the receiver's.
	case api.Timeout, api.ServerError, api.OutOfMemory, api.Malformed, api.Rejected:
		if s.inquiry.tries++; s.inquiry.tries >= s.triesFor(w, api.OutcomeOf(err)) {
			s.inquiry.window, s.inquiry.cause = &w, err
		}
	default:
		return err
	}
	s.logger.Debug("A window failed", zap.Stringer("begin", w.Begin), zap.Int64("minutes", int64(w.Width)), zap.Error(err))
	s.due = time.Now().Add(wait)
	return nil
}

// blame has later windows avoid one that failed although the server works.
func (s *Stream) blame(w cursor.Window, cause error) {
	gap, left := s.cursor.Failed(w, api.OutcomeOf(cause) == api.TooLarge, s.project.Now())
	if !left {
		return
	}
	s.logger.Warn("REDCap cannot export a part of the log; it is kept as a gap and retried",
		zap.Stringer("minute", gap.Begin), zap.Int64("minutes", int64(gap.End-gap.Begin)), zap.Error(cause))
	s.gapRetries.gapLeft(s.cursor.Position().Gaps)
	s.dirty = true
}

// triesFor returns how often a window must fail to come under suspicion. One that is
// too large is hard on the server, so where one has just been found, the next gets no
// second try unless the server is flaky.
func (s *Stream) triesFor(w cursor.Window, outcome api.Outcome) int {
	tries := 1 + s.project.Server.Reliability.ExtraTries()
	if routine := s.caughtUp && w.Open(); routine && s.inquiry.blamed.Before(s.progress.LastSuccess) || time.Since(s.inquiry.blamed) > time.Hour && outcome != api.OutOfMemory {
		tries++
	}
	return tries
}

// windowWorked ends the inquiry.
func (s *Stream) windowWorked() {
	s.project.Server.Reliability.Answered(s.inquiry.tries > 0)
	s.inquiry.window, s.inquiry.presentFailures, s.inquiry.tries = nil, 0, 0
}

// inquire asks for the present minute, if a window is under suspicion. During an
// outage this cheap request is the only one.
func (s *Stream) inquire(ctx context.Context) error {
	q := &s.inquiry
	if q.window == nil {
		return nil
	}
	// The present minute may be unreadable in one format too, so both get a try.
	_, _, err := s.project.ReadLog(ctx, api.LogQuery{
		Filters: s.query.Filters, Begin: s.project.Now(), CSV: q.presentFailures%2 == 1,
	})
	if err != nil && api.OutcomeOf(err) != api.TooLarge {
		q.presentFailures++
		return err
	}
	if q.presentFailures < 2 {
		s.blame(*q.window, q.cause)
		q.blamed = time.Now()
		s.project.Server.Reliability.Answered(q.presentFailures > 0)
	}
	q.window, q.presentFailures, q.tries = nil, 0, 0
	return nil
}
