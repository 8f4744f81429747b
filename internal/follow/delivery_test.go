package follow_test

import (
	"context"
	"fmt"
	"maps"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

func TestIdenticalAndLateRowsShipOnce(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Settings.PollInterval = 10 * time.Second
		r.Write("1", 0)
		r.Write("1", 0)
		r.Start()
		r.Pass(15 * time.Second)
		r.Write("1", 0)
		late := rig.Update("2", r.Server.Now())
		late.Late = 4 * time.Minute
		r.Project.Log(late)
		r.Pass(10 * time.Minute)

		assert.Equal(t, []string{"1", "1", "1", "2"}, r.Pipeline.Records())
		r.RequireExactlyOnce()
		bodies := map[string]bool{}
		for _, e := range r.Pipeline.Where("redcap.record", "1") {
			bodies[e.Body().Str()] = true
		}
		assert.Len(t, bodies, 3)
	})
}

func TestStartAt(t *testing.T) {
	for name, test := range map[string]struct {
		start string
		zone  *time.Location
		want  []string
	}{
		"now":                  {"now", rig.Chicago, []string{"new"}},
		"now, timezone ahead":  {"now", rig.Zone("Asia/Kolkata"), []string{"new"}},
		"now, timezone behind": {"now", rig.Zone("Pacific/Honolulu"), []string{"new"}},
		"24h":                  {"24h", rig.Chicago, []string{"today", "new"}},
		"24h, timezone ahead":  {"24h", time.UTC, []string{"today", "new"}},
		"date":                 {"2026-06-01", rig.Chicago, []string{"this week", "today", "new"}},
		"beginning":            {"beginning", rig.Chicago, []string{"years ago", "this week", "today", "new"}},
		"a time in the future": {"2026-06-11 10:00", rig.Chicago, nil},
	} {
		t.Run(name, func(t *testing.T) {
			rig.With(t, func(t *testing.T, r *rig.Rig) {
				var err error
				r.First().Start, err = settings.ParseStart(test.start, test.zone)
				require.NoError(t, err)
				r.Settings.Zone = test.zone
				r.Write("years ago", 15*365*24*time.Hour)
				r.Write("this week", 25*time.Hour)
				r.Write("today", 23*time.Hour)
				r.Start()
				r.Pass(2 * time.Minute)
				r.Write("new", 0)
				r.Pass(2 * time.Minute)
				assert.Equal(t, test.want, r.Pipeline.Records())
				assert.Equal(t, test.zone != rig.Chicago, len(r.Messages("timezone disagrees")) == 1)
			})
		})
	}
}

func TestStartCountsFromTheFirstRunNotTheFirstAnswer(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.First().Start.Ago = 0
		r.Write("before", 10*time.Minute)
		r.FailWith(simulator.Unavailable)
		r.Start()
		r.Pass(10 * time.Minute)
		r.Write("during the outage", 0)
		r.Crash()
		r.Pass(time.Hour)
		r.Server.SetFaults(nil)
		r.Start()
		r.Pass(time.Minute)
		assert.Equal(t, []string{"during the outage"}, r.Pipeline.Records())
	})
}

func TestStartWhenTheClockCannotBeMeasured(t *testing.T) {
	t.Run("unreadable row", func(t *testing.T) {
		rig.With(t, func(_ *testing.T, r *rig.Rig) {
			r.Settings.Zone, r.First().Start.Ago = time.UTC, 0
			r.Project.Log(simulator.Row{Username: "avery", Action: "Manage/Design ", Unreadable: []string{"json"}})
			r.Write("1", 0)
			r.Start()
			r.Pass(5 * time.Minute)
			r.RequireExactlyOnce()
		})
	})
	t.Run("data access group", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			r := rig.New(t, rig.OrdinaryDay, simulator.Spec{DAG: 1})
			r.Project.Log(simulator.Row{Username: "avery", DAG: 1})
			r.Start()
			r.RequireExactlyOnce()
			assert.Len(t, r.Messages("only that group's entries"), 1)
		})
	})
}

