package follow

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/emit"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/record"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// longestUncovered is how long unaccounted rows wait for the end of their stretch.
const longestUncovered = time.Hour

// sendNotices ships what the stream has to say of itself. Whatever refuses an entry for
// good may refuse a notice too, and that must not hold the log up.
func (s *Stream) sendNotices(ctx context.Context) error {
	if s.noticeRetry.Waiting() {
		return nil
	}
	gapsErr, unaccountedErr := s.announceGaps(ctx), s.reportUnaccounted(ctx)
	switch err := cmp.Or(gapsErr, unaccountedErr); {
	case err == nil:
		s.noticeRetry.Reset()
	case consumererror.IsPermanent(err):
		s.noticeRetry.Fail(s.project.Backoff)
		s.logger.Debug("A notice is refused", zap.Error(err))
	default:
		return err
	}
	return nil
}

func (s *Stream) announceGaps(ctx context.Context) error {
	gaps := s.cursor.Unannounced()
	owed, err := emit.Notify(ctx, s.shipper.Sender(), gaps, s.gapNotice)
	for _, gap := range gaps {
		if !slices.Contains(owed, gap) {
			s.cursor.Announced(gap)
			s.dirty = true
		}
	}
	return err
}

func (s *Stream) gapNotice(gap cursor.Gap) record.Notice {
	what := fmt.Sprint("REDCap cannot export the minute ", gap.Begin)
	identity := logrow.Row{Timestamp: gap.Begin.String(), Action: string(audit.ReceiverGap), Event: s.query.Name}
	switch {
	case gap.Refused:
		what = fmt.Sprint("The back end refuses an entry of the minute ", gap.Begin)
	case gap.End > gap.Begin+1:
		what = fmt.Sprintf("REDCap cannot export some of the minutes from %s to %s", gap.Begin, gap.End-1)
		identity.Details = gap.End.String() // A gap that has grown is not a repeat.
	}
	n := s.notice(audit.ReceiverGap, "Gap in the log", fmt.Sprintf("%s (query: %s); the receiver keeps trying", what, s.query.Name), gap.Begin, gap.End-1)
	n.Time, _ = s.project.Server.Calendar.Instants(gap.Begin)
	hasher := s.Hasher()
	n.UID = hasher.UID(hasher.Row(&identity), 0)
	return n
}

// reportUnaccounted waits until the account covers the present, so that a stretch gets one notice.
func (s *Stream) reportUnaccounted(ctx context.Context) error {
	stretch := s.account.Unaccounted()
	if stretch.Rows == 0 {
		s.nothingUnaccountedAt = time.Now()
		return nil
	}
	if !s.caughtUp || !s.account.Covered() && time.Since(s.nothingUnaccountedAt) < longestUncovered {
		return nil
	}
	owed, err := emit.Notify(ctx, s.shipper.Sender(), []owncalls.Stretch{stretch}, s.unaccountedNotice)
	if len(owed) == 0 {
		s.account.Reported()
		s.nothingUnaccountedAt, s.dirty = time.Now(), true
	}
	return err
}

func (s *Stream) unaccountedNotice(stretch owncalls.Stretch) record.Notice {
	summary := fmt.Sprintf("The token was used from %s to %s, a time for which the receiver has no account of its calls (calls: %d)", stretch.First, stretch.Last, stretch.Rows)
	n := s.notice(audit.ReceiverUnaccounted, "Calls unaccounted for", summary, stretch.First, stretch.Last)
	n.Time, n.More = s.project.Server.Clock.At(time.Now()), append(n.More, record.Number("redcap.count", int64(stretch.Rows)))
	hasher := s.Hasher()
	n.UID = hasher.UID(hasher.Row(&logrow.Row{Action: string(audit.ReceiverUnaccounted), Details: summary}), 0)
	return n
}

// notice returns a warning about the minutes from first to last. It lacks a time and a uid.
func (s *Stream) notice(operation audit.Operation, action, summary string, first, last wallclock.Minute) record.Notice {
	begin, _ := s.project.Server.Calendar.Instants(first)
	_, end := s.project.Server.Calendar.Instants(last)
	n := record.NewNotice(operation, action, summary, begin, end.Add(time.Minute))
	n.Warn = true
	return n
}
