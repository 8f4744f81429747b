package main

import (
	"fmt"
	"strings"
	"time"
)

// Loki's ruler selects by an entry's own time. So a rule looks back lokiLookback,
// and keeps what the receiver read in the last lokiFiring.
const (
	lokiLookback = 24 * time.Hour
	lokiFiring   = time.Hour
)

const lokiRule = `      - alert: %q
        expr: |-
          %s
        labels:
          severity: %s
        annotations:
          summary: %q
          description: %q
          response: %q
`

// lokiAge is the seconds since the receiver read the entry.
const lokiAge = `label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}"`

// lokiOwnTime leaves out what examples/loki.yaml stored under the time of sending,
// for the rules that compare times.
const lokiOwnTime = ` | redcap_time=""`

func lokiGroups(rules []*rule) ([]byte, error) {
	out := []byte("# " + notice + "\ngroups:\n  - name: redcap\n    interval: " + minutes(interval) + "\n    rules:\n")
	for _, r := range rules {
		query := strings.ReplaceAll(logQL(r), "\n", "\n          ")
		out = fmt.Appendf(out, lokiRule, "redcap_"+r.Name, query, r.Level, r.Title, r.Description, r.Response)
	}
	return out, nil
}

func logQL(r *rule) string {
	last, span := r.steps[len(r.steps)-1], r.Correlation.Timespan
	by := strings.Join(each(last.by, lokiLabel), ", ")
	fresh := fmt.Sprintf("%s | %s | age < %d", lokiEntries(last), lokiAge, seconds(max(lokiFiring, r.OneAlertFor)))
	switch r.kind {
	case grouped:
		return fmt.Sprintf("sum by (%s) (count_over_time(%s [%s])) >= 1", by, fresh, minutes(max(lokiLookback, r.OneAlertFor+lokiFiring)))
	case burst:
		// A range slides over the present only, and would miss a burst that arrives late.
		windows := make([]string, windowSlices+1)
		for shift := range windows {
			window := fmt.Sprintf("{{ div (add (div (unixEpoch __timestamp__) %d) %d) %d }}", seconds(span/windowSlices), shift, len(windows))
			windows[shift] = fmt.Sprintf("sum by (%s, window) (count_over_time(%s | label_format window=%q [%s])) >= %d",
				by, fresh+lokiOwnTime, window, minutes(lokiLookback), r.Correlation.Condition.GTE)
		}
		return fmt.Sprintf("max by (%s) (\n  %s\n)", by, strings.Join(windows, "\n  or "))
	case sequence:
		first := []string{lokiEntries(r.steps[0])}
		for i, field := range r.steps[0].by {
			if field != last.by[i] {
				first = append(first, fmt.Sprintf(`label_format %s="{{ .%s }}"`, lokiLabel(last.by[i]), lokiLabel(field)))
			}
		}
		// The low digits of a place put the entries of one minute in order.
		const placesPerSecond = 100_000
		latest := func(entries string, lookback time.Duration) string {
			place := fmt.Sprintf("{{ add (mul (unixEpoch __timestamp__) %d) .redcap_sequence }}", placesPerSecond)
			return fmt.Sprintf("max_over_time(%s | label_format place=%q | unwrap place [%s]) by (%s)", entries+lokiOwnTime, place, minutes(lookback), by)
		}
		return fmt.Sprintf("((\n  %s\n  - %s\n) > 0) < %d", latest(fresh, lokiLookback), latest(strings.Join(first, " | "), lokiLookback+span),
			(seconds(span)+1)*placesPerSecond)
	case silence:
		return fmt.Sprintf("min_over_time(%s | %s | unwrap age [%s]) by (%s) > %d", lokiEntries(last), lokiAge, minutes(lokiLookback+span), by, seconds(span))
	default:
		return fmt.Sprintf("sum by (service_instance_id, user_name) (count_over_time(%s [%s])) >= 1", fresh, minutes(lokiLookback))
	}
}

// lokiEntries selects a step's entries. To a filter, an absent label is empty.
func lokiEntries(s step) string {
	return `{service_name="redcap"} | ` + strings.Join(each(s.tests, func(t test) string {
		operator := "=~"
		if t.negated {
			operator = "!~"
		}
		return fmt.Sprintf("%s%s%q", lokiLabel(t.field), operator, "^"+t.pattern()+"$")
	}), " | ")
}

func lokiLabel(field string) string {
	return strings.ReplaceAll(field, ".", "_")
}
