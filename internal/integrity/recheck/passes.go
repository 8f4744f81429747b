package recheck

import (
	"context"
	"math"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// This file decides which minutes become due, and when a pass is complete.

// What could not be compared is tried again after a wait that grows between these.
const firstRetry, longestRetry = 5 * time.Minute, time.Hour

// recentSpan and historySpan return what the two passes are for, or an empty span if one is off.
func (c *checker) recentSpan() wallclock.Span {
	if c.project.Settings.RecheckInterval == 0 {
		return wallclock.Span{}
	}
	return wallclock.Span{Begin: c.log.Baseline.RecentFrom(c.project.Now()), End: c.log.Present()}
}

func (c *checker) historySpan() wallclock.Span {
	if c.project.Settings.RecheckHistory == 0 {
		return wallclock.Span{}
	}
	return wallclock.Span{Begin: c.log.Baseline.Begin(), End: baseline.DayOf(c.project.Now() - baseline.Recent)}
}

// scope returns the minutes that any pass is for.
func (c *checker) scope() wallclock.Spans {
	return wallclock.Spans{}.With(c.historySpan(), c.recentSpan())
}

// nextPlanning returns when plan will next make something due. Nothing new is begun while a
// difference is being confirmed or reported.
func (c *checker) nextPlanning() time.Time {
	if len(c.suspected) > 0 || c.findings.collecting() {
		return schedule.Never
	}
	next := earlier(c.nextRecentPass(), c.nextHistoryWindow())
	if len(c.progress.Left) > 0 {
		next = earlier(next, c.retry.At())
	}
	return next
}

func (c *checker) nextRecentPass() time.Time {
	interval := c.project.Settings.RecheckInterval
	if interval == 0 || c.progress.Due.Overlap(c.progress.Recent.Span) {
		return schedule.Never
	}
	return c.progress.Recent.Started.Add(interval)
}

func (c *checker) nextHistoryWindow() time.Time {
	switch p := &c.progress.History; {
	case c.historySpan().Empty() || c.progress.Due.Overlap(p.Span):
		return schedule.Never
	case p.At < p.Span.End:
		return c.historyNotBefore
	default:
		return p.Started.Add(c.project.Settings.RecheckHistory)
	}
}

// plan makes due whatever it is time for.
func (c *checker) plan(ctx context.Context) error {
	p, now := &c.progress, time.Now()
	if c.nextPlanning().After(now) {
		return nil
	}
	if !c.nextRecentPass().After(now) {
		span := c.recentSpan()
		p.Recent.Started, p.Recent.Span, p.Recent.At, p.Recent.NextSince = now, span, span.End, c.log.Position().From
		p.Due, p.Rechecking, c.needsCurrent = p.Due.With(span), true, now
		c.showLastRecheck()
	}
	if len(p.Left) > 0 && !c.retry.Waiting() {
		// Whole days are read, since a cause is checked against the rows around a difference.
		for _, span := range p.Left {
			p.Due = p.Due.With(wallclock.Span{Begin: baseline.DayOf(span.Begin), End: baseline.DayOf(span.End-1) + wallclock.Day})
		}
		c.putOffRetry()
	}
	if c.nextHistoryWindow().After(now) {
		return nil
	}
	if p.History.At >= p.History.Span.End {
		c.startHistoryPass()
	}
	return c.planHistoryWindow(ctx)
}

func (c *checker) putOffRetry() {
	c.retry.Fail(c.project.Backoff.Between(min(c.shortestPeriod(), firstRetry), longestRetry))
}

func (c *checker) shortestPeriod() time.Duration {
	s, shortest := c.project.Settings, time.Duration(math.MaxInt64)
	for _, period := range []time.Duration{s.RecheckInterval, s.RecheckHistory} {
		if period > 0 {
			shortest = min(shortest, period)
		}
	}
	return shortest
}

func (c *checker) startHistoryPass() {
	p, span := &c.progress.History, c.historySpan()
	p.Started, p.Span, p.At, c.needsCurrent = time.Now(), span, span.Begin, time.Now()
	// The next pass will also have the days that are recent now.
	p.NextSince = span.End
	if c.project.Settings.RecheckInterval > 0 {
		p.NextSince = c.progress.Recent.Since
	}
}

// planHistoryWindow spreads the pass over its period.
func (c *checker) planHistoryWindow(ctx context.Context) error {
	p := &c.progress.History
	end, err := c.log.Reach(ctx, wallclock.Span{Begin: p.At, End: p.Span.End})
	if err != nil {
		return err
	}
	share := float64((p.At+end)/2-p.Span.Begin) / float64(p.Span.End-p.Span.Begin)
	c.historyNotBefore = p.Started.Add(time.Duration(share * float64(c.project.Settings.RecheckHistory)))
	if !time.Now().Before(c.historyNotBefore) {
		c.progress.Due, p.At = c.progress.Due.With(wallclock.Span{Begin: p.At, End: end}), end
	}
	return nil
}

// dropOutOfScope forgets the minutes that no pass is for any more.
func (c *checker) dropOutOfScope() {
	outside := wallclock.Spans{{End: math.MaxInt64}}.Without(c.scope()...)
	c.progress.Due, c.progress.Left, c.sweep = c.progress.Due.Without(outside...), c.progress.Left.Without(outside...), c.sweep.Without(outside...)
}

// completePasses takes note of those that have nothing due any more.
func (c *checker) completePasses(ctx context.Context) error {
	p := &c.progress
	if len(p.Left) == 0 {
		c.retry.Reset()
	}
	if len(c.suspected) > 0 {
		return nil
	}
	if span := p.Recent.Span; !span.Empty() && !p.Due.Overlap(span) {
		// Only the days that were old when the pass began have had their last comparison.
		if err := c.log.Baseline.Summarise(ctx, min(c.project.Now(), p.Recent.NextSince)-baseline.Recent, p.Left); err != nil {
			return err
		}
	}
	if p.Rechecking && !p.Due.Overlap(p.Recent.Span) && len(c.leftOutsideGaps()) == 0 {
		p.Rechecked, p.Rechecking = time.Now(), false
		c.showLastRecheck()
	}
	c.complete(&p.Recent)
	c.complete(&p.History)
	return nil
}

// leftOutsideGaps leaves out the stream's gaps, which have an alert of their own and may stay for ever.
func (c *checker) leftOutsideGaps() wallclock.Spans {
	left := c.progress.Left
	for _, gap := range c.log.Position().Gaps {
		left = left.Without(c.log.Baseline.Widen(wallclock.Span{Begin: gap.Begin, End: gap.End}, c.project.Now()))
	}
	return left
}

func (c *checker) complete(p *pass) {
	if p.Span.Empty() || p.At < p.Span.End || c.progress.Due.Overlap(p.Span) || c.progress.Left.Overlap(p.Span) {
		return
	}
	c.project.Logger.Debug("A recheck is complete", zap.String("query", c.log.Name), zap.Stringer("from", p.Span.Begin), zap.Stringer("to", p.Span.End))
	*p = pass{Started: p.Started, Since: max(p.Since, p.NextSince)}
}
