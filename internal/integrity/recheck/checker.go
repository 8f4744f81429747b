package recheck

import (
	"cmp"
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/history"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// mostSweptWindows bounds what one event costs a long history. That is over 25 quiet years.
const mostSweptWindows = 60

// checker compares one query's log with its baseline. It is a [history.Task] and a [history.State].
type checker struct {
	tools
	log      *history.Log
	progress progress
	work
	// needsCurrent is the time that the database must have caught up with before anything is compared.
	needsCurrent time.Time
}

// work is what a checker has under way. After a restart, progress has it done again.
type work struct {
	// comparison is nil between windows.
	comparison *comparison
	// suspected has the windows whose differences wait to be confirmed, oldest first.
	suspected []*suspicion
	// sweep has the minutes to compare before the findings since sweptFor are reported, and sweptWindows counts those that were.
	sweep        wallclock.Spans
	sweptFor     time.Time
	sweptWindows int
	// comparedSinceSuspicion has the minutes that a sweep can leave out.
	comparedSinceSuspicion wallclock.Spans

	retry            schedule.Retry
	historyNotBefore time.Time
	warnedOfNewKey   bool
}

func (c *checker) forgetWork() {
	c.work = work{}
}

// busy reports whether the checker may soon add to the findings.
func (c *checker) busy() bool {
	return !c.progress.Adoption.underWay() && (c.hasWindows() || len(c.suspected) > 0 || c.needsSweep())
}

func (c *checker) hasWindows() bool {
	return c.comparison != nil || len(c.progress.Due) > 0 || len(c.sweep) > 0
}

func (c *checker) needsSweep() bool {
	return c.findings.collecting() && !c.sweptFor.Equal(c.findings.Found)
}

// Due implements [history.Task].
func (c *checker) Due() time.Time {
	switch {
	case len(c.progress.Inherited) > 0:
		return time.Time{}
	case c.progress.Adoption.underWay():
		return schedule.Never
	case c.needsSweep() || c.comparison != nil:
		return time.Time{}
	}
	due := earlier(c.nextPlanning(), c.nextConfirmation())
	switch {
	case !c.hasWindows():
		return due
	case c.probe.ShowsRoughly(c.needsCurrent):
		return time.Time{}
	}
	return earlier(due, c.probe.Due())
}

// Step implements [history.Task].
func (c *checker) Step(ctx context.Context, turn schedule.Turn) error {
	if len(c.progress.Inherited) > 0 {
		c.findings.inherit(c.progress.Inherited)
		c.progress.Inherited = nil
		c.store()
		return nil
	}
	known := c.log.Baseline
	err := c.step(ctx, turn)
	if known != c.log.Baseline || c.log.Position() == nil {
		return err // The log has become another meanwhile, and its state has been loaded.
	}
	err = cmp.Or(err, c.completePasses(ctx))
	// A day that takes several windows stays in memory until the last.
	var next wallclock.Span
	if waiting := c.progress.Due.With(c.sweep...); len(waiting) > 0 && waiting[0].Begin%wallclock.Day != 0 {
		next = wallclock.Span{Begin: waiting[0].Begin, End: waiting[0].Begin + 1}
	}
	c.log.Baseline.Release(next)
	c.store()
	return err
}

func (c *checker) step(ctx context.Context, turn schedule.Turn) error {
	c.planSweep()
	if err := c.plan(ctx); err != nil {
		return err
	}
	c.dropOutOfScope()
	switch {
	case c.comparison != nil:
	case !c.nextConfirmation().After(time.Now()):
		if ready, err := c.prepareConfirmation(ctx, turn); err != nil || !ready {
			return err
		}
	case !c.hasWindows():
		return nil
	case !c.probe.ShowsRoughly(c.needsCurrent):
		return c.stepProbe(ctx, turn, c.needsCurrent)
	default:
		if err := c.prepareFirstReading(ctx); err != nil {
			return err
		}
	}
	return c.compare(ctx, turn)
}

func (c *checker) stepProbe(ctx context.Context, turn schedule.Turn, t time.Time) error {
	if time.Now().Before(c.probe.Due()) {
		return nil
	}
	return c.probe.Step(ctx, turn, c.log, t, c.progress.LastCurrent)
}

// planSweep begins a sweep for new findings, and ends one that is of no more use.
func (c *checker) planSweep() {
	switch {
	case c.needsSweep():
		c.sweep, c.sweptFor, c.sweptWindows = c.scope().Without(c.comparedSinceSuspicion...), c.findings.Found, 0
	case !c.findings.collecting():
		c.sweep = nil
		if len(c.suspected) == 0 {
			c.comparedSinceSuspicion = nil
		}
	case c.sweptWindows >= mostSweptWindows:
		c.sweep = nil
	}
}

func (c *checker) prepareFirstReading(ctx context.Context) error {
	waiting := c.progress.Due
	if len(waiting) == 0 {
		waiting = c.sweep
		c.sweptWindows++
	}
	span := c.log.Baseline.Widen(waiting[0], c.project.Now())
	end, err := c.log.Reach(ctx, span)
	if err != nil {
		return err
	}
	span.End = end
	c.comparison = &comparison{span: span, reading: c.log.ReadAtOnce(c.log.Filters, span)}
	c.progress.LastCurrent = max(c.progress.LastCurrent, c.project.Server.Clock.WallAt(c.needsCurrent))
	return nil
}

// comparison is a window that is being read and compared. Between turns it holds rows only if a part
// of a summary takes several requests, so that a thousand projects can each be in the middle of one.
type comparison struct {
	// span is what is left to compare. The reading may go on beyond it.
	span    wallclock.Span
	reading *history.Reading
	rows    []cursor.Entry
	// keyID names the key of the rows' uids.
	keyID string
	// confirms is nil for a first reading.
	confirms *suspicion
}

// compare makes one request, and compares as much as can be.
func (c *checker) compare(ctx context.Context, turn schedule.Turn) error {
	w, additions, polledFrom := c.comparison, c.log.Baseline.Additions(), c.log.Position().From
	got, err := w.reading.Step(ctx, turn)
	if err != nil {
		return err
	}
	if keyID := got.Cargo.Hasher.KeyID(); len(w.rows) == 0 {
		w.rows, w.keyID = got.Dated, keyID
	} else if w.rows = append(w.rows, got.Dated...); keyID != w.keyID {
		c.comparison = nil // The window is still due, or left.
		return nil
	}
	now, read := c.project.Now(), wallclock.Span{Begin: w.span.Begin, End: min(w.reading.At(), w.span.End)}
	if !w.reading.Done() && !c.log.Baseline.Divisible(read.End, now) {
		return nil
	}
	reading := &baseline.Reading{
		Span: read, Unread: w.reading.Unread(), Rows: w.rows, Hasher: got.Cargo.Hasher, Now: now, Polled: c.log.Polled, Blind: c.probe.Blind(),
	}
	if additions != c.log.Baseline.Additions() && w.confirms == nil {
		reading.Span.End = min(read.End, polledFrom) // A poll has meanwhile delivered rows that may be newer than the reply.
	}
	var evidence *baseline.Evidence
	if w.confirms != nil {
		evidence = c.evidenceFor(w)
	}
	w.rows, w.span.Begin = nil, read.End
	if w.span.Empty() {
		c.comparison = nil
	}
	result, err := c.log.Baseline.Compare(ctx, reading, evidence)
	if err == nil {
		err = c.log.Baseline.Accept(ctx, result)
	}
	if err != nil {
		c.comparison = nil
		return err
	}
	c.noteChanges(w.confirms, reading, result)
	c.noteCompared(read, w.confirms, result)
	return c.shipLate(ctx, got.Cargo, result)
}

// noteCompared takes a span off what is due, and leaves what could not be compared for later.
func (c *checker) noteCompared(span wallclock.Span, confirmed *suspicion, result *baseline.Comparison) {
	p := &c.progress
	left := result.Uncompared
	if len(result.Suspects) > 0 {
		left = left.With(c.suspect(span, result.Suspects, confirmed)...)
	}
	if len(p.Left) == 0 && len(left) > 0 {
		c.putOffRetry()
	}
	p.Due, p.Left, c.sweep = p.Due.Without(span), p.Left.Without(span).With(left...), c.sweep.Without(span)
	if len(c.suspected) > 0 || c.findings.collecting() {
		c.comparedSinceSuspicion = c.comparedSinceSuspicion.With(span)
	}
	if len(result.Uncompared) > 0 {
		c.warnOfUncompared("they cannot be read", result.Uncompared)
	}
	if result.Unverified > 0 && !c.warnedOfNewKey {
		c.warnedOfNewKey = true
		c.project.Logger.Warn("The key has changed, so this recheck compares earlier entries by their minutes and users alone, and would miss changed details; " +
			"set hash_key, and keep it when a token changes")
	}
}

func (c *checker) warnOfUncompared(why string, spans wallclock.Spans) {
	c.project.Logger.Warn("Some shipped entries could not be rechecked, as "+why+"; the others were, and these are tried again",
		zap.String("query", c.log.Name), zap.Stringer("from", spans[0].Begin), zap.Stringer("to", spans[len(spans)-1].End))
}

// shipLate leaves it to the witnesses to remember the rows and count them in a digest.
func (c *checker) shipLate(ctx context.Context, cargo ship.Cargo, result *baseline.Comparison) error {
	entries := result.Late
	if len(entries) == 0 {
		return nil
	}
	// Until they are delivered, their minutes are saved as left.
	before := c.progress.Left
	c.progress.Left = before.With(wallclock.Span{Begin: entries[0].Minute, End: entries[len(entries)-1].Minute + 1})
	c.store()
	cargo.Late, cargo.OtherUIDs = true, result.OtherUIDs
	load := c.shipper.Open(cargo)
	for len(entries) > 0 {
		parcels, err := load.Ship(ctx, entries)
		for i := range parcels {
			if parcels[i].Fate != ship.Owed {
				c.meter.Found(ctx, health.Late, 1)
			}
		}
		if err = cmp.Or(err, c.project.Store.Save(ctx)); err != nil {
			c.putOffRetry()
			return err
		}
		entries = entries[len(parcels):]
	}
	if load.Refusal != nil {
		c.project.Logger.Warn("The back end refuses some late entries; they are tried again", zap.Error(load.Refusal))
		c.putOffRetry()
	} else {
		c.progress.Left = before
	}
	return nil
}
