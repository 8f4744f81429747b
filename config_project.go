package redcapreceiver

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/conceal"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
)

var (
	// recordLogTypes are those for which REDCap honours the record and dag filters.
	recordLogTypes = []string{"record", "record_add", "record_edit", "record_delete"}
	logTypes       = slices.Concat([]string{"export", "manage", "user"}, recordLogTypes, []string{"lock_record", "page_view"})
)

// project returns inherited with p's overrides.
func (m *mistakes) project(c *Config, zone *time.Location, p ProjectConfig, inherited settings.Project) settings.Project {
	project := inherited
	if p.Filters != nil {
		project.Filters = m.filters(p.Filters)
		m.check(!c.givesTokenAway(p.Filters.User), "filters::user", "it holds a token: set it to a username")
	}
	if p.PageViews != nil {
		project.PageViews = *p.PageViews
	}
	if project.PageViews && (p.Filters != nil || p.PageViews != nil) {
		f := project.Filters
		m.check(f.LogType != "page_view", "page_views", "filters::log_type already asks for page views: keep one of the two")
		m.check(f.Record == "" && f.DAG == "", "page_views", "REDCap ignores filters::record and filters::dag for page views: remove them, or set page_views to false")
	}
	if p.ServiceAccount != nil {
		project.ServiceAccount = strings.TrimSpace(*p.ServiceAccount)
		m.check(!c.givesTokenAway(project.ServiceAccount), "service_account", "it holds a token: set it to the username of the token's owner")
	}
	if p.StartAt != nil {
		var err error
		project.Start, err = settings.ParseStart(*p.StartAt, zone)
		m.add("start_at", err)
	}
	if p.Details != nil {
		project.FullDetails = m.choice("details", *p.Details, "redacted", "full")
	}
	if p.RecordIDs != nil {
		project.HashRecordIDs = m.choice("record_ids", *p.RecordIDs, "plain", "hashed")
		m.check(!project.HashRecordIDs || !isBlank(string(c.HashKey)), "record_ids",
			"hashed needs hash_key, so that ids keep their hashes when a token changes: set hash_key to a long random secret")
	}
	if p.Access != nil {
		project.Access = *p.Access
	}
	m.trail(c, zone, p, &project)
	return project
}

// trail applies p's overrides of what proves and mends the audit trail.
func (m *mistakes) trail(c *Config, zone *time.Location, p ProjectConfig, project *settings.Project) {
	if p.RecheckInterval != nil {
		project.RecheckInterval = m.recheck("recheck_interval", *p.RecheckInterval, "24h")
	}
	if p.RecheckHistory != nil {
		project.RecheckHistory = m.recheck("recheck_history", *p.RecheckHistory, "30d")
	}
	if p.LogRetention != nil {
		project.LogRetention = *p.LogRetention
		// A mistaken unit, such as 84m for months, would excuse every erasure.
		m.check(project.LogRetention == 0 || project.LogRetention >= 24*time.Hour, "log_retention",
			"set how long REDCap keeps log rows, at least 1d, such as 2555d for seven years, or 0 if it keeps them all")
	}
	if p.Digests != nil {
		project.Digests = *p.Digests
		m.check(!project.Digests || !isBlank(string(c.HashKey)), "digests",
			"it needs hash_key, with which redcap-verify checks them: set hash_key to a long random secret")
	}
	if p.Resend != nil {
		project.Resend = nil
		for i, span := range *p.Resend {
			project.Resend = append(project.Resend, m.spans("resend::"+strconv.Itoa(i), span, zone)...)
		}
	}
}

func (m *mistakes) recheck(key string, value time.Duration, example string) time.Duration {
	m.check(value == 0 || value >= time.Second, key, "set at least 1s, with a unit, such as "+example+", or 0 to turn it off")
	return value
}

// spans returns what covers every reading of c.
func (m *mistakes) spans(key string, c SpanConfig, zone *time.Location) []settings.Span {
	span, err := settings.ParseSpan(c.From, c.To, zone)
	inUTC, errInUTC := settings.ParseSpan(cmp.Or(c.fromInUTC, c.From), cmp.Or(c.toInUTC, c.To), zone)
	switch {
	case errInUTC != nil || inUTC == span:
		m.add(key, err)
		return []settings.Span{span}
	case err != nil:
		return []settings.Span{inUTC}
	}
	m.resentInBothZones = true
	if span.To < inUTC.From || inUTC.To < span.From {
		return []settings.Span{span, inUTC}
	}
	return []settings.Span{{From: min(span.From, inUTC.From), To: max(span.To, inUTC.To)}}
}

func (m *mistakes) filters(c *FiltersConfig) api.Filters {
	f := api.Filters{LogType: strings.TrimSpace(c.LogType), User: withoutLineEnd(c.User), Record: withoutLineEnd(c.Record), DAG: strings.TrimSpace(c.DAG)}
	known := f.LogType == "" || slices.Contains(logTypes, f.LogType)
	m.check(known, "filters::log_type", fmt.Sprintf("%s is unknown: use one of %s", conceal.Quote(f.LogType), strings.Join(logTypes, ", ")))
	if known && !slices.Contains(recordLogTypes, cmp.Or(f.LogType, "record")) {
		fix := fmt.Sprintf("REDCap ignores it for log_type %s: remove it, or use one of %s", f.LogType, strings.Join(recordLogTypes, ", "))
		m.check(f.Record == "", "filters::record", fix)
		m.check(f.DAG == "", "filters::dag", fix)
	}
	_, err := strconv.ParseUint(cmp.Or(f.DAG, "0"), 10, 64)
	m.check(err == nil, "filters::dag", "use the group's numeric id, not its name")
	return f
}
