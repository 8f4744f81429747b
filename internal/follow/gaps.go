package follow

import (
	"context"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/emit"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/record"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	// A gap is retried this often at first, in JSON and CSV by turns.
	firstGapRetry = 30 * time.Second
	// After this many tries the wait doubles each time, up to the longest.
	// So it does from the start if there are more than a few gaps.
	eagerGapTries   = 30
	fewGaps         = 10
	longestGapRetry = time.Hour
	// gapSpacing keeps a project with many gaps from hammering a sick server.
	gapSpacing = time.Second
	// refusedNoticeRetry is the wait after the pipeline refused a notice for good.
	refusedNoticeRetry = 5 * time.Minute
)

// gapSchedule says when to retry each of a stream's gaps. A restart begins it anew.
type gapSchedule struct {
	retries                   map[wallclock.Minute]*gapRetry
	notBefore, noNoticeBefore time.Time
	// cause is the last failure, for the warning about a new gap.
	cause error
}

type gapRetry struct {
	due                time.Time
	tries, failedReads int
}

func (g *gapSchedule) next() (minute wallclock.Minute, due time.Time, found bool) {
	for m, retry := range g.retries {
		if !found || retry.due.Before(due) {
			minute, due, found = m, retry.due, true
		}
	}
	if due.Before(g.notBefore) {
		due = g.notBefore
	}
	return minute, due, found
}

// announceGaps schedules every gap, and ships one notice of each.
func (s *Stream) announceGaps(ctx context.Context) error {
	for _, gap := range s.cursor.Position().Gaps {
		if s.gapRetry.retries[gap.Minute] == nil {
			s.gapRetry.retries[gap.Minute] = &gapRetry{due: time.Now().Add(firstGapRetry)}
			message := "REDCap cannot export one minute of the log; it is kept as a gap and retried"
			if gap.Refused {
				message = "The back end refuses an entry but accepts others; its minute is kept as a gap and retried"
			}
			s.logger.Warn(message, zap.Stringer("minute", gap.Minute), zap.Error(s.gapRetry.cause))
		}
		if gap.Announced || time.Now().Before(s.gapRetry.noNoticeBefore) {
			continue
		}
		if _, err := emit.Notify(ctx, s.shipper.Sender(), []cursor.Gap{gap}, s.gapNotice); consumererror.IsPermanent(err) {
			// Whatever refuses the minute may refuse its notice, and the log must go on.
			s.gapRetry.noNoticeBefore = time.Now().Add(refusedNoticeRetry)
			continue
		} else if err != nil {
			return err
		}
		s.cursor.Announced(gap.Minute)
		if err := s.project.Store.Save(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (s *Stream) gapNotice(gap cursor.Gap) record.Notice {
	minute, cause := gap.Minute, "REDCap cannot export"
	if gap.Refused {
		cause = "The back end refuses an entry of"
	}
	details := fmt.Sprintf("%s the minute %s (query: %s); the receiver keeps trying", cause, minute, s.query.Name)
	hasher := s.Hasher()
	at, _ := s.project.Server.Calendar.Instants(minute)
	uid := hasher.UID(hasher.Row(&logrow.Row{Timestamp: minute.String(), Action: string(audit.ReceiverGap), Event: s.query.Name}), 0)
	return record.Notice{
		Entry:      audit.Entry{Action: "Gap in the log", Operation: audit.ReceiverGap, Channel: audit.System, Summary: details, Details: details},
		Occurrence: record.Occurrence{Time: at, UID: uid}, Warn: true,
	}
}

func (s *Stream) retryGap(ctx context.Context) error {
	minute, _, _ := s.gapRetry.next()
	retry := s.gapRetry.retries[minute]
	w := cursor.GapWindow(minute, retry.failedReads%2 == 1)
	if retry.tries++; len(s.gapRetry.retries) > fewGaps {
		retry.tries = max(retry.tries, eagerGapTries+1)
	}
	retry.due = time.Now().Add(min(firstGapRetry<<min(max(retry.tries-eagerGapTries, 0), 10), longestGapRetry))

	reply, err := s.read(ctx, w)
	s.gapRetry.notBefore = time.Now().Add(gapSpacing)
	if api.OutcomeOf(err) != api.OK {
		retry.failedReads++
		// The sweep reports whatever is wrong with more than this minute.
		s.logger.Debug("A gap is still unreadable", zap.Stringer("minute", minute), zap.Error(err))
		return nil
	}
	open := len(s.cursor.Position().Gaps)
	err = s.deliver(ctx, w, reply)
	if len(s.cursor.Position().Gaps) < open {
		delete(s.gapRetry.retries, minute)
		s.logger.Info("A gap is filled", zap.Stringer("minute", minute))
	}
	if consumererror.IsPermanent(err) {
		s.logger.Debug("A gap is still refused", zap.Stringer("minute", minute), zap.Error(err))
		return nil
	}
	return err
}
