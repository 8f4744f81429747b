package e2e

import (
	"maps"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

var alerting = []string{"low", "medium", "high", "critical"}

// shipped returns what a receiver with everything on ships in the course of a story.
func shipped(t *testing.T, language simulator.Language, story func(*rig.Rig)) (events []event) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		spec := simulator.StudySpec()
		spec.Language = language
		r := rig.New(t, rig.OrdinaryDay, spec)
		r.Project.AddStaff()
		r.Settings.HashKey = "0123456789abcdef"
		project := r.First()
		project.FullDetails, project.ServiceAccount = false, rig.ServiceAccount
		project.Start.Ago, project.Access = 15*24*time.Hour, true
		project.RecheckInterval, project.Digests = 5*time.Minute, true
		story(r)
		for _, batch := range r.Pipeline.Stored() {
			events = append(events, eventsOf(batch)...)
		}
	})
	return events
}

// begin gives the project a scenario's past, and lets the receiver catch up.
func begin(r *rig.Rig, scenario simulator.Scenario) {
	r.Project.Play(scenario.Past)
	r.Pass(time.Hour)
	r.Start()
	r.Pass(10 * time.Minute)
}

// played is the story of steps that happen while the receiver runs.
func played(scenario simulator.Scenario, steps []simulator.Step) func(*rig.Rig) {
	return func(r *rig.Rig) {
		begin(r, scenario)
		if scenario.WhileStopped {
			r.Stop()
			r.Project.Play(steps)
			r.Start()
		} else {
			r.Project.Play(steps)
		}
		settle(r, steps)
	}
}

// settle lets the steps take effect, ends any fault, and lets a recheck come and go.
func settle(r *rig.Rig, steps []simulator.Step) {
	for _, step := range steps {
		r.Pass(step.Lasts)
	}
	r.FailWith("")
	r.Pass(15 * time.Minute)
}

func eachScenario(t *testing.T, test func(t *testing.T, rules sigmaRules, name string, scenario simulator.Scenario)) {
	t.Helper()
	rules := loadSigma(t)
	require.Equal(t, rules.names(), slices.Sorted(maps.Keys(simulator.Scenarios)))
	for _, name := range rules.names() {
		t.Run(name, func(t *testing.T) { test(t, rules, name, simulator.Scenarios[name]) })
	}
}

func TestEachRuleFiresOnItsScenarioOnly(t *testing.T) {
	t.Parallel()
	eachScenario(t, func(t *testing.T, rules sigmaRules, name string, scenario simulator.Scenario) {
		for _, language := range []simulator.Language{{}, simulator.Chinese} {
			assert.True(t, rules.fires(t, name, shipped(t, language, played(scenario, scenario.Attack))), language.Name)
			events := shipped(t, language, played(scenario, scenario.NearMiss))
			if name == "digest" { // Every start ships some for the past.
				events = slices.DeleteFunc(events, func(e event) bool { return e.Timestamp().AsTime().Before(rig.OrdinaryDay.Add(time.Hour)) })
			}
			assert.False(t, rules.fires(t, name, events), language.Name)
		}
	})
}

func TestAnAttackDuringAnOutageAlerts(t *testing.T) {
	t.Parallel()
	eachScenario(t, func(t *testing.T, rules sigmaRules, name string, scenario simulator.Scenario) {
		assert.True(t, rules.fires(t, name, shipped(t, simulator.Language{}, func(r *rig.Rig) {
			begin(r, scenario)
			r.Stop()
			r.Pass(time.Hour)
			r.Project.Play(scenario.Attack)
			r.Pass(time.Hour)
			r.Start()
			settle(r, scenario.Attack)
		})))
	})
}

func TestHistoryRaisesNoAlert(t *testing.T) {
	t.Parallel()
	events := shipped(t, simulator.Language{}, func(r *rig.Rig) {
		for name, scenario := range simulator.Scenarios {
			// A gap is a fault of the present, however old its minute.
			if name != "log_gap" {
				r.Project.Play(slices.DeleteFunc(slices.Clone(scenario.Attack), func(s simulator.Step) bool { return s.Do != nil }))
			}
		}
		begin(r, simulator.Scenario{})
	})
	require.Greater(t, len(events), 60)
	assert.Empty(t, loadSigma(t).fired(t, events, alerting...))
}

func TestEverydayWorkOnABadDayRaisesNoAlert(t *testing.T) {
	t.Parallel()
	events := shipped(t, simulator.Language{}, func(r *rig.Rig) {
		study := simulator.NewStudy(1)
		study.Backlog(r.Project, 200, r.Server.Now(), 24*time.Hour)
		begin(r, simulator.Scenario{})
		work := func(d time.Duration) {
			for range d / (2 * time.Minute) {
				r.Project.Log(study.Next())
				r.Pass(2 * time.Minute)
			}
		}
		for _, fault := range []simulator.Fault{"", simulator.GatewayTimeout, simulator.Empty} {
			r.FailWith(fault)
			work(time.Hour)
			r.FailWith("")
			work(time.Hour)
			r.Crash()
			work(time.Hour)
			r.Start()
			work(time.Hour)
		}
	})
	rules := loadSigma(t)
	assert.Empty(t, rules.fired(t, events, alerting...))
	assert.True(t, rules.fires(t, "data_export", events))
	assert.True(t, slices.ContainsFunc(events, func(e event) bool { return e.text("redcap.own_call") == "true" }))
}

// Other real wordings of the scenarios' acts, and every rule that each must fire.
func TestAnActIsOneAlert(t *testing.T) {
	t.Parallel()
	rules := loadSigma(t)
	usedToExporting := simulator.Scenario{Past: simulator.Scenarios["data_export"].Attack}
	for details, want := range map[string][]string{
		"Erase all data": {"erase_all_data"},
		"Move project to Production status (delete all records)":         {"production_erased_records"},
		"Erase randomization model and allocations":                      {"randomization_erased"},
		"Permanently delete project":                                     {"project_deleted"},
		"Archive project":                                                {"project_closed"},
		"Set project as inactive":                                        {"project_closed"},
		"Project moved from Completed status back to Development status": {"project_left_production"},
		"Copy project":                                                   {"project_copied"},
		"Delete randomization allocation table (production)":             {"allocation_changed"},
		`Update randomization allocation table (production) (aid: 2, target_field: "3", reason: "typo")`: {"allocation_changed"},
		`Update randomization allocation table (development) (aid: 2, reason: "before production")`:      nil,
		"Download all data entry forms as PDF (all records)":                                             {"all_records_download"},
		"Download all data entry forms as PDF":                                                           nil,
	} {
		for _, full := range []bool{false, true} {
			events := shipped(t, simulator.Language{}, func(r *rig.Rig) {
				r.First().FullDetails = full
				played(usedToExporting, []simulator.Step{{Row: simulator.Row{Username: "statistician", Action: "Manage/Design ", Details: details}}})(r)
			})
			assert.Equal(t, want, rules.fired(t, events, alerting...), details)
		}
	}
}
