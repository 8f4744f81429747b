package recheck

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// holeRetry is how often an errand comes back for a minute that it could not read.
const holeRetry = time.Hour

// courier is the task that runs the errands.
type courier struct {
	trail *trail
	// reading goes on with errand from where that has come to, if it is not nil.
	errand  *errand
	reading *reading
}

func (c *courier) due() time.Time {
	t := c.trail
	if _, found := t.errands.untaken(t.project.Settings.Resend); found {
		return time.Time{}
	}
	if e := t.errands.first(); e != nil {
		return e.notBefore
	}
	return schedule.Never
}

// takeResends turns the new spans of resend into errands, as far as they have passed.
func (c *courier) takeResends() {
	t := c.trail
	for s, found := t.errands.untaken(t.project.Settings.Resend); found; s, found = t.errands.untaken(t.project.Settings.Resend) {
		t.errands.Taken = append(t.errands.Taken, s)
		t.project.Logger.Info("Sending a span once more", zap.Stringer("from", s.From), zap.Stringer("to", s.To))
		var vouch wallclock.Minute
		if t.chain != nil {
			vouch = min(t.chain.Reached(), t.progress().Settled)
		}
		t.errands.addShipment(span{t.cuts.Floor(s.From), t.cuts.Ceil(min(s.To, t.project.Now()+2))}, vouch)
	}
}

func (c *courier) step(ctx context.Context, turn schedule.Turn) error {
	t := c.trail
	c.takeResends()
	e := t.errands.first()
	t.errandsDirty = true
	stageEnd := min(e.To, baseline.DayOf(e.From+longestLook))
	if e.At = max(e.At, e.From); e.At < stageEnd && e.Query < len(t.queries) {
		if err := c.carry(ctx, turn, e, stageEnd); err != nil {
			return err
		}
	}
	if t.errandsDirty = true; e.At >= stageEnd {
		e.Query, e.At = e.Query+1, e.From
	}
	if e.Query >= len(t.queries) {
		c.endStage(e, stageEnd)
	}
	return nil
}

// carry reads a window and ships from it.
func (c *courier) carry(ctx context.Context, turn schedule.Turn, e *errand, stageEnd wallclock.Minute) error {
	q := c.trail.queries[e.Query]
	if c.errand != e || c.reading == nil {
		if err := c.plan(ctx, e, stageEnd); err != nil {
			return err
		}
	}
	r, rewrites := c.reading, q.baseline.Rewrites
	got, err := r.step(ctx, turn)
	if err != nil {
		return err
	}
	c.reading = nil // After a failure, the window is read again.
	if rewrites != q.baseline.Rewrites {
		return errOvertaken
	}
	end := r.at()
	late, all, err := q.sort(ctx, &got, e.At, end, r.unread())
	if err == nil {
		err = c.shipLate(ctx, got.cargo, late)
	}
	if err == nil && e.Shipment != 0 {
		err = c.shipAgain(ctx, e, got.cargo, all)
	}
	if err != nil {
		e.notBefore = time.Now() // The back end may take the other errands' entries.
		return err
	}
	var holes []wallclock.Minute
	empty := q.emptyGaps()
	for _, gap := range r.unread() {
		for m := max(gap.Begin, e.At); m < min(gap.End, end); m++ {
			if !empty.Contain(m) {
				holes = append(holes, m)
			}
		}
	}
	c.comeBackFor(e, holes)
	if e.At = end; !r.done() {
		c.reading = r
	}
	return nil
}

func (c *courier) plan(ctx context.Context, e *errand, end wallclock.Minute) (err error) {
	q := c.trail.queries[e.Query]
	if known := q.baseline.Begin(); e.At < known {
		c.errand, c.reading = e, q.newReading(q.filters, e.At, min(end, known), q.emptyGaps())
	} else if end, err = q.baseline.Reach(ctx, e.At, end, q.project.Now(), replySize); err == nil {
		c.errand, c.reading = e, q.readAtOnce(q.filters, e.At, end, q.emptyGaps())
	}
	return err
}

// emptyGaps returns the parts of the gaps from which nothing was ever delivered.
func (q *query) emptyGaps() cursor.Gaps {
	gaps := q.position.Gaps
	for minute := range q.position.Tallies {
		if gaps.Contain(minute) {
			gaps = gaps.Without(minute, minute+1)
		}
	}
	return gaps
}

