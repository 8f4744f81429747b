// Package resend ships the spans that the operator lists under resend once more, as REDCap shows
// them now, together with their digests. It goes on after a restart, and stops when a span is no
// longer listed.
package resend

import (
	"cmp"
	"context"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/chain"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/history"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/shelf"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	// queueKey, like some names in the queue's JSON, is as format 1 chose it.
	queueKey = "errands"
	// holeRetry is how often a resend comes back for minutes that it could not read or deliver.
	holeRetry = time.Hour
)

// Digests is what a resend needs of the project's chain.
type Digests interface {
	Reached() wallclock.Minute
	Hash(*ship.Parcel) digest.Hash
	FinishResend(ctx context.Context, shipment int, span wallclock.Span, days []chain.Resent) error
}

// task works the queue off. It is a [history.Task], and the [history.State] of the first log.
type task struct {
	project *project.Project
	logs    []*history.Log
	shipper *ship.Shipper
	digests Digests
	cuts    chain.Cuts
	// A stale reading would make a digest say that REDCap no longer has what it lacks. So nothing is
	// read until the probe has shown the database to be as new as the start.
	probe   *history.Probe
	started time.Time

	queue queue
	// reading goes on with current from where that has come to, if it is not nil.
	current *resend
	reading *history.Reading
}

// NewJob returns the job that does a project's resends.
func NewJob(p *project.Project, memory *history.Memory, shipper *ship.Shipper, digests Digests) schedule.Job {
	t := &task{
		project: p, logs: memory.Logs, shipper: shipper, digests: digests, probe: history.NewProbe(p), started: time.Now(),
		cuts: chain.Cuts{Zone: p.Server.Settings.Zone, Calendar: p.Server.Calendar},
	}
	memory.Logs[0].AddState(t)
	return memory.Job(t, "Cannot send entries of the past; it keeps trying and loses nothing", "Recovered: entries of the past are being sent")
}

// Load implements [history.State].
func (t *task) Load(ctx context.Context) error {
	t.queue, t.reading = queue{}, nil
	version, err := shelf.GetVersionedJSON(ctx, t.logs[0].Shelf, queueKey, &t.queue)
	if err != nil || version == 0 {
		t.queue = queue{}
		return err
	}
	if version == 1 {
		t.queue.upgrade()
	}
	if t.queue.keepOnly(t.project.Settings.Resend) > 0 {
		t.project.Logger.Info("A resend is stopped, as its span is no longer listed")
	}
	t.store()
	return nil
}

// Restart implements [history.State].
func (t *task) Restart() {
	t.reading = nil
	t.store()
}

func (t *task) store() {
	shelf.SetJSON(t.logs[0].Shelf, queueKey, &t.queue)
}

// Due implements [history.Task].
func (t *task) Due() time.Time {
	_, isNew := t.queue.untaken(t.project.Settings.Resend)
	switch first := t.queue.first(); {
	case !isNew && first == nil:
		return schedule.Never
	case !t.probe.ShowsRoughly(t.started):
		return t.probe.Due()
	case isNew:
		return time.Time{}
	default:
		return first.notBefore
	}
}

// Step implements [history.Task].
func (t *task) Step(ctx context.Context, turn schedule.Turn) error {
	if !t.probe.ShowsRoughly(t.started) {
		return t.probe.Step(ctx, turn, t.logs[0], t.started, t.logs[0].Position().From)
	}
	defer t.store()
	t.takeNewSpans()
	r := t.queue.first()
	stageEnd := min(r.To, baseline.DayOf(r.From+history.LongestWindow))
	r.At = max(r.At, r.From)
	if r.At < stageEnd && r.Query < len(t.logs) {
		if err := t.shipWindow(ctx, turn, r, stageEnd); err != nil {
			return err
		}
	}
	if r.At >= stageEnd {
		r.Query, r.At = r.Query+1, r.From
	}
	if r.Query < len(t.logs) {
		return nil
	}
	return t.endStage(ctx, r, stageEnd)
}

// takeNewSpans queues the newly listed spans, as far as they have passed.
func (t *task) takeNewSpans() {
	q := &t.queue
	for s, found := q.untaken(t.project.Settings.Resend); found; s, found = q.untaken(t.project.Settings.Resend) {
		t.project.Logger.Info("Sending a span once more", zap.Stringer("from", s.From), zap.Stringer("to", s.To))
		q.Taken, q.Shipments = append(q.Taken, s), q.Shipments+1
		passed := span{t.cuts.Floor(s.From), t.cuts.Ceil(min(s.To, t.project.Now()+2))}
		q.Resends = append(q.Resends, &resend{span: passed, Listed: s, Shipment: q.Shipments, DigestsUntil: t.digests.Reached()})
	}
}

// shipWindow reads the next window of the stage and ships it.
func (t *task) shipWindow(ctx context.Context, turn schedule.Turn, r *resend, stageEnd wallclock.Minute) error {
	log := t.logs[r.Query]
	defer func() { log.Baseline.Release(wallclock.Span{Begin: r.At, End: min(r.At+1, stageEnd)}) }()
	if t.current != r || t.reading == nil {
		if err := t.plan(ctx, r, stageEnd); err != nil {
			return err
		}
	}
	reading := t.reading
	got, err := reading.Step(ctx, turn)
	if err != nil {
		return err
	}
	t.reading = nil // After a failure, the window is read again.
	read := wallclock.Span{Begin: r.At, End: reading.At()}
	entries, err := t.toShip(ctx, log, &got, read)
	if err != nil {
		return err
	}
	refused, err := t.ship(ctx, r, got.Cargo, entries)
	if err != nil {
		r.notBefore = time.Now() // The back end may take the other resends' entries.
		return err
	}
	t.comeBackFor(r, read, reading.Unread().Without(undelivered(log.Position())...).With(refused...))
	r.At = read.End
	if !reading.Done() {
		t.reading = reading
	}
	return nil
}

