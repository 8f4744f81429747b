package e2e

import (
	"cmp"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/bradleyjkemp/sigma-go"
	"github.com/bradleyjkemp/sigma-go/evaluator"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// correlation is evaluated here, because sigma-go has none.
type correlation struct {
	Type      string
	Rules     []string
	GroupBy   []string `yaml:"group-by"`
	Timespan  time.Duration
	Condition struct{ GTE int }
	Aliases   map[string]map[string]string
}

type sigmaRules struct {
	plain        map[string]*evaluator.RuleEvaluator
	correlations map[string]correlation
}

func loadSigma(t *testing.T) sigmaRules {
	t.Helper()
	rules := sigmaRules{map[string]*evaluator.RuleEvaluator{}, map[string]correlation{}}
	paths, err := filepath.Glob(inRepo("detections/sigma/*.yml"))
	require.NoError(t, err)
	for _, path := range paths {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		var file struct {
			Name        string
			Correlation *correlation
		}
		require.NoError(t, yaml.Unmarshal(text, &file))
		if file.Correlation != nil {
			rules.correlations[file.Name] = *file.Correlation
			continue
		}
		rule, err := sigma.ParseRule(text)
		require.NoError(t, err, path)
		rules.plain[file.Name] = evaluator.ForRule(rule)
	}
	return rules
}

func (r sigmaRules) matches(t *testing.T, name string, e event) bool {
	t.Helper()
	result, err := r.plain[name].Matches(t.Context(), e.fields.AsRaw())
	require.NoError(t, err, name)
	return result.Match
}

// fires takes events in the order in which they happened.
func (r sigmaRules) fires(t *testing.T, name string, events []event) bool {
	t.Helper()
	c, correlated := r.correlations[name]
	if !correlated {
		return slices.ContainsFunc(events, func(e event) bool { return r.matches(t, name, e) })
	}
	require.Contains(t, []string{"event_count", "temporal_ordered"}, c.Type)
	group := func(rule string, e event) (key string) {
		for _, field := range c.GroupBy {
			key += e.text(cmp.Or(c.Aliases[field][rule], field)) + "\x00"
		}
		return key
	}
	first, last := c.Rules[0], c.Rules[len(c.Rules)-1]
	opened := map[string][]time.Time{}
	for _, e := range events {
		at := e.Timestamp().AsTime()
		if r.matches(t, first, e) {
			opened[group(first, e)] = append(opened[group(first, e)], at)
		}
		recent := slices.DeleteFunc(slices.Clone(opened[group(last, e)]), func(then time.Time) bool { return at.Sub(then) > c.Timespan })
		if r.matches(t, last, e) && len(recent) >= max(c.Condition.GTE, 1) {
			return true
		}
	}
	return false
}

// lastRecord is written after a scenario, to show when all of it has been shipped.
const lastRecord = "end"

// playScenarios gives each scenario's attack and near miss a project of its own.
func playScenarios(t *testing.T, s *site) (projects int) {
	t.Helper()
	tokens := t.TempDir()
	for name, scenario := range simulator.Scenarios {
		for kind, steps := range map[string][]simulator.Step{"attack": scenario.Attack, "near-miss": scenario.NearMiss} {
			project := s.server.AddProject(simulator.StudySpec())
			project.Play(steps)
			project.Log(simulator.Row{Username: "avery", Action: "Update record " + lastRecord, Record: lastRecord})
			require.NoError(t, os.WriteFile(filepath.Join(tokens, name+"."+kind), []byte(project.Token()), 0o600))
			projects++
		}
	}
	s.set("REDCAP_TOKEN", "")
	s.set("REDCAP_TOKEN_DIRECTORY", tokens)
	// An absolute start needs no measuring of the clock, which an unreadable row would hold up.
	s.set("REDCAP_START_AT", s.server.Now().Add(-10*time.Minute).Format("2006-01-02 15:04"))
	return projects
}

func TestEachRuleFiresOnItsScenarioOnly(t *testing.T) {
	t.Parallel()
	rules := loadSigma(t)
	names := slices.AppendSeq(slices.Collect(maps.Keys(rules.plain)), maps.Keys(rules.correlations))
	require.ElementsMatch(t, slices.Collect(maps.Keys(simulator.Scenarios)), names)

	s := newSite(t, simulator.Spec{})
	sink, projects := newSink(t, s), playScenarios(t, s)
	s.set("METRICS_PORT", freePort(t))
	s.collect(t, inRepo("examples/loki.yaml"), quickly)
	await(t, "every scenario", func() bool {
		return len(slices.DeleteFunc(sink.all(), func(e event) bool { return e.text("redcap.record") != lastRecord })) == projects
	})
	// Enough for the receiver's own calls to have shown up, and been left out.
	s.awaitPolls(t, 2*projects)

	byProject := map[string][]event{}
	for _, e := range sink.all() {
		byProject[e.text("redcap.project.name")] = append(byProject[e.text("redcap.project.name")], e)
	}
	for _, name := range names {
		assert.True(t, rules.fires(t, name, byProject[name+".attack"]), name)
		assert.False(t, rules.fires(t, name, byProject[name+".near-miss"]), name)
	}
}

func TestEverydayWorkRaisesNoAlert(t *testing.T) {
	t.Parallel()
	s := newSite(t, simulator.StudySpec())
	s.work(1000, 20*time.Hour)
	sink := newSink(t, s)
	s.collect(t, toSink()...)
	sink.awaitDistinct(t, 1000)
	s.awaitPolls(t, 2)

	rules := loadSigma(t)
	var fired []string
	for name := range simulator.Scenarios {
		if rules.fires(t, name, sink.all()) {
			fired = append(fired, name)
		}
	}
	assert.Equal(t, []string{"data_export"}, fired, "only the informational rule")
}
