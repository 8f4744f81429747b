package api

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var hosts atomic.Int64

func newServer() *url.URL {
	return &url.URL{Host: fmt.Sprintf("redcap-%d.test", hosts.Add(1))}
}

func TestLowestLimitHoldsAtTheServerWhateverTheLatency(t *testing.T) {
	for _, limit := range []int{1, 7, 300} {
		synctest.Test(t, func(t *testing.T) {
			server := newServer()
			ctx, cancel := context.WithTimeout(t.Context(), 20*time.Minute)
			defer cancel()
			var (
				mu       sync.Mutex
				arrivals []time.Time
				clients  sync.WaitGroup
			)
			for i := range 16 {
				l, random := joinLimiter(server, limit+i*100), rand.New(rand.NewPCG(uint64(i), 0))
				clients.Go(func() {
					for l.acquire(ctx) == nil {
						time.Sleep(time.Duration(random.IntN(2000)) * time.Millisecond)
						mu.Lock()
						arrivals = append(arrivals, time.Now())
						mu.Unlock()
						l.release(OK, 0)
					}
				})
			}
			clients.Wait()

			slices.SortFunc(arrivals, time.Time.Compare)
			for i := limit; i < len(arrivals); i++ {
				require.Greater(t, arrivals[i].Sub(arrivals[i-limit]), time.Minute)
			}
			assert.GreaterOrEqual(t, len(arrivals), 18*limit, "the limit is also nearly reached")
		})
	}
}

func TestPauseOutlivesAReload(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := newServer()
		l := joinLimiter(server, 300)
		require.NoError(t, l.acquire(t.Context()))
		for _, step := range []struct{ retryAfter, want time.Duration }{{0, time.Minute}, {0, 2 * time.Minute}, {5 * time.Second, 5 * time.Second}} {
			l.release(Banned, step.retryAfter)
			l.leave(300)
			l = joinLimiter(server, 300)
			began := time.Now()
			require.NoError(t, l.acquire(t.Context()))
			assert.Equal(t, step.want, time.Since(began))
		}
	})
}
