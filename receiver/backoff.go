package receiver

import (
	"context"
	"math/rand/v2"
	"time"
)

const (
	firstBackoff   = time.Second
	longestBackoff = 5 * time.Minute
)

// backoff returns the wait after some failures in a row. It doubles up to ten
// polls' worth, so that whoever polls often also recovers soon.
func backoff(failures int, pollInterval time.Duration) time.Duration {
	wait := min(firstBackoff<<min(max(failures-1, 0), 20), 10*pollInterval, longestBackoff)
	// Jitter keeps projects that failed together from returning together.
	return wait - rand.N(wait/2) //nolint:gosec // Nothing rests on guessing it.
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
