package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// elasticLookback outlasts the exporter's retries in examples/elasticsearch.yaml,
// the longest time from observed_timestamp to ingestion. Elastic drops the
// duplicate alerts that overlapping runs make.
const elasticLookback = 70 * time.Minute

type elasticRule struct {
	RuleID            string   `json:"rule_id"`
	Name              string   `json:"name"`
	Description       string   `json:"description"`
	Type              string   `json:"type"`
	Language          string   `json:"language"`
	Query             string   `json:"query"`
	Index             []string `json:"index"`
	Severity          string   `json:"severity"`
	RiskScore         int      `json:"risk_score"`
	Tags              []string `json:"tags"`
	FalsePositives    []string `json:"false_positives"`
	Note              string   `json:"note"`
	Enabled           bool     `json:"enabled"`
	Interval          string   `json:"interval"`
	From              string   `json:"from"`
	TimestampOverride string   `json:"timestamp_override"`
	Tiebreaker        string   `json:"tiebreaker_field,omitempty"`
}

func elasticRules(rules []*rule) ([]byte, error) {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	for _, r := range rules {
		converted := elasticRule{
			RuleID: r.ID, Name: "REDCap: " + r.Title, Description: r.Description, Type: "eql", Language: "eql", Query: eql(r),
			Index: []string{"logs-redcap.otel-*"}, Severity: r.Level, RiskScore: []int{0, 21, 47, 73, 99}[slices.Index(levels, r.Level)],
			Tags: append([]string{"REDCap"}, r.Tags...), FalsePositives: r.FalsePositives, Note: r.Response, Enabled: true,
			Interval: "5m", From: "now-" + minutes(elasticLookback+r.Correlation.Timespan), TimestampOverride: "observed_timestamp",
		}
		if r.Correlation.Type != "" {
			converted.Tiebreaker = "attributes.redcap.sequence"
		}
		if err := encoder.Encode(converted); err != nil {
			return nil, err
		}
	}
	return out.Bytes(), nil
}

func eql(r *rule) string {
	where := func(s step) string { return "any where " + strings.Join(each(s.tests, eqlTest), " and ") }
	if r.Correlation.Type == "" {
		return where(r.steps[0])
	}
	query := "sequence with maxspan=" + minutes(r.Correlation.Timespan) + strings.Join(each(r.steps, func(s step) string {
		return fmt.Sprintf(" [%s] by %s", where(s), strings.Join(each(s.by, eqlField), ", "))
	}), "")
	if !r.ordered() {
		query += fmt.Sprintf(" with runs=%d", r.Correlation.Condition.GTE)
	}
	return query
}

func eqlTest(t test) string {
	field := eqlField(t.field)
	var match string
	switch {
	case t.modifier == "re":
		match = fmt.Sprintf("%s regex %q", field, t.pattern())
	case slices.Equal(t.values, values{"true"}):
		match = field + " == true"
	default:
		match = field + " : (" + strings.Join(each(t.values, func(v string) string { return strconv.Quote(t.surround(v, "*")) }), ", ") + ")"
	}
	if t.negated {
		return fmt.Sprintf("(%s == null or not %s)", field, match)
	}
	return match
}

// eqlField marks attributes optional: one is unmapped until a record has had it.
func eqlField(name string) string {
	if strings.HasPrefix(name, "service.") || strings.HasPrefix(name, "redcap.project.") {
		return "resource.attributes." + name
	}
	return "?attributes." + name
}
