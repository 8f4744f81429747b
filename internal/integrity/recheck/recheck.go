// Package recheck reads a project's past again and compares it with what was delivered. It ships
// late rows, and reports erased and rewritten ones. docs/recheck.md gives the reasoning.
//
// Each query has a checker. Its passes make spans due, and it reads and compares them a window at a
// time. A difference is only a suspect at first. To confirm it, the checker waits, has a probe show that
// the database is current and an inquiry read what has been logged that could explain it, and reads
// the window again. What is confirmed goes to the project's findings. The other spans are then swept
// for more of the same, so that the notifier can make one notice of one event.
package recheck

import (
	"context"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/history"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
)

// Jobs returns a project's jobs for rechecks, if it has any.
func Jobs(ctx context.Context, p *project.Project, memory *history.Memory, shipper *ship.Shipper, meter *health.Meter) (jobs []schedule.Job) {
	add := func(task history.Task) {
		jobs = append(jobs, memory.Job(task, "Cannot finish a recheck; it keeps trying and loses nothing", "Recovered: the recheck goes on"))
	}
	found := &findings{log: memory.Logs[0]}
	memory.Logs[0].AddState(found)
	n := &notifier{project: p, log: memory.Logs[0], findings: found, sender: shipper.Sender(), meter: meter}
	shared := tools{
		project: p, findings: found, probe: history.NewProbe(p), inquiry: &inquiry{project: p, log: memory.Logs[0]},
		shipper: shipper, meter: meter, lastRecheck: &lastRecheck{meter: meter, times: map[string]time.Time{}},
	}
	enabled := p.Settings.RecheckInterval > 0 || p.Settings.RecheckHistory > 0
	for _, log := range memory.Logs {
		c := &checker{tools: shared, log: log, needsCurrent: time.Now()}
		// Even without rechecks, the state says since when the baseline has been watched.
		log.AddState(c)
		if enabled {
			add(c)
			add(&adopter{project: p, log: log, state: &c.progress.Adoption, store: c.store})
			n.checkers = append(n.checkers, c)
		}
	}
	add(n)
	if enabled {
		for _, finding := range []health.Finding{health.Late, health.Erased, health.Rewritten} {
			meter.Found(ctx, finding, 0)
		}
	}
	return jobs
}

// tools is what the checkers of one project share.
type tools struct {
	project     *project.Project
	findings    *findings
	probe       *history.Probe
	inquiry     *inquiry
	shipper     *ship.Shipper
	meter       *health.Meter
	lastRecheck *lastRecheck
}

// lastRecheck shows the oldest of the queries' times in the metric.
type lastRecheck struct {
	meter *health.Meter
	times map[string]time.Time
}

func (l *lastRecheck) show(query string, at time.Time) {
	l.times[query] = at
	for _, other := range l.times {
		at = earlier(at, other)
	}
	l.meter.Rechecked(at)
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
