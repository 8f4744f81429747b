package main

import (
	"encoding/json"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func rendered(t *testing.T, render func([]*rule) ([]byte, error), keep func(*rule) bool) string {
	t.Helper()
	rules, err := loadRules("../sigma")
	require.NoError(t, err)
	text, err := render(slices.DeleteFunc(rules, func(r *rule) bool { return !keep(r) }))
	require.NoError(t, err)
	return string(text)
}

func TestABurstIsOneAlert(t *testing.T) {
	massDeletion := func(r *rule) bool { return r.Name == "mass_deletion" }

	var elastic elasticRule
	require.NoError(t, json.Unmarshal([]byte(rendered(t, elasticRules, massDeletion)), &elastic))
	assert.Equal(t, "esql", elastic.Type)
	assert.Empty(t, elastic.Index, "an ES|QL rule names its index in the query")
	assert.True(t, strings.HasSuffix(elastic.Query, " BY "+strings.Join(elastic.Suppression.GroupBy, ", ")), elastic.Query)
	assert.Equal(t, "now-80m", elastic.From)
	assert.Greater(t, elastic.Suppression.Duration.Value, int64(80), "it must outlast the runs that see the burst")

	splunk := rendered(t, splunkSearches, massDeletion)
	assert.Regexp(t, `\| dedup key \\\n\| table .* key\n`, splunk)
	assert.Contains(t, splunk, "alert.digest_mode = 0\nalert.suppress = 1\nalert.suppress.fields = key\n")

	assert.Contains(t, rendered(t, lokiGroups, massDeletion), "|-\n          max by (service_instance_id, user_name) (")
}

func TestAServersNoticesAreOneAlert(t *testing.T) {
	unaccounted := func(r *rule) bool { return r.Name == "collector_calls_unaccounted" }

	var elastic elasticRule
	require.NoError(t, json.Unmarshal([]byte(rendered(t, elasticRules, unaccounted)), &elastic))
	assert.Equal(t, "medium", elastic.Severity)
	assert.Equal(t, "esql", elastic.Type, "without suppression, EQL makes an alert of each notice")
	assert.Regexp(t, `\n\| STATS .* BY server\.address = resource\.attributes\.server\.address$`, elastic.Query)
	assert.Equal(t, []string{"server.address"}, elastic.Suppression.GroupBy)
	assert.Equal(t, "now-70m", elastic.From)
	assert.Greater(t, elastic.Suppression.Duration.Value, int64(70), "it must outlast the runs that see a notice")

	splunk := rendered(t, splunkSearches, unaccounted)
	assert.Regexp(t, `\| eval key='host' \\\n\| stats .* BY key\n`, splunk)
	assert.Contains(t, splunk, "alert.digest_mode = 0\nalert.suppress = 1\nalert.suppress.fields = key\nalert.suppress.period = 120m\n")

	assert.Contains(t, rendered(t, lokiGroups, unaccounted), "|-\n          sum by (server_address) (count_over_time(")
}

func TestSplunkSearchesAvoidItsTraps(t *testing.T) {
	conf := rendered(t, splunkSearches, func(*rule) bool { return true })
	assert.NotContains(t, conf, "$", "two may be read as a placeholder")
	assert.NotContains(t, conf, "time_window", "it holds 10,000 events")
	assert.Equal(t, strings.Count(conf, "\n[REDCap - "), strings.Count(conf, "\nalert.expires = 30d\n"))
}

func TestNoSearchTimeFieldIsMarkedAsIndexed(t *testing.T) {
	names := func(file, pattern string) [][]string {
		text, err := os.ReadFile("../splunk/redcap_audit/default/" + file)
		require.NoError(t, err)
		matches := regexp.MustCompile(pattern).FindAllStringSubmatch(string(text), -1)
		require.NotEmpty(t, matches)
		return matches
	}
	for _, indexed := range names("fields.conf", `\[sourcetype::redcap:audit::(.*)\]`) {
		for _, made := range names("props.conf", `(?:EVAL-| AS )(\w+)`) {
			marked, err := path.Match(indexed[1], made[1])
			require.NoError(t, err)
			assert.False(t, marked, made[1])
		}
	}
}
