package recheck

import (
	"cmp"
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
)

// task is work on the past that makes at most one request a step.
type task interface {
	due() time.Time
	step(ctx context.Context, turn schedule.Turn) error
}

// rechecker is the job of one task. All are Spare, so no two of a project's are ever
// under way at once.
type rechecker struct {
	trail   *trail
	task    task
	trouble *health.Trouble
}

func newRecheckers(t *trail) (jobs []schedule.Job) {
	s := t.project.Settings
	add := func(task task, failing, recovered string) {
		jobs = append(jobs, &rechecker{trail: t, task: task, trouble: health.NewTrouble(t.project.Logger, failing, recovered)})
	}
	const failing, recovered = "Cannot finish a recheck; it keeps trying and loses nothing", "Recovered: the recheck goes on"
	add(&courier{trail: t}, "Cannot send entries of the past; it keeps trying and loses nothing", "Recovered: entries of the past are being sent")
	for _, q := range t.queries {
		if s.RecheckInterval > 0 || s.RecheckHistory > 0 {
			add(&adopter{query: q}, failing, recovered)
		}
		if s.RecheckInterval > 0 {
			add(&walker{trail: t, query: q, pass: &q.passes.Recent, period: s.RecheckInterval}, failing, recovered)
		}
		if s.RecheckHistory > 0 {
			add(&walker{trail: t, query: q, pass: &q.passes.History, period: s.RecheckHistory, history: true}, failing, recovered)
		}
	}
	return jobs
}

// Next implements [schedule.Job]. Nothing is due while a stream is behind or in trouble.
func (r *rechecker) Next() (time.Time, schedule.Priority) {
	if !r.trail.ready() {
		return schedule.Never, schedule.Spare
	}
	return r.task.due(), schedule.Spare
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// Run implements [schedule.Job].
func (r *rechecker) Run(ctx context.Context, turn schedule.Turn) error {
	p := r.trail.project
	err := r.task.step(ctx, turn)
	if r.trail.mend(err) {
		err = nil
	}
	switch err = cmp.Or(p.Store.Save(ctx), err); {
	case ctx.Err() != nil:
	case errors.Is(err, errOvertaken), errors.As(err, new(*api.Error)):
		// The stream reports whatever is wrong with more than this window.
		p.Logger.Debug("A request for the past failed", zap.Error(err))
	default:
		r.trouble.Note(err)
	}
	return err
}
