package receiver

import (
	"context"
	"slices"
	"sync"
)

// priority orders the projects that wait for a turn.
type priority int

const (
	// current projects are caught up, or nearly.
	current priority = iota
	backfilling
	// ailing projects are slow to answer, or keep failing.
	ailing
	priorities
)

const (
	// maxTurns bounds the requests in flight and the replies in memory.
	maxTurns = 8
	// maxBackgroundTurns applies to each lower priority. Together they leave turns
	// free for current projects, however long their own requests hang.
	maxBackgroundTurns = 3
	// One turn in backgroundShare goes to a lower priority, which would otherwise
	// never run when current projects alone use up the request limit.
	backgroundShare = 5
)

// turns lets a few projects work at a time: by priority, then in order of arrival.
type turns struct {
	mu      sync.Mutex
	waiting [priorities][]chan struct{}
	held    [priorities]int
	granted int
}

// take waits for a turn. If it returns true, the caller must give the turn back.
func (t *turns) take(ctx context.Context, p priority) bool {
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
		t.held[p]--
		t.grant()
	}
	return false
}

func (t *turns) giveBack(p priority) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.held[p]--
	t.grant()
}

func (t *turns) grant() {
	for t.held[current]+t.held[backfilling]+t.held[ailing] < maxTurns {
		order := [...]priority{current, backfilling, ailing}
		switch t.granted % (2 * backgroundShare) {
		case 0:
			order = [...]priority{backfilling, ailing, current}
		case backgroundShare:
			order = [...]priority{ailing, backfilling, current}
		}
		i := slices.IndexFunc(order[:], func(p priority) bool {
			return len(t.waiting[p]) > 0 && (p == current || t.held[p] < maxBackgroundTurns)
		})
		if i < 0 {
			return
		}
		p := order[i]
		close(t.waiting[p][0])
		t.waiting[p] = t.waiting[p][1:]
		t.held[p]++
		t.granted++
	}
}
