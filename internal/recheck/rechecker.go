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

// rechecker is the job that reads the past. Its tasks are one job so that no two of
// them are ever under way at once.
type rechecker struct {
	trail *trail
	tasks []*retrying
}

// retrying holds a task back after failures.
type retrying struct {
	task
	failures  int
	notBefore time.Time
	trouble   *health.Trouble
}

func newRechecker(t *trail) *rechecker {
	r, s := &rechecker{trail: t}, t.project.Settings
	add := func(task task, failing, recovered string) {
		r.tasks = append(r.tasks, &retrying{task: task, trouble: health.NewTrouble(t.project.Logger, failing, recovered)})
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
	return r
}

// Next implements [schedule.Job].
func (r *rechecker) Next() (time.Time, schedule.Priority) {
	_, due := r.first()
	return due, schedule.Spare
}

// first finds nothing while a stream is behind or in trouble.
func (r *rechecker) first() (first *retrying, due time.Time) {
	due = schedule.Never
	if !r.trail.ready() {
		return nil, due
	}
	for _, task := range r.tasks {
		if at := later(task.due(), task.notBefore); at.Before(due) {
			first, due = task, at
		}
	}
	return first, due
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// Run implements [schedule.Job].
func (r *rechecker) Run(ctx context.Context, turn schedule.Turn) {
	task, _ := r.first()
	if task == nil {
		return
	}
	p := r.trail.project
	err := task.step(ctx, turn)
	if r.trail.mend(err) {
		err = nil
	}
	switch err = cmp.Or(p.Store.Save(ctx), err); {
	case ctx.Err() != nil:
		return
	case err == nil:
		task.failures = 0
		task.trouble.Clear()
		return
	case errors.Is(err, errOvertaken), errors.As(err, new(*api.Error)):
		// The stream reports whatever is wrong with more than this window.
		p.Logger.Debug("A request for the past failed", zap.Error(err))
	default:
		task.trouble.Report(err)
	}
	task.failures++
	task.notBefore = time.Now().Add(p.Backoff.After(task.failures))
}
