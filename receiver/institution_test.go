//go:build long

package receiver_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// TestThousandProjectsForADay runs with the default limit, at which a round of
// 1,000 projects takes 3m20s, against a server that bans at 600 requests a minute.
func TestLongThousandProjectsForADay(t *testing.T) {
	const (
		projects    = 1000
		sickly      = 100 // Each has one fault for six hours.
		backfilling = 20  // Each has ten years of log.
		// statedDelay is the figure in docs/operations.md.
		statedDelay = 5 * time.Minute
	)
	synctest.Test(t, func(t *testing.T) {
		r := rig.New(t, rig.OrdinaryDay, simulator.Spec{})
		r.Logger = zap.NewNop()
		r.Settings.Projects = nil
		r.Settings.Defaults.ServiceAccount, r.Settings.Defaults.Access = rig.ServiceAccount, true
		began, random := time.Now(), rand.New(rand.NewPCG(1, 2))

		// Each row's record id is its index in written.
		type row struct {
			at      time.Time
			healthy bool
		}
		var (
			mu      sync.Mutex
			written []row
			uids    = map[int]string{}
			worst   time.Duration
		)
		write := func(project *simulator.Project, ago time.Duration, healthy bool) {
			mu.Lock()
			defer mu.Unlock()
			project.Log(rig.Update(strconv.Itoa(len(written)), r.Server.Now().Add(-ago)))
			written = append(written, row{time.Now(), healthy})
		}
		r.Pipeline.Set(func(_ context.Context, logs plog.Logs) (bool, error) {
			mu.Lock()
			defer mu.Unlock()
			for _, e := range rig.EntriesOf(logs) {
				if id, err := strconv.Atoi(e.Text("redcap.record")); err == nil {
					assert.Empty(t, uids[id], "row %d is repeated", id)
					if uids[id] = e.UID(); written[id].healthy {
						worst = max(worst, time.Since(written[id].at))
					}
				}
			}
			return false, nil
		})

		all, index := make([]*simulator.Project, projects), map[*simulator.Project]int{}
		for i := range all {
			all[i] = r.Server.AddProject(simulator.Spec{})
			index[all[i]] = i
			r.Configure(fmt.Sprintf("study-%04d", i), all[i])
			if i >= sickly && i < sickly+backfilling {
				r.Settings.Projects[i].Start = settings.Start{At: settings.Beginning}
				for day := 3650; day > 0; day -= 2 {
					write(all[i], time.Duration(day)*24*time.Hour, false)
				}
			}
		}

		// What strikes the whole server delays every project, by design.
		const outage, ban = 12 * time.Hour, 18 * time.Hour
		within := func(from, length time.Duration) bool {
			return time.Since(began) >= from && time.Since(began) < from+length
		}
		struck, luck := map[simulator.Fault]bool{}, rand.New(rand.NewPCG(3, 4))
		r.Server.SetFaults(func(request simulator.Request) (fault simulator.Fault) {
			defer func() { struck[fault] = true }()
			i := index[request.Project]
			own := simulator.Faults[i%len(simulator.Faults)]
			switch {
			case within(outage, 30*time.Minute):
				return simulator.DatabaseDown
			case within(ban, 10*time.Minute):
				return simulator.Banned
			case i < sickly && own != simulator.Banned && within(time.Duration(i)*9*time.Minute, 6*time.Hour):
				return own
			case i < sickly && luck.IntN(20) == 0:
				return simulator.Empty
			case request.Size() > 500:
				return simulator.OutOfMemory
			}
			return ""
		})

		r.Start()
		for time.Since(began) < 24*time.Hour {
			time.Sleep(2 * time.Second)
			i := random.IntN(projects)
			calm := !within(0, 30*time.Minute) && !within(outage-statedDelay, 80*time.Minute) && !within(ban-statedDelay, 45*time.Minute)
			write(all[i], 0, calm && i >= sickly+backfilling)
		}
		r.Pass(15 * time.Minute)
		r.Stop()

		stats := r.Server.Stats()
		t.Logf("%d rows, %d requests, at most %d in a minute, worst delay of a healthy project %s", len(written), stats.Requests, stats.BusiestMinute, worst)
		require.Equal(t, len(written), len(uids), "rows delivered") //nolint:testifylint // Len would print every row.
		assert.Zero(t, stats.Bans)
		assert.LessOrEqual(t, stats.BusiestMinute, r.Settings.RequestsPerMinute)
		assert.LessOrEqual(t, worst, statedDelay)
		for _, fault := range simulator.Faults {
			assert.True(t, struck[fault], fault)
		}
	})
}

func TestLongThousandProjectsOfWhichMostAreIdle(t *testing.T) {
	const (
		projects, active = 1000, 100
		settling, length = 40 * time.Minute, 3 * time.Hour
	)
	synctest.Test(t, func(t *testing.T) {
		r := rig.New(t, rig.OrdinaryDay, simulator.Spec{})
		r.Logger, r.Settings.Projects, r.Settings.IdlePollInterval = zap.NewNop(), nil, 15*time.Minute
		r.Settings.Defaults.ServiceAccount, r.Settings.Defaults.RecheckInterval = rig.ServiceAccount, 24*time.Hour
		all := make([]*simulator.Project, projects)
		for i := range all {
			all[i] = r.Server.AddProject(simulator.Spec{})
			r.Configure(fmt.Sprintf("study-%04d", i), all[i])
		}

		// Each row's record id is its project's kind and the time when it was written.
		var (
			mu      sync.Mutex
			worst   = map[string]time.Duration{}
			pending int
		)
		r.Pipeline.Set(func(_ context.Context, logs plog.Logs) (bool, error) {
			mu.Lock()
			defer mu.Unlock()
			for _, e := range rig.EntriesOf(logs) {
				if kind, at, timed := strings.Cut(e.Text("redcap.record"), "@"); timed {
					seconds, _ := strconv.ParseInt(at, 10, 64)
					worst[kind] = max(worst[kind], time.Since(time.Unix(seconds, 0)))
					pending--
				}
			}
			return false, nil
		})
		write := func(i int, kind string) {
			mu.Lock()
			defer mu.Unlock()
			all[i].Log(rig.Update(fmt.Sprint(kind, "@", time.Now().Unix()), time.Time{}))
			pending++
		}

		for _, project := range all[:active] {
			project.Log(rig.Update("1", time.Time{}))
		}
		r.Start()
		r.Pass(settling)
		before, random := r.Server.Stats().Requests, rand.New(rand.NewPCG(1, 2))
		for step := range int(length / (7 * time.Second)) {
			write(step%active, "active")
			// An idle project wakes up for an hour, so there are about ten more active ones.
			if step%50 == 0 {
				write(active+random.IntN(projects-active), "idle")
			}
			r.Pass(7 * time.Second)
		}
		share := float64(r.Server.Stats().Requests-before) / (length.Minutes() * float64(r.Settings.RequestsPerMinute))
		r.Pass(17 * time.Minute)
		r.Stop()

		t.Logf("worst delays %v, on %.1f%% of the requests that the limit allows", worst, 100*share)
		assert.Zero(t, pending)
		assert.LessOrEqual(t, worst["active"], 90*time.Second)
		assert.LessOrEqual(t, worst["idle"], 17*time.Minute)
		assert.LessOrEqual(t, share, 0.6, "without idle_poll_interval, these projects use up the limit")
	})
}
