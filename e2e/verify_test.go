package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// auditor exports from a VictoriaLogs and runs redcap-verify on that.
type auditor struct {
	*testing.T
	store string
	env   []string
}

func (a *auditor) query(query, format string) string {
	return get(a, a.store+"/select/logsql/query?"+url.Values{"query": {query}, "format": {format}}.Encode())
}

func (a *auditor) verify(format string, args ...string) (status int, report string) {
	cmd := command(inRepo("bin/redcap-verify"), append(args, "-")...)
	cmd.Env, cmd.Stdin = a.env, strings.NewReader(a.query("*", format))
	output, err := cmd.CombinedOutput()
	require.NotNil(a, cmd.ProcessState, err)
	return cmd.ProcessState.ExitCode(), string(output)
}

// awaitWhole waits for the export to pass, and checks that its CSV form says the same.
func (a *auditor) awaitWhole(args ...string) (report string) {
	passed := false
	defer func() {
		if !passed {
			a.Log(report)
		}
	}()
	await(a, "a whole export", func() bool {
		var status int
		status, report = a.verify("", args...)
		passed = status == 0
		return passed
	})
	_, fromCSV := a.verify("csv", args...)
	assert.Equal(a, provenLine.FindString(report), provenLine.FindString(fromCSV), fromCSV)
	return report
}

var provenLine = regexp.MustCompile(`proven +\S+ to \S+: (\d+) records`)

func (a *auditor) remove(filter string) {
	address := a.store + "/delete/run_task?" + url.Values{"filter": {filter}}.Encode()
	request, err := http.NewRequestWithContext(a.Context(), http.MethodPost, address, http.NoBody)
	require.NoError(a, err)
	reply, err := http.DefaultClient.Do(request)
	require.NoError(a, err)
	require.NoError(a, reply.Body.Close())
	require.Equal(a, http.StatusOK, reply.StatusCode)
	await(a, "the deletion", func() bool { return a.query(filter, "") == "" })
}

func TestVerifyNamesALossAndItsResendMendsIt(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		example, prefix string
		// relabel changes the log before the resend, so that the lost records cannot come back as they were.
		relabel bool
	}{
		"splunk":        {"splunk", "fields.", false},
		"elasticsearch": {"elasticsearch", "attributes.", false},
		"loki":          {"loki", "", false},
		"a changed log": {"loki", "", true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const entries = 600
			s := newSite(t, simulator.StudySpec())
			// The entries are old enough to have digests even while a zone repeats an hour.
			now := time.Now().UTC()
			s.study.Backlog(s.project, entries, s.server.Now().Add(-5*time.Hour), 4*time.Hour)
			period := []string{"--to", now.Add(-5 * time.Hour).Truncate(time.Hour).Add(time.Hour).Format(time.RFC3339)}

			address := "127.0.0.1:" + freePort(t)
			start(t, command(inRepo(".tools/victoria-logs"), "-httpListenAddr", address, "-storageDataPath", t.TempDir(), "-delete.enable"))
			a := &auditor{T: t, store: "http://" + address, env: s.env}
			get(t, a.store+"/health")
			collector := s.example(t, c.example, a.store)
			shipped := provenLine.FindStringSubmatch(a.awaitWhole(period...))
			require.Equal(t, strconv.Itoa(entries), shipped[1])
			collector.stop(t)

			hour := now.Add(-7 * time.Hour).Truncate(time.Hour)
			filter := fmt.Sprintf("_time:[%s, %s)", hour.Format(time.RFC3339), hour.Add(time.Hour).Format(time.RFC3339))
			if c.example == "elasticsearch" {
				// VictoriaLogs gives these records the time of their arrival.
				filter = fmt.Sprintf(`"@timestamp":range[%d, %d)`, hour.UnixMilli(), hour.Add(time.Hour).UnixMilli())
			}
			filter += fmt.Sprintf(` "%sredcap.operation":="record.update"`, c.prefix)
			lost := strings.Count(a.query(filter, ""), "\n")
			require.Greater(t, lost, 1)
			a.remove(filter)

			resend := filepath.Join(t.TempDir(), "resend.yaml")
			status, report := a.verify("", "--resend", resend)
			require.Equal(t, 1, status, report)
			failures := regexp.MustCompile(`FAIL +(\S+) to (\S+): (.*) \(`).FindAllStringSubmatch(report, -1)
			require.Len(t, failures, 1, report)
			assert.LessOrEqual(t, failures[0][1], hour.Format(time.RFC3339))
			assert.Greater(t, failures[0][2], hour.Format(time.RFC3339))
			assert.Equal(t, fmt.Sprint(lost, " records missing"), failures[0][3])
			yaml, err := os.ReadFile(resend)
			require.NoError(t, err)
			assert.Contains(t, report, string(yaml))

			if c.relabel {
				s.project.RenameEvent("avery", "Baseline", "Day 0")
			}
			collector = s.collect(t, inRepo("examples/"+c.example+".yaml"), quickly, resend)
			if c.relabel {
				await(t, "the resend", func() bool {
					status, report = a.verify("")
					return strings.Contains(report, "cannot be proven again")
				})
				assert.Equal(t, 1, status)
				assert.NotContains(t, report, "resend:")
				return
			}
			assert.Equal(t, shipped, provenLine.FindStringSubmatch(a.awaitWhole(period...)))
			collector.stop(t)
			status, report = a.verify("")
			assert.Zero(t, status, report)
		})
	}
}
