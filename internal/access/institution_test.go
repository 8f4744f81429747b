//go:build long

package access_test

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

var span = flag.Duration("span", 3*time.Hour, "how long TestLongThousandProjectsWithAccess runs, up to 24h")

// TestThousandProjectsWithAccess runs at the default request limit, with rechecks, and
// with a right changed somewhere every minute. Its first hours are the busiest.
func TestLongThousandProjectsWithAccess(t *testing.T) {
	const (
		projects, usersEach = 1000, 5
		// statedDelay is the figure in docs/operations.md, and firstRound that in docs/access.md.
		statedDelay, firstRound = 5 * time.Minute, 150 * time.Minute
	)
	synctest.Test(t, func(t *testing.T) {
		r := rig.New(t, rig.OrdinaryDay, simulator.Spec{})
		r.Logger, r.Settings.Projects = zap.NewNop(), nil
		r.Settings.Defaults.ServiceAccount, r.Settings.Defaults.Access = rig.ServiceAccount, true
		r.Settings.Defaults.RecheckInterval = day
		all := make([]*simulator.Project, projects)
		for i := range all {
			all[i] = r.Server.AddProject(simulator.StudySpec())
			for u := range usersEach - 1 {
				all[i].AddUser("", simulator.User{Name: fmt.Sprint("user", u), Rights: deidentified})
			}
			r.Configure(fmt.Sprintf("study-%04d", i), all[i])
		}

		var (
			mu sync.Mutex
			// awaited has when each update and each addition was made, by its record id or user.
			awaited = map[string]time.Time{}
			stated  = map[string]int{}
			worst   time.Duration
		)
		r.Pipeline.Set(func(_ context.Context, logs plog.Logs) (bool, error) {
			mu.Lock()
			defer mu.Unlock()
			for _, e := range rig.EntriesOf(logs) {
				key := e.Text("redcap.record")
				switch user := e.Text("redcap.target_user"); e.Text("redcap.operation") {
				case "access.change":
					assert.Equal(t, "avery", e.Text("user.name"))
					key = user
				case "access.state":
					if user == "user0" {
						stated[e.Text("redcap.project.name")]++
					}
				}
				if at, found := awaited[key]; found {
					worst = max(worst, time.Since(at))
					delete(awaited, key)
				}
			}
			return false, nil
		})

		r.Start()
		began, random := time.Now(), rand.New(rand.NewPCG(1, 2))
		for n := 0; time.Since(began) < *span; n++ {
			time.Sleep(5 * time.Second)
			mu.Lock()
			switch key, project, age := strconv.Itoa(n), all[random.IntN(projects)], time.Since(began); {
			case age < 30*time.Minute: // Each project is looked up, and catches up.
			case n%12 != 0:
				project.Log(rig.Update(key, r.Server.Now()))
				awaited[key] = time.Now()
			case age > firstRound:
				assert.Equal(t, projects, len(stated)) //nolint:testifylint // Len would print them all.
				project.AddUser("avery", simulator.User{Name: key, Rights: identified})
				awaited[key] = time.Now()
			}
			mu.Unlock()
		}
		r.Pass(statedDelay)
		r.Stop()

		stats := r.Server.Stats()
		t.Logf("%d requests, at most %d in a minute, worst delay %s", stats.Requests, stats.BusiestMinute, worst)
		assert.Empty(t, awaited)
		assert.LessOrEqual(t, stats.BusiestMinute, r.Settings.RequestsPerMinute)
		assert.LessOrEqual(t, worst, statedDelay)
		twice := 0
		for _, count := range stated {
			assert.LessOrEqual(t, count, 2)
			twice += count - 1
		}
		// A project's slot may have passed while it waited for its first reading.
		assert.InDelta(t, projects*span.Hours()/24, twice, projects*0.15, "projects stated again")
	})
}
