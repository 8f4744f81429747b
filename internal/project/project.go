// Package project is one project's line to REDCap: its token, its calls and the
// account of them, and what REDCap has said about it. Every job's requests go through it.
package project

import (
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/serverclock"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Server is what the projects of one receiver share. All of it is safe for concurrent use.
type Server struct {
	Settings    *settings.Settings
	Client      *api.Client
	Clock       *serverclock.Clock
	Calendar    *wallclock.Calendar
	Names       *Names
	Reliability *health.Reliability
	// Receiver is the component's id.
	Receiver component.ID
}

// NewServer returns the shared parts for a client.
func NewServer(id component.ID, s *settings.Settings, client *api.Client, logger *zap.Logger) Server {
	return Server{
		Settings: s, Client: client, Receiver: id, Names: &Names{}, Reliability: health.NewReliability(logger),
		Clock: serverclock.New(s.Zone, logger), Calendar: wallclock.NewCalendar(s.Zone),
	}
}

// Project is not safe for concurrent use: one goroutine runs all of its jobs.
type Project struct {
	// These do not change.
	Server   Server
	Settings settings.Project
	Logger   *zap.Logger
	Backoff  schedule.Backoff
	Store    *checkpoint.Store
	Account  *owncalls.Account

	token configopaque.String
	// since is when the name got its present token.
	since   time.Time
	lookups lookups
	echo    echo
	// active is the stamp of the newest row by anyone but the receiver.
	active    wallclock.Minute
	slowCalls int
	// probed is set once the project has tried to measure the server's offset.
	probed bool
}

// New returns a project that has sent nothing and read no token. It must be closed.
func New(server Server, s settings.Project, client storage.Client, logger *zap.Logger) *Project {
	logger = logger.WithLazy(zap.String("project", s.Name))
	return &Project{
		Server: server, Settings: s, Logger: logger,
		Backoff: schedule.NewBackoff(s.Name, server.Settings.PollInterval),
		Store:   checkpoint.NewStore(client, s.Name), Account: &owncalls.Account{},
		since: time.Now(), lookups: newLookups(logger),
	}
}

// Close frees the project's name, and gives up the calls that its account has reserved.
func (p *Project) Close() {
	p.Account.Close()
	p.Server.Names.release(p.Settings.Name)
	p.Server.Names.changeToken(p.token, "")
}

// ReadToken picks up a rotated token, which may belong to another project.
func (p *Project) ReadToken() error {
	token, err := p.Settings.Token.Read()
	if err != nil {
		return health.Because(health.TokenFile, err)
	}
	if token == p.token {
		return nil
	}
	if p.token != "" {
		p.Logger.Info("The token has changed")
		p.lookups, p.since = newLookups(p.Logger), time.Now()
		p.Account.Uncover() // Under another hash key, a minute's rows may be sent again.
	}
	p.Server.Names.changeToken(p.token, token)
	p.token = token
	if p.SharesToken() && p.Settings.ServiceAccount != "" {
		p.Logger.Warn("Two names have the same token, so another's log export with it raises no alert; use one name, or give each a user of its own")
	}
	return nil
}

// NoteActive records that someone other than the receiver wrote at a stamp.
func (p *Project) NoteActive(stamp wallclock.Minute) {
	p.active = max(p.active, stamp)
}

// IdleAt reports whether nobody but the receiver had written for an hour before a stamp.
func (p *Project) IdleAt(stamp wallclock.Minute) bool {
	return stamp-p.active > wallclock.Hour
}

// Since returns when the project's name got its present token.
func (p *Project) Since() time.Time {
	return p.since
}
