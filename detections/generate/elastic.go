package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	elasticIndex = "logs-redcap.otel-*"
	// elasticLookback outlasts the exporter's retries in examples/elasticsearch.yaml,
	// the longest time from observed_timestamp to ingestion.
	elasticLookback = 70 * time.Minute
	// elasticMaxAlerts is the most that Kibana lets one run make by default.
	elasticMaxAlerts = 1000
)

type elasticRule struct {
	RuleID            string              `json:"rule_id"`
	Name              string              `json:"name"`
	Description       string              `json:"description"`
	Type              string              `json:"type"`
	Language          string              `json:"language"`
	Query             string              `json:"query"`
	Index             []string            `json:"index,omitempty"`
	Severity          string              `json:"severity"`
	RiskScore         int                 `json:"risk_score"`
	Tags              []string            `json:"tags"`
	FalsePositives    []string            `json:"false_positives"`
	Note              string              `json:"note"`
	Enabled           bool                `json:"enabled"`
	Interval          string              `json:"interval"`
	From              string              `json:"from"`
	MaxSignals        int                 `json:"max_signals"`
	TimestampOverride string              `json:"timestamp_override"`
	Tiebreaker        string              `json:"tiebreaker_field,omitempty"`
	Suppression       *elasticSuppression `json:"alert_suppression,omitempty"`
}

type elasticSuppression struct {
	GroupBy  []string `json:"group_by"`
	Duration struct {
		Value int64  `json:"value"`
		Unit  string `json:"unit"`
	} `json:"duration"`
	MissingFields string `json:"missing_fields_strategy"`
}

func elasticRules(rules []*rule) ([]byte, error) {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	for _, r := range rules {
		converted := elasticRule{
			RuleID: r.ID, Name: "REDCap: " + r.Title, Description: r.Description,
			Severity: r.Level, RiskScore: []int{0, 21, 47, 73, 99}[slices.Index(levels, r.Level)],
			Tags: append([]string{"REDCap"}, r.Tags...), FalsePositives: r.FalsePositives, Note: r.Response, Enabled: true,
			Interval: minutes(interval), From: "now-" + minutes(elasticLookback+r.Correlation.Timespan),
			MaxSignals: elasticMaxAlerts, TimestampOverride: "observed_timestamp",
		}
		if r.kind == grouped || r.kind == burst || r.kind == silence {
			// Of the duplicates that overlapping runs make, Elastic drops only EQL's by itself.
			converted.Suppression = &elasticSuppression{GroupBy: r.steps[0].by, MissingFields: "suppress"}
			converted.Suppression.Duration.Value, converted.Suppression.Duration.Unit = int64(r.incident()/time.Minute), "m"
			converted.Type, converted.Query = "esql", esql(r)
		} else {
			converted.Type, converted.Query, converted.Index = "eql", eql(r), []string{elasticIndex}
		}
		if r.kind == sequence {
			converted.Tiebreaker = "attributes.redcap.sequence"
		}
		converted.Language = converted.Type
		if err := encoder.Encode(converted); err != nil {
			return nil, err
		}
	}
	return out.Bytes(), nil
}

func elasticField(name string) string {
	if strings.HasPrefix(name, "service.") || strings.HasPrefix(name, "server.") || strings.HasPrefix(name, "redcap.project.") {
		return "resource.attributes." + name
	}
	return "attributes." + name
}

func eql(r *rule) string {
	where := func(s step) string { return "any where " + strings.Join(each(s.tests, eqlTest), " and ") }
	if r.kind == single {
		return where(r.steps[0])
	}
	return "sequence with maxspan=" + minutes(r.Correlation.Timespan) + strings.Join(each(r.steps, func(s step) string {
		return fmt.Sprintf(" [%s] by %s", where(s), strings.Join(each(s.by, eqlField), ", "))
	}), "")
}

func eqlTest(t test) string {
	field := eqlField(t.field)
	var match string
	switch {
	case t.modifier == "re":
		match = fmt.Sprintf("%s regex %q", field, t.pattern())
	case t.isFlag():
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
	field := elasticField(name)
	if strings.HasPrefix(field, "attributes.") {
		return "?" + field
	}
	return field
}

// esql returns one row for each group. An EQL sequence would match anew at each
// event of a burst. A threshold rule would count by observed_timestamp, and take a
// day's work that arrives after an outage for a burst.
func esql(r *rule) string {
	s, span := r.steps[0], r.Correlation.Timespan
	groups := strings.Join(each(s.by, func(field string) string { return field + " = " + elasticField(field) }), ", ")
	// ES|QL refuses a column that no record has had yet. A query string does not.
	pipeline := []string{"FROM " + elasticIndex, fmt.Sprintf(`WHERE QSTR("""%s""")`, strings.Join(each(s.tests, luceneTest), " AND "))}
	if r.kind == grouped {
		return strings.Join(append(pipeline,
			"STATS projects = COUNT_DISTINCT(resource.attributes.service.instance.id), began = MIN(TO_DATETIME(@timestamp)) BY "+groups,
		), "\n| ")
	}
	if r.kind == silence {
		return strings.Join(append(pipeline,
			"STATS last_seen = MAX(TO_DATETIME(observed_timestamp)) BY "+groups,
			fmt.Sprintf("WHERE last_seen < NOW() - %d minutes", span/time.Minute),
		), "\n| ")
	}
	shifts := make([]string, windowSlices+1)
	for i := range shifts {
		shifts[i] = strconv.Itoa(i)
	}
	return strings.Join(append(pipeline,
		"EVAL shift = ["+strings.Join(shifts, ", ")+"]",
		"MV_EXPAND shift",
		fmt.Sprintf("EVAL window_end = TO_LONG(TO_DATETIME(@timestamp)) / %d + shift", (span/windowSlices).Milliseconds()),
		"STATS entries = COUNT_DISTINCT(attributes.log.record.uid), began = MIN(TO_DATETIME(@timestamp)) BY window_end, "+groups,
		fmt.Sprintf("WHERE entries >= %d", r.Correlation.Condition.GTE),
		"STATS entries = MAX(entries), began = MIN(began) BY "+strings.Join(s.by, ", "),
	), "\n| ")
}

var luceneReserved = regexp.MustCompile(`[-+=&|!(){}\[\]^"~:/ ]`)

// luceneTest minds case, as a query string does on a keyword.
func luceneTest(t test) string {
	terms := each(t.values, func(v string) string { return t.surround(luceneReserved.ReplaceAllString(v, `\$0`), "*") })
	if t.modifier == "re" {
		terms = []string{"/" + strings.ReplaceAll(t.pattern(), "/", `\/`) + "/"}
	}
	match := elasticField(t.field) + ":(" + strings.Join(terms, " OR ") + ")"
	if t.negated {
		return "NOT " + match
	}
	return match
}