func TestCrashInABulkMinuteRepeatsOneBatch(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		const rows = 20_000
		for i := range rows {
			r.Write(fmt.Sprint(i/2), time.Hour)
		}
		batches, unsaved := 0, 0
		r.Pipeline.Set(func(ctx context.Context, logs plog.Logs) (bool, error) {
			if batches++; batches == 4 {
				unsaved = logs.LogRecordCount()
				r.Storage.Losing.Store(true)
				<-ctx.Done()
			}
			return true, nil
		})
		r.Start()
		r.Crash()
		r.Start()
		r.Pass(10 * time.Minute)

		r.RequireComplete()
		assert.Positive(t, unsaved)
		assert.Equal(t, unsaved, r.Pipeline.Repeats())
		values, _ := r.Storage.Snapshot()
		maps.DeleteFunc(values, func(key string, _ []byte) bool { return !strings.HasPrefix(key, "default/log") })
		assert.Len(t, values, 1, "the minute's chunks are deleted")
		assert.Less(t, r.Storage.WrittenUnder("default/log"), 3*8*rows, "each fingerprint is written about once")
	})
}

func TestUnreadableStampShipsOnceFlagged(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		bad := rig.Update("1", time.Time{})
		bad.Stamp = "0000-00-00 00:00"
		r.Project.Log(bad, bad)
		r.Start()
		r.Pass(2 * time.Minute)
		r.Stop()
		r.Start()
		r.Pass(7 * time.Minute)
		r.Project.Log(bad)
		r.Pass(20 * time.Minute)

		r.RequireExactlyOnce()
		assert.Len(t, r.Pipeline.Where("redcap.time_ambiguous", "true"), 3)
	})
}

func TestRequestsOfAQuietProject(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.First().Start = settings.Start{At: settings.Beginning}
		r.Start()
		r.Pass(30 * time.Second)
		assert.Less(t, r.Server.Stats().Requests, 60, "22 quiet years")
		assert.Equal(t, 600, r.RequestsDuring(10*time.Hour), "one request a poll")
	})
}

func TestCreationTimeShortensTheSearchButHidesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := rig.New(t, rig.OrdinaryDay, simulator.Spec{Created: rig.OrdinaryDay.AddDate(0, -1, 0)})
		r.First().Start = settings.Start{At: settings.Beginning}
		r.Write("migrated", 10*365*24*time.Hour)
		r.Start()
		assert.Less(t, r.Server.Stats().Requests, 12)
		r.RequireExactlyOnce()
	})
}

func TestFilteredQueryLeavesABulkMinuteBehind(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.First().Filters.LogType = "record"
		r.Start()
		written := r.Server.Now()
		r.Write("1", 0)
		r.Pass(15 * time.Minute)
		r.Server.SetFaults(func(request simulator.Request) simulator.Fault {
			assert.False(t, request.Covers(written), "no later row shows that time has passed, but Date does")
			return ""
		})
		assert.Equal(t, 5, r.RequestsDuring(5*time.Minute))
	})
}

func TestPageViewsHaveTheirOwnPosition(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Project.Log(simulator.Row{Username: "avery", Action: "Page View", Details: "/index.php?pid=1"})
		r.Start()
		r.Pass(time.Hour)
		require.Empty(t, r.Pipeline.Where("redcap.operation", "page.view"))

		r.Stop()
		r.First().PageViews = true
		r.Start()
		r.Pass(time.Hour)
		r.RequireExactlyOnce()
		assert.Equal(t, 20, r.RequestsDuring(10*time.Minute))
	})
}

func TestAFailedWindowDoesNotEndTheBackOffFromABackEnd(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Start()
		r.Pipeline.Refuse(rig.ErrRefused)
		r.Write("1", 0)
		requests := 0
		r.Server.SetFaults(func(simulator.Request) simulator.Fault {
			requests++
			return map[int]simulator.Fault{0: simulator.BadGateway}[requests%3]
		})
		r.Pass(20 * time.Minute)
		assert.Less(t, r.RequestsDuring(time.Hour), 30)
	})
}

func TestAClockThatIsSetBackAtTheStartOfALongStopLosesNothing(t *testing.T) {
	rig.With(t, func(_ *testing.T, r *rig.Rig) {
		r.Start()
		r.Pass(time.Hour)
		r.Stop()
		r.Ahead.Add(-int64(20 * time.Minute))
		r.Write("1", 0)
		r.Pass(21 * 24 * time.Hour)
		r.Start()
		r.Pass(10 * time.Minute)
		r.RequireComplete()
	})
}
