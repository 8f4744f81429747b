package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// captured returns what the pattern's groups hold, in all its matches.
func captured(text, pattern string) (parts []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		parts = append(parts, slices.DeleteFunc(match[1:], func(part string) bool { return part == "" })...)
	}
	return parts
}

func TestDashboardsNameWhatTheCollectorEmits(t *testing.T) {
	t.Parallel()
	events, metrics := eventfulRun(t)

	t.Run("Splunk", func(t *testing.T) {
		var view struct {
			DataSources map[string]struct{ Options struct{ Query string } }
		}
		text := readFiles(t, "detections/splunk/redcap_audit/default/data/ui/views/redcap_audit.xml")
		require.NoError(t, json.Unmarshal([]byte(captured(text, `(?s)<!\[CDATA\[(.*)]]>`)[0]), &view))
		require.Greater(t, len(view.DataSources), 8)
		for name, source := range view.DataSources {
			query := source.Options.Query
			names{
				operations: captured(query, `redcap\.operation::(\w+\.\w+)`),
				fields:     captured(query, `::[\w.]+|(\w+(?:\.\w+)+)`),
				rights:     captured(strings.Join(captured(query, `'redcap\.rights', "\^\((.*?)\)`), ""), `(\w+)`),
				details:    captured(query, `"([\w ]+)%"`),
			}.check(t, name, events, ".")
		}
	})

	t.Run("Loki", func(t *testing.T) {
		for name, query := range grafanaParts(t, auditDashboard) {
			names{
				operations: captured(query, `redcap_operation="(.*?)"`),
				fields:     captured(query, `contains .*?{{ end }}|label_\w+|\w+_over_time|group_left|\b([a-z]+(?:_[a-z]+)+)`),
				rights:     captured(query, `contains "\\"(\w+)\\"" \.redcap_rights }}`),
				details:    captured(query, `redcap_details!~"([\w ]+)`),
			}.check(t, name, events, "_")
		}
	})

	t.Run("Kibana", func(t *testing.T) {
		queries := captured(readFiles(t, "docs/elasticsearch.md"), `(?s)FROM logs-redcap\.otel-\*(.*?)\n *(?:\n|`+"```)")
		require.GreaterOrEqual(t, len(queries), 5)
		for _, query := range queries {
			names{operations: captured(query, `"(\w+\.\w+)"`), fields: captured(query, `attributes\.([\w.]+)`)}.check(t, query, events, ".")
		}
	})

	t.Run("Prometheus", func(t *testing.T) {
		for name, query := range grafanaParts(t, collectorDashboard) {
			used := captured(query, `(otelcol_\w+)`)
			require.NotEmpty(t, used, name)
			labels := strings.Join(captured(query, `(\w+)=~|(?:by|without) \((.*?)\)|{{(\w+)}}|label_values\(\w+, (\w+)`), " ")
			for _, metric := range used {
				require.Contains(t, captured(metrics, `(?m)^(\w+){`), metric, name)
				served := captured(strings.Join(captured(metrics, `(?m)^`+metric+`{(.*)}`), ","), `(\w+)="`)
				// A label of a panel's first metric need not be one of those that follow.
				if metric == used[0] {
					assert.Subset(t, served, captured(labels, `(\w+)`), name)
				}
				assert.Subset(t, served, captured(query, metric+`{(\w+)`), name)
			}
		}
	})
}

// names are what a query takes for granted. details are beginnings.
type names struct{ operations, fields, rights, details []string }

// check wants each name in some record that has one of the query's operations.
func (n names) check(t *testing.T, query string, events []event, dot string) {
	t.Helper()
	var seen names
	for _, e := range events {
		operation := e.text("redcap.operation")
		// The Loki example adds this to a record of any operation that is old enough.
		if dot == "_" && e.text("redcap.time") != "" {
			seen.fields = append(seen.fields, "redcap_time")
		}
		if len(n.operations) > 0 && !slices.Contains(n.operations, operation) {
			continue
		}
		seen.operations = append(seen.operations, operation)
		seen.rights = append(seen.rights, captured(e.text("redcap.rights"), `(\w+)`)...)
		seen.details = append(seen.details, e.text("redcap.details"))
		for key := range e.fields.All() {
			if key != "redcap.time" {
				seen.fields = append(seen.fields, strings.ReplaceAll(key, ".", dot))
			}
		}
	}
	distinct := func(values []string) []string { return slices.Compact(slices.Sorted(slices.Values(values))) }
	assert.NotEmpty(t, n.fields, query)
	assert.Subset(t, distinct(seen.fields), n.fields, query)
	assert.Subset(t, distinct(seen.operations), n.operations, query)
	assert.Subset(t, distinct(seen.rights), n.rights, query)
	for _, beginning := range n.details {
		assert.True(t, slices.ContainsFunc(seen.details, func(text string) bool { return strings.HasPrefix(text, beginning) }), beginning)
	}
}

