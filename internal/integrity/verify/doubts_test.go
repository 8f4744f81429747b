package verify

import (
	"bytes"
	"encoding/csv"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify/export"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify/verifytest"
)

func table(all rows, layout string, zone *time.Location) []byte {
	names := []string{"_time", "service.instance.id", "log.record.uid", "redcap.operation", "user.name", "redcap.action", "redcap.digest", "redcap.count"}
	var out bytes.Buffer
	w := csv.NewWriter(&out)
	_ = w.Write(names)
	for _, r := range all {
		cells := make([]string, len(names))
		cells[0] = r.Time.In(zone).Format(layout)
		for _, a := range r.Attributes() {
			if i := slices.Index(names, a[0]); i >= 0 {
				cells[i] = a[1]
			}
		}
		_ = w.Write(cells)
	}
	w.Flush()
	return out.Bytes()
}

func requireOutline(t *testing.T, options Options, file []byte, want ...string) Report {
	t.Helper()
	report, err := check(options, file)
	require.NoError(t, err)
	require.Len(t, report.Projects, 1)
	assert.Equal(t, want, outline(&report.Projects[0]))
	return report
}

func TestDigestsTestTheReadingOfTimes(t *testing.T) {
	const kibana = "Jan 2, 2006 @ 15:04:05.000"
	zone, err := time.LoadLocation("America/Chicago")
	require.NoError(t, err)
	s := newStore()
	report := requireOutline(t, keyed, table(s.rows(), kibana, time.UTC), "proven 0-4")
	assert.Contains(t, report.Remarks[0], "which its digests confirm")

	_, err = check(keyed, table(s.rows(), kibana, zone))
	assert.ErrorContains(t, err, "file1: line 5: the row's time reads 6h0m0s earlier than its digest was stamped: give --timezone")
	_, err = check(keyed, table(s.hour[1][:itsDigest], kibana, zone), verifytest.JSONLines(s.hour[0][itsDigest], s.hour[1][itsDigest]))
	assert.ErrorContains(t, err, "file1: line 2: the time has no offset")

	options := keyed
	options.Zone, options.DateOrder = zone, export.DayFirst
	_, err = check(options, table(s.rows(), "1/2/2006 15:04", zone))
	assert.ErrorContains(t, err, "check --date-order")
	s.lose(3, 0)
	requireOutline(t, options, table(s.rows(), "2/1/2006 15:04", zone), "proven 0-3", "missing 3-4")
}

func TestARepeatedHourIsNotALoss(t *testing.T) {
	options, trail := keyed, verifytest.NewTrail("trial")
	var err error
	options.Zone, err = time.LoadLocation("America/Chicago")
	require.NoError(t, err)
	first := int(time.Date(2026, time.November, 1, 6, 0, 0, 0, time.UTC).Sub(at(0)).Hours())
	_, err = check(options, table(slices.Concat(trail.Work(first, 1), trail.Work(first+1, 1)), time.DateTime, options.Zone))
	assert.ErrorContains(t, err, "line 2: the time has no offset, and is in an hour that the zone repeats")
}

func TestChangedTextIsNotTampering(t *testing.T) {
	s := newStore()
	s.add(s.Seal(digest.Next, hours(4, 5), s.Entry(at(4), "007", "Update record 1 (第一周)")))
	file := string(table(s.rows(), time.RFC3339, time.UTC))
	requireOutline(t, keyed, []byte(file), "proven 0-5")
	for want, change := range map[string][2]string{
		`line 18: user.name is "7", which a spreadsheet may have changed`:   {",007,", ",7,"},
		"line 18: redcap.action has a ? that may stand for a lost letter":   {"第一周", "???"},
		"line 3: user.name seems to have been read in the wrong encoding":   {"zoë", "zoÃ«"},
		"line 3: user.name is not in UTF-8":                                 {"zoë", "zo\x91"},
		"line 2: no record in the file has user.name":                       {"user.name", "user"},
		"line 5: no redcap.digest in the file is as the receiver writes it": {",d2", ",…"},
	} {
		_, err := check(keyed, []byte(strings.ReplaceAll(file, change[0], change[1])))
		assert.ErrorContains(t, err, want)
	}

	// A doubt about one hour's text hides neither a loss nor another hour's change.
	s.later, s.hour[0][0].User = s.later[1:], "blake"
	requireOutline(t, keyed, table(append(s.rows(), s.Entry(at(5), "7", "x")), time.RFC3339, time.UTC), "proven 1-4", "altered 0-1", "missing 4-5", "1 newer")
}

func TestLabelsThatLogcliLeavesOut(t *testing.T) {
	common := regexp.MustCompile(`"(service.instance.id|server.address|redcap.project.name)":"[^"]*",`)
	all := newStore().rows()
	requireOutline(t, keyed, common.ReplaceAll(verifytest.JSONLines(all...), nil), "proven 0-4")

	_, err := check(keyed, common.ReplaceAll(verifytest.JSONLines(append(all, verifytest.NewTrail("other").Work(0, 1)...)...), nil))
	assert.ErrorContains(t, err, "line 1: the record does not say which project it is from")
}

func TestANewerDigestAsksForANewerRelease(t *testing.T) {
	s := newStore()
	s.hour[0][itsDigest].Sealed = "d3" + s.hour[0][itsDigest].Sealed[2:]
	_, err := check(keyed, verifytest.JSONLines(s.rows()...))
	assert.ErrorContains(t, err, "line 4: the digest was written by a newer release")
}
