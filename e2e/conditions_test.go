package e2e

import (
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.yaml.in/yaml/v3"

	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// No back end runs here. These tests read the conditions back from the generated
// queries, and apply them as each vendor describes: to absent fields and lists too.

// condition is one test of a query. A step is the conditions that an event must all pass.
type condition func(event) bool

const quoted = `"(?:[^"\\]|\\.)*"`

func unquote(t *testing.T, text string) string {
	t.Helper()
	plain, err := strconv.Unquote(text)
	require.NoError(t, err)
	return plain
}

// conditionsIn fails unless all of text is conditions of the form, joined by and.
func conditionsIn(t *testing.T, text, and, form string, read func(match []string) condition) (step []condition) {
	t.Helper()
	var whole []string
	for _, match := range regexp.MustCompile(form).FindAllStringSubmatch(text, -1) {
		step, whole = append(step, read(match)), append(whole, match[0])
	}
	require.Equal(t, text, strings.Join(whole, and))
	return step
}

// values returns nothing for an absent field, and each item of a list.
func (e event) values(field string) (texts []string) {
	value, found := e.fields.Get(field)
	switch {
	case !found:
	case value.Type() == pcommon.ValueTypeSlice:
		for _, item := range value.Slice().All() {
			texts = append(texts, item.AsString())
		}
	default:
		texts = []string{value.AsString()}
	}
	return texts
}

func splunkSteps(t *testing.T, conf string, rule sigmaRule) (steps [][]condition) {
	t.Helper()
	where := regexp.MustCompile(`(?s)\[REDCap - ` + regexp.QuoteMeta(rule.Title) + `\].*?\| where \(([^\n]*)\) \\\n`).FindStringSubmatch(conf)
	require.NotNil(t, where)
	for text := range strings.SplitSeq(where[1], ") OR (") {
		const form = `(NOT )?match\(coalesce\((mvjoin\('[\w.]+', " "\), )?'([\w.]+)', ""\), (` + quoted + `)\)`
		steps = append(steps, conditionsIn(t, text, " AND ", form, func(m []string) condition {
			pattern := regexp.MustCompile(unquote(t, m[4]))
			return func(e event) bool { return pattern.MatchString(strings.Join(e.values(m[3]), " ")) == (m[1] == "") }
		}))
	}
	return steps
}

func lokiSteps(t *testing.T, text string, rule sigmaRule) (steps [][]condition) {
	t.Helper()
	type alert struct{ Alert, Expr string }
	var file struct{ Groups []struct{ Rules []alert } }
	require.NoError(t, yaml.Unmarshal([]byte(text), &file))
	alerts := file.Groups[0].Rules
	i := slices.IndexFunc(alerts, func(a alert) bool { return a.Alert == "redcap_"+rule.Name })
	require.GreaterOrEqual(t, i, 0)
	for _, filters := range regexp.MustCompile(`\{service_name="redcap"\} \| (.*?) \| label_format`).FindAllStringSubmatch(alerts[i].Expr, -1) {
		steps = append(steps, conditionsIn(t, filters[1], " | ", `(\w+)([=!])~(`+quoted+`)`, func(m []string) condition {
			pattern := regexp.MustCompile(unquote(t, m[3]))
			return func(e event) bool {
				var label string // A list is JSON text.
				for key, value := range e.fields.All() {
					if strings.ReplaceAll(key, ".", "_") == m[1] {
						label = value.AsString()
					}
				}
				return pattern.MatchString(label) == (m[2] == "=")
			}
		}))
	}
	return steps
}

func elasticSteps(t *testing.T, lines string, rule sigmaRule) (steps [][]condition) {
	t.Helper()
	var found struct{ Type, Query string }
	require.NoError(t, json.Unmarshal([]byte(regexp.MustCompile(`(?m)^\{"rule_id":"`+rule.ID+`".*$`).FindString(lines)), &found))
	anyValue := func(field, pattern string, negated bool) condition {
		whole := regexp.MustCompile("^(?:" + pattern + ")$")
		return func(e event) bool { return slices.ContainsFunc(e.values(field), whole.MatchString) != negated }
	}
	wildcard := func(text string) string { return strings.ReplaceAll(regexp.QuoteMeta(text), `\*`, ".*") }
	if found.Type == "esql" {
		query := regexp.MustCompile(`QSTR\("""(.*)"""\)`).FindStringSubmatch(found.Query)[1]
		return [][]condition{conditionsIn(t, query, " AND ", `(NOT )?attributes\.([\w.]+):\(((?:[\w.*]|\\.| OR )+)\)`, func(m []string) condition {
			return anyValue(m[2], strings.ReplaceAll(wildcard(strings.ReplaceAll(m[3], `\`, "")), " OR ", "|"), m[1] != "")
		})}
	}
	// A negation of null is null in EQL, so only one that asks for null first is read.
	const test = `\?attributes\.([\w.]+) (?:== true|regex (` + quoted + `)|: \(((?:` + quoted + `(?:, )?)+)\))`
	for _, where := range regexp.MustCompile(`any where (.*?)(?:\] by |$)`).FindAllStringSubmatch(found.Query, -1) {
		steps = append(steps, conditionsIn(t, where[1], " and ", `(\(\?[\w.]+ == null or not )?`+test+`\)?`, func(m []string) condition {
			pattern := "true"
			if m[3] != "" {
				pattern = unquote(t, m[3])
			} else if m[4] != "" {
				var choices []string
				require.NoError(t, json.Unmarshal([]byte("["+m[4]+"]"), &choices))
				pattern = "(?is)" + strings.ReplaceAll(wildcard(strings.Join(choices, "\n")), "\n", "|")
			}
			return anyValue(m[2], pattern, m[1] != "")
		}))
	}
	return steps
}

func TestEachDialectPicksTheEventsThatSigmaPicks(t *testing.T) {
	t.Parallel()
	dialects := map[string]func(*testing.T, string, sigmaRule) [][]condition{
		"detections/splunk/redcap_audit/default/savedsearches.conf": splunkSteps,
		"detections/elastic/rules.ndjson":                           elasticSteps,
		"detections/loki/rules.yaml":                                lokiSteps,
	}
	eachScenario(t, func(t *testing.T, rules sigmaRules, name string, scenario simulator.Scenario) {
		if rules.level(name) == "informational" {
			return
		}
		events := slices.Concat(shipped(t, simulator.Language{}, played(scenario, scenario.Attack)), shipped(t, simulator.Language{}, played(scenario, scenario.NearMiss)))
		bases := []string{name}
		if c := rules[name].Correlation; c != nil {
			bases = c.Rules
		}
		for path, read := range dialects {
			steps := read(t, readFiles(t, path), rules[name])
			picks := func(e event) bool {
				return slices.ContainsFunc(steps, func(step []condition) bool {
					return !slices.ContainsFunc(step, func(passes condition) bool { return !passes(e) })
				})
			}
			assert.True(t, slices.ContainsFunc(events, picks), path)
			for _, e := range events {
				assert.Equal(t, slices.ContainsFunc(bases, func(base string) bool { return rules.matches(t, base, e) }), picks(e), "%s: %s", path, e.Body().Str())
				assert.False(t, picks(e.flagged("redcap.backfill")), path)
				if name == "collector_token_misused" {
					assert.False(t, picks(e.flagged("redcap.own_call")), path)
				}
			}
		}
	})
}

func (e event) flagged(flag string) event {
	fields := pcommon.NewMap()
	e.fields.CopyTo(fields)
	fields.PutBool(flag, true)
	e.fields = fields
	return e
}
