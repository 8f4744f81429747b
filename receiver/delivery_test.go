package receiver

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

func TestIdenticalAndLateRowsShipOnce(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.settings.PollInterval = 10 * time.Second
		r.write("1", 0)
		r.write("1", 0)
		r.start()
		r.pass(15 * time.Second)
		r.write("1", 0)
		late := update("2", r.server.Now())
		late.Late = 4 * time.Minute
		r.project.Log(late)
		r.pass(10 * time.Minute)

		assert.Equal(t, []string{"1", "1", "1", "2"}, r.pipeline.records())
		r.requireExactlyOnce()
		bodies := map[string]bool{}
		for _, e := range r.pipeline.where("redcap.record", "1") {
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
		"now":                  {"now", chicago, []string{"new"}},
		"now, timezone ahead":  {"now", mustZone("Asia/Kolkata"), []string{"new"}},
		"now, timezone behind": {"now", mustZone("Pacific/Honolulu"), []string{"new"}},
		"24h":                  {"24h", chicago, []string{"today", "new"}},
		"24h, timezone ahead":  {"24h", time.UTC, []string{"today", "new"}},
		"date":                 {"2026-06-01", chicago, []string{"this week", "today", "new"}},
		"beginning":            {"beginning", chicago, []string{"years ago", "this week", "today", "new"}},
		"a time in the future": {"2026-06-11 10:00", chicago, nil},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, func(t *testing.T, r *rig) {
				var err error
				r.first().Start, err = settings.ParseStart(test.start, test.zone)
				require.NoError(t, err)
				r.settings.Zone = test.zone
				r.write("years ago", 15*365*24*time.Hour)
				r.write("this week", 25*time.Hour)
				r.write("today", 23*time.Hour)
				r.start()
				r.pass(2 * time.Minute)
				r.write("new", 0)
				r.pass(2 * time.Minute)
				assert.Equal(t, test.want, r.pipeline.records())
				assert.Equal(t, test.zone != chicago, len(r.messages("timezone disagrees")) == 1)
			})
		})
	}
}

func TestStartCountsFromTheFirstRunNotTheFirstAnswer(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.first().Start.Ago = 0
		r.write("before", 10*time.Minute)
		r.failWith(simulator.Unavailable)
		r.start()
		r.pass(10 * time.Minute)
		r.write("during the outage", 0)
		r.crash()
		r.pass(time.Hour)
		r.server.SetFaults(nil)
		r.start()
		r.pass(time.Minute)
		assert.Equal(t, []string{"during the outage"}, r.pipeline.records())
	})
}

func TestStartWhenTheClockCannotBeMeasured(t *testing.T) {
	t.Run("unreadable row", func(t *testing.T) {
		withRig(t, func(_ *testing.T, r *rig) {
			r.settings.Zone, r.first().Start.Ago = time.UTC, 0
			r.project.Log(simulator.Row{Username: "avery", Action: "Manage/Design ", Unreadable: []string{"json"}})
			r.write("1", 0)
			r.start()
			r.pass(5 * time.Minute)
			r.requireExactlyOnce()
		})
	})
	t.Run("data access group", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, ordinaryDay, simulator.Spec{DAG: 1})
			r.project.Log(simulator.Row{Username: "avery", DAG: 1})
			r.start()
			r.requireExactlyOnce()
			assert.Len(t, r.messages("only that group's entries"), 1)
		})
	})
}

func TestBacklogLeavesOldestFirstInBoundedBatches(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		simulator.NewStudy(1).Backlog(r.project, 15_000, r.server.Now(), 20*time.Hour)
		r.start()
		r.pass(time.Minute)

		r.requireExactlyOnce()
		assert.True(t, slices.IsSortedFunc(r.pipeline.entries(), func(a, b entry) int {
			return a.Timestamp().AsTime().Compare(b.Timestamp().AsTime())
		}))
		for _, batch := range r.pipeline.stored() {
			assert.LessOrEqual(t, new(plog.ProtoMarshaler).LogsSize(batch), 1_000_000)
		}
	})
}

func TestCrashInABulkMinuteRepeatsOneBatch(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		const rows = 20_000
		for i := range rows {
			r.write(fmt.Sprint(i/2), time.Hour)
		}
		batches, unsaved := 0, 0
		r.pipeline.set(func(ctx context.Context, logs plog.Logs) (bool, error) {
			if batches++; batches == 4 {
				unsaved = logs.LogRecordCount()
				r.storage.losing.Store(true)
				<-ctx.Done()
			}
			return true, nil
		})
		r.start()
		r.crash()
		r.start()
		r.pass(10 * time.Minute)

		r.requireComplete()
		assert.Positive(t, unsaved)
		assert.Equal(t, unsaved, r.pipeline.repeats())
		values, written := r.storage.snapshot()
		assert.Len(t, values, 1, "the minute's chunks are deleted")
		assert.Less(t, written, 3*8*rows, "each fingerprint is written about once")
	})
}

