package receiver

import (
	"context"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/token"
)

// longestRescan bounds how long a new file in token_directory goes unnoticed.
const longestRescan = 30 * time.Second

// roster keeps a goroutine running for each project that should be polled.
type roster struct {
	receiver *logsReceiver

	mu      sync.Mutex
	members map[string]*member

	// These keep a rescan from repeating its warnings.
	shadowed   map[string]bool
	overloaded bool
}

type member struct {
	project *project
	stop    context.CancelFunc
	stopped chan struct{}
	// source is set once the project's id is known.
	source checkpoint.Source
}

// run returns when ctx has ended and every project has stopped.
func (r *roster) run(ctx context.Context) {
	s := r.receiver.settings
	r.mu.Lock()
	r.members, r.shadowed = map[string]*member{}, map[string]bool{}
	r.mu.Unlock()
	defer r.reconcile(ctx, nil)

	directory := trouble{
		logger: r.receiver.set.Logger, status: &r.receiver.status,
		failing: "Cannot list token_directory; the projects already found carry on", recovered: "Recovered: token_directory can be listed again",
	}
	for {
		wanted, err := r.wanted()
		if err != nil {
			directory.report(failure{reasonTokenFile, err})
			for _, p := range r.all() {
				wanted[p.settings.Name] = p.settings
			}
		} else {
			directory.clear()
		}
		r.reconcile(ctx, wanted)
		r.checkCapacity(wanted)
		if s.TokenDirectory == "" {
			<-ctx.Done()
		}
		if !sleep(ctx, min(s.PollInterval, longestRescan)) {
			return
		}
	}
}

// wanted returns the configured projects even if it cannot list the directory.
func (r *roster) wanted() (map[string]settings.Project, error) {
	s := r.receiver.settings
	wanted := map[string]settings.Project{}
	for _, project := range s.Projects {
		wanted[project.Name] = project
	}
	if s.TokenDirectory == "" {
		return wanted, nil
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
			r.warnShadowed(name)
		}
	}
	return wanted, err
}

func (r *roster) warnShadowed(name string) {
	if r.shadowed != nil && !r.shadowed[name] {
		r.shadowed[name] = true
		r.receiver.set.Logger.Warn("A file in token_directory is ignored because a configured project has its name; rename one of them", zap.String("project", name))
	}
}

// reconcile stops and starts projects. Only run's goroutine changes members.
func (r *roster) reconcile(ctx context.Context, wanted map[string]settings.Project) {
	for name, m := range r.members {
		if _, keep := wanted[name]; keep {
			continue
		}
		m.stop()
		<-m.stopped
		r.mu.Lock()
		delete(r.members, name)
		r.mu.Unlock()
		if ctx.Err() == nil {
			m.project.logger.Info("Project removed; its checkpoint is kept")
		}
	}
	now := time.Now()
	for _, name := range slices.Sorted(maps.Keys(wanted)) {
		if r.members[name] != nil || ctx.Err() != nil {
			continue
		}
		p := newProject(r.receiver, wanted[name], now)
		p.open(ctx)
		running, stop := context.WithCancel(ctx)
		m := &member{project: p, stop: stop, stopped: make(chan struct{})}
		r.mu.Lock()
		r.members[name] = m
		r.mu.Unlock()
		go func() {
			defer close(m.stopped)
			p.run(running)
		}()
	}
}

func (r *roster) checkCapacity(projects map[string]settings.Project) {
	s := r.receiver.settings
	queries := len(projects)
	for _, project := range projects {
		if project.PageViews {
			queries++
		}
	}
	round := time.Duration(queries) * time.Minute / time.Duration(s.RequestsPerMinute)
	if round > s.PollInterval && !r.overloaded {
		r.receiver.set.Logger.Warn("requests_per_minute cannot sustain poll_interval, so projects are polled less often; raise one of the two",
			zap.Int("projects", len(projects)), zap.Duration("poll_interval", s.PollInterval), zap.Duration("achievable", round))
	}
	r.overloaded = round > s.PollInterval
}

// identified warns if another name already means the same project and filter.
func (r *roster) identified(p *project, source checkpoint.Source) {
	r.mu.Lock()
	defer r.mu.Unlock()
	self := r.members[p.settings.Name]
	if self == nil || self.source == source {
		return
	}
	for name, m := range r.members {
		if m.source == source {
			p.logger.Warn("Two names mean the same project and filter, so its entries are shipped twice; remove one",
				zap.String("other", name), zap.Int64("project_id", source.ProjectID))
			break
		}
	}
	self.source = source
}

func (r *roster) all() []*project {
	r.mu.Lock()
	defer r.mu.Unlock()
	projects := make([]*project, 0, len(r.members))
	for _, m := range r.members {
		projects = append(projects, m.project)
	}
	return projects
}
