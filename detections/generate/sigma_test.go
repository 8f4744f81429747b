package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// The end-to-end tests check what is generated. This checks that nothing is
// generated from Sigma that the generator would get wrong.
func TestUnsupportedSigmaIsRefused(t *testing.T) {
	for _, test := range []struct{ rule, old, new, want string }{
		{"group_changed", "selection and not", "selection or", "the condition must be"},
		{"group_changed", "|startswith", "|base64", "use a value without wildcards"},
		{"group_changed", "group.change", "group.*", "use a value without wildcards"},
		{"group_changed", "group.change", "null", "use a value without wildcards"},
		{"group_changed", "level: medium", "level: severe", "a rule needs"},
		{"mass_deletion", "gte:", "lte:", "field lte not found"},
		{"mass_deletion", "event_count", "value_count", "a correlation must be"},
		{"mass_deletion", "gte: 20", "lt: 20", "a correlation must be"},
		{"mass_deletion", "timespan: 10m", "timespan: 5s", "a timespan of whole minutes"},
		{"mass_deletion", "    - record_deleted", "    - data_export", "no detection above it in this file is named data_export"},
		{"mass_deletion", "title: Record deleted", "title: Mass deletion of records", "of another rule"},
		{"mass_deletion", "level: high", "level: high\none_alert_for: 26h", "one_alert_for needs one_alert_per"},
		{"mass_deletion", "level: high", "level: high\none_alert_per: server.address", "one_alert_per is for a detection"},
		{"collector_calls_unaccounted", "per: server.address", "per: [a, b, c, d]", "one to three fields"},
		{"group_changed", "filter_switch", "exception", "must be named filter_*"},
		{"group_changed", "redcap.backfill", "redcap.late", "it would alert on history"},
	} {
		text, err := os.ReadFile(filepath.Join("..", "sigma", test.rule+".yml"))
		require.NoError(t, err)
		directory := t.TempDir()
		changed := strings.Replace(string(text), test.old, test.new, 1)
		require.NoError(t, os.WriteFile(filepath.Join(directory, test.rule+".yml"), []byte(changed), 0o600))
		_, err = loadRules(directory)
		require.ErrorContains(t, err, test.want)
	}
}
