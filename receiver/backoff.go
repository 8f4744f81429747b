package receiver

import (
	"context"
	"hash/crc32"
	"math/rand/v2"
	"time"
)

const (
	firstBackoff   = time.Second
	longestBackoff = 5 * time.Minute
)

// newJitter returns a source that differs between projects and between runs, yet
// repeats in virtual time.
func newJitter(project string, now time.Time) *rand.Rand {
	return rand.New(rand.NewPCG(uint64(crc32.ChecksumIEEE([]byte(project))), uint64(now.UnixNano()))) //nolint:gosec // Nothing rests on guessing it.
}

// backoff returns the wait after some failures in a row. It doubles up to ten
// polls' worth, so that whoever polls often also recovers soon.
func (p *project) backoff(failures int) time.Duration {
	wait := min(firstBackoff<<min(failures-1, 20), 10*p.receiver.settings.PollInterval, longestBackoff)
	// Jitter keeps projects that failed together from returning together.
	return wait - time.Duration(p.jitter.Int64N(int64(wait/2)))
}

// sleep reports whether d passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}
