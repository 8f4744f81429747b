package main

import (
	"cmp"
	"fmt"
	"strings"
	"time"
)

// Loki's ruler knows only an entry's own time, so an entry that arrives later than
// this never alerts.
const lokiLookback = time.Hour

const lokiRule = `      - alert: %q
        expr: |-
          sum by (%s) (count_over_time({service_name="redcap"} | %s [%s])) >= %d
        labels:
          severity: %s
        annotations:
          summary: %q
          description: %q
          response: %q
`

func lokiGroups(rules []*rule) ([]byte, error) {
	label := func(field string) string { return strings.ReplaceAll(field, ".", "_") }
	out := []byte("# " + notice + "\ngroups:\n  - name: redcap\n    interval: 1m\n    rules:\n")
	for _, r := range rules {
		if r.ordered() {
			continue
		}
		s := r.steps[0]
		if s.by == nil {
			s.by = []string{"service.instance.id", "user.name"}
		}
		filters := each(s.tests, func(t test) string {
			if t.negated {
				return fmt.Sprintf("%s!~%q", label(t.field), "^"+t.pattern()+"$")
			}
			return fmt.Sprintf("%s=~%q", label(t.field), "^"+t.pattern()+"$")
		})
		out = fmt.Appendf(out, lokiRule, "redcap_"+r.Name, strings.Join(each(s.by, label), ", "), strings.Join(filters, " | "),
			minutes(cmp.Or(r.Correlation.Timespan, lokiLookback)), max(r.Correlation.Condition.GTE, 1), r.Level, r.Title, r.Description, r.Response)
	}
	return out, nil
}
