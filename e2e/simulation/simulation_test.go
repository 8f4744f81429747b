package simulation

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/e2e/internal/sigma"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed")
	seeds     = flag.Uint64("seeds", 60, "how many seeds to run")
	duration  = flag.Duration("for", 0, "run seeds for this long instead")
	keepGoing = flag.Bool("keep-going", false, "go on after a seed has failed")
	trace     = flag.Bool("trace", false, "print each request, record and message too")
)

func loadRules(t *testing.T) *rules {
	t.Helper()
	all, err := sigma.Load(os.DirFS("../../detections/sigma"))
	require.NoError(t, err)
	return newRules(all)
}

// simulate plays a seed's history. tamper, if set, may break the world before it begins.
func simulate(t *testing.T, r *rules, seed uint64, tamper func(*world)) (result *journal) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, r, seed)
		if tamper != nil {
			tamper(w)
		}
		w.play()
		result = w.journal
	})
	return result
}

func TestSimulation(t *testing.T) {
	r, began, passed := loadRules(t), time.Now(), 0
	more := func(seed uint64) bool {
		if *duration > 0 {
			return time.Since(began) < *duration
		}
		return seed < *firstSeed+*seeds
	}
	seed := *firstSeed
	for ; more(seed) && (!t.Failed() || *keepGoing); seed++ {
		result := simulate(t, r, seed, nil)
		if len(result.violations) == 0 {
			passed++
			if *trace {
				t.Log("\n" + strings.Join(result.lines, "\n"))
			}
			continue
		}
		t.Errorf("seed %d: %s\n\n%s\n\nReplay it with: make simulate SEED=%[1]d", seed, result.violations[0], strings.Join(result.lines, "\n"))
	}
	fmt.Printf("%d of %d seeds from %d on passed in %s\n", passed, seed-*firstSeed, *firstSeed, time.Since(began).Round(time.Second))
}

func TestASeedDecidesEverything(t *testing.T) {
	r := loadRules(t)
	for seed := range uint64(4) {
		withTrace := func(w *world) { w.journal.tracing = true }
		first, again := simulate(t, r, seed, withTrace), simulate(t, r, seed, withTrace)
		require.Equal(t, first.lines, again.lines)
	}
}
