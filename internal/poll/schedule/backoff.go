package schedule

import (
	"hash/crc32"
	"math/rand/v2"
	"time"
)

const (
	firstBackoff   = time.Second
	longestBackoff = 5 * time.Minute
)

// Backoff says how long to wait after failures. It is not safe for concurrent use.
type Backoff struct {
	longest time.Duration
	jitter  *rand.Rand
}

// NewBackoff returns the back-off of work that is done every interval. It doubles up
// to ten intervals, so that whoever works often also recovers soon. Its jitter differs
// between names and between runs, yet repeats in virtual time.
func NewBackoff(name string, interval time.Duration) *Backoff {
	seed := rand.NewPCG(uint64(crc32.ChecksumIEEE([]byte(name))), uint64(time.Now().UnixNano()))
	return &Backoff{longest: min(10*interval, longestBackoff), jitter: rand.New(seed)} //nolint:gosec // Nothing rests on guessing it.
}

// After returns the wait after one or more failures in a row.
func (b *Backoff) After(failures int) time.Duration {
	wait := min(firstBackoff<<min(failures-1, 20), b.longest)
	// Jitter keeps jobs that failed together from returning together.
	return wait - time.Duration(b.jitter.Int64N(int64(wait/2)))
}
