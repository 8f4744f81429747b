package schedule

import "time"

// shareOfLimit is the divisor of the request limit for work that can wait. Spare jobs
// have one such share, and routine requests another.
const shareOfLimit = 10

// share paces requests to a part of the request limit.
type share struct {
	perRequest time.Duration
	// burst is how far ahead of the steady pace the requests may get.
	burst time.Duration
	// paidUntil is when the requests so far would have ended at the steady pace.
	paidUntil time.Time
}

func newShare(requestsPerMinute int, burst time.Duration) share {
	return share{perRequest: shareOfLimit*time.Minute/time.Duration(requestsPerMinute) + time.Millisecond, burst: burst}
}

// wait returns how long it is until the share has room, or zero.
func (s *share) wait() time.Duration {
	return max(time.Until(s.paidUntil.Add(-s.burst)), 0)
}

func (s *share) spend(requests int) {
	s.paidUntil = later(s.paidUntil, time.Now()).Add(time.Duration(requests) * s.perRequest)
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