// sort returns a window's late entries, and all that belong in the back end by now. That
// leaves out the receiver's own calls, and what the stream has yet to deliver.
func (q *query) sort(ctx context.Context, got *window, begin, end wallclock.Minute, unread cursor.Gaps) (late, all []cursor.Entry, err error) {
	seen := q.describe(nil, got)
	c, err := q.compare(ctx, max(begin, q.baseline.Begin()), end, seen, unread)
	all = slices.DeleteFunc(got.undated, func(e cursor.Entry) bool { return e.Minute < begin || e.Minute >= end })
	all = slices.Grow(slices.Clip(all), len(got.dated))
	for i, entry := range got.dated {
		if _, isNew := slices.BinarySearch(c.late, i); isNew {
			if entry.Minute >= q.position.From || q.position.Gaps.Contain(entry.Minute) {
				continue
			}
			late = append(late, entry)
		}
		if !seen[i].Flags.Has(baseline.Skipped) {
			all = append(all, entry)
		}
	}
	return late, all, err
}

// shipLate leaves it to the witness to remember the entries and count them in a digest.
func (c *courier) shipLate(ctx context.Context, cargo ship.Cargo, entries []cursor.Entry) error {
	cargo.Late = true
	return c.ship(ctx, cargo, entries, func(p *ship.Parcel) {
		if p.Fate != ship.Owed {
			c.trail.meter.Found(ctx, health.Late, 1)
		}
	})
}

// shipAgain counts even what the back end refuses, so that the digest shows its absence.
func (c *courier) shipAgain(ctx context.Context, e *errand, cargo ship.Cargo, entries []cursor.Entry) error {
	t := c.trail
	cargo.Late, cargo.Resend = e.Late, e.Shipment
	days := map[wallclock.Minute]dayLog{}
	maps.Copy(days, e.Days)
	err := c.ship(ctx, cargo, entries, func(p *ship.Parcel) {
		if t.chain != nil && p.Minute < e.Vouch {
			day := days[baseline.DayOf(p.Minute)]
			sum := day.sum()
			sum.Add(t.termOf(p))
			days[baseline.DayOf(p.Minute)] = dayLog{sum.Count, sum.Terms, day.Holed}
		}
	})
	if err == nil {
		e.Days = days
	}
	return err
}

func (c *courier) ship(ctx context.Context, cargo ship.Cargo, entries []cursor.Entry, each func(*ship.Parcel)) error {
	if len(entries) == 0 {
		return nil
	}
	load := c.trail.shipper.Open(cargo)
	for len(entries) > 0 {
		parcels, err := load.Ship(ctx, entries)
		for i := range parcels {
			each(&parcels[i])
		}
		if err = cmp.Or(err, c.trail.project.Store.Save(ctx)); err != nil {
			return err
		}
		entries = entries[len(parcels):]
	}
	if load.Refusal != nil {
		c.trail.project.Logger.Warn("The back end refuses some entries of the past; the next recheck tries late ones again, and the others need a new resend", zap.Error(load.Refusal))
	}
	return nil
}

// comeBackFor gives each minute that a shipment could not read an errand of its own.
// Late rows need none, as the next pass finds them again.
func (c *courier) comeBackFor(e *errand, holes []wallclock.Minute) {
	if e.Shipment == 0 {
		return
	}
	for _, hole := range holes {
		e.Days[baseline.DayOf(hole)] = dayLog{Holed: true}
		again := &errand{span: span{hole, hole + 1}, Shipment: e.Shipment, Late: e.Late, notBefore: time.Now().Add(holeRetry)}
		if !slices.ContainsFunc(c.trail.errands.Queue, func(other *errand) bool { return other != e && other.span == again.span }) {
			c.trail.errands.Queue = append(c.trail.errands.Queue, again)
		}
	}
}

// endStage has a digest issued for each day of the stage.
func (c *courier) endStage(e *errand, end wallclock.Minute) {
	t := c.trail
	for from := e.From; t.chain != nil && from < min(end, e.Vouch); from = baseline.DayOf(from) + wallclock.Day {
		if day := e.Days[baseline.DayOf(from)]; !day.Holed {
			t.chain.Restate(from, min(baseline.DayOf(from)+wallclock.Day, end, e.Vouch), day.sum(), int64(e.Shipment), t.now())
			t.chainDirty = true
		}
	}
	if e.From, e.Query, e.At, e.Days = end, 0, 0, nil; e.From < e.To {
		return
	}
	t.errands.Queue = slices.DeleteFunc(t.errands.Queue, func(other *errand) bool { return other == e })
	if e.Shipment != 0 && !e.Late {
		t.project.Logger.Info("A span has been sent once more", zap.Stringer("to", e.To))
	}
}