// eventfulRun returns the records and metrics of a collector to which everything happens
// that a dashboard shows.
func eventfulRun(t *testing.T) (events []event, metrics string) {
	t.Helper()
	const day = 24 * time.Hour
	s := newSite(t, simulator.StudySpec())
	now := s.server.Now()
	s.work(60, 16*day)
	s.project.AddUser("", simulator.User{Name: "blake", Rights: simulator.Rights{Keys: map[string]int{"reports": 1}}})
	export := func(ago time.Duration, action, details string) {
		s.project.Log(simulator.Row{At: s.server.Now().Add(-ago), Username: "blake", Action: action, Details: details})
	}
	export(3*day, "Data export ", `export_format: CSV, fields: "record_id, dob"`)
	export(3*day, "Data export ", "Download exported data file (CSV raw)")
	s.project.Log(
		simulator.Row{At: now.Add(-2 * day), Username: "blake", Action: "Update record 900", Details: "weight = '70'", Record: "900"},
		simulator.Row{At: now.Add(-day), Username: "blake", Action: "A module's own words"},
	)

	sink, port := newSink(t, s), freePort(t)
	s.set("METRICS_PORT", port)
	s.collect(t, inRepo("examples/loki.yaml"), quickly, fmt.Sprintf(
		"yaml:receivers::redcap: {start_at: 408h, access: true, recheck_interval: 1s, max_batch_span: 408h, on_permanent_error: drop, resend: [{from: '%s', to: '%s'}]}",
		now.Add(-4*day).Format(time.DateOnly), now.Add(-2*day).Format(time.DateOnly)))
	awaitRecord := func(key, value string) {
		await(t, key+" "+value, func() bool {
			return slices.ContainsFunc(sink.all(), func(e event) bool { return e.text(key) != "" && strings.HasPrefix(e.text(key), value) })
		})
	}
	awaitMetric := func(name string) {
		await(t, name, func() bool {
			metrics = get(t, "http://127.0.0.1:"+port+"/metrics")
			return strings.Contains(metrics, name+"{")
		})
	}
	awaitRecord("redcap.operation", "access.state")
	awaitRecord("redcap.resend", "")

	s.project.SetRights("admin", "blake", simulator.Rights{
		Keys: map[string]int{"api_export": 1, "api_import": 1, "user_rights": 1, "design": 1, "record_delete": 1}, Export: simulator.ExportFull,
	})
	export(0, "Data export (API) ", "export_format: JSON")
	s.project.Erase(func(row simulator.Row) bool { return row.Action == "A module's own words" })
	s.project.DeleteRecordAndItsLog("admin", "900")
	for _, operation := range []string{"access.change", "receiver.erased", "receiver.rewritten", "receiver.digest"} {
		awaitRecord("redcap.operation", operation)
	}
	awaitMetric("otelcol_redcap_last_recheck")
	// A bad row at second :00 would also block the minute before, and the notice of a wider gap waits.
	midMinute := s.server.Now().Truncate(time.Minute).Add(30 * time.Second)
	s.project.Log(simulator.Row{At: midMinute.Add(-3 * time.Minute), Action: "Update record 7", Unreadable: []string{"json", "csv"}})
	awaitRecord("redcap.operation", "receiver.gap")

	sink.with(func() { sink.status = http.StatusBadRequest })
	s.project.Log(s.study.Next())
	awaitMetric("otelcol_redcap_entries_dropped")
	s.server.SetFaults(func(simulator.Request) simulator.Fault { return simulator.WrongToken })
	awaitMetric("otelcol_redcap_failing")
	return sink.all(), metrics
}
