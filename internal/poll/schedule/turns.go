package schedule

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"
)

const (
	// maxTurns bounds the requests in flight and the replies in memory.
	maxTurns = 8
	// maxBackgroundTurns applies to Backfilling and to Unhealthy. Together they leave turns
	// free for current work, however long their requests hang.
	maxBackgroundTurns = 3
	// Spare work has turns of its own, so that it keeps none from other work. It has two,
	// so that one request that hangs does not stop the others.
	maxSpareTurns = 2
)

// favoured says who goes first at each grant in turn. The lower priorities would
// otherwise never run when current work alone uses up the request limit.
var favoured = [...][]Priority{
	0: {CatchingUp, Backfilling, Unhealthy, Current, Idle},
	2: {Idle, Current, CatchingUp, Backfilling, Unhealthy},
	5: {Unhealthy, CatchingUp, Backfilling, Current, Idle},
	1: usual, 3: usual, 4: usual, 6: usual, 7: usual, 8: usual, 9: usual,
}

var usual = []Priority{Current, Idle, CatchingUp, Backfilling, Unhealthy}

// turns lets a few jobs work at a time: by priority, and then whichever has waited longest.
type turns struct {
	mu      sync.Mutex
	waiting [Spare + 1][]*claim
	held    [Spare + 1]int
	granted int
	spare   share
	// spareTimer is set while only the pace keeps a Spare job waiting.
	spareTimer *time.Timer
}

// claim is a job's place in the line of its priority.
type claim struct {
	job      *scheduled
	priority Priority
	// since is when the job began to wait. A job leaves the line while another of its group
	// runs, and returns to the same place.
	since time.Time
	group *waitingGroup
}

// waitingGroup is the claims of one group, of which only one is granted.
type waitingGroup struct {
	claims  []*claim
	granted chan *claim
}

// take waits until one of a group's claims is granted, and returns nil if ctx ends first.
// If several can be granted at once, the first is. The caller must give the turn back.
func (t *turns) take(ctx context.Context, claims []*claim) *claim {
	group := &waitingGroup{granted: make(chan *claim, 1)}
	t.mu.Lock()
	for _, c := range claims {
		if len(group.granted) == 0 {
			c.group, group.claims = group, append(group.claims, c)
			t.join(c)
			t.grant()
		}
	}
	t.mu.Unlock()
	select {
	case c := <-group.granted:
		return c
	case <-ctx.Done():
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(group.granted) > 0 {
		return <-group.granted
	}
	t.leave(group)
	return nil
}

func (t *turns) giveBack(p Priority) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.held[p.pool()]--
	t.grant()
}

func (t *turns) join(c *claim) {
	line := t.waiting[c.priority]
	i, _ := slices.BinarySearchFunc(line, c.since, func(other *claim, since time.Time) int { return cmp.Or(other.since.Compare(since), -1) })
	t.waiting[c.priority] = slices.Insert(line, i, c)
}

func (t *turns) leave(group *waitingGroup) {
	for _, c := range group.claims {
		i := slices.Index(t.waiting[c.priority], c)
		t.waiting[c.priority] = slices.Delete(t.waiting[c.priority], i, i+1)
	}
	if len(t.waiting[Spare]) == 0 && t.spareTimer != nil {
		t.spareTimer.Stop()
		t.spareTimer = nil
	}
}

// grant hands out every turn that is free.
func (t *turns) grant() {
	t.grantSpare()
	for t.held[Current]+t.held[Idle]+t.held[Backfilling]+t.held[Unhealthy] < maxTurns {
		order := favoured[t.granted%len(favoured)]
		i := slices.IndexFunc(order, func(p Priority) bool {
			return len(t.waiting[p]) > 0 && (p < CatchingUp || t.held[p.pool()] < maxBackgroundTurns)
		})
		if i < 0 {
			return
		}
		t.granted++
		t.grantFirst(order[i])
	}
}

func (t *turns) grantSpare() {
	for len(t.waiting[Spare]) > 0 && t.held[Spare] < maxSpareTurns && t.spareTimer == nil {
		if wait := t.spare.wait(); wait > 0 {
			t.spareTimer = time.AfterFunc(wait, t.spareIsDue)
			return
		}
		t.spare.spend(1)
		t.grantFirst(Spare)
	}
}

func (t *turns) spareIsDue() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.spareTimer = nil
	t.grantSpare()
}

func (t *turns) grantFirst(p Priority) {
	c := t.waiting[p][0]
	t.leave(c.group)
	t.held[p.pool()]++
	c.group.granted <- c
}

// pool returns the priority whose turns p's count as.
func (p Priority) pool() Priority {
	if p == CatchingUp {
		return Backfilling
	}
	return p
}
