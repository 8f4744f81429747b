// Package settings is the receiver's configuration once it is checked, parsed and
// has each project's overrides applied.
package settings

import (
	"net/url"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/config/configopaque"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/token"
)

// Settings apply to one receiver, and so to one server.
type Settings struct {
	HTTP confighttp.ClientConfig
	// Endpoint names the server in uids and checkpoints. Requests go to APIURL.
	Endpoint *url.URL
	Zone     *time.Location
	Storage  *component.ID

	PollInterval time.Duration
	// IdlePollInterval is never below PollInterval.
	IdlePollInterval  time.Duration
	Lookback          time.Duration
	RequestsPerMinute int

	HashKey              configopaque.String
	SafePhrases          []string
	Translations         []audit.Translation
	DropOnPermanentError bool
	// MaxBatchSpan is zero for no limit.
	MaxBatchSpan time.Duration
	// ResentInBothZones is set if a span to resend could be meant in UTC or on the
	// server's clock, so that both are listed.
	ResentInBothZones bool

	Projects       []Project
	TokenDirectory string
	// Defaults lacks a name and a token. It applies to TokenDirectory's projects.
	Defaults Project
}

// Project applies to one project.
type Project struct {
	Name           string
	Token          token.Source
	Filters        api.Filters
	PageViews      bool
	ServiceAccount string
	Start          Start
	FullDetails    bool
	HashRecordIDs  bool
	Access         bool

	// RecheckInterval and RecheckHistory are zero for never.
	RecheckInterval time.Duration
	RecheckHistory  time.Duration
	// LogRetention is how long the server keeps rows, or zero for ever.
	LogRetention time.Duration
	Digests      bool
	Resend       []Span
}
