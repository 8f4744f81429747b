package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// capture is a back end that notes the names of the fields that it is sent.
type capture struct {
	mu     sync.Mutex
	fields map[string]bool
	sent   bytes.Buffer
	// itemStatus is what Elasticsearch's stand-in says of each document.
	itemStatus string
}

func newCapture(t *testing.T, itemStatus string) (c *capture, base string) {
	t.Helper()
	c = &capture{fields: map[string]bool{}, itemStatus: itemStatus}
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, err := readBody(r); err == nil {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.sent.Write(body)
			assert.NoError(t, c.note(w, r.URL.Path, body))
		}
	}))
	t.Cleanup(web.Close)
	return c, web.URL
}

func (c *capture) note(w http.ResponseWriter, path string, body []byte) error {
	if strings.HasSuffix(path, "/v1/logs") {
		logs, err := new(plog.ProtoUnmarshaler).UnmarshalLogs(body)
		for _, e := range eventsOf(logs) {
			for key := range e.fields.All() {
				c.fields[strings.ReplaceAll(key, ".", "_")] = true // As Loki names them.
			}
		}
		return err
	}
	var items []string
	for decoder := json.NewDecoder(bytes.NewReader(body)); decoder.More(); {
		var object map[string]json.RawMessage
		if err := decoder.Decode(&object); err != nil {
			return err
		}
		if object["create"] != nil {
			items = append(items, `{"create":{`+c.itemStatus+`}}`)
		}
		c.noteKeys("", object)
	}
	w.Header().Set("X-Elastic-Product", "Elasticsearch")
	_, err := fmt.Fprintf(w, `{"text":"Success","code":0,"version":{"number":"9.0.0"},"items":[%s]}`, strings.Join(items, ","))
	return err
}

func (c *capture) noteKeys(prefix string, object map[string]json.RawMessage) {
	for key, value := range object {
		c.fields[strings.TrimPrefix(prefix+key, "fields.")] = true // Splunk indexes these by their bare names.
		var inner map[string]json.RawMessage
		if json.Unmarshal(value, &inner) == nil {
			c.noteKeys(prefix+key+".", inner)
		}
	}
}

func (c *capture) has(field string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.fields[field]
}

func (c *capture) text() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.sent.String()
}

func readFiles(t *testing.T, paths ...string) (text string) {
	t.Helper()
	for _, path := range paths {
		data, err := os.ReadFile(inRepo(path))
		require.NoError(t, err)
		text += string(data)
	}
	return text
}

// collectEverything runs an example with each part of the receiver on that a rule
// needs, and returns the address of its metrics.
func (s *site) collectEverything(t *testing.T, example, base string) (collector *process, metrics string) {
	t.Helper()
	port := freePort(t)
	s.env = append(s.env, "METRICS_PORT="+port, "LOKI_ENDPOINT="+base,
		"SPLUNK_HEC_ENDPOINT="+base, "SPLUNK_HEC_TOKEN=token", "ELASTICSEARCH_ENDPOINT="+base, "ELASTICSEARCH_API_KEY=a2V5")
	const everything = "yaml:receivers::redcap: {access: true, recheck_interval: 1s, log_retention: 3d}"
	return s.collect(t, inRepo("examples/"+example+".yaml"), quickly, everything), "http://127.0.0.1:" + port + "/metrics"
}

