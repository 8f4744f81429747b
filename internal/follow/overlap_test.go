package follow_test

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/collector/config/configopaque"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// withCreationTime runs a test on a project that any copy of the server shows to be the same.
func withCreationTime(t *testing.T, test func(*testing.T, *rig.Rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		spec := simulator.StudySpec()
		spec.Created = rig.OrdinaryDay.AddDate(-1, 0, 0)
		r := rig.New(t, rig.OrdinaryDay, spec)
		r.Settings.HashKey, r.Settings.PollInterval, r.First().ServiceAccount = "k", 5*time.Minute, rig.ServiceAccount
		test(t, r)
	})
}

// uidsOf counts the uids that a record's entries have arrived with.
func uidsOf(r *rig.Rig, record string) int {
	uids := map[string]bool{}
	for _, e := range r.Pipeline.Where("redcap.record", record) {
		uids[e.UID()] = true
	}
	return len(uids)
}

func TestAnEntryAtTheNewServerArrivesWhateverFollowsAtTheOld(t *testing.T) {
	alert := simulator.Row{Username: "SYSTEM", Action: "Sent alert Record 5", Record: "5", Details: "Alert #1"}
	for name, follow := range map[string]func(r *rig.Rig, atNew *simulator.Project){
		"an edit of the same length": func(r *rig.Rig, _ *simulator.Project) { r.Write("older", 0) },
		"an edit 40 hours later": func(r *rig.Rig, _ *simulator.Project) {
			r.Pass(40 * time.Hour)
			r.Write("older", 0)
		},
		"an alert that both servers send": func(r *rig.Rig, atNew *simulator.Project) {
			r.Project.Log(alert)
			atNew.Log(alert)
		},
	} {
		for _, key := range []configopaque.String{"k", ""} {
			t.Run(fmt.Sprintf("%s, hash key: %t", name, key != ""), func(t *testing.T) {
				withCreationTime(t, func(t *testing.T, r *rig.Rig) {
					r.Settings.HashKey = key
					r.Write("before", time.Hour)
					r.Start()
					r.Pass(time.Hour)
					copied := r.Server.Copy()
					atNew := copied.ProjectOf(r.Project.Token())
					atNew.Log(rig.Update("early", time.Time{}))
					r.Pass(10 * time.Minute)
					follow(r, atNew)
					r.Pass(20 * time.Minute)
					r.Stop()
					atNew.RotateToken(simulator.Token(77))
					r.First().Token.Value = configopaque.String(atNew.Token())
					r.MoveTo(copied)
					r.Pass(time.Hour)
					assert.Equal(t, 1, uidsOf(r, "early"))
					assert.Len(t, r.Pipeline.Where("redcap.record", "before"), 1)
				})
			})
		}
	}
}

func TestAMoveIsNotJudgedWhileOnlyTheLogFails(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Settings.HashKey = "k"
		r.Write("delivered", 0)
		r.Start()
		r.Pass(time.Hour)
		r.Stop()
		r.Write("waiting", 0)
		r.Pass(30 * time.Hour)
		r.Server.SetFaults(func(request simulator.Request) simulator.Fault {
			return map[string]simulator.Fault{"log": simulator.BadGateway}[request.Content]
		})
		r.MoveTo(r.Server)
		r.Pass(time.Hour)
		r.Server.SetFaults(nil)
		r.Pass(time.Hour)
		r.RequireExactlyOnce()
		assert.Len(t, r.Messages("has moved"), 1)
	})
}

func TestABadMinuteDoesNotHoldAMoveUp(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Settings.HashKey = "k"
		r.Server.SetFaults(func(request simulator.Request) simulator.Fault {
			return map[string]simulator.Fault{"project": simulator.WebPage}[request.Content]
		})
		r.Write("delivered", 0)
		r.Start()
		r.Pass(2 * time.Hour)
		r.Project.Log(simulator.Row{Username: "avery", Action: "Update record 1", Unreadable: []string{"json", "csv"}})
		r.Pass(time.Hour)
		r.MoveTo(r.Server)
		r.Write("after", 0)
		r.Pass(time.Hour)
		assert.Equal(t, []string{"delivered", "after"}, r.Pipeline.Records())
	})
}

func TestGoingBackFromAnOldCopyResumesThePosition(t *testing.T) {
	withCreationTime(t, func(t *testing.T, r *rig.Rig) {
		host, old := r.Settings.Endpoint.Host, r.Server.Copy()
		r.Start()
		r.Pass(72 * time.Hour)
		r.Write("delivered", 0)
		r.Pass(10 * time.Minute)
		r.MoveTo(old)
		r.Write("meanwhile", 0)
		r.Pass(30 * time.Minute)
		r.Stop()
		r.Settings.Endpoint.Host, r.Network = host, r.Server
		r.Start()
		r.Pass(time.Hour)
		r.RequireExactlyOnce()
		assert.Len(t, r.Messages("The change is undone"), 1)
	})
}

func TestAServerThatGetsAnotherZoneLosesNothing(t *testing.T) {
	for zone, by := range map[string]time.Duration{"Pacific/Honolulu": -5 * time.Hour, "America/Denver": -time.Hour, "UTC": 5 * time.Hour} {
		for _, configured := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s, configured: %t", zone, configured), func(t *testing.T) {
				withCreationTime(t, func(t *testing.T, r *rig.Rig) {
					r.Start()
					r.Pass(8 * time.Hour)
					r.Ahead.Add(int64(by))
					r.DateAhead.Add(-int64(by))
					if configured {
						r.Stop()
						r.Settings.Zone = rig.Zone(zone)
						r.Start()
					}
					for i := range 48 {
						r.Pass(10 * time.Minute)
						r.Write(fmt.Sprint(i), 0)
					}
					r.Pass(time.Hour)
					r.RequireComplete()
					assert.Len(t, r.Pipeline.Where("redcap.service_account", "true"), len(r.Pipeline.Where("redcap.own_call", "true")))
				})
			})
		}
	}
}

func TestANewNameForTheServerRepeatsNothing(t *testing.T) {
	for name, before := range map[string]func(*rig.Rig){
		"a row that a recheck has found": func(r *rig.Rig) {
			late := rig.Update("late", time.Time{})
			late.Late = 20 * time.Minute
			r.Project.Log(late)
		},
		"an open gap": func(r *rig.Rig) {
			r.Project.Log(simulator.Row{Username: "avery", Action: "Update record 1", Unreadable: []string{"json", "csv"}})
		},
	} {
		t.Run(name, func(t *testing.T) {
			withCreationTime(t, func(t *testing.T, r *rig.Rig) {
				r.First().RecheckInterval = time.Hour
				r.Start()
				r.Pass(time.Hour)
				before(r)
				for i := range 10 {
					r.Pass(20 * time.Minute)
					r.Write(fmt.Sprint(i), 0)
				}
				r.Pass(20 * time.Minute)
				r.MoveTo(r.Server)
				r.Pass(time.Hour)
				assert.Len(t, r.Messages("has moved"), 1)
				assert.Zero(t, r.Pipeline.Repeats())
			})
		})
	}
}

func TestAChangeOfTheConfiguredZonesClocksAloneRepeatsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := rig.New(t, time.Date(2026, time.November, 1, 4, 0, 20, 0, time.UTC), simulator.StudySpec())
		r.Settings.Zone, r.First().ServiceAccount = rig.Chicago, rig.ServiceAccount
		r.Start()
		for i := range 36 {
			r.Write(fmt.Sprint(i), 0)
			r.Pass(10 * time.Minute)
		}
		r.RequireExactlyOnce()
		assert.Empty(t, r.Messages("was set back"))
	})
}
