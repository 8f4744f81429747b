package schedule

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

// periodic is due at an interval after each of its turns.
type periodic struct {
	priority       Priority
	interval, work time.Duration
	due            time.Time
	turns          int
	latest         time.Duration
	err            error
}

func (j *periodic) Next() (time.Time, Priority) {
	return j.due, j.priority
}

func (j *periodic) Run(ctx context.Context, turn Turn) error {
	if j.turns++; j.turns > 1 {
		j.latest = max(j.latest, time.Since(j.due))
	}
	if work := func() { Sleep(ctx, j.work) }; j.priority == Spare {
		turn.Meanwhile(work)
	} else {
		work()
	}
	j.due = time.Now().Add(j.interval)
	return j.err
}

func runFor(t *testing.T, d time.Duration, groups ...[]Job) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), d)
		defer cancel()
		var running sync.WaitGroup
		s := New(300)
		for _, group := range groups {
			running.Go(func() { s.Run(ctx, NewBackoff("group", time.Minute), group...) })
		}
		running.Wait()
	})
}

func TestSpareWorkDelaysNothing(t *testing.T) {
	poll := &periodic{interval: time.Minute}
	slow := &periodic{priority: Spare, work: 7 * time.Minute}
	runFor(t, time.Hour-time.Second, []Job{slow, poll})
	assert.Equal(t, 60, poll.turns)
	assert.Zero(t, poll.latest)
	assert.Equal(t, 9, slow.turns)
}

func TestSpareWorkKeepsToATenthOfTheLimit(t *testing.T) {
	a, b := &periodic{priority: Spare}, &periodic{priority: Spare}
	poll := &periodic{interval: 700 * time.Millisecond}
	runFor(t, 10*time.Minute, []Job{a, poll}, []Job{b})
	assert.Equal(t, 300, a.turns+b.turns)
	assert.InDelta(t, b.turns, a.turns, 2)
	assert.Zero(t, poll.latest, "a wait for a spare turn gives way")
}

func TestEveryPriorityGetsAShareUnderLoad(t *testing.T) {
	var (
		groups [][]Job
		turns  [4]int
	)
	for i := range 80 {
		groups = append(groups, []Job{&periodic{priority: []Priority{Current, Idle, Backfilling, Unhealthy}[i%4], work: time.Second}})
	}
	runFor(t, 1000*time.Second, groups...)
	for i, group := range groups {
		turns[i%4] += group[0].(*periodic).turns
	}
	assert.InEpsilonSlice(t, []int{5600, 800, 800, 800}, turns[:], 0.05)
}

func TestHangingWorkLeavesTurnsFree(t *testing.T) {
	poll := &periodic{interval: time.Second}
	groups := [][]Job{{poll}}
	for i := range 30 {
		groups = append(groups, []Job{&periodic{priority: CatchingUp + Priority(i%4), work: time.Hour}})
	}
	runFor(t, time.Minute, groups...)
	assert.Zero(t, poll.latest)
	assert.GreaterOrEqual(t, poll.turns, 60)
}

func TestBackoffDoublesUpToTenIntervals(t *testing.T) {
	for interval, longest := range map[time.Duration]time.Duration{time.Second: 10 * time.Second, time.Hour: 5 * time.Minute} {
		b := NewBackoff("a", interval)
		for failures, most := range map[int]time.Duration{1: time.Second, 3: 4 * time.Second, 1000: longest} {
			assert.InDelta(t, most*3/4, b.After(failures), float64(most/4))
		}
	}
}

func TestNoJobStarvesAnotherOfItsGroup(t *testing.T) {
	for _, priority := range []Priority{Current, Idle, Backfilling, Unhealthy, Spare} {
		alwaysDue, other := &periodic{work: 70 * time.Second}, &periodic{priority: priority, work: time.Second}
		runFor(t, time.Hour, []Job{alwaysDue, other})
		if priority == Spare {
			other.turns *= 2 // It lets the other go first each time.
		}
		assert.InDelta(t, alwaysDue.turns, other.turns, 1, priority)
	}
}

func TestAJobThatItsGroupKeepsPassingOverGetsATurn(t *testing.T) {
	alwaysDue, unhealthy := &periodic{work: 70 * time.Second}, &periodic{priority: Unhealthy}
	groups := [][]Job{{alwaysDue, unhealthy}}
	// These take each Unhealthy turn the moment that it is free.
	for range 2 * maxBackgroundTurns {
		groups = append(groups, []Job{&periodic{priority: Unhealthy, work: time.Minute}})
	}
	runFor(t, 2*time.Hour, groups...)
	assert.GreaterOrEqual(t, unhealthy.turns, alwaysDue.turns/(mostPassedOver+1))
}

func TestAJobInALongLineHardlyHoldsItsGroupUp(t *testing.T) {
	poll := &periodic{interval: time.Minute}
	groups := [][]Job{{poll, &periodic{priority: Unhealthy, work: time.Minute}}}
	for range 120 {
		groups = append(groups, []Job{&periodic{priority: Unhealthy, work: time.Minute}})
	}
	runFor(t, 5*time.Hour, groups...)
	assert.Greater(t, poll.turns, 270)
}

func TestAFailingJobIsPutOffAndItsGroupGoesOn(t *testing.T) {
	failing, poll := &periodic{err: errors.New("down")}, &periodic{interval: time.Minute}
	runFor(t, time.Hour-time.Second, []Job{failing, poll})
	assert.InDelta(t, 25, failing.turns, 8)
	assert.Equal(t, 60, poll.turns)
}

func TestRoutineRequestsKeepToATenthAfterABurst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, allowed := New(300), 0
		for range 3600 {
			for s.AllowRoutine(4) {
				allowed += 4
			}
			time.Sleep(time.Second)
		}
		assert.InDelta(t, (60+4)*30, allowed, 8)
	})
}
