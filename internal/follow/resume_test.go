package follow_test

import (
	"bytes"
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/config/configopaque"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

func TestPositionOutlivesATokenRotation(t *testing.T) {
	for _, hashKey := range []configopaque.String{"", "a key of the operator's"} {
		rig.With(t, func(_ *testing.T, r *rig.Rig) {
			r.Settings.HashKey = hashKey
			r.Write("1", 0)
			r.Write("1", 0)
			r.Start()
			r.Stop()

			r.Write("1", 0)
			r.Project.RotateToken(simulator.Token(77))
			r.First().Token.Value = configopaque.String(r.Project.Token())
			r.Start()
			r.Pass(10 * time.Minute)
			r.RequireExactlyOnce()
		})
	}
}

func TestRotationWithALateRowRepeatsRatherThanLoses(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Project.Log(simulator.Row{Late: time.Minute, Username: "blake", Action: "Delete record 2", Record: "2"})
		r.Write("1", 0)
		r.Start()
		r.Stop()
		r.Pass(time.Minute)
		r.Project.RotateToken(simulator.Token(77))
		r.First().Token.Value = configopaque.String(r.Project.Token())
		r.Start()
		assert.Equal(t, []string{"1", "2", "1"}, r.Pipeline.Records())
	})
}

func TestUIDsSurviveALostCheckpointAndDifferBetweenProjects(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Settings.HashKey = "shared"
		other := r.Server.AddProject(simulator.Spec{})
		r.Configure("other", other)
		r.Write("1", 0)
		other.Log(rig.Update("1", time.Time{}))
		r.Storage.Losing.Store(true)
		r.Start()
		r.Stop()
		r.Start()

		uids := map[string]int{}
		for _, e := range r.Pipeline.Where("redcap.record", "1") {
			uids[e.UID()]++
		}
		require.Len(t, uids, 2)
		for _, sent := range uids {
			assert.Equal(t, 2, sent)
		}
	})
}

func TestNameThatMeansAnotherLogStartsAfresh(t *testing.T) {
	for name, change := range map[string]func(*rig.Rig){
		"server": func(r *rig.Rig) {
			// It has a project of the same id and token, with another past.
			other := simulator.New(simulator.Options{Zone: rig.Chicago, Now: r.Server.Now})
			other.AddProject(simulator.Spec{}).Log(rig.Update("old", r.Server.Now().Add(-2*time.Hour)))
			r.Settings.Endpoint.Path, r.Network = "/test/api/", other
		},
		"filter": func(r *rig.Rig) { r.First().Filters.User = "avery" },
		"project": func(r *rig.Rig) {
			other := r.Server.AddProject(simulator.Spec{})
			other.Log(r.Project.Rows()[0])
			r.First().Token.Value = configopaque.String(other.Token())
		},
	} {
		t.Run(name, func(t *testing.T) {
			rig.With(t, func(t *testing.T, r *rig.Rig) {
				r.Write("old", time.Hour)
				r.Start()
				r.Stop()
				project, path := *r.First(), r.Settings.Endpoint.Path

				change(r)
				r.Start()
				r.Stop()
				assert.Len(t, r.Messages("position is not reused"), 1)
				assert.Equal(t, []string{"old", "old"}, r.Pipeline.Records())

				// Undone days later, beyond the reach of start_at.
				r.Write("meanwhile", 0)
				r.Pass(72 * time.Hour)
				*r.First(), r.Settings.Endpoint.Path, r.Network = project, path, r.Server
				r.Start()
				assert.Equal(t, []string{"old", "old", "meanwhile"}, r.Pipeline.Records())
			})
		})
	}
}

func TestUnusableCheckpointIsReportedAndKept(t *testing.T) {
	for name, test := range map[string]struct{ old, new, want string }{
		"damaged": {`"from":"2026`, `"from":"2027`, "is damaged"},
		"newer":   {`"version":`, `"version":1`, "newer release"},
	} {
		t.Run(name, func(t *testing.T) {
			rig.With(t, func(t *testing.T, r *rig.Rig) {
				r.Start()
				r.Stop()
				values, _ := r.Storage.Snapshot()
				good := values["default/log"]
				bad := bytes.Replace(good, []byte(test.old), []byte(test.new), 1)
				require.NoError(t, r.Storage.Set(context.Background(), "default/log", bad))

				r.Write("1", 0)
				r.Start()
				assert.Zero(t, r.RequestsDuring(time.Hour))
				values, _ = r.Storage.Snapshot()
				assert.Equal(t, bad, values["default/log"])
				require.Len(t, r.Messages("Cannot ship"), 1)
				assert.Contains(t, r.Messages("Cannot ship")[0].ContextMap()["error"], test.want)

				require.NoError(t, r.Storage.Set(context.Background(), "default/log", good))
				r.Pass(6 * time.Minute)
				r.RequireExactlyOnce()
			})
		})
	}
}

