package main

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// Each search takes the five minutes of index time that ended a minute ago, so an
// entry alerts once however late it arrives. Continuous scheduling makes up for
// runs that Splunk skips.
const splunkStanza = `
[REDCap - %s]
description = %s Response: %s
search = %s
dispatch.earliest_time = 0
dispatch.latest_time = +1d
enableSched = 1
cron_schedule = */5 * * * *
realtime_schedule = 0
counttype = number of events
relation = greater than
quantity = 0
alert.track = 1
alert.severity = %d
`

const splunkLookback = 6 * time.Minute

func splunkSearches(rules []*rule) ([]byte, error) {
	conf := []byte("# " + notice + "\n")
	for _, r := range rules {
		conf = fmt.Appendf(conf, splunkStanza, r.Title, r.Description, r.Response, strings.Join(splunkPipeline(r), " \\\n| "), slices.Index(levels, r.Level)+1)
	}
	return conf, nil
}

func splunkPipeline(r *rule) []string {
	conditions := each(r.steps, func(s step) string {
		return strings.Join(each(s.tests, func(t test) string {
			// Indexed fields work in where without a fields.conf, unlike in the base search.
			match := fmt.Sprintf(`match(coalesce('%s', ""), %q)`, t.field, "^"+t.pattern()+"$")
			if t.negated {
				return "NOT " + match
			}
			return match
		}), " AND ")
	})
	pipeline := []string{
		"`redcap_audit` _index_earliest=-" + minutes(splunkLookback+r.Correlation.Timespan) + "@m _index_latest=-1m@m",
		"where (" + strings.Join(conditions, ") OR (") + ")",
		"dedup log.record.uid",
	}
	if r.Correlation.Type != "" {
		first, last := r.steps[0], r.steps[len(r.steps)-1]
		key := func(s step) string { return "'" + strings.Join(s.by, `'."/".'`) + "'" }
		pipeline = append(pipeline,
			fmt.Sprintf("eval opens=if(%s, 1, 0), key=if(opens=1, %s, %s)", conditions[0], key(first), key(last)),
			"sort 0 _time redcap.sequence",
			"streamstats time_window="+minutes(r.Correlation.Timespan)+" sum(opens) AS matches BY key",
			fmt.Sprintf(`where matches>=%d AND (%s) AND _indextime>=relative_time(now(), "-%s@m")`,
				max(r.Correlation.Condition.GTE, 1), conditions[len(conditions)-1], minutes(splunkLookback)),
			"dedup key",
		)
	}
	return append(pipeline, "table _time service.instance.id user.name redcap.operation _raw")
}
