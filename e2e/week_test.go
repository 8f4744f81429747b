//go:build long

package e2e

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// badWeek is a week of ordinary study work, in which something goes wrong every four
// hours. meanwhile runs once in each of those stretches, at some time after the trouble.
func badWeek(t *testing.T, r *rig.Rig, meanwhile func()) {
	t.Helper()
	study, random := simulator.NewStudy(1), rand.New(rand.NewPCG(1, 2))
	work := func(d time.Duration) {
		for end := time.Now().Add(d); time.Now().Before(end); {
			r.Project.Log(study.Next())
			r.Pass(time.Duration(1+random.IntN(600)) * time.Second)
		}
	}
	down := func(end func(), fault simulator.Fault) func() {
		return func() {
			r.FailWith(fault)
			r.Pass(70 * time.Second)
			end()
			r.FailWith("")
			work(time.Duration(random.IntN(40)) * time.Minute)
			r.Start()
		}
	}
	troubles := []func(){
		down(r.Stop, ""), down(r.Crash, ""), down(r.Stop, simulator.Hang), down(r.Crash, simulator.Hang), down(r.Crash, simulator.Slow),
		func() {
			r.Server.SetLagging(true)
			work(20 * time.Minute)
			r.Server.SetLagging(false)
		},
		func() {
			r.Pipeline.Refuse(rig.ErrRefused)
			work(30 * time.Minute)
			r.Pipeline.Set(nil)
		},
	}
	for i, fault := range simulator.Faults {
		troubles = append(troubles, func() {
			// The fault strikes every request, and then one in two or three.
			r.FailWith(fault)
			work(15 * time.Minute)
			requests := 0
			r.Server.SetFaults(func(simulator.Request) simulator.Fault {
				if requests++; requests%(2+i%2) == 0 {
					return fault
				}
				return ""
			})
			work(15 * time.Minute)
			r.FailWith("")
		})
	}

	project := r.First()
	project.RecheckInterval, project.RecheckHistory, project.Digests = 24*time.Hour, 72*time.Hour, true
	study.Backlog(r.Project, 500, r.Server.Now(), 15*24*time.Hour)
	r.Start()
	const stretch, stretches = 4 * time.Hour, 7 * 6
	require.LessOrEqual(t, len(troubles), stretches)
	for i := range stretches {
		end := time.Now().Add(stretch)
		troubles[i%len(troubles)]()
		work(time.Duration(30+random.IntN(60)) * time.Minute)
		meanwhile()
		work(time.Until(end))
	}
}

func TestLongABadWeekRaisesNoSeriousAlert(t *testing.T) {
	t.Parallel()
	rules := loadSigma(t)
	for _, language := range []simulator.Language{{}, simulator.Chinese} {
		events := shipped(t, language, func(r *rig.Rig) { badWeek(t, r, func() {}) })
		assert.Empty(t, rules.fired(t, events, "high", "critical"), language.Name)
		assert.True(t, slices.ContainsFunc(events, func(e event) bool { return e.text("redcap.own_call") == "true" }))
	}
}

func TestLongEachCallOfAThiefAlertsInABadWeek(t *testing.T) {
	t.Parallel()
	calls := []simulator.Row{
		{Action: "Manage/Design ", Details: "Export Logging (API)"},
		{Action: "Manage/Design ", Details: "Download data dictionary (API)"},
		{Action: "Manage/Design ", Details: "Export users (API)"},
		{Action: "Manage/Design ", Details: "Export DAGs (API)"},
		{Action: "Data export (API) ", Details: "export_format: JSON"},
	}
	rules := loadSigma(t)
	for _, language := range []simulator.Language{{}, simulator.Chinese} {
		thefts := 0
		events := shipped(t, language, func(r *rig.Rig) {
			badWeek(t, r, func() {
				call := calls[thefts%len(calls)]
				call.Username = rig.ServiceAccount
				r.Project.Log(call)
				thefts++
			})
		})
		alerts := map[string]bool{}
		for _, e := range events {
			if rules.matches(t, "collector_token_misused", e) {
				alerts[e.text("log.record.uid")] = true
			}
		}
		assert.Len(t, alerts, thefts, language.Name)
	}
}
