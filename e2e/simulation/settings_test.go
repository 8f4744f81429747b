package simulation

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"time"

	"go.opentelemetry.io/collector/config/configopaque"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const day = 24 * time.Hour

// wrongZones keep no summer time, so that a record's time gives its stamp back.
var wrongZones = []*time.Location{time.UTC, rig.Zone("Asia/Tokyo"), rig.Zone("Asia/Kolkata"), rig.Zone("Pacific/Honolulu")}

// configuration is what the operator has written. Filters apply to the first project only.
type configuration struct {
	zone                           *time.Location
	poll, idle, lookback           time.Duration
	startAgo, batchSpan            time.Duration
	recheck, recheckHistory        time.Duration
	retention                      time.Duration
	requestsPerMinute              int
	hashKey                        configopaque.String
	filters                        api.Filters
	serviceAccount, pageViews      bool
	access, digests, drop          bool
	fullDetails, hashedIDs, resend bool
	translations                   bool
}

func oneOf[T any](random *rand.Rand, choices ...T) T {
	return choices[random.IntN(len(choices))]
}

func chance(random *rand.Rand, percent int) bool {
	return random.IntN(100) < percent
}

// setting draws one key's value.
type setting struct {
	key  string
	draw func(c *configuration, random *rand.Rand, serverZone *time.Location)
}

func flagSetting(key string, percent int, field func(*configuration) *bool) setting {
	return setting{key, func(c *configuration, random *rand.Rand, _ *time.Location) { *field(c) = chance(random, percent) }}
}

func choiceSetting[T any](key string, field func(*configuration) *T, choices ...T) setting {
	return setting{key, func(c *configuration, random *rand.Rand, _ *time.Location) { *field(c) = oneOf(random, choices...) }}
}

var allSettings = []setting{
	{"timezone", func(c *configuration, random *rand.Rand, serverZone *time.Location) {
		if c.zone = serverZone; chance(random, 20) {
			c.zone = oneOf(random, wrongZones...)
		}
	}},
	choiceSetting("poll_interval", func(c *configuration) *time.Duration { return &c.poll }, time.Minute, time.Minute, time.Minute, 40*time.Second, 3*time.Minute),
	choiceSetting("idle_poll_interval", func(c *configuration) *time.Duration { return &c.idle }, 0, 15*time.Minute),
	choiceSetting("lookback", func(c *configuration) *time.Duration { return &c.lookback }, 5*time.Minute, 5*time.Minute, 10*time.Minute),
	choiceSetting("start_at", func(c *configuration) *time.Duration { return &c.startAgo }, 0, day, day, 30*day, 30*day),
	choiceSetting("max_batch_span", func(c *configuration) *time.Duration { return &c.batchSpan }, 0, 0, 30*time.Minute),
	choiceSetting("recheck_interval", func(c *configuration) *time.Duration { return &c.recheck }, 0, time.Hour, time.Hour, 2*time.Hour, day),
	choiceSetting("recheck_history", func(c *configuration) *time.Duration { return &c.recheckHistory }, 0, 0, 2*time.Hour, 5*time.Hour),
	choiceSetting("log_retention", func(c *configuration) *time.Duration { return &c.retention }, 0, 0, 0, 3*day, 20*day),
	choiceSetting("requests_per_minute", func(c *configuration) *int { return &c.requestsPerMinute }, 300, 300, 60, 20),
	choiceSetting[configopaque.String]("hash_key", func(c *configuration) *configopaque.String { return &c.hashKey }, "", planted+"-key-1", planted+"-key-1", planted+"-key-2"),
	choiceSetting("filters", func(c *configuration) *api.Filters { return &c.filters },
		api.Filters{}, api.Filters{}, api.Filters{}, api.Filters{}, api.Filters{}, api.Filters{}, api.Filters{}, api.Filters{},
		api.Filters{LogType: "record"}, api.Filters{LogType: "user"}, api.Filters{LogType: "manage"}, api.Filters{LogType: "export"},
		api.Filters{User: "avery"}, api.Filters{Record: "1"}, api.Filters{DAG: "1"}),
	flagSetting("service_account", 85, func(c *configuration) *bool { return &c.serviceAccount }),
	flagSetting("page_views", 35, func(c *configuration) *bool { return &c.pageViews }),
	flagSetting("access", 60, func(c *configuration) *bool { return &c.access }),
	flagSetting("digests", 60, func(c *configuration) *bool { return &c.digests }),
	flagSetting("on_permanent_error", 40, func(c *configuration) *bool { return &c.drop }),
	flagSetting("details", 15, func(c *configuration) *bool { return &c.fullDetails }),
	flagSetting("record_ids", 20, func(c *configuration) *bool { return &c.hashedIDs }),
	flagSetting("resend", 10, func(c *configuration) *bool { return &c.resend }),
	flagSetting("translations", 30, func(c *configuration) *bool { return &c.translations }),
}

