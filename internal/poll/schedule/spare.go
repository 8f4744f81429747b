package schedule

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"
)

const (
	// Spare turns come at one for every spareShare requests that the limit allows.
	spareShare = 10
	// maxSpareTurns is two so that one request that hangs does not stop the others.
	maxSpareTurns = 2
)

// spareTurns paces Spare work. It has turns of its own, so that it keeps none from
// other work.
type spareTurns struct {
	spacing time.Duration

	mu sync.Mutex
	// waiting is in order of seniority.
	waiting []*spareTicket
	held    int
	next    time.Time
}

type spareTicket struct {
	since time.Time
	// nudge tells the holder to look again at whose turn it is.
	nudge chan struct{}
}

func newSpareTurns(requestsPerMinute int) *spareTurns {
	return &spareTurns{spacing: spareShare*time.Minute/time.Duration(requestsPerMinute) + time.Millisecond}
}

// take waits for a turn. A group leaves the line whenever it has more urgent work, so
// its place goes by since, when it first began to wait.
func (s *spareTurns) take(ctx context.Context, since time.Time) bool {
	ticket := &spareTicket{since: since, nudge: make(chan struct{}, 1)}
	s.change(func() {
		i, _ := slices.BinarySearchFunc(s.waiting, since, func(t *spareTicket, since time.Time) int { return cmp.Or(t.since.Compare(since), -1) })
		s.waiting = slices.Insert(s.waiting, i, ticket)
	})
	defer s.change(func() { s.waiting = slices.DeleteFunc(s.waiting, func(t *spareTicket) bool { return t == ticket }) })
	for {
		due, granted := s.try(ticket)
		if granted {
			return true
		}
		select {
		case <-due:
		case <-ticket.nudge:
		case <-ctx.Done():
			return false
		}
	}
}

// try takes the turn if it can. due is nil unless only time stands in the way.
func (s *spareTurns) try(ticket *spareTicket) (due <-chan time.Time, granted bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.waiting[0] != ticket || s.held == maxSpareTurns {
		return nil, false
	}
	if wait := time.Until(s.next); wait > 0 {
		return time.After(wait), false
	}
	s.held, s.next = s.held+1, time.Now().Add(s.spacing)
	return nil, true
}

func (s *spareTurns) giveBack() {
	s.change(func() { s.held-- })
}

func (s *spareTurns) change(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if change(); len(s.waiting) > 0 {
		select {
		case s.waiting[0].nudge <- struct{}{}:
		default:
		}
	}
}
