// Package schedule decides when work is done, and knows nothing of what it does.
//
// A [Scheduler] runs groups of jobs, one group for each project. Across groups it hands out
// a few turns at a time, by priority, with a share for each priority. Within a group the job
// that has waited longest goes first, so that none can starve another. A job that fails is
// put off by its group's [Backoff]. Work that fails within a turn, without failing the job,
// keeps a [Retry] of its own.
package schedule

import (
	"context"
	"errors"
	"slices"
	"sync"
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
	// Unhealthy work is slow, or keeps failing.
	Unhealthy
	// Spare work can wait. Its turns are paced to a tenth of the request limit, so
	// each should make one request.
	Spare
)

const (
	// A job is Unhealthy after this many failures in a row.
	unhealthyFailures = 3
	// Once the other jobs of its group have had mostPassedOver turns while a job was due, they
	// wait until it has had one. They wait for longestGivingWay at most, as its priority may have
	// a long line. They do not wait for a Spare job at all.
	mostPassedOver   = 10
	longestGivingWay = time.Minute
	// routineBurst lets a small site make its routine requests at once.
	routineBurst = 4 * time.Minute
)

// Never is when a job with nothing to do is due.
var Never = time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC)

// ErrUndecided is for a turn that has neither worked nor failed. The job is not put off, but its
// earlier failures still count.
var ErrUndecided = errors.New("the turn has neither worked nor failed")

// Job is work that is done a turn at a time.
type Job interface {
	// Next is asked again after each turn of any job in the group, so it may depend
	// on what the others have done. It must be quick.
	Next() (due time.Time, priority Priority)
	// Run does a bounded amount of work, and returns soon after ctx ends. The job reports
	// its own errors; the scheduler only puts its next turn off.
	Run(ctx context.Context, turn Turn) error
}

// Turn is what a job may ask for while it runs.
type Turn interface {
	// Meanwhile runs slow, and until it returns the group's jobs that are not Spare. So slow
	// must touch nothing that they share, and all that may have changed afterwards. Only a
	// Spare job may call it: any other would keep a turn while waiting for one.
	Meanwhile(slow func())
}

// Scheduler shares turns among groups of jobs. It is safe for concurrent use.
type Scheduler struct {
	turns turns

	mu      sync.Mutex
	routine share
}

// New returns a scheduler for jobs that share a limit on their requests.
func New(requestsPerMinute int) *Scheduler {
	return &Scheduler{turns: turns{spare: newShare(requestsPerMinute, 0)}, routine: newShare(requestsPerMinute, routineBurst)}
}

// AllowRoutine reports whether a job may add some requests that can wait to its turn. They
// get a tenth of the request limit. A job that is turned down asks again in a later turn.
func (s *Scheduler) AllowRoutine(requests int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	allowed := s.routine.wait() == 0
	if allowed {
		s.routine.spend(requests)
	}
	return allowed
}

// Run runs a group of jobs on the calling goroutine until ctx ends. They never
// overlap, and so can share state without locks.
func (s *Scheduler) Run(ctx context.Context, backoff Backoff, jobs ...Job) {
	g := &group{turns: &s.turns, backoff: backoff}
	for _, job := range jobs {
		g.jobs = append(g.jobs, &scheduled{Job: job})
	}
	g.run(ctx, ctx, Spare)
}

type group struct {
	turns   *turns
	backoff Backoff
	// jobs has the one that ran least recently first.
	jobs []*scheduled
}

// scheduled is a job with what the scheduler knows of it.
type scheduled struct {
	Job
	retry   Retry
	running bool
	// waitingSince is zero unless the job is due, and passedOver counts the turns of the
	// group's other jobs since.
	waitingSince time.Time
	passedOver   int
}

func (j *scheduled) next() (time.Time, Priority) {
	due, priority := j.Next()
	if j.retry.Failures() >= unhealthyFailures {
		priority = max(priority, Unhealthy)
	}
	return later(due, j.retry.At()), priority
}

// run starts no turn after until has ended, and none of a priority below lowest. The
// turns themselves get ctx.
func (g *group) run(ctx, until context.Context, lowest Priority) {
	for until.Err() == nil {
		claims, review := g.claims(lowest)
		if len(claims) == 0 {
			Sleep(until, time.Until(review))
		} else if granted := g.await(until, claims, review); granted != nil {
			g.runTurn(ctx, granted.job, claims)
			g.turns.giveBack(granted.priority)
		}
	}
}

// claims returns one for each job that is due, and when the next of the others will be.
func (g *group) claims(lowest Priority) (claims []*claim, review time.Time) {
	var spare []*claim
	now, review := time.Now(), Never
	for _, job := range g.jobs {
		if job.running {
			continue
		}
		due, priority := job.next()
		switch {
		case priority > lowest:
			continue
		case due.After(now):
			job.waitingSince, job.passedOver = time.Time{}, 0
			if due.Before(review) {
				review = due
			}
			continue
		case job.waitingSince.IsZero():
			job.waitingSince = now
		}
		c := &claim{job: job, priority: priority, since: job.waitingSince}
		if priority != Spare && job.passedOver >= mostPassedOver {
			job.passedOver = 0
			return []*claim{c}, now.Add(longestGivingWay)
		}
		// A Spare job lets the others go first once.
		if priority == Spare && job.passedOver == 0 {
			spare = append(spare, c)
		} else {
			claims = append(claims, c)
		}
	}
	return append(claims, spare...), review
}

// await waits for a turn, but not beyond review.
func (g *group) await(ctx context.Context, claims []*claim, review time.Time) *claim {
	if review.Before(Never) {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, review)
		defer cancel()
	}
	return g.turns.take(ctx, claims)
}

func (g *group) runTurn(ctx context.Context, job *scheduled, claims []*claim) {
	for _, c := range claims {
		c.job.passedOver++
	}
	job.waitingSince, job.passedOver, job.running = time.Time{}, 0, true
	g.jobs = append(slices.DeleteFunc(g.jobs, func(other *scheduled) bool { return other == job }), job)
	switch err := job.Run(ctx, turnFunc(func(slow func()) { g.meanwhile(ctx, slow) })); {
	case err == nil:
		job.retry.Reset()
	case !errors.Is(err, ErrUndecided):
		job.retry.Fail(g.backoff)
	}
	job.running = false
}

func (g *group) meanwhile(ctx context.Context, slow func()) {
	running, done := context.WithCancel(context.WithoutCancel(ctx))
	go func() {
		defer done()
		slow()
	}()
	waiting, stop := context.WithCancel(ctx)
	context.AfterFunc(running, stop)
	g.run(ctx, waiting, Unhealthy)
	<-running.Done()
}

type turnFunc func(slow func())

func (f turnFunc) Meanwhile(slow func()) {
	f(slow)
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