func TestDialectsUseTheNamesThatTheirExportersSend(t *testing.T) {
	t.Parallel()
	const splunkApp = "detections/splunk/redcap_audit/default/"
	// Anything dotted that is written where the dialect expects a field.
	const dotted = `(?:redcap|user|service|server|log)\.[a-z_.]*[a-z]`
	for name, dialect := range map[string]struct {
		files       []string
		field       string
		sent, named []string
	}{
		"splunk": {
			files: []string{splunkApp + "savedsearches.conf", splunkApp + "props.conf", splunkApp + "eventtypes.conf", splunkApp + "macros.conf"},
			field: `[ '"](` + dotted + `)(?:[ '"]|::)`,
			sent:  []string{`"sourcetype":"redcap:audit"`, `"index":"redcap"`, `"host":"127.0.0.1"`, `"redcap.service_account":true`},
			named: []string{"index=redcap sourcetype=redcap:audit"},
		},
		"elasticsearch": {
			files: []string{"detections/elastic/rules.ndjson"},
			field: `((?:resource\.)?attributes\.[a-z_.]+|observed_timestamp)`,
			sent:  []string{`"_index":"logs-redcap.otel-default"`, `"redcap.service_account":true`},
			named: []string{`"logs-redcap.otel-*"`},
		},
		"loki": {
			files: []string{"detections/loki/rules.yaml"},
			field: `(?:[({]|[,|] )((?:redcap|user|service|server)_[a-z_]+)`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t, simulator.StudySpec())
			s.project.AddStaff()
			s.project.Log(simulator.Row{At: s.server.Now().Add(-time.Hour), Username: "avery", Action: "Update record 7", Details: "weight = '71'", Record: "7"})
			s.work(200, 10*24*time.Hour)
			s.project.Log(simulator.Row{At: s.server.Now().Add(-time.Hour), Username: serviceAccount, Action: "Manage/Design ", Details: "Export Logging (API)"})
			s.set("REDCAP_START_AT", "15d")
			capture, base := newCapture(t, `"status":201`)
			collector, _ := s.collectEverything(t, name, base)
			await(t, "the users", func() bool { return strings.Contains(capture.text(), "access.state") })
			for _, name := range []string{"identifier_export", "export_all_data", "rights_changed", "own_rights_raised", "first_api_export_identifiers"} {
				s.project.Play(simulator.Scenarios[name].Attack)
			}

			await(t, "a digest", func() bool { return strings.Contains(capture.text(), "receiver.digest") })
			s.project.Play(simulator.Scenarios["history_changed"].Attack)
			s.project.Retain(s.server.Now().Add(-4 * 24 * time.Hour))

			rules := readFiles(t, dialect.files...)
			var used []string
			for _, match := range regexp.MustCompile(dialect.field).FindAllStringSubmatch(rules, -1) {
				used = append(used, match[1])
			}
			require.Greater(t, len(used), 20)
			for _, field := range used {
				await(t, field, func() bool { return capture.has(field) })
			}
			collector.stop(t)
			for _, text := range dialect.sent {
				assert.True(t, strings.Contains(capture.text(), text), text) //nolint:testifylint // Contains would print every request.
			}
			for _, text := range dialect.named {
				assert.Contains(t, rules, text)
			}
			if name == "elasticsearch" {
				ids := regexp.MustCompile(`(?s)"_id":"(\w+)".*?"log.record.uid":"(\w+)"`).FindStringSubmatch(capture.text())
				assert.Equal(t, ids[1], ids[2])
			}
		})
	}
}

func TestAlertsUseTheNamesInARealScrape(t *testing.T) {
	t.Parallel()
	s := newSite(t, simulator.StudySpec())
	s.work(5, 1)
	tokens := t.TempDir()
	require.NoError(t, os.WriteFile(tokens+"/revoked", []byte(simulator.Token(99)), 0o600))
	s.set("REDCAP_TOKEN_DIRECTORY", tokens)
	_, base := newCapture(t, `"status":400,"error":{"type":"document_parsing_exception"}`)
	_, metrics := s.collectEverything(t, "elasticsearch", base)

	await(t, "both failures", func() bool {
		scrape := get(t, metrics)
		return strings.Contains(scrape, `otelcol_redcap_failing{project="revoked",reason="token_refused",receiver="redcap"} 1`) &&
			strings.Contains(scrape, "otelcol_redcap_last_success{") &&
			strings.Contains(scrape, `otelcol_elasticsearch_docs_processed{error_type="document_parsing_exception"`)
	})
	names := regexp.MustCompile(`[^:]\b(otelcol_\w+)`).FindAllStringSubmatch(readFiles(t, "detections/prometheus/alerts.yaml", "docs/operations.md", "documentation.md"), -1)
	require.NotEmpty(t, names)
	for _, match := range names {
		await(t, match[1], func() bool { return strings.Contains(get(t, metrics), "# TYPE "+match[1]+" ") })
	}
}
