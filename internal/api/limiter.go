package api

import (
	"context"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// limitPeriod is the stretch over which REDCap counts requests.
	limitPeriod = time.Minute
	// burstShare of the limit may be sent at once and the rest is spread evenly,
	// so that a collector in a restart loop cannot multiply its limit.
	burstShare = 10

	firstPause   = time.Minute
	longestPause = 15 * time.Minute
)

// limiters outlive their receivers, so that a configuration reload forgets
// neither the last minute's requests nor a ban.
var limiters = struct {
	sync.Mutex
	byServer map[string]*limiter
}{byServer: map[string]*limiter{}}

// limiter keeps all the requests of this process to one server under a limit.
type limiter struct {
	// door is held by the first request in line; the others queue for it in order.
	door chan struct{}

	mu sync.Mutex
	// limits has each client's limit. The lowest applies.
	limits []int
	// A request counts from when it is sent until limitPeriod after it is
	// answered, as the server may have counted it at any moment in between.
	inFlight int
	answered []time.Time
	// paced is when the requests so far would all have left, evenly spread.
	paced       time.Time
	pausedUntil time.Time
	pause       time.Duration
}

func joinLimiter(endpoint *url.URL, perMinute int) *limiter {
	server := strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(endpoint.Host), ":443"), ":80")
	limiters.Lock()
	defer limiters.Unlock()
	l := limiters.byServer[server]
	if l == nil {
		l = &limiter{}
		limiters.byServer[server] = l
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.limits) == 0 {
		l.door = make(chan struct{}, 1)
	}
	l.limits = append(l.limits, perMinute)
	return l
}

func (l *limiter) leave(perMinute int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if i := slices.Index(l.limits, perMinute); i >= 0 {
		l.limits = slices.Delete(l.limits, i, i+1)
	}
}

// acquire waits until a request may be sent. The caller must then call release.
func (l *limiter) acquire(ctx context.Context) error {
	select {
	case l.door <- struct{}{}:
		defer func() { <-l.door }()
	case <-ctx.Done():
		return ctx.Err()
	}
	// A request that is already cancelled must not use up a place.
	for ctx.Err() == nil {
		wait := l.tryAcquire(time.Now())
		if wait <= 0 {
			return nil
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

// tryAcquire takes a place, or returns how long to wait before trying again.
func (l *limiter) tryAcquire(now time.Time) time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.answered) > 0 && now.Sub(l.answered[0]) > limitPeriod {
		l.answered = l.answered[1:]
	}
	limit := slices.Min(l.limits)
	spacing := limitPeriod / time.Duration(limit)
	switch {
	case now.Before(l.pausedUntil):
		return l.pausedUntil.Sub(now)
	case l.inFlight >= limit:
		return limitPeriod
	case l.inFlight+len(l.answered) >= limit:
		return l.answered[0].Add(limitPeriod).Sub(now) + time.Millisecond
	}
	if l.paced.Before(now) {
		l.paced = now
	}
	if wait := l.paced.Sub(now) - limitPeriod/burstShare; wait > 0 {
		return wait
	}
	l.paced = l.paced.Add(spacing)
	l.inFlight++
	return 0
}

// release records a request's end. A ban pauses every request, for retryAfter if
// the server named a time, and otherwise for longer each time.
func (l *limiter) release(outcome Outcome, retryAfter time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	l.inFlight--
	l.answered = append(l.answered, now)
	switch {
	case now.Before(l.pausedUntil): // It was sent before the pause began.
	case outcome == OK:
		l.pause = 0
	case outcome == Banned:
		l.pause = min(max(2*l.pause, firstPause), longestPause)
		if retryAfter <= 0 {
			retryAfter = l.pause
		}
		l.pausedUntil = now.Add(min(retryAfter, time.Hour))
		// No burst afterwards: one request finds out whether the ban stands.
		l.paced = l.pausedUntil.Add(limitPeriod / burstShare)
	}
}
