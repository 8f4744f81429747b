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
		{"group_changed", "selection and not filter", "selection or filter", "the condition must be"},
		{"group_changed", "|startswith", "|base64", "use a value without wildcards"},
		{"group_changed", "group.change", "group.*", "use a value without wildcards"},
		{"group_changed", "group.change", "null", "use a value without wildcards"},
		{"group_changed", "level: medium", "level: severe", "a rule needs"},
		{"mass_deletion", "gte:", "lte:", "field lte not found"},
		{"mass_deletion", "event_count", "value_count", "a correlation must be"},
		{"mass_deletion", "", "", "no detection is named record_deleted"},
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
