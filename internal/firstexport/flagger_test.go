package firstexport_test

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

const day = 24 * time.Hour

func dump(r *rig.Rig, user string, ago time.Duration) {
	r.Project.Log(simulator.Row{At: r.Server.Now().Add(-ago), Username: user, Action: "Data export (API) ", Details: "export_format: JSON"})
}

// exports returns the user of each export shipped, with a ! for a first.
func exports(r *rig.Rig) string {
	var users []string
	for _, e := range r.Pipeline.Where("redcap.operation", "data.export") {
		users = append(users, e.Text("user.name")+strings.Replace(e.Text("redcap.first_export"), "true", "!", 1))
	}
	return strings.Join(users, " ")
}

func withAMonth(t *testing.T, test func(*testing.T, *rig.Rig)) {
	t.Helper()
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.First().Start.Ago = 30 * day
		dump(r, "nightly", 25*day)
		test(t, r)
	})
}

func restart(r *rig.Rig) {
	r.Stop()
	r.Start()
	r.Pass(time.Minute)
}

func TestLearningSurvivesARestartAndANewToken(t *testing.T) {
	withAMonth(t, func(t *testing.T, r *rig.Rig) {
		r.Project.Log(
			simulator.Row{Username: "avery", Action: "Data export ", Details: `report_id: 1, export_format: CSV, fields: "weight"`},
			simulator.Row{Username: "avery", Action: "Data export ", Details: "Download exported data file (CSV raw)"},
		)
		restart(r)
		r.Pass(10 * time.Minute)
		r.Stop()
		r.Project.RotateToken(simulator.Token(9))
		r.Settings.Projects = nil
		r.Configure("default", r.Project)
		for _, user := range []string{"nightly", "avery", "avery"} {
			dump(r, user, 0)
		}
		restart(r)
		assert.Equal(t, "nightly avery! avery nightly avery! avery", exports(r))
	})
}

func TestARepeatKeepsItsFlag(t *testing.T) {
	withAMonth(t, func(t *testing.T, r *rig.Rig) {
		restart(r)
		r.Pipeline.Set(func(context.Context, plog.Logs) (bool, error) { return true, rig.ErrRefused })
		dump(r, "avery", 0)
		dump(r, "avery", 0)
		r.Pass(2 * time.Minute)
		r.Crash()
		r.Pipeline.Set(nil)
		restart(r)
		assert.Regexp(t, "^nightly( avery! avery){3,}$", exports(r))
	})
}

func TestACheckpointWithoutAHistoryLearnsFirst(t *testing.T) {
	withAMonth(t, func(t *testing.T, r *rig.Rig) {
		restart(r)
		r.Stop()
		values, _ := r.Storage.Snapshot()
		for key := range values {
			if strings.HasPrefix(key, "default/exports/") {
				require.NoError(t, r.Storage.Delete(t.Context(), key))
			}
		}
		dump(r, "nightly", 0)
		r.Pass(13 * day)
		dump(r, "avery", 0)
		r.Pass(2 * day)
		dump(r, "blake", 0)
		restart(r)
		assert.Equal(t, "nightly nightly avery blake!", exports(r))
	})
}

func TestAYoungProjectHasNoFirsts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := rig.New(t, rig.OrdinaryDay, simulator.Spec{Created: rig.OrdinaryDay.Add(-15 * day)})
		r.First().Start.Ago = 90 * day
		dump(r, "avery", 2*day)
		dump(r, "blake", 0)
		restart(r)
		assert.Equal(t, "avery blake!", exports(r))
	})
}

func TestFilters(t *testing.T) {
	for filters, want := range map[api.Filters]string{
		{LogType: "export"}: "nightly nightly avery!",
		{User: "avery"}:     "avery!",
		{LogType: "manage"}: "nightly",
	} {
		withAMonth(t, func(t *testing.T, r *rig.Rig) {
			r.First().Filters = filters
			dump(r, "nightly", 0)
			dump(r, "avery", 0)
			r.Project.Log(simulator.Row{Username: "nightly", Action: "Manage/Design ", Details: "Download all data entry forms as PDF (all records)"})
			restart(r)
			assert.Equal(t, want, exports(r), filters)
		})
	}
}
