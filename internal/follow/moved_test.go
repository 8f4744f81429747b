package follow_test

import (
	"encoding/json"
	"fmt"
	"hash/crc32"
	"regexp"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/config/configopaque"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// asFormat1 rewrites the checkpoints as the first release wrote them.
func asFormat1(t *testing.T, r *rig.Rig) {
	t.Helper()
	values, _ := r.Storage.Snapshot()
	added := regexp.MustCompile(`,"(first_start|active|cores)":"[^"]*"|,"(echo|origin|recent)":{[^}]*}`)
	for key, value := range values {
		var saved struct{ State json.RawMessage }
		if key != "default/log" && key != "default/page_views" {
			require.NoError(t, r.Storage.Delete(t.Context(), key))
			continue
		}
		require.NoError(t, json.Unmarshal(value, &saved))
		state := added.ReplaceAll(saved.State, nil)
		require.NoError(t, r.Storage.Set(t.Context(), key, fmt.Appendf(nil, `{"version":1,"crc":%d,"state":%s}`, crc32.ChecksumIEEE(state), state)))
	}
}

func TestMovedServerKeepsPositionAndUIDs(t *testing.T) {
	for name, test := range map[string]struct {
		key     configopaque.String
		format1 bool
		filter  string
		rotate  bool
	}{
		"hash key": {key: "k"}, "no hash key": {}, "new token too": {rotate: true}, "filter": {key: "k", filter: "record"},
		"format 1": {key: "k", format1: true}, "format 1, no hash key": {format1: true},
	} {
		t.Run(name, func(t *testing.T) {
			rig.With(t, func(t *testing.T, r *rig.Rig) {
				r.Settings.HashKey, r.First().Filters.LogType = test.key, test.filter
				r.First().ServiceAccount, r.First().PageViews = rig.ServiceAccount, true
				r.Write("before", time.Hour)
				r.Start()
				r.Pass(20 * time.Minute)
				r.FailWith(simulator.Redirect)
				for hour := range 72 {
					r.Write(fmt.Sprint(hour), 0)
					r.Project.Log(simulator.Row{Username: "avery", Action: "Page View"})
					r.Pass(time.Hour)
				}
				if r.Stop(); test.format1 {
					asFormat1(t, r)
				}
				if test.rotate {
					r.Project.RotateToken(simulator.Token(77))
					r.First().Token.Value = configopaque.String(r.Project.Token())
				}
				values, _ := r.Storage.Snapshot()
				scope := regexp.MustCompile(`"uid_scope":"[^"]*"`).FindString(string(values["default/page_views"]))

				r.Server.SetFaults(nil)
				r.Settings.Endpoint.Host = "new." + r.Settings.Endpoint.Host
				r.Start()
				r.Pass(5 * time.Minute)
				r.RequireExactlyOnce()
				assert.Len(t, r.Messages("has moved"), 2)
				assert.Empty(t, r.Pipeline.Where("user.name", rig.ServiceAccount))
				assert.Len(t, r.Pipeline.Where("redcap.backfill", "true"), 1)
				values, _ = r.Storage.Snapshot()
				assert.Contains(t, string(values["default/log"]), scope)
				assert.Contains(t, string(values["default/page_views"]), scope)
			})
		})
	}
}

func TestOtherProjectWithTheSameIDInheritsNothing(t *testing.T) {
	for name, format1 := range map[string]bool{"format 1": true, "present format": false} {
		t.Run(name, func(t *testing.T) {
			rig.With(t, func(t *testing.T, r *rig.Rig) {
				r.Settings.HashKey = "k"
				other := simulator.New(simulator.Options{Zone: rig.Chicago, Now: r.Server.Now})
				project := other.AddProject(simulator.Spec{})
				r.Write("ours", 0)
				r.Start()
				r.Pass(20 * time.Minute)
				if r.Stop(); format1 {
					asFormat1(t, r)
				}
				r.Pass(72 * time.Hour)
				project.Log(rig.Update("before start_at", r.Server.Now().Add(-48*time.Hour)), rig.Update("theirs", time.Time{}))
				r.Settings.Endpoint.Host, r.Network = "test."+r.Settings.Endpoint.Host, other
				r.Start()
				r.Pass(time.Minute)
				assert.Equal(t, []string{"ours", "theirs"}, r.Pipeline.Records())
				assert.Len(t, r.Messages("position is not reused"), 1)
			})
		})
	}
}

func TestMoveThatCannotBeProvenLosesNothing(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.First().Filters.LogType = "record"
		r.Start()
		r.Stop()
		r.Pass(time.Minute)
		r.Write("1", 0)
		r.Pass(72 * time.Hour)
		r.Settings.Endpoint.Host = "new." + r.Settings.Endpoint.Host
		r.Start()
		r.RequireExactlyOnce()
		assert.Empty(t, r.Pipeline.Where("redcap.backfill", "true"))
	})
}

