package receiver

import (
	"context"
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/plog"
	"pgregory.net/rapid"

	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// TestNoRowIsLost runs the whole receiver through random histories. To search
// further, pass -rapid.seed=0 -rapid.checks=5000.
func TestNoRowIsLost(t *testing.T) {
	defaults := map[string]string{"rapid.seed": "20260308", "rapid.checks": "40"}
	flag.Visit(func(given *flag.Flag) { delete(defaults, given.Name) })
	for name, value := range defaults {
		require.NoError(t, flag.Set(name, value))
	}
	berlin := mustZone("Europe/Berlin")
	nights := []time.Time{
		ordinaryDay,
		time.Date(2026, time.March, 8, 1, 40, 0, 0, chicago),
		time.Date(2026, time.November, 1, 0, 40, 0, 0, chicago),
		time.Date(2026, time.November, 1, 0, 40, 0, 0, chicago).Add(time.Hour),
		time.Date(2026, time.October, 25, 1, 40, 0, 0, berlin).Add(time.Hour),
	}
	rapid.Check(t, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			r := newRig(t, rapid.SampledFrom(nights).Draw(t, "night"), simulator.StudySpec())
			r.settings.Zone = rapid.SampledFrom([]*time.Location{
				r.settings.Zone, r.settings.Zone, time.UTC, mustZone("Asia/Tokyo"), mustZone("Pacific/Honolulu"),
			}).Draw(t, "timezone")
			r.first().Start.Ago = rapid.SampledFrom([]time.Duration{0, 24 * time.Hour}).Draw(t, "start_at")
			r.first().Filters.User = rapid.SampledFrom([]string{"", "", "avery"}).Draw(t, "user filter")
			r.start()
			r.pass(time.Second)

			t.Repeat(disturbances(r))

			r.server.SetFaults(nil)
			r.pipeline.set(nil)
			r.storage.failing.Store(false)
			if r.storage.losing.Load() {
				r.crash()
				r.start()
			}
			r.pass(3 * time.Hour)
			r.requireComplete()
		})
	})
}

func disturbances(r *rig) map[string]func(*rapid.T) {
	seconds := func(t *rapid.T, most int) time.Duration {
		return time.Duration(rapid.IntRange(1, most).Draw(t, "seconds")) * time.Second
	}
	// Few ids, so that identical rows are common.
	row := func(t *rapid.T) simulator.Row {
		return update(fmt.Sprint(rapid.IntRange(1, 3).Draw(t, "record")), time.Time{})
	}
	// Setting the clock back by less than the lookback uses up that much of it.
	setBack := false
	return map[string]func(*rapid.T){
		"rows": func(t *rapid.T) {
			identical := row(t)
			for range rapid.IntRange(1, 4).Draw(t, "count") {
				r.project.Log(identical)
			}
		},
		"row at second :00": func(t *rapid.T) {
			now := r.server.Now()
			r.pass(now.Truncate(time.Minute).Add(time.Minute).Sub(now))
			r.project.Log(row(t))
		},
		"late row": func(t *rapid.T) {
			if setBack {
				t.Skip()
			}
			late := row(t)
			late.Late = seconds(t, 300)
			r.project.Log(late)
		},
		"row that only CSV can export": func(t *rapid.T) {
			bad := row(t)
			bad.Unreadable = []string{"json"}
			r.project.Log(bad)
		},
		"moments": func(t *rapid.T) { r.pass(seconds(t, 90)) },
		"minutes": func(t *rapid.T) { r.pass(seconds(t, 1500)) },
		"failed polls": func(t *rapid.T) {
			fault, left := rapid.SampledFrom(simulator.Faults).Draw(t, "fault"), rapid.IntRange(1, 12).Draw(t, "requests")
			every, n := rapid.IntRange(1, 2).Draw(t, "every"), 0
			r.server.SetFaults(func(simulator.Request) simulator.Fault {
				if n++; n%every != 0 || left == 0 {
					return ""
				}
				left--
				return fault
			})
		},
		"refused batches": func(t *rapid.T) {
			stored, left := rapid.Bool().Draw(t, "stored anyway"), rapid.IntRange(1, 8).Draw(t, "batches")
			err := rapid.SampledFrom([]error{errRefused, consumererror.NewPermanent(errRefused)}).Draw(t, "error")
			r.pipeline.set(func(context.Context, plog.Logs) (bool, error) {
				if left--; left < 0 {
					return true, nil
				}
				return stored, err
			})
		},
		"full disk": func(t *rapid.T) {
			r.storage.failing.Store(true)
			r.pass(seconds(t, 200))
			r.storage.failing.Store(false)
		},
		"crash": func(t *rapid.T) {
			// What is delivered in this time is never saved.
			r.storage.losing.Store(true)
			r.pass(seconds(t, 70))
			r.crash()
			r.project.Log(row(t))
			r.pass(seconds(t, 4000))
			r.project.Log(row(t))
			r.start()
		},
		"server clock jumps": func(t *rapid.T) {
			r.pass(5 * time.Minute) // Lets late rows appear.
			jump := seconds(t, 1200)
			// Back and then forward again, unseen, would leave no trace.
			if rapid.Bool().Draw(t, "back") || setBack {
				jump, setBack = -jump, true
			}
			r.ahead.Add(int64(jump))
			r.pass(2 * time.Minute)
			r.project.Log(row(t))
		},
	}
}
