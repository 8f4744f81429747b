package redcapreceiver

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/config/configopaque"
	"golang.org/x/net/http/httpguts"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/conceal"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/token"
)

// defaultProject is the name of the project that token or token_file sets up.
const defaultProject = "default"

// Validate reports every mistake, each with its key and its fix. It reads no
// token file: one that is missing or wrong must not stop the other projects.
func (c *Config) Validate() error {
	_, err := c.resolve()
	return err
}

func (c *Config) resolve() (*settings.Settings, error) {
	var m mistakes
	s := &settings.Settings{
		HTTP: m.client(c.ClientConfig), Storage: c.Storage, TokenDirectory: c.TokenDirectory,
		PollInterval: c.PollInterval, Lookback: c.Lookback, RequestsPerMinute: c.RequestsPerMinute,
		IdlePollInterval: cmp.Or(c.IdlePollInterval, c.PollInterval), MaxBatchSpan: c.MaxBatchSpan,
		HashKey: c.HashKey, Translations: m.translations(c.Translations),
		DropOnPermanentError: m.choice("on_permanent_error", c.OnPermanentError, "retry", "drop"),
		Zone:                 m.zone(c.Timezone),
	}
	var err error
	s.Endpoint, err = settings.ParseEndpoint(c.ClientConfig.Endpoint, c.ClientConfig.TLS.Insecure)
	m.add("endpoint", err)
	m.check(c.ClientConfig.Timeout >= time.Millisecond, "timeout", "set a positive duration with a unit, such as 60s")
	m.check(c.PollInterval >= time.Second, "poll_interval", "set at least 1s, with a unit")
	m.check(s.IdlePollInterval >= c.PollInterval, "idle_poll_interval", "it is below poll_interval: set a longer duration with a unit, such as 15m")
	m.check(c.MaxBatchSpan == 0 || c.MaxBatchSpan >= time.Second, "max_batch_span", "set at least 1s, with a unit, such as 30m")
	m.check(c.Lookback == 0 || c.Lookback >= time.Second, "lookback", "set a positive duration with a unit, such as 5m")
	m.check(c.RequestsPerMinute > 0, "requests_per_minute", "set at least 1")
	for _, phrase := range c.SafePhrases {
		m.check(!isBlank(phrase), "safe_phrases", "remove the empty phrase")
		s.SafePhrases = append(s.SafePhrases, withoutLineEnd(phrase))
	}

	s.Defaults = m.project(c, s.Zone, ProjectConfig{
		Filters: &c.Filters, PageViews: &c.PageViews, ServiceAccount: &c.ServiceAccount,
		StartAt: &c.StartAt, Details: &c.Details, RecordIDs: &c.RecordIDs,
		RecheckInterval: &c.RecheckInterval, RecheckHistory: &c.RecheckHistory, LogRetention: &c.LogRetention,
		Digests: &c.Digests, Resend: &c.Resend, Access: &c.Access,
	}, settings.Project{})
	s.Projects = m.projects(c, s)
	m.check(len(s.Projects) > 0 || c.TokenDirectory != "", "token", "no token is set: set token, token_file, projects or token_directory")
	s.ResentInBothZones = m.resentInBothZones
	return s, errors.Join(m.errs...)
}

// projects returns the top-level token's project, and then the others by name.
func (m *mistakes) projects(c *Config, s *settings.Settings) []settings.Project {
	defer func() { m.prefix = "" }()
	var projects []settings.Project
	if c.Token != "" || c.TokenFile != "" {
		project := s.Defaults
		project.Name, project.Token = defaultProject, m.token(ProjectConfig{Token: c.Token, TokenFile: c.TokenFile})
		projects = append(projects, project)
	}
	hasDefault := len(projects) > 0
	for _, name := range slices.Sorted(maps.Keys(c.Projects)) {
		p := c.Projects[name]
		m.prefix = ""
		m.check(!isBlank(name), "projects", "give every project a name")
		m.check(!c.givesTokenAway(name), "projects", "a name holds a token, and names are shipped and logged: name the project after the study, and put the token under its token")
		m.prefix = "projects::" + conceal.Key(name) + "::"
		project := m.project(c, s.Zone, p, s.Defaults)
		project.Name = name
		// An entry without a token changes a project that is set up in another way.
		switch hasToken := p.Token != "" || p.TokenFile != ""; {
		case name == defaultProject && hasDefault:
			m.prefix = ""
			m.check(!hasToken, "projects::"+defaultProject, "the top-level token already has this name: rename the project")
			project.Token = projects[0].Token
			projects[0] = project
			continue
		case !hasToken && c.TokenDirectory != "" && filepath.Base(name) == name:
			project.Token = token.Source{File: filepath.Join(c.TokenDirectory, name)}
		default:
			project.Token = m.token(p)
		}
		projects = append(projects, project)
	}
	return projects
}

