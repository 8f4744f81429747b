package schedule

import (
	"encoding/binary"
	"hash/crc32"
	"time"
)

const (
	firstBackoff   = time.Second
	longestBackoff = 5 * time.Minute
)

// Backoff says how long to wait after failures: twice as long each time, up to a limit.
type Backoff struct {
	first, longest time.Duration
	seed           uint32
}

// NewBackoff returns the back-off of work that is done every interval. It doubles up
// to ten intervals, so that whoever works often also recovers soon.
func NewBackoff(name string, interval time.Duration) Backoff {
	return Backoff{first: firstBackoff, longest: min(10*interval, longestBackoff), seed: crc32.ChecksumIEEE([]byte(name))}
}

// Between returns the back-off with other bounds.
func (b Backoff) Between(first, longest time.Duration) Backoff {
	b.first, b.longest = first, longest
	return b
}

// After returns the wait after one or more failures in a row. It is cut by up to half, so
// that jobs that failed together do not return together. The cut goes by the name and the
// time, and so repeats in virtual time.
func (b Backoff) After(failures int) time.Duration {
	wait := min(b.first<<min(failures-1, 20), b.longest)
	now := binary.BigEndian.AppendUint64(nil, uint64(time.Now().UnixNano()))
	const steps = 1024
	return wait - wait/2/steps*time.Duration(crc32.Update(b.seed, crc32.IEEETable, now)%steps)
}

// Retry counts failures in a row, and says when to try again. The zero value has not failed.
type Retry struct {
	failures int
	at       time.Time
}

// Fail counts a failure, and puts the next try off.
func (r *Retry) Fail(b Backoff) {
	r.failures++
	r.at = time.Now().Add(b.After(r.failures))
}

// Reset forgets the failures.
func (r *Retry) Reset() {
	*r = Retry{}
}

// Hurry allows the next try at once, but keeps the count.
func (r *Retry) Hurry() {
	r.at = time.Time{}
}

// Failures returns how many there have been in a row.
func (r *Retry) Failures() int {
	return r.failures
}

// At returns when the next try is allowed.
func (r *Retry) At() time.Time {
	return r.at
}

// Waiting reports whether it is too early to try again.
func (r *Retry) Waiting() bool {
	return time.Now().Before(r.at)
}
