// Package schedule runs jobs when they are due: a few at a time, and the urgent
// ones first. It knows nothing of what they do.
package schedule

import (
	"context"
	"slices"
	"time"
)

// Priority orders the jobs that are due.
type Priority int

// The priorities, highest first.
const (
	// Current work is what someone is waiting for.
	Current Priority = iota
	// Idle work is routine, and most likely finds nothing.
	Idle
	// CatchingUp work is behind, but will soon be done. It shares Backfilling's turns.
	CatchingUp
	// Backfilling work is far behind.
	Backfilling
	// Ailing work is slow, or keeps failing.
	Ailing
	// Spare work can wait. Its turns are paced to a tenth of the request limit, so
	// each should make one request.
	Spare
)

// Never is when a job with nothing to do is due.
var Never = time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC)

// Job is work that is done a turn at a time.
type Job interface {
	// Next is asked again after each turn of any job in the group, so it may depend
	// on what the others have done. It must be quick.
	Next() (due time.Time, priority Priority)
	// Run does a bounded amount of work, and returns soon after ctx ends.
	Run(ctx context.Context, turn Turn)
}

// Turn is what a job may ask for while it runs.
type Turn interface {
	// Meanwhile runs slow, and the group's other jobs until it returns. So slow must
	// touch nothing that they share, and all that may have changed afterwards. Only a
	// Spare job may call it: any other would keep a turn while waiting for one.
	Meanwhile(slow func())
}

// Scheduler shares turns among groups of jobs. It is safe for concurrent use.
type Scheduler struct {
	turns turns
	spare *spareTurns
}

// New returns a scheduler for jobs that share a limit on their requests.
func New(requestsPerMinute int) *Scheduler {
	return &Scheduler{spare: newSpareTurns(requestsPerMinute)}
}

// Run runs a group of jobs on the calling goroutine until ctx ends. They never
// overlap, and so can share state without locks.
func (s *Scheduler) Run(ctx context.Context, jobs ...Job) {
	s.runUntil(ctx, ctx, jobs)
}

// runUntil starts no turn after until has ended. The turns themselves get ctx.
func (s *Scheduler) runUntil(ctx, until context.Context, jobs []Job) {
	var spareSince time.Time
	for until.Err() == nil {
		chosen, priority, review := choose(jobs, time.Now())
		if chosen < 0 {
			Sleep(until, time.Until(review))
			continue
		}
		if priority == Spare && spareSince.IsZero() {
			spareSince = time.Now()
		}
		giveBack, granted := s.await(until, priority, spareSince, review)
		if !granted {
			continue
		}
		if priority == Spare {
			spareSince = time.Time{}
		}
		jobs[chosen].Run(ctx, turnFunc(func(slow func()) {
			running, done := context.WithCancel(context.Background())
			go func() {
				defer done()
				slow()
			}()
			waiting, stop := context.WithCancel(ctx)
			context.AfterFunc(running, stop)
			s.runUntil(ctx, waiting, slices.Delete(slices.Clone(jobs), chosen, chosen+1))
			<-running.Done()
		}))
		giveBack()
	}
}

type turnFunc func(slow func())

func (f turnFunc) Meanwhile(slow func()) {
	f(slow)
}

// choose returns the most urgent job that is due, or -1, and when a more urgent one
// will be.
func choose(jobs []Job, now time.Time) (chosen int, priority Priority, review time.Time) {
	var (
		earliest [Spare + 1]time.Time
		first    [Spare + 1]int
	)
	for p := range earliest {
		earliest[p] = Never
	}
	for i, job := range jobs {
		if due, p := job.Next(); due.Before(earliest[p]) {
			earliest[p], first[p] = due, i
		}
	}
	review = Never
	for p, due := range earliest {
		if !due.After(now) {
			return first[p], Priority(p), review
		}
		if due.Before(review) {
			review = due
		}
	}
	return -1, Spare, review
}

// await waits for a turn, but not beyond review.
func (s *Scheduler) await(ctx context.Context, p Priority, spareSince, review time.Time) (giveBack func(), granted bool) {
	if review.Before(Never) {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, review)
		defer cancel()
	}
	if p == Spare {
		return s.spare.giveBack, s.spare.take(ctx, spareSince)
	}
	return func() { s.turns.giveBack(p) }, s.turns.take(ctx, p)
}

// Sleep reports whether d passed before ctx ended.
func Sleep(ctx context.Context, d time.Duration) bool {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}
