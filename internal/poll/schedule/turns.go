package schedule

import (
	"context"
	"slices"
	"sync"
)

const (
	// maxTurns bounds the requests in flight and the replies in memory.
	maxTurns = 8
	// maxBackgroundTurns applies to Backfilling and to Ailing. Together they leave turns
	// free for current work, however long their requests hang.
	maxBackgroundTurns = 3
)

// favoured says who goes first at each grant in turn. The lower priorities would
// otherwise never run when current work alone uses up the request limit.
var favoured = [...][Spare]Priority{
	0: {CatchingUp, Backfilling, Ailing, Current, Idle},
	2: {Idle, Current, CatchingUp, Backfilling, Ailing},
	5: {Ailing, CatchingUp, Backfilling, Current, Idle},
	1: usual, 3: usual, 4: usual, 6: usual, 7: usual, 8: usual, 9: usual,
}

var usual = [Spare]Priority{Current, Idle, CatchingUp, Backfilling, Ailing}

// turns lets a few jobs work at a time: by priority, then in order of arrival.
type turns struct {
	mu      sync.Mutex
	waiting [Spare][]chan struct{}
	held    [Spare]int
	granted int
}

// take waits for a turn. If it returns true, the caller must give the turn back.
func (t *turns) take(ctx context.Context, p Priority) bool {
	ready := make(chan struct{})
	t.mu.Lock()
	t.waiting[p] = append(t.waiting[p], ready)
	t.grant()
	t.mu.Unlock()

	select {
	case <-ready:
		return true
	case <-ctx.Done():
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if i := slices.Index(t.waiting[p], ready); i >= 0 {
		t.waiting[p] = slices.Delete(t.waiting[p], i, i+1)
	} else {
		t.held[p.pool()]--
		t.grant()
	}
	return false
}

func (t *turns) giveBack(p Priority) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.held[p.pool()]--
	t.grant()
}

func (t *turns) grant() {
	for t.held[Current]+t.held[Idle]+t.held[Backfilling]+t.held[Ailing] < maxTurns {
		order := favoured[t.granted%len(favoured)]
		i := slices.IndexFunc(order[:], func(p Priority) bool {
			return len(t.waiting[p]) > 0 && (p < CatchingUp || t.held[p.pool()] < maxBackgroundTurns)
		})
		if i < 0 {
			return
		}
		p := order[i]
		close(t.waiting[p][0])
		t.waiting[p] = t.waiting[p][1:]
		t.held[p.pool()]++
		t.granted++
	}
}

// pool returns the priority whose turns p's count as.
func (p Priority) pool() Priority {
	if p == CatchingUp {
		return Backfilling
	}
	return p
}