func (t *task) plan(ctx context.Context, r *resend, stageEnd wallclock.Minute) (err error) {
	log, rest := t.logs[r.Query], wallclock.Span{Begin: r.At, End: stageEnd}
	if known := log.Baseline.Begin(); r.At < known {
		rest.End = min(rest.End, known)
		t.current, t.reading = r, log.Read(log.Filters, rest)
	} else if rest.End, err = log.Reach(ctx, rest); err == nil {
		t.current, t.reading = r, log.ReadAtOnce(log.Filters, rest)
	}
	return err
}

// undelivered returns the minutes of a position's gaps from which nothing has been delivered.
func undelivered(position *cursor.Position) (minutes wallclock.Spans) {
	for _, gap := range position.Gaps {
		minutes = minutes.With(wallclock.Span{Begin: gap.Begin, End: gap.End})
	}
	for m := range position.Tallies {
		minutes = minutes.Without(wallclock.Span{Begin: m, End: m + 1})
	}
	return minutes
}

// toShip returns the entries of a window that belong in the back end by now. That leaves out the
// receiver's own calls, and what the stream has yet to deliver.
func (t *task) toShip(ctx context.Context, log *history.Log, got *history.Window, read wallclock.Span) ([]cursor.Entry, error) {
	statuses, err := log.Baseline.Statuses(ctx, got.Cargo.Hasher, t.project.Now(), got.Dated)
	if err != nil {
		return nil, err
	}
	entries := slices.DeleteFunc(slices.Clone(got.Undated), func(e cursor.Entry) bool { return !read.Contains(e.Minute) })
	entries = slices.Grow(entries, len(got.Dated))
	for i, entry := range got.Dated {
		switch {
		case statuses[i] == baseline.Skipped && t.project.IsServiceAccount(entry.Row.Username):
		case statuses[i] != baseline.Shipped && entry.Minute >= log.Position().From:
		default:
			entries = append(entries, entry)
		}
	}
	return entries, nil
}

// ship returns the minutes of the entries that the back end refuses while it accepts others.
func (t *task) ship(ctx context.Context, r *resend, cargo ship.Cargo, entries []cursor.Entry) (refused []wallclock.Span, err error) {
	cargo.Late, cargo.Resend = r.Late, r.Shipment
	load, days := t.shipper.Open(cargo), map[wallclock.Minute]sentDay{}
	for len(entries) > 0 {
		parcels, err := load.Ship(ctx, entries)
		if err = cmp.Or(err, t.project.Store.Save(ctx)); err != nil {
			return nil, err
		}
		for i := range parcels {
			switch p := &parcels[i]; {
			case p.Fate == ship.Owed:
				refused = append(refused, wallclock.Span{Begin: p.Minute, End: p.Minute + 1})
			case p.Minute < r.DigestsUntil:
				day := days[baseline.DayOf(p.Minute)]
				day.Add(t.digests.Hash(p))
				days[baseline.DayOf(p.Minute)] = day
			}
		}
		entries = entries[len(parcels):]
	}
	if load.Refusal != nil {
		t.project.Logger.Warn("The back end refuses some entries of a resend; their minutes are tried again hourly", zap.Error(load.Refusal))
	}
	for begin, earlier := range r.Days {
		days[begin] = sentDay{Set: earlier.Union(days[begin].Set), Holed: earlier.Holed}
	}
	r.Days = days
	return refused, nil
}

// comeBackFor gives each hole in what was read a resend of its own.
func (t *task) comeBackFor(r *resend, read wallclock.Span, holes wallclock.Spans) {
	for _, hole := range holes {
		if hole = hole.Clip(read); hole.Empty() {
			continue
		}
		for day := baseline.DayOf(hole.Begin); day < hole.End; day += wallclock.Day {
			r.Days[day] = sentDay{Holed: true}
		}
		again := &resend{span: span{hole.Begin, hole.End}, Listed: r.Listed, Shipment: r.Shipment, Late: r.Late, notBefore: time.Now().Add(holeRetry)}
		if !slices.ContainsFunc(t.queue.Resends, func(other *resend) bool { return other != r && other.span == again.span }) {
			t.queue.Resends = append(t.queue.Resends, again)
		}
	}
}

// endStage has the stage's digests sent.
func (t *task) endStage(ctx context.Context, r *resend, end wallclock.Minute) error {
	stage := wallclock.Span{Begin: r.From, End: min(end, r.DigestsUntil)}
	var days []chain.Resent
	for begin := baseline.DayOf(stage.Begin); begin < stage.End; begin += wallclock.Day {
		if day := r.Days[begin]; !day.Holed {
			days = append(days, chain.Resent{Span: stage.Clip(wallclock.Span{Begin: begin, End: begin + wallclock.Day}), Set: day.Set})
		}
	}
	if !stage.Empty() {
		if err := t.digests.FinishResend(ctx, r.Shipment, stage, days); err != nil {
			return err
		}
	}
	r.From, r.Query, r.At, r.Days = end, 0, 0, nil
	if r.From >= r.To {
		t.queue.Resends = slices.DeleteFunc(t.queue.Resends, func(other *resend) bool { return other == r })
		if !slices.ContainsFunc(t.queue.Resends, func(other *resend) bool { return other.Shipment == r.Shipment }) {
			t.project.Logger.Info("A span has been sent once more", zap.Stringer("to", r.To))
		}
	}
	return nil
}