func drawConfiguration(random *rand.Rand, serverZone *time.Location) (c configuration) {
	for _, s := range allSettings {
		s.draw(&c, random, serverZone)
	}
	return c
}

func (c configuration) String() string {
	text := fmt.Sprintf("timezone=%s poll=%s idle=%s lookback=%s start_at=%s span=%s recheck=%s history=%s retention=%s limit=%d key=%q filters=%v",
		c.zone, c.poll, c.idle, c.lookback, c.startAgo, c.batchSpan, c.recheck, c.recheckHistory, c.retention, c.requestsPerMinute,
		string(c.hashKey[min(len(c.hashKey), len(planted)):]), c.filters)
	for _, flag := range []struct {
		name string
		on   bool
	}{
		{"service_account", c.serviceAccount},
		{"page_views", c.pageViews},
		{"access", c.access},
		{"digests", c.hasDigests()},
		{"drop", c.drop},
		{"full_details", c.fullDetails},
		{"hashed_ids", c.hashedIDs},
		{"resend", c.resend},
		{"translations", c.translations},
	} {
		if flag.on {
			text += " " + flag.name
		}
	}
	return text
}

func (c configuration) hasDigests() bool {
	return c.digests && c.hashKey != ""
}

func (c configuration) retentionOrForever() time.Duration {
	return cmp.Or(c.retention, 100*365*day)
}

func (c configuration) filtersOf(p *project) api.Filters {
	if p.index > 0 {
		return api.Filters{}
	}
	return c.filters
}

// hasPageViews allows for the filters that the configuration refuses beside page_views.
func (c configuration) hasPageViews(p *project) bool {
	f := c.filtersOf(p)
	return c.pageViews && f.Record == "" && f.DAG == ""
}

// showsOwnCalls reports whether the rows of the receiver's calls are among those that it reads.
func (c configuration) showsOwnCalls(p *project) bool {
	f := c.filtersOf(p)
	return !p.inGroup && (f == api.Filters{} || f == api.Filters{LogType: "manage"})
}

// configure hands the configuration to the rig, for the next start.
func (w *world) configure() {
	c, s := w.config, w.rig.Settings
	s.Zone, s.PollInterval, s.IdlePollInterval, s.Lookback = c.zone, c.poll, max(c.idle, c.poll), c.lookback
	s.RequestsPerMinute, s.HashKey, s.DropOnPermanentError, s.MaxBatchSpan = c.requestsPerMinute, c.hashKey, c.drop, c.batchSpan
	s.Translations, s.Projects, s.Endpoint.Host = nil, nil, w.endpoint.host
	if c.translations {
		s.Translations = []audit.Translation{{Local: "管理/设计", English: "Manage/Design"}, {Local: "更新的记录", English: "Update record"}}
	}
	for _, p := range w.projects {
		configured := settings.Project{
			Name: p.name, Token: p.tokenSource(), Filters: c.filtersOf(p), PageViews: c.hasPageViews(p), Start: settings.Start{Ago: c.startAgo},
			FullDetails: c.fullDetails, HashRecordIDs: c.hashedIDs && c.hashKey != "", Access: c.access,
			RecheckInterval: c.recheck, RecheckHistory: c.recheckHistory, LogRetention: c.retention, Digests: c.hasDigests(),
		}
		if c.serviceAccount {
			configured.ServiceAccount = rig.ServiceAccount
		}
		if began := wallclock.Of(w.began); c.resend {
			// A span that is listed already is not sent again, so this is none that redcap-verify would print.
			configured.Resend = []settings.Span{{From: began - wallclock.Hour, To: began + wallclock.Hour + 7}}
		}
		configured.Resend = append(configured.Resend, p.copy.resend...)
		s.Projects = append(s.Projects, configured)
	}
}
