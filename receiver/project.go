package receiver

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/otel/metric"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	// A project is ailing after a request this slow, or this many failures in a row.
	slowRequest    = 10 * time.Second
	ailingFailures = 3
	// A project is backfilling while it is this far behind its next poll.
	backfillLag = time.Hour
)

// project polls one REDCap project. One goroutine owns all of it but published.
type project struct {
	receiver *logsReceiver
	settings settings.Project
	logger   *zap.Logger
	labels   metric.MeasurementOption
	jitter   *rand.Rand

	token configopaque.String
	// since is when the name got its present token.
	since time.Time
	// streams has the log, and then page views if they are wanted.
	streams []*stream
	lookups lookups

	// ownCalls may excuse rows of the reply in hand. A call's row shows only in the
	// next reply, so its credit waits in newCalls, where it cannot hide another's.
	ownCalls, newCalls owncalls.Ledger
	// lastCall is the latest call that succeeded.
	lastCall api.Call
	// slow is set if a request of the latest turn was.
	slow bool
	// probed is set once the project has tried to measure the server's offset.
	probed bool

	published atomic.Pointer[progress]
}

func newProject(r *logsReceiver, s settings.Project, now time.Time) *project {
	p := &project{
		receiver: r, settings: s, since: now,
		logger: r.set.Logger.WithLazy(zap.String("project", s.Name)),
		labels: r.telemetry.labelsOf(s.Name),
		jitter: newJitter(s.Name, now),
	}
	p.lookups = newLookups(p.logger)
	p.streams = []*stream{newStream(p, "log", s.Filters)}
	if s.PageViews {
		p.streams = append(p.streams, newStream(p, "page_views", api.Filters{LogType: "page_view", User: s.Filters.User}))
	}
	return p
}

// open pins down a new project's start at once, as its first turn may be minutes away.
func (p *project) open(ctx context.Context) {
	for _, s := range p.streams {
		if err := s.load(ctx); err != nil && ctx.Err() == nil {
			s.trouble.report(err) // The first poll tries again.
		}
	}
	p.receiver.telemetry.count(ctx, p, entryCounts{})
	p.publish()
}

// run polls whichever stream is due first, until ctx ends.
func (p *project) run(ctx context.Context) {
	for {
		s := slices.MinFunc(p.streams, func(a, b *stream) int { return a.nextDue().Compare(b.nextDue()) })
		if !sleep(ctx, time.Until(s.nextDue())) {
			break
		}
		priority := p.priority()
		if !p.receiver.turns.take(ctx, priority) {
			break
		}
		p.slow = false
		s.takeTurn(ctx)
		p.receiver.turns.giveBack(priority)
		p.publish()
	}
	for _, s := range p.streams {
		s.trouble.forget()
	}
}

func (p *project) priority() priority {
	log := p.streams[0]
	switch {
	case p.slow || log.failures >= ailingFailures:
		return ailing
	case !log.caughtUp && time.Since(log.deliveredTo) > backfillLag+p.receiver.settings.PollInterval:
		return backfilling
	}
	return current
}

// publish shows the gauges the worst of the streams.
func (p *project) publish() {
	worst := p.streams[0].progress
	worst.gaps = 0
	for _, s := range p.streams {
		if s.deliveredTo.Before(worst.deliveredTo) {
			worst.deliveredTo = s.deliveredTo
		}
		if s.lastSuccess.Before(worst.lastSuccess) {
			worst.lastSuccess = s.lastSuccess
		}
		if worst.failing == "" {
			worst.failing = s.failing
		}
		if s.cursor != nil {
			worst.gaps += len(s.cursor.Position().Gaps)
		}
	}
	p.published.Store(&worst)
}

// readToken picks up a rotated token, which may belong to another project.
func (p *project) readToken() error {
	token, err := p.settings.Token.Read()
	if err != nil {
		return failure{reasonTokenFile, err}
	}
	if p.token != "" && token != p.token {
		p.logger.Info("The token has changed")
		p.lookups, p.since = newLookups(p.logger), time.Now()
	}
	p.token = token
	return nil
}

func (p *project) readLog(ctx context.Context, query api.LogQuery) ([]*logrow.Row, api.Call, error) {
	rows, call, err := p.receiver.client.Log(ctx, p.token, query)
	p.called(owncalls.Log, call, err)
	return rows, call, err
}

// called learns what it can from each of the project's requests.
func (p *project) called(method owncalls.Method, call api.Call, err error) {
	clock := p.receiver.clock
	p.slow = p.slow || call.Received.Sub(call.Sent) >= slowRequest || api.OutcomeOf(err) == api.Timeout
	if err == nil {
		p.lastCall = call
		clock.observe(call)
	}
	// A call that may not have been logged earns no credit: better to ship a row
	// of the receiver's own than to hide someone else's.
	var failed *api.Error
	if p.seesOwnCalls() && (err == nil || errors.As(err, &failed) && failed.Logged) {
		// The estimate runs slow by the fraction that Date lacks, and the time in transit.
		first, last := clock.at(call.Sent).Add(-time.Second), clock.at(call.Received.Add(call.Received.Sub(call.Sent))).Add(time.Second)
		p.newCalls.Add(method, min(wallclock.Of(first), wallclock.Of(last)), max(wallclock.Of(first), wallclock.Of(last)))
		p.streams[0].dirty = true
	}
}

// seesOwnCalls reports whether the log will have rows for credits to excuse.
func (p *project) seesOwnCalls() bool {
	filters, account := p.settings.Filters, p.settings.ServiceAccount
	if strings.EqualFold(filters.User, account) {
		filters.User = ""
	}
	return account != "" && keepsManagement(filters)
}