func TestPermanentPipelineError(t *testing.T) {
	for policy, want := range map[string][]string{"retry": {"1", "2"}, "drop": {"2"}} {
		t.Run(policy, func(t *testing.T) {
			withRig(t, func(t *testing.T, r *rig) {
				r.settings.DropOnPermanentError = policy == "drop"
				r.first().ServiceAccount = serviceAccount
				r.pipeline.refuse(consumererror.NewPermanent(errRefused))
				r.write("1", 0)
				r.start()
				r.pass(time.Hour)
				r.pipeline.set(nil)
				r.write("2", 0)
				r.pass(6 * time.Minute)
				assert.Equal(t, want, r.pipeline.records())
				assert.Equal(t, int64(2-len(want)), r.metric("otelcol_redcap_entries_dropped"))
			})
		})
	}
}

func TestUnreadableStampShipsOnceFlagged(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		bad := update("1", time.Time{})
		bad.Stamp = "0000-00-00 00:00"
		r.project.Log(bad, bad)
		r.start()
		r.pass(2 * time.Minute)
		r.stop()
		r.start()
		r.pass(7 * time.Minute)
		r.project.Log(bad)
		r.pass(20 * time.Minute)

		r.requireExactlyOnce()
		assert.Len(t, r.pipeline.where("redcap.time_ambiguous", "true"), 3)
	})
}

func TestRepeatedHour(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first := time.Date(2026, time.November, 1, 0, 30, 0, 0, chicago).Add(time.Hour)
		r := newRig(t, first, simulator.Spec{})
		r.start()
		r.write("1", 0)
		r.pass(time.Hour)
		r.write("1", 0)
		r.pass(time.Hour)

		r.requireExactlyOnce()
		entries := r.pipeline.where("redcap.record", "1")
		require.Len(t, entries, 2)
		for i, e := range entries {
			assert.Equal(t, first.Add(time.Duration(i)*time.Hour).UTC(), e.Timestamp().AsTime())
			assert.Equal(t, "true", e.text("redcap.time_ambiguous"))
		}
	})
}

func TestRequestsOfAQuietProject(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.first().Start = settings.Start{At: settings.Beginning}
		r.start()
		r.pass(30 * time.Second)
		assert.Less(t, r.server.Stats().Requests, 60, "22 quiet years")
		assert.Equal(t, 600, r.requestsDuring(10*time.Hour), "one request a poll")
	})
}

func TestCreationTimeShortensTheSearchButHidesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, ordinaryDay, simulator.Spec{Created: ordinaryDay.AddDate(0, -1, 0)})
		r.first().Start = settings.Start{At: settings.Beginning}
		r.write("migrated", 10*365*24*time.Hour)
		r.start()
		assert.Less(t, r.server.Stats().Requests, 12)
		r.requireExactlyOnce()
	})
}

func TestFilteredQueryLeavesABulkMinuteBehind(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.first().Filters.LogType = "record"
		r.start()
		written := r.server.Now()
		r.write("1", 0)
		r.pass(15 * time.Minute)
		r.server.SetFaults(func(request simulator.Request) simulator.Fault {
			assert.False(t, request.Covers(written), "no later row shows that time has passed, but Date does")
			return ""
		})
		assert.Equal(t, 5, r.requestsDuring(5*time.Minute))
	})
}

func TestPageViewsHaveTheirOwnPosition(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.project.Log(simulator.Row{Username: "avery", Action: "Page View", Details: "/index.php?pid=1"})
		r.start()
		r.pass(time.Hour)
		require.Empty(t, r.pipeline.where("redcap.operation", "page.view"))

		r.stop()
		r.first().PageViews = true
		r.start()
		r.pass(time.Hour)
		r.requireExactlyOnce()
		assert.Equal(t, 20, r.requestsDuring(10*time.Minute))
	})
}

func TestShutdownIsPrompt(t *testing.T) {
	for name, arrange := range map[string]func(*rig){
		"request hangs": func(r *rig) { r.failWith(simulator.Hang) },
		"banned":        func(r *rig) { r.server.SetBanned(true) },
		"backing off":   func(r *rig) { r.failWith(simulator.WrongToken) },
		"at the limit":  func(r *rig) { r.settings.RequestsPerMinute = 1 },
		"pipeline blocks": func(r *rig) {
			r.pipeline.set(func(ctx context.Context, _ plog.Logs) (bool, error) {
				<-ctx.Done()
				return false, ctx.Err()
			})
		},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, func(t *testing.T, r *rig) {
				for i := range 2 * maxTurns {
					r.configure(fmt.Sprint(i), r.server.AddProject(simulator.Spec{}))
				}
				arrange(r)
				r.start()
				r.pass(30 * time.Second)
				began := time.Now()
				r.stop()
				assert.Zero(t, time.Since(began))
			})
		})
	}
}
