package follow

import (
	"context"
	"slices"
	"time"

	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
)

const (
	// The wait between rounds of retries doubles from the first to the longest.
	firstGapWait, longestGapWait = 30 * time.Second, time.Hour
	// A few single minutes cost little, so the wait stays the first for this many rounds.
	eagerRounds, fewGaps = 30, 10
	// leastGapPause after a failure keeps a project with many gaps from hammering a sick server.
	leastGapPause = 10 * time.Second
)

// gapRetries says when and how a stream's gaps are read again. A restart begins it anew.
type gapRetries struct {
	backoff schedule.Backoff
	search  cursor.GapSearch
	// rounds counts those since a gap was last left, or a minute filled.
	rounds int
	due    time.Time
}

func newGapRetries(backoff schedule.Backoff) gapRetries {
	return gapRetries{backoff: backoff.Between(2*firstGapWait, longestGapWait), due: time.Now().Add(firstGapWait)}
}

// gapLeft brings the next round forward, as a new gap often closes soon.
func (g *gapRetries) gapLeft(gaps cursor.Gaps) {
	g.rounds = 0
	if soon := time.Now().Add(firstGapWait); len(gaps) == 1 || g.due.After(soon) {
		g.due = soon
	}
}

// next returns the window to try now, or false if a round has ended.
func (g *gapRetries) next(gaps cursor.Gaps) (cursor.Window, bool) {
	w, found := g.search.Next(gaps)
	if found {
		return w, true
	}
	g.rounds++
	doublings := g.rounds
	if isWide := func(gap cursor.Gap) bool { return gap.End-gap.Begin > 2 }; len(gaps) <= fewGaps && !slices.ContainsFunc(gaps, isWide) {
		doublings -= eagerRounds
	}
	wait := firstGapWait - leastGapPause
	if doublings > 0 {
		wait = g.backoff.After(doublings)
	}
	g.due = time.Now().Add(wait)
	return w, false
}

// done takes the result of a window that next gave for gaps.
func (g *gapRetries) done(w cursor.Window, gaps cursor.Gaps, filled bool, pause time.Duration) {
	g.search.Done(w, gaps, filled)
	if filled {
		g.rounds = 0
	}
	g.due = time.Now().Add(pause)
}

// retryGap makes at most one request. The sweep reports whatever is wrong with more than
// a gap, so only the pipeline's passing errors and the storage's are returned.
func (s *Stream) retryGap(ctx context.Context) error {
	gaps := slices.Clone(s.cursor.Position().Gaps)
	w, found := s.gapRetries.next(gaps)
	if !found {
		return nil
	}
	reply, err := s.read(ctx, w)
	if err == nil {
		err = s.deliver(ctx, s.sift(w, reply))
	}
	filled := !s.cursor.Position().Gaps.Contain(w.Begin)
	var pause time.Duration
	if !filled {
		pause = max(s.inquiry.pause(s.project.Backoff), leastGapPause)
	}
	s.gapRetries.done(w, gaps, filled, pause)
	switch {
	case filled && len(s.cursor.Position().Gaps) < len(gaps):
		s.logger.Info("A gap is filled", zap.Stringer("minute", w.Begin))
	case api.OutcomeOf(err) != "" && err != nil, consumererror.IsPermanent(err):
		s.logger.Debug("A gap is still open", zap.Stringer("minute", w.Begin), zap.Error(err))
		return nil
	}
	return err
}
