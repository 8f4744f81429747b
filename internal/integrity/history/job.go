package history

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
)

// pauseAfterFailure spares a server that fails on large windows. The scheduler's back-off does not,
// as each small window that works ends it.
const pauseAfterFailure = 10 * time.Second

// Task is work on the past that makes at most one request for the log in a step. What it puts on a
// log's shelf is saved after the step, and may be saved before any request.
type Task interface {
	Due() time.Time
	Step(ctx context.Context, turn schedule.Turn) error
}

// job runs a task. All are Spare, so no two of a project's are ever under way at once.
type job struct {
	memory  *Memory
	task    Task
	trouble *health.Trouble
}

// Job returns the job of a task, which logs one message when it begins to fail and another when it recovers.
func (m *Memory) Job(task Task, failing, recovered string) schedule.Job {
	return &job{memory: m, task: task, trouble: health.NewTrouble(m.project.Logger, failing, recovered)}
}

// Next implements [schedule.Job]. Nothing is due while a stream is behind or in trouble.
func (j *job) Next() (time.Time, schedule.Priority) {
	if slices.ContainsFunc(j.memory.Logs, func(log *Log) bool { return !log.ready() }) {
		return schedule.Never, schedule.Spare
	}
	if due := j.task.Due(); due.After(j.memory.pausedUntil) {
		return due, schedule.Spare
	}
	return j.memory.pausedUntil, schedule.Spare
}

// Run implements [schedule.Job].
func (j *job) Run(ctx context.Context, turn schedule.Turn) error {
	p := j.memory.project
	err := j.task.Step(ctx, turn)
	if j.memory.startOverIfDamaged(err) {
		err = nil
	}
	switch err = cmp.Or(p.Store.Save(ctx), err); {
	case ctx.Err() != nil:
	case errors.Is(err, errOvertaken), errors.As(err, new(*api.Error)):
		j.memory.pausedUntil = time.Now().Add(pauseAfterFailure)
		// The stream reports whatever is wrong with more than this window.
		p.Logger.Debug("A request for the past failed", zap.Error(err))
	default:
		j.trouble.Note(err)
	}
	return err
}