// givesTokenAway reports whether text, which will be shown, has a token in it.
func (c *Config) givesTokenAway(text string) bool {
	capitals := strings.ToUpper(text)
	if !conceal.HoldsToken(capitals) {
		return false
	}
	holds := func(p ProjectConfig) bool {
		value, err := token.Parse(p.Token)
		return err == nil && strings.Contains(capitals, strings.ToUpper(string(value)))
	}
	return conceal.HoldsToken(text) || holds(ProjectConfig{Token: c.Token}) || slices.ContainsFunc(slices.Collect(maps.Values(c.Projects)), holds)
}

// mistakes collects errors, each under its YAML key.
type mistakes struct {
	prefix string
	errs   []error

	resentInBothZones bool
}

func (m *mistakes) add(key string, err error) {
	if err != nil {
		m.errs = append(m.errs, fmt.Errorf("%s%s: %w", m.prefix, key, err))
	}
}

func (m *mistakes) check(ok bool, key, fix string) {
	if !ok {
		m.add(key, errors.New(fix))
	}
}

// choice reports whether value is other.
func (m *mistakes) choice(key, value, usual, other string) bool {
	value = strings.TrimSpace(value)
	m.check(value == usual || value == other, key, fmt.Sprintf("%s is unknown: use %s or %s", conceal.Quote(value), usual, other))
	return value == other
}

func (m *mistakes) zone(name string) *time.Location {
	name = strings.TrimFunc(name, token.IsUnseen)
	zone, err := time.LoadLocation(name)
	// LoadLocation takes these two for UTC and for the collector's own zone.
	if err != nil || name == "" || name == "Local" {
		m.add("timezone", fmt.Errorf("%s is not an IANA zone: set the REDCap server's, such as America/Chicago", conceal.Quote(name)))
		return time.UTC
	}
	return zone
}

// client catches what confighttp would quote, or net/http refuse at every request.
func (m *mistakes) client(client confighttp.ClientConfig) confighttp.ClientConfig {
	client.ProxyURL = strings.TrimSpace(client.ProxyURL)
	m.add("proxy_url", settings.CheckProxy(client.ProxyURL))
	client.Headers = slices.Clone(client.Headers)
	for i, header := range client.Headers {
		value := withoutLineEnd(string(header.Value))
		client.Headers[i].Value = configopaque.String(value)
		m.check(httpguts.ValidHeaderFieldName(header.Name), "headers", "a name has a character that HTTP does not allow: write each as `Name: value`")
		m.check(httpguts.ValidHeaderFieldValue(value), "headers", "a value has a line break or a control character in it: put it on one line")
	}
	return client
}

func (m *mistakes) token(p ProjectConfig) token.Source {
	if p.TokenFile != "" {
		m.check(p.Token == "", "token", "token_file is set too: keep one of the two")
		return token.Source{File: p.TokenFile}
	}
	value, err := token.Parse(p.Token)
	m.add("token", err)
	return token.Source{Value: value}
}

func (m *mistakes) translations(english map[string]string) []audit.Translation {
	var translations []audit.Translation
	for _, local := range slices.Sorted(maps.Keys(english)) {
		m.check(!isBlank(local), "translations", "remove the empty action, which every action would match")
		m.check(!isBlank(english[local]), "translations::"+conceal.Key(local), "give the English wording, such as Manage/Design")
		translations = append(translations, audit.Translation{Local: local, English: withoutLineEnd(english[local])})
	}
	return translations
}

func isBlank(text string) bool {
	return strings.TrimSpace(text) == ""
}
