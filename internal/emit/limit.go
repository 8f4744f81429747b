package emit

import (
	"sync"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/record"
)

const (
	// smallestLimit is where shrinking stops. Smaller batches come only from splitting.
	smallestLimit = 16 << 10
	// A lowered limit doubles after this many full batches, and four times as many
	// whenever that turns out to be too much.
	firstPatience = 8
)

// limit learns how large a batch the back end takes. Exporters do not say that size was
// the cause, and some call it a passing error. It is safe for concurrent use.
type limit struct {
	mu sync.Mutex
	// halvings is how far the limit is below record.FullAt.
	halvings int
	// accepted counts the full batches since the limit changed.
	accepted int
	// raised is set until a full batch has passed at a raised limit. setbacks counts the
	// times that none did.
	raised   bool
	setbacks int
}

func (l *limit) bytes() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return record.FullAt >> l.halvings
}

// suspect lowers the limit to about half of a size that failed.
func (l *limit) suspect(size int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if size < 2*smallestLimit {
		return
	}
	if l.raised {
		l.setbacks = min(l.setbacks+1, 8)
	}
	for record.FullAt>>l.halvings > size*3/4 && record.FullAt>>(l.halvings+1) >= smallestLimit {
		l.halvings++
	}
	l.accepted, l.raised = 0, false
}

func (l *limit) passed(size int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if size < record.FullAt>>l.halvings {
		return
	}
	l.accepted++
	if l.raised = l.halvings > 0 && l.accepted >= firstPatience<<(2*l.setbacks); l.raised {
		l.halvings, l.accepted = l.halvings-1, 0
	}
}

// Room says when a batch is full, by its size and by the time that its records span.
type Room struct {
	bytes          int
	span           time.Duration
	oldest, newest time.Time
}

// Admits reports whether a record of time t may join the batch, and notes it if so.
func (r *Room) Admits(batch *record.Batch, t time.Time) bool {
	if r.span > 0 {
		if batch.Len() == 0 || t.Before(r.oldest) {
			r.oldest = t
		}
		if batch.Len() == 0 || t.After(r.newest) {
			r.newest = t
		}
	}
	return batch.Size() < r.bytes && r.newest.Sub(r.oldest) <= r.span
}
