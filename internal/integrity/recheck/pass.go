package recheck

import (
	"context"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/emit"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/record"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// pass is one way through the recent days or the older history, as it is stored.
type pass struct {
	// Started and Completed are on the collector's clock.
	Started   time.Time `json:"started,omitzero"`
	Completed time.Time `json:"completed,omitzero"`
	// It runs from Begin to End and has come to At, which is zero between passes.
	Begin wallclock.Minute `json:"begin,omitzero"`
	At    wallclock.Minute `json:"at,omitzero"`
	End   wallclock.Minute `json:"end,omitzero"`
	// Position is the stream's at the start. The next pass takes it for its Since.
	Position wallclock.Minute `json:"position,omitzero"`
	Findings findings         `json:"findings"`
}

// walker is the task that makes one query's passes of one kind.
type walker struct {
	trail   *trail
	query   *query
	pass    *pass
	period  time.Duration
	history bool

	// notBefore spreads a pass over its period, and sets two readings apart.
	notBefore time.Time
	// look is nil between windows that are known to be small enough.
	look    *look
	inquiry *inquiry
	// mismatches counts the looks in a row whose two readings differed.
	mismatches int
	// of is the baseline that look and inquiry are about.
	of *baseline.Baseline
}

func (w *walker) due() time.Time {
	if w.query.adopting() {
		return schedule.Never
	}
	if w.pass.At != 0 {
		return later(w.notBefore, w.pass.Started)
	}
	if w.history && w.query.baseline.Begin() >= w.old() {
		return schedule.Never
	}
	return w.pass.Started.Add(w.period)
}

// old returns the minute that divides the older history from the recent days.
func (w *walker) old() wallclock.Minute {
	return baseline.DayOf(w.query.project.Now() - baseline.Recent)
}

func (w *walker) step(ctx context.Context, turn schedule.Turn) error {
	p, q := w.pass, w.query
	defer func() { q.dirty = true }() // Any request may have saved what there was before.
	if w.of != q.baseline {
		w.of, w.look, w.inquiry = q.baseline, nil, nil
	}
	if p.At == 0 {
		w.start()
	}
	if q.position.From < p.End {
		p.End, w.look = q.position.From, nil // The server's clock was set back.
	}
	if p.At < p.End {
		if err := w.advance(ctx, turn); err != nil || p.At < p.End {
			return err
		}
	}
	return w.finish(ctx)
}

func (w *walker) start() {
	p, q, old := w.pass, w.query, w.old()
	p.Started, p.Position, p.Begin, p.End = time.Now(), q.position.From, max(q.baseline.Begin(), old), q.position.From
	if w.history {
		p.Begin, p.End = q.baseline.Begin(), min(old, p.End)
	}
	p.At = p.Begin
	p.Findings.Evidence.Old, p.Findings.Evidence.Narrowed = old, q.filters.Record != "" || q.filters.DAG != ""
}

// pace reports whether it is too early to read up to end. Once a pass has found
// something it hurries, as its notices wait for the rest.
func (w *walker) pace(end wallclock.Minute) (early bool) {
	p := w.pass
	if !w.history || p.Findings.any() {
		return false
	}
	share := float64((p.At+end)/2-p.Begin) / float64(p.End-p.Begin)
	w.notBefore = p.Started.Add(time.Duration(share * float64(w.period)))
	return time.Now().Before(w.notBefore)
}

// finish ships the notices. They are saved first, so that a repeat has the same uid.
func (w *walker) finish(ctx context.Context) error {
	p, q, t := w.pass, w.query, w.trail
	f := &p.Findings
	w.look, w.inquiry, q.dirty = nil, nil, true
	f.endRun(p.End, true)
	notices := len(f.List)
	if notices > 0 {
		if err := q.project.Store.Save(ctx); err != nil {
			return err
		}
	}
	owed, err := emit.Notify(ctx, t.shipper.Sender(), f.List, func(found finding) record.Notice { return t.noticeOf(q, p, found) })
	for _, found := range f.List {
		kind := health.Rewritten
		if found.Kind == baseline.Erased {
			kind = health.Erased
		}
		if !slices.Contains(owed, found) {
			t.meter.Found(ctx, kind, int64(found.Count))
		}
	}
	f.List = owed
	if err != nil {
		return err
	}
	q.project.Logger.Debug("A recheck is complete", zap.String("query", q.name),
		zap.Stringer("from", p.Begin), zap.Stringer("to", p.End), zap.Int("notices", notices))
	*p = pass{
		Started: p.Started, Completed: time.Now(),
		Findings: findings{Evidence: evidence{Since: max(p.Position, f.Evidence.Since)}, RestoredTo: f.RestoredTo},
	}
	t.showLastRecheck()
	return nil
}
