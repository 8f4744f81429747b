package receiver

import (
	"context"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/token"
)

// longestRescan bounds how long a new file in token_directory goes unnoticed.
const longestRescan = 30 * time.Second

// opener sets a project up, and returns what runs it until its context ends.
type opener func(context.Context, settings.Project) (run func(context.Context), state *checkpoint.Store)

// roster keeps a goroutine running for each project that should be polled.
type roster struct {
	settings  *settings.Settings
	open      opener
	demand    func() float64
	logger    *zap.Logger
	directory *health.Trouble
	members   map[string]*member

	// These keep a rescan from repeating its warnings.
	shadowed   map[string]bool
	overloaded bool
}

type member struct {
	settings settings.Project
	state    *checkpoint.Store
	stop     context.CancelFunc
	stopped  chan struct{}
}

func newRoster(s *settings.Settings, open opener, monitor *health.Monitor, logger *zap.Logger) *roster {
	return &roster{
		settings: s, open: open, demand: monitor.Demand, logger: logger, members: map[string]*member{}, shadowed: map[string]bool{},
		directory: monitor.Outage(logger,
			"Cannot list token_directory; the projects already found carry on", "Recovered: token_directory can be listed again"),
	}
}

// run returns when ctx has ended and every project has stopped.
func (r *roster) run(ctx context.Context) {
	defer r.reconcile(ctx, nil)
	for {
		wanted, shadowed, err := wantedProjects(r.settings)
		r.directory.Note(health.Because(health.TokenFile, err))
		// A directory that cannot be listed says nothing about what is in it.
		if err != nil && !errors.Is(err, token.ErrNamedAfterToken) {
			for name, m := range r.members {
				wanted[name] = m.settings
			}
		}
		r.warnShadowed(shadowed)
		r.reconcile(ctx, wanted)
		r.checkCapacity()
		if r.settings.TokenDirectory == "" && r.settings.IdlePollInterval <= r.settings.PollInterval {
			<-ctx.Done()
		}
		if !schedule.Sleep(ctx, min(r.settings.PollInterval, longestRescan)) {
			return
		}
	}
}

// wantedProjects returns the configured projects even if it cannot list the directory,
// and the names of the files that a configured project hides.
func wantedProjects(s *settings.Settings) (wanted map[string]settings.Project, shadowed []string, err error) {
	wanted = map[string]settings.Project{}
	for _, project := range s.Projects {
		wanted[project.Name] = project
	}
	if s.TokenDirectory == "" {
		return wanted, nil, nil
	}
	names, err := token.List(s.TokenDirectory)
	for _, name := range names {
		path := filepath.Join(s.TokenDirectory, name)
		configured, taken := wanted[name]
		if !taken {
			project := s.Defaults
			project.Name, project.Token = name, token.Source{File: path}
			wanted[name] = project
		} else if filepath.Clean(configured.Token.File) != path {
			shadowed = append(shadowed, name)
		}
	}
	return wanted, shadowed, err
}

func (r *roster) warnShadowed(names []string) {
	for _, name := range names {
		if !r.shadowed[name] {
			r.shadowed[name] = true
			r.logger.Warn("A file in token_directory is ignored because a configured project has its name; rename one of them", zap.String("project", name))
		}
	}
}

// reconcile stops and starts projects.
func (r *roster) reconcile(ctx context.Context, wanted map[string]settings.Project) {
	var stopped []*checkpoint.Store
	for name, m := range r.members {
		if _, keep := wanted[name]; keep {
			continue
		}
		m.stop()
		<-m.stopped
		delete(r.members, name)
		stopped = append(stopped, m.state)
		if ctx.Err() == nil {
			r.logger.Info("Project removed; its checkpoint is kept", zap.String("project", name))
		}
	}
	// One transaction, as a thousand would hold up the shutdown.
	if err := checkpoint.SaveTogether(ctx, stopped...); err != nil {
		r.logger.Warn("The last polls before the stop are not saved; nothing is lost, but the next start ships their rows as own_call", zap.Error(err))
	}
	for _, name := range slices.Sorted(maps.Keys(wanted)) {
		if r.members[name] != nil || ctx.Err() != nil {
			continue
		}
		run, state := r.open(ctx, wanted[name])
		running, stop := context.WithCancel(ctx)
		m := &member{settings: wanted[name], state: state, stop: stop, stopped: make(chan struct{})}
		r.members[name] = m
		go func() {
			defer close(m.stopped)
			run(running)
		}()
	}
}

// checkCapacity goes by the interval in force for each project, so idle ones count for less.
func (r *roster) checkCapacity() {
	s := r.settings
	load := r.demand() / float64(s.RequestsPerMinute)
	switch {
	case load > 1.0001 && !r.overloaded: // A sum of fractions is not exact.
		r.overloaded = true
		r.logger.Warn("requests_per_minute cannot sustain poll_interval, so projects are polled less often; raise one of the two, or idle_poll_interval",
			zap.Int("projects", len(r.members)), zap.Duration("poll_interval", s.PollInterval),
			zap.Duration("achievable", time.Duration(load*float64(s.PollInterval)).Round(time.Second/10)))
	case load < 0.9: // Projects that wake and idle by turns must not repeat the warning.
		r.overloaded = false
	}
}