func TestNothingMoreShipsWhileSavingFails(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Start()
		r.Storage.Failing.Store(true)
		r.Write("1", 0)
		r.Pass(time.Minute)
		r.Write("2", 0)
		r.Pass(time.Hour)
		assert.Equal(t, []string{"1"}, r.Pipeline.Records())
		r.Storage.Failing.Store(false)
		r.Pass(6 * time.Minute)
		r.RequireExactlyOnce()
	})
}

func TestWrongTokenFixesNoPosition(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Configure("revoked", r.Project)
		r.Settings.Projects[1].Token.Value = configopaque.String(simulator.Token(77))
		r.Start()
		r.Pass(time.Hour)
		values, _ := r.Storage.Snapshot()
		assert.Contains(t, string(values["default/log"]), `"uid_scope"`)
		assert.NotContains(t, string(values["revoked/log"]), `"uid_scope"`, "it waits for the project's id")
	})
}

func TestABacklogAfterAStopIsReadOnce(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.First().ServiceAccount = rig.ServiceAccount
		r.Start()
		r.Pass(10 * time.Minute)
		r.Stop()
		r.Pass(10 * 24 * time.Hour)
		simulator.NewStudy(1).Backlog(r.Project, 3000, r.Server.Now(), 10*24*time.Hour)
		rows := 0
		r.Server.SetFaults(func(request simulator.Request) simulator.Fault {
			rows += request.Size()
			return ""
		})
		r.Start()
		r.Pass(3 * time.Minute)
		r.RequireExactlyOnce()
		assert.Less(t, rows, 3100)
	})
}

func TestNewEntriesAreNoHistoryWhileTheClockCannotBeMeasured(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Settings.Zone = time.FixedZone("far east", 9*60*60)
		r.Server.SetLag(func() time.Duration { return 30 * time.Second })
		r.Write("old", time.Hour)
		r.Pass(time.Minute)
		r.Start()
		r.Pass(10 * time.Minute)
		r.Write("new", 0)
		r.Pass(10 * time.Minute)
		assert.Equal(t, "true", r.Pipeline.Where("redcap.record", "old")[0].Text("redcap.backfill"))
		require.Len(t, r.Pipeline.Where("redcap.record", "new"), 1)
		assert.Empty(t, r.Pipeline.Where("redcap.record", "new")[0].Text("redcap.backfill"))
	})
}

func TestUndoingAChangeBeforeTheFirstReplyKeepsTheFirstStart(t *testing.T) {
	rig.With(t, func(_ *testing.T, r *rig.Rig) {
		r.First().Start.Ago = 0
		r.FailWith(simulator.BadGateway)
		r.Start()
		r.Stop()
		r.Server.SetFaults(nil)
		r.First().Filters.LogType = "export"
		r.Start()
		r.Write("1", 0)
		r.Pass(time.Hour)
		r.Stop()
		r.First().Filters.LogType = ""
		r.Start()
		r.Pass(time.Minute)
		r.RequireExactlyOnce()
	})
}

func TestAStartInTheFutureIsNotTakenForAClockThatWasSetBack(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.First().Start.At = wallclock.Of(r.Server.Now()) + 3*wallclock.Hour
		r.Start()
		r.Pass(time.Hour)
		r.Write("before", 0)
		r.Pass(3 * time.Hour)
		r.Write("after", 0)
		r.Pass(time.Hour)
		assert.Equal(t, []string{"after"}, r.Pipeline.Records())
	})
}

func TestEntriesSinceTheFirstStartAreNoHistoryAcrossTheSpringChange(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := rig.New(t, time.Date(2026, time.March, 8, 0, 10, 0, 0, rig.Chicago), simulator.StudySpec())
		r.Settings.Zone = time.UTC
		r.FailWith(simulator.Offline)
		r.Start()
		r.Pass(20 * time.Minute)
		r.Write("1", 0)
		r.Pass(5 * time.Hour)
		r.Server.SetFaults(nil)
		r.Pass(time.Hour)
		require.Len(t, r.Pipeline.Where("redcap.record", "1"), 1)
		assert.Empty(t, r.Pipeline.Where("redcap.record", "1")[0].Text("redcap.backfill"))
	})
}
