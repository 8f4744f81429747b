package integrity_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify"
	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	day     = 24 * time.Hour
	hashKey = "a key that only this test knows, and long enough"
	// settle is enough for a recheck of every age, with its second reading.
	settle = 150 * time.Minute
)

// site is a rig with hourly rechecks of everything, and digests.
type site struct {
	*rig.Rig
	t rig.Tester
	// lost says which records the back end does not have.
	lost map[int]bool
	// earlier has the records that an earlier release has shipped, as JSON.
	earlier []json.RawMessage
	// noticed counts the notices that news has returned.
	noticed int
}

func newSite(t rig.Tester, now time.Time) *site {
	s := &site{Rig: rig.New(t, now, simulator.StudySpec()), t: t, lost: map[int]bool{}}
	s.Settings.HashKey, s.Settings.PollInterval, s.Settings.IdlePollInterval = hashKey, 5*time.Minute, 5*time.Minute
	p := s.First()
	p.ServiceAccount, p.Start.Ago = rig.ServiceAccount, 40*day
	p.RecheckInterval, p.RecheckHistory, p.Digests = time.Hour, time.Hour, true
	return s
}

// withSite runs a test on a project that has had a row on each of 30 days. Each row's
// record is its age in days.
func withSite(t *testing.T, test func(*testing.T, *site)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, rig.OrdinaryDay)
		for age := 30; age > 0; age-- {
			s.Project.Log(s.row(fmt.Sprint(age), time.Duration(age)*day))
		}
		test(t, s)
	})
}

func (s *site) row(record string, ago time.Duration) simulator.Row {
	row := rig.Update(record, s.Server.Now().Add(-ago))
	row.Action, row.DAG = row.Action+" (Baseline (Arm 1: Control))", 1
	return row
}

func (s *site) run() {
	s.Start()
	s.Pass(20 * time.Minute)
}

func (s *site) restart() {
	s.Stop()
	s.Start()
}

func about(records ...string) func(simulator.Row) bool {
	return func(row simulator.Row) bool { return slices.Contains(records, row.Record) }
}

// notices returns the distinct notices of rechecks.
func (s *site) notices() (notices []rig.Entry) {
	seen := map[string]bool{}
	for _, e := range s.Pipeline.Entries() {
		if op := e.Text("redcap.operation"); (op == "receiver.erased" || op == "receiver.rewritten") && !seen[e.UID()] {
			notices, seen[e.UID()] = append(notices, e), true
		}
	}
	return notices
}

// news lets the rechecks run and returns the new notices, such as "WARN erased 2 retention".
func (s *site) news() (lines []string) {
	s.Pass(settle)
	notices := s.notices()
	for _, e := range notices[s.noticed:] {
		what := strings.TrimPrefix(e.Text("redcap.operation"), "receiver.") + " " + e.Text("redcap.changed")
		lines = append(lines, strings.Join(strings.Fields(e.SeverityText()+" "+what+" "+e.Text("redcap.count")+" "+e.Text("redcap.explained_by")), " "))
	}
	s.noticed = len(notices)
	slices.Sort(lines)
	return lines
}

func (s *site) digests() []rig.Entry {
	return s.Pipeline.Where("redcap.operation", "receiver.digest")
}

// lose takes the matching records that have arrived so far out of the back end.
func (s *site) lose(match func(rig.Entry) bool) {
	for i, e := range s.Pipeline.Entries() {
		s.lost[i] = s.lost[i] || match(e)
	}
}

// verdict is redcap-verify's on all that the back end has.
func (s *site) verdict() verify.Project {
	s.t.Helper()
	var export bytes.Buffer
	for _, line := range s.earlier {
		export.Write(append(line, '\n'))
	}
	for i, e := range s.Pipeline.Entries() {
		line := map[string]string{"_time": e.Timestamp().AsTime().Format(time.RFC3339), "redcap.project.name": e.Text("redcap.project.name")}
		for key, value := range e.Attributes().All() {
			line[key] = value.AsString()
		}
		if !s.lost[i] {
			require.NoError(s.t, json.NewEncoder(&export).Encode(line))
		}
	}
	verifier := verify.New(verify.Options{HashKey: string(s.Settings.HashKey)})
	require.NoError(s.t, verifier.Read("export", &export))
	report, err := verifier.Report()
	require.NoError(s.t, err)
	require.Len(s.t, report.Projects, 1)
	return report.Projects[0]
}

func (s *site) requireWhole() {
	s.t.Helper()
	verdict := s.verdict()
	require.True(s.t, verdict.Whole(), "%+v", verdict)
}

// mend applies the resend that a failed check asks for.
func (s *site) mend() {
	s.t.Helper()
	verdict := s.verdict()
	require.NotEmpty(s.t, verdict.Resend)
	s.Stop()
	s.First().Resend = nil
	for _, span := range verdict.Resend {
		parsed, err := settings.ParseSpan(span.Begin.UTC().Format(time.RFC3339), span.End.UTC().Format(time.RFC3339), s.Settings.Zone)
		require.NoError(s.t, err)
		s.First().Resend = append(s.First().Resend, parsed)
	}
	s.run()
}

// resend asks for the stretch between two ages.
func (s *site) resend(from, to time.Duration) {
	now := s.Server.Now()
	s.First().Resend = []settings.Span{{From: wallclock.Of(now.Add(-from)), To: wallclock.Of(now.Add(-to))}}
	s.restart()
}

// recordsWith returns the record of each entry that has an attribute.
func (s *site) recordsWith(key string) (records []string) {
	for _, e := range s.Pipeline.Entries() {
		if e.Text(key) != "" {
			records = append(records, e.Text("redcap.record"))
		}
	}
	return records
}

// requireNoneLost checks that each row in the log, but for the receiver's own, has a
// record with a uid of its own. Rows are told apart by what no innocent change alters.
func (s *site) requireNoneLost() {
	s.t.Helper()
	type content struct {
		at   int64
		user string
	}
	records := map[content]map[string]bool{}
	for _, e := range s.Pipeline.Entries() {
		c := content{int64(wallclock.Of(e.Timestamp().AsTime().In(s.Settings.Zone))), e.Text("user.name")}
		if records[c] == nil {
			records[c] = map[string]bool{}
		}
		records[c][e.UID()] = true
	}
	rows := map[content]int{}
	for _, row := range s.Project.Rows() {
		if c := (content{int64(wallclock.Of(row.At)), row.Username}); row.Username != rig.ServiceAccount {
			rows[c]++
			require.GreaterOrEqual(s.t, len(records[c]), rows[c], "lost: %+v", row)
		}
	}
}
