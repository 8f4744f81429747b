package receiver

import (
	"context"

	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/access"
	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/emit"
	"github.com/redcap-otel/otelcol-redcap/internal/firstexport"
	"github.com/redcap-otel/otelcol-redcap/internal/follow"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/history"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
)

// wiring holds what the projects of a receiver share, and puts each one together.
type wiring struct {
	server    project.Server
	storage   storage.Client
	outlet    *emit.Outlet
	monitor   *health.Monitor
	scheduler *schedule.Scheduler
	logger    *zap.Logger
}

// open sets a project up, and returns what runs its jobs until its context ends. Its
// state must then be saved once more.
func (w wiring) open(ctx context.Context, s settings.Project) (run func(context.Context), state *checkpoint.Store) {
	p, meter := project.New(w.server, s, w.storage, w.logger), w.monitor.Project(ctx, s.Name)
	shipper := ship.New(p, w.outlet, meter)

	var (
		streams []history.Stream
		jobs    []schedule.Job
	)
	for _, query := range follow.Queries(s) {
		stream := follow.Open(ctx, query, p, shipper, meter)
		streams, jobs = append(streams, stream), append(jobs, stream)
		if firstexport.CanTell(query.Filters) {
			watch(stream, shipper, firstexport.New(p))
		}
		switch {
		case query.OwnCalls && s.Access:
			watch(stream, shipper, access.New(p, shipper.Sender(), w.scheduler))
		case query.OwnCalls:
			stream.AddPreviewer(access.NewOff(p))
		}
	}
	jobs = append(jobs, integrity.Jobs(ctx, p, shipper, meter, streams)...)

	return func(ctx context.Context) {
		defer p.Close()
		defer meter.Close()
		w.scheduler.Run(ctx, p.Backoff, jobs...)
	}, p.Store
}

// watcher sees a stream's replies before they are shipped, and marks their entries.
type watcher interface {
	follow.Previewer
	ship.Flagger
}

func watch(stream *follow.Stream, shipper *ship.Shipper, w watcher) {
	stream.AddPreviewer(w)
	shipper.AddFlagger(w)
}