func TestUsersWhoMoveBeforeTheCollectorLoseNothing(t *testing.T) {
	for name, test := range map[string]struct{ dated, lastEditLost bool }{
		"whole copy": {}, "copy without the last edit": {lastEditLost: true}, "the same with a creation time": {true, true},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				spec := simulator.StudySpec()
				if test.dated {
					spec.Created = rig.OrdinaryDay.AddDate(-1, 0, 0)
				}
				r := rig.New(t, rig.OrdinaryDay, spec)
				r.Settings.HashKey, r.First().ServiceAccount = "k", rig.ServiceAccount
				r.Write("before", time.Hour)
				r.Start()
				r.Pass(30 * time.Minute)
				copied := r.Server.Copy()
				if test.lastEditLost {
					r.Write("lost", 0)
				}
				r.Project = copied.ProjectOf(r.Project.Token())
				for i := range 20 {
					r.Pass(time.Minute)
					r.Write(fmt.Sprint(i), 0)
				}
				// The operator runs redcap-check against the new address.
				r.Project.Log(simulator.Row{At: r.Server.Now().Add(-7 * time.Minute), Username: rig.ServiceAccount, Action: "Manage/Design ", Details: "Export Logging (API)"})
				r.MoveTo(copied)
				r.Pass(time.Minute)

				if test.lastEditLost {
					r.Write("lost", time.Hour) // It was delivered from the old server.
				}
				r.RequireExactlyOnce()
				assert.Len(t, r.Pipeline.Where("redcap.service_account", "true"), len(r.Pipeline.Where("redcap.own_call", "true")))
			})
		})
	}
}

func TestAMoveKeepsOthersCallsOfTheReceiversKinds(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Settings.HashKey, r.First().ServiceAccount = "k", rig.ServiceAccount
		r.Write("before", time.Hour)
		r.Start()
		r.Pass(30 * time.Minute)
		copied := r.Server.Copy()
		r.Project = copied.ProjectOf(r.Project.Token())
		r.Project.Log(simulator.Row{Username: "blake", Action: "Manage/Design ", Details: "Export Logging (API)"})
		r.Pass(30 * time.Minute)
		r.MoveTo(copied)
		r.Pass(time.Minute)
		assert.Len(t, r.Pipeline.Where("user.name", "blake"), 1)
	})
}

func TestAMoveIsNotJudgedWhileTheNewServerIsDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		spec := simulator.StudySpec()
		spec.Created = rig.OrdinaryDay.AddDate(-1, 0, 0)
		r := rig.New(t, rig.OrdinaryDay, spec)
		r.Settings.HashKey, r.First().ServiceAccount = "k", rig.ServiceAccount
		r.Start()
		r.Pass(30 * time.Minute)
		r.Stop()
		r.Settings.Endpoint.Host = "new." + r.Settings.Endpoint.Host
		r.FailWith(simulator.BadGateway)
		r.Start()
		r.Pass(time.Hour)
		r.Server.SetFaults(nil)
		r.Pass(10 * time.Minute)
		assert.Len(t, r.Messages("has moved"), 1)
		assert.Empty(t, r.Messages("position is not reused"))
	})
}

func TestAMoveSoonAfterALongStopKeepsTheUIDs(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Settings.HashKey = "k"
		r.Write("before", time.Hour)
		r.Start()
		r.Pass(10 * time.Minute)
		r.Stop()
		r.Pass(72 * time.Hour)
		r.Start()
		r.Pass(2 * time.Minute)
		copied := r.Server.Copy()
		r.Write("lost", 0)
		r.Pass(2 * time.Minute)
		r.MoveTo(copied)
		r.Pass(time.Minute)
		assert.Len(t, r.Messages("has moved"), 1)
	})
}

func TestATwinOfTheLastEntryAtTheNewServerIsNotLost(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Settings.HashKey = "k"
		r.Write("twin", 0)
		r.Start()
		copied := r.Server.Copy()
		r.Project = copied.ProjectOf(r.Project.Token())
		r.Write("twin", 0)
		r.Pass(30 * time.Minute)
		r.MoveTo(copied)
		r.Pass(time.Minute)
		assert.Equal(t, 2, uidsOf(r, "twin"))
	})
}
