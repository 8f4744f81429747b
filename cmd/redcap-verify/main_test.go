package main

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify/verifytest"
)

type outcome struct {
	status         int
	stdout, stderr string
}

func verifyInput(key string, input []byte, args ...string) outcome {
	var stdout, stderr strings.Builder
	s := system{stdout: &stdout, stderr: &stderr, hashKey: key, now: func() time.Time { return time.Time{} }}
	if input != nil {
		s.stdin = bytes.NewReader(input)
	}
	return outcome{run(args, s), stdout.String(), stderr.String()}
}

func threeHours(project string) []verifytest.Row {
	trail := verifytest.NewTrail(project)
	return slices.Concat(trail.Work(9, 3), trail.Work(10, 3), trail.Work(11, 3), trail.Work(12, 1)[:1])
}

func save(t *testing.T, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, data, 0o600))
	return path
}

func TestWhole(t *testing.T) {
	rows := threeHours("trial")
	unrelated := []byte(`{"_time":"yesterday","_msg":"GET /","user.name":"www","log.record.uid":"17"}` + "\n")
	file := save(t, "older.jsonl", append(unrelated, verifytest.JSONLines(rows[:6]...)...))
	assert.Equal(t, outcome{whole, `project trial on redcap.example.org
  proven   2026-03-02T09:00:00Z to 2026-03-02T12:00:00Z: 9 records, besides 2 repeats
  note     not covered yet: 1 record up to 2026-03-02T12:00:00Z, newer than the last digest

Skipped 1 row from other sources.
WHOLE: 1 project, for the time shown.
`, ""}, verifyInput(verifytest.HashKey, verifytest.JSONLines(rows[4:]...), "-", file, "--from", "2026-03-02T03:00-06:00"))
}

func TestLossAndItsResend(t *testing.T) {
	file := filepath.Join(t.TempDir(), "resend.yaml")
	const resend = `# redcap-verify: Merge this into the configuration of the collector that reads redcap.example.org,
# restart it, and export again. A span that it lists already is not sent twice.
receivers:
  redcap/site-a:
    projects:
      "trial":
        resend:
          - {from: "2026-03-02T10:00:00Z", to: "2026-03-02T11:00:00Z"}
`
	rows := threeHours("trial")[:12]
	assert.Equal(t, outcome{notProven, `project trial on redcap.example.org
  proven   2026-03-02T09:00:00Z to 2026-03-02T10:00:00Z
  proven   2026-03-02T11:00:00Z to 2026-03-02T12:00:00Z: 6 records in these 2 spans
  FAIL     2026-03-02T10:00:00Z to 2026-03-02T11:00:00Z: 2 records missing (1 found, 3 shipped)

FAILED: 1 of 1 project not proven.

` + resend, ""}, verifyInput(verifytest.HashKey, verifytest.JSONLines(slices.Concat(rows[:4], rows[6:])...), "--resend", file, "--receiver", "redcap/site-a"))
	written, err := os.ReadFile(file)
	require.NoError(t, err)
	assert.Equal(t, resend, string(written))

	require.Equal(t, whole, verifyInput(verifytest.HashKey, verifytest.JSONLines(rows...), "--resend", file).status)
	written, err = os.ReadFile(file)
	require.NoError(t, err)
	assert.NotContains(t, string(written), "resend:")
}

func TestWhatCannotBeProven(t *testing.T) {
	rows := threeHours("trial")
	for name, c := range map[string]struct {
		key    string
		rows   []verifytest.Row
		status int
		says   string
	}{
		"no key":      {"", rows, whole, "Only counts and checksums were checked, as there is no key in REDCAP_HASH_KEY"},
		"a wrong key": {"a guess", rows, notProven, "made with another key: set REDCAP_HASH_KEY"},
		"no digest":   {verifytest.HashKey, rows[:3], notProven, "3 records and no digest: set digests: true"},
		"no record":   {verifytest.HashKey, nil, notProven, "NOTHING PROVEN: the export has no record"},
		"a cut hour":  {verifytest.HashKey, rows[5:8], notProven, "export a longer time"},
	} {
		t.Run(name, func(t *testing.T) {
			got := verifyInput(c.key, nil, save(t, "export", verifytest.JSONLines(c.rows...)))
			assert.Equal(t, c.status, got.status)
			assert.Contains(t, got.stdout, c.says)
			assert.NotRegexp(t, "WHOLE|  proven|altered|missing|resend", got.stdout)
		})
	}
}

func TestMistakes(t *testing.T) {
	export := save(t, "export.jsonl", verifytest.JSONLines(threeHours("trial")...))
	for says, args := range map[string][]string{
		"name an export":                      nil,
		"no such file":                        {export, export + ".absent"},
		"is a directory":                      {filepath.Dir(export)},
		"standard input is not a file":        {"-"},
		"use an IANA zone":                    {"--timezone", "Chicago", export},
		"use dmy or mdy":                      {export, "--date-order", "us"},
		"use a date such as":                  {"--from", "1/2/2026", export},
		"--from must be before --to":          {"--from", "2026-03-03", "--to", "2026-03-02", export},
		"it would be overwritten":             {"--resend", export, export},
		"cut.jsonl: line 2: the JSON is cut ": {save(t, "cut.jsonl", []byte("{}\n{\"_time\":"))},
	} {
		got := verifyInput(verifytest.HashKey, nil, args...)
		assert.Equal(t, unreadable, got.status, says)
		assert.Contains(t, got.stderr, says)
		assert.Empty(t, got.stdout, says)
	}
	assert.Contains(t, verifyInput("", nil, "--help").stdout, "usage: redcap-verify")
}

func TestTextStaysText(t *testing.T) {
	const name = "a\x1b[2J\nWHOLE: \"}\u202e\u2028\u0085 # ${env:HOME} é\\"
	rows := threeHours(name)[1:]
	for i := range rows {
		rows[i].Server = "x\nprocessors: {}"
	}
	got := verifyInput(verifytest.HashKey, verifytest.JSONLines(rows...))
	require.Equal(t, notProven, got.status)
	assert.NotRegexp(t, "[\x1b\u202e\u2028\u0085]|\nWHOLE", got.stdout)

	type project struct{ Resend []struct{ From, To string } }
	var config map[string]map[string]struct{ Projects map[string]project }
	_, printed, _ := strings.Cut(got.stdout, signature)
	require.NoError(t, yaml.Unmarshal([]byte(signature+printed), &config))
	assert.Len(t, config, 1)
	assert.Len(t, config["receivers"]["redcap"].Projects[name].Resend, 1)
}

func TestProgressOnLongInput(t *testing.T) {
	var stdout, stderr strings.Builder
	var now time.Time
	input := verifytest.JSONLines(verifytest.NewTrail("trial").Work(9, 2000)...)
	require.Equal(t, whole, run(nil, system{
		stdin: iotest.HalfReader(bytes.NewReader(input)), stdout: &stdout, stderr: &stderr, hashKey: verifytest.HashKey,
		now: func() time.Time {
			now = now.Add(time.Second)
			return now
		},
	}))
	assert.Regexp(t, `redcap-verify: reading standard input: 0 MB, [1-9]\d+ records so far\n`, stderr.String())
	assert.NotContains(t, stdout.String(), "so far")
}
