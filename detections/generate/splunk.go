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
request.ui_dispatch_app = search
alert.track = 1
alert.expires = 30d
alert.severity = %d
`

// splunkThrottle makes one alert of a group that matches in several runs.
const splunkThrottle = `alert.digest_mode = 0
alert.suppress = 1
alert.suppress.fields = key
alert.suppress.period = %s
`

const (
	splunkSettling = time.Minute
	splunkLookback = interval + splunkSettling
)

func splunkSearches(rules []*rule) ([]byte, error) {
	conf := []byte("# " + notice + "\n")
	for _, r := range rules {
		conf = fmt.Appendf(conf, splunkStanza, r.Title, r.Description, r.Response, strings.Join(splunkPipeline(r), " \\\n| "), slices.Index(levels, r.Level)+1)
		if r.kind == grouped || r.kind == burst || r.kind == sequence {
			conf = fmt.Appendf(conf, splunkThrottle, minutes(max(r.incident(), r.Correlation.Timespan)))
		}
	}
	return conf, nil
}

func splunkPipeline(r *rule) []string {
	const columns = "table _time service.instance.id user.name redcap.operation _raw"
	span := r.Correlation.Timespan
	conditions := each(r.steps, func(s step) string { return strings.Join(each(s.tests, splunkTest), " AND ") })
	keys := each(r.steps, func(s step) string { return "'" + strings.Join(each(s.by, splunkField), `'."/".'`) + "'" })
	pipeline := []string{
		fmt.Sprintf("`redcap_audit` _index_earliest=-%s@m _index_latest=-%s@m", minutes(splunkLookback+span), minutes(splunkSettling)),
		"where (" + strings.Join(conditions, ") OR (") + ")",
	}
	if r.kind == silence {
		// The newest event is this old in one run only.
		return append(pipeline,
			"stats max(_indextime) AS last_seen BY "+strings.Join(each(r.steps[0].by, splunkField), " "),
			fmt.Sprintf(`where last_seen<relative_time(now(), "-%s@m")`, minutes(splunkSettling+span)),
			"convert ctime(last_seen)",
		)
	}
	pipeline = append(pipeline, "dedup log.record.uid")
	// Sorting by key keeps a group together, where a time_window would hold only
	// the last 10,000 events of all groups.
	const order = "sort 0 key _time redcap.sequence"
	completes := fmt.Sprintf(`_time-since<=%d AND _indextime>=relative_time(now(), "-%s@m")`, seconds(span), minutes(splunkLookback))
	switch r.kind {
	case grouped:
		return append(pipeline, "eval key="+keys[0], "stats min(_time) AS _time dc(service.instance.id) AS projects BY key")
	case burst:
		count := r.Correlation.Condition.GTE
		pipeline = append(pipeline, "eval key="+keys[0], order,
			fmt.Sprintf("streamstats window=%d global=false count AS matches min(_time) AS since BY key", count),
			fmt.Sprintf("where matches>=%d AND %s", count, completes),
		)
	case sequence:
		pipeline = append(pipeline,
			fmt.Sprintf("eval opens=if(%s, 1, 0), key=if(opens=1, %s, %s)", conditions[0], keys[0], keys[1]), order,
			"eval since=if(opens=1, _time, null()), opened=if(opens=1, key, null())",
			"filldown since opened",
			"where opens=0 AND opened=key AND "+completes,
		)
	default:
		return append(pipeline, columns)
	}
	return append(pipeline, "dedup key", columns+" key")
}

// splunkField follows examples/splunk.yaml, whose exporter sends server.address only as the host.
func splunkField(name string) string {
	if name == "server.address" {
		return "host"
	}
	return name
}

// splunkTest is for where, in which indexed fields work without a fields.conf.
func splunkTest(t test) string {
	value := "'" + splunkField(t.field) + "'"
	if t.modifier == "re" {
		value = fmt.Sprintf(`mvjoin(%s, " "), %[1]s`, value) // It may be a list.
	}
	// Not $, two of which Splunk may read as a placeholder.
	match := fmt.Sprintf(`match(coalesce(%s, ""), %q)`, value, "^"+t.pattern()+`\z`)
	if t.negated {
		return "NOT " + match
	}
	return match
}
