package redcapreceiver

import (
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/config/configopaque"
)

// Config configures the receiver for one REDCap server.
type Config struct {
	// ClientConfig's Endpoint is the API URL, or that of any of REDCap's pages.
	ClientConfig confighttp.ClientConfig `mapstructure:",squash"`

	// Timezone is the IANA zone of the server's clock. REDCap's stamps have none.
	Timezone string `mapstructure:"timezone"`

	// Token or TokenFile sets up one project, named "default".
	Token     configopaque.String `mapstructure:"token"`
	TokenFile string              `mapstructure:"token_file"`
	// Projects sets up projects by name. A checkpoint belongs to the name.
	Projects map[string]ProjectConfig `mapstructure:"projects"`
	// TokenDirectory sets up a project for each file in it, while running too.
	TokenDirectory string `mapstructure:"token_directory"`

	// Storage is the extension that keeps checkpoints. Without one, each start
	// begins again at StartAt.
	Storage *component.ID `mapstructure:"storage"`

	// PollInterval is how often a caught-up project is read.
	PollInterval time.Duration `mapstructure:"poll_interval"`
	// IdlePollInterval applies instead to a project in which nobody but the
	// receiver has written for an hour. Zero means PollInterval.
	IdlePollInterval time.Duration `mapstructure:"idle_poll_interval"`
	// Lookback is how late a row may appear and still be shipped.
	Lookback time.Duration `mapstructure:"lookback"`
	// StartAt is where a project without a checkpoint starts: "now", "beginning",
	// a duration, a date, or a date and time.
	StartAt string `mapstructure:"start_at"`
	// RequestsPerMinute bounds the requests of this whole process to the server.
	RequestsPerMinute int `mapstructure:"requests_per_minute"`

	// RecheckInterval is how often the last 7 days are read again. Zero is never.
	RecheckInterval time.Duration `mapstructure:"recheck_interval"`
	// RecheckHistory is how long one pass over all older shipped history takes.
	// Zero is never.
	RecheckHistory time.Duration `mapstructure:"recheck_history"`
	// LogRetention is how long the server keeps log rows. Older ones may vanish without an
	// alert. Zero is for ever.
	LogRetention time.Duration `mapstructure:"log_retention"`
	// Digests ships what redcap-verify checks an export against. It needs HashKey.
	Digests bool `mapstructure:"digests"`
	// Resend lists spans of the log, each of which is shipped once more.
	Resend []SpanConfig `mapstructure:"resend"`
	// Access watches users and their rights, which takes the User Rights right.
	Access bool `mapstructure:"access"`

	// Filters narrow the log at the server.
	Filters FiltersConfig `mapstructure:"filters"`
	// PageViews also ships page views, which take a request of their own.
	PageViews bool `mapstructure:"page_views"`
	// ServiceAccount is the token's user. If it is set, the rows that the
	// receiver's own calls write are left out.
	ServiceAccount string `mapstructure:"service_account"`

	// Details is "redacted" or "full". Full details hold patient data.
	Details string `mapstructure:"details"`
	// SafePhrases are further beginnings of details that "redacted" may ship.
	SafePhrases []string `mapstructure:"safe_phrases"`
	// Translations maps the beginning of an action on this server to its English
	// wording.
	Translations map[string]string `mapstructure:"translations"`
	// RecordIDs is "plain" or "hashed", which needs HashKey.
	RecordIDs string `mapstructure:"record_ids"`
	// HashKey keys every hash that leaves the process. It defaults to one derived
	// from each project's token.
	HashKey configopaque.String `mapstructure:"hash_key"`

	// MaxBatchSpan is the most time between a batch's oldest and newest entry.
	// Zero is no limit.
	MaxBatchSpan time.Duration `mapstructure:"max_batch_span"`
	// OnPermanentError is "retry" or "drop". It applies to a record that the pipeline
	// refuses for good while it accepts others.
	OnPermanentError string `mapstructure:"on_permanent_error"`

	_ struct{} // Prevents unkeyed literals, so that fields can be added.
}

// ProjectConfig is one project's token, and where it differs from the [Config].
// A nil field inherits. Without a token, it applies to the project of its name that
// the top-level token or TokenDirectory sets up.
type ProjectConfig struct {
	Token     configopaque.String `mapstructure:"token"`
	TokenFile string              `mapstructure:"token_file"`

	// Filters replaces the inherited filters as a whole.
	Filters        *FiltersConfig `mapstructure:"filters"`
	PageViews      *bool          `mapstructure:"page_views"`
	ServiceAccount *string        `mapstructure:"service_account"`
	StartAt        *string        `mapstructure:"start_at"`
	Details        *string        `mapstructure:"details"`
	RecordIDs      *string        `mapstructure:"record_ids"`

	RecheckInterval *time.Duration `mapstructure:"recheck_interval"`
	RecheckHistory  *time.Duration `mapstructure:"recheck_history"`
	LogRetention    *time.Duration `mapstructure:"log_retention"`
	Digests         *bool          `mapstructure:"digests"`
	// Resend replaces the inherited list as a whole.
	Resend *[]SpanConfig `mapstructure:"resend"`
	Access *bool         `mapstructure:"access"`

	_ struct{}
}

// SpanConfig is a stretch of the log. Each end is a date or a time on the server's
// clock, or an RFC 3339 instant. To is excluded.
type SpanConfig struct {
	From string `mapstructure:"from"`
	To   string `mapstructure:"to"`

	// Where YAML has hidden whether an end was written in UTC, the field above has
	// it on the server's clock and the one here has it in UTC.
	fromInUTC, toInUTC string
}

// FiltersConfig holds the API's filters. Each is an exact match.
type FiltersConfig struct {
	LogType string `mapstructure:"log_type"`
	User    string `mapstructure:"user"`
	Record  string `mapstructure:"record"`
	// DAG is the numeric id of a data access group.
	DAG string `mapstructure:"dag"`

	_ struct{}
}
