// Package receiver is the running component: it starts, stops, keeps the roster of
// projects and wires their jobs together. Build collectors with the factory in the
// parent package.
package receiver

import (
	"context"
	"fmt"
	"net/http"
	"sync"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.opentelemetry.io/collector/receiver"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/emit"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/store"
)

// logsReceiver reads one server.
type logsReceiver struct {
	set       receiver.Settings
	settings  *settings.Settings
	monitor   *health.Monitor
	outlet    *emit.Outlet
	transport http.RoundTripper

	// Start sets these.
	client  *api.Client
	storage storage.Client
	stop    context.CancelFunc
	stopped chan struct{}
}

// New returns a receiver that has not started.
func New(set receiver.Settings, s *settings.Settings, next consumer.Logs) (receiver.Logs, error) {
	monitor, err := health.NewMonitor(set.ID, set.TelemetrySettings)
	if err != nil {
		return nil, err
	}
	outlet, err := emit.NewOutlet(set, next)
	if err != nil {
		return nil, err
	}
	return &logsReceiver{set: set, settings: s, monitor: monitor, outlet: outlet}, nil
}

// UseTransport stands in for the network, which virtual time cannot use.
func (r *logsReceiver) UseTransport(transport http.RoundTripper) {
	r.transport = transport
}

// Start fails only for a mistake in the configuration. It sends no request, so
// that nothing about REDCap can keep the collector from starting.
func (r *logsReceiver) Start(ctx context.Context, host component.Host) error {
	logger := r.set.Logger
	server, err := r.connect(ctx, host.GetExtensions())
	if err != nil {
		return err
	}
	if r.storage, err = store.Open(ctx, host, r.settings.Storage, r.set.ID, logger); err != nil {
		return err
	}
	if err := r.monitor.Start(host); err != nil {
		return err
	}
	for _, warning := range r.settings.Warnings() {
		logger.Warn(warning)
	}
	wiring := wiring{
		server: server, storage: r.storage, outlet: r.outlet, monitor: r.monitor, logger: logger,
		scheduler: schedule.New(r.settings.RequestsPerMinute),
	}
	roster := newRoster(r.settings, wiring.open, r.monitor, logger)
	client := r.storage
	shared := r.monitor.Outage(logger, "Two collectors share one storage", "Recovered: the storage is this collector's alone again")

	running, stop := context.WithCancel(context.Background())
	r.stop, r.stopped = stop, make(chan struct{})
	go func() { //nolint:contextcheck // Start's context ends when Start returns.
		defer close(r.stopped)
		var watching sync.WaitGroup
		watching.Go(func() {
			store.Watch(running, client, r.settings.PollInterval, func(err error) { shared.Note(health.Because(health.Checkpoint, err)) })
		})
		roster.run(running)
		watching.Wait()
	}()
	return nil
}

// Shutdown abandons requests and deliveries in flight. Their rows are read again
// after the next start.
func (r *logsReceiver) Shutdown(ctx context.Context) error {
	r.monitor.Stop()
	if r.stop != nil {
		r.stop()
		select {
		case <-r.stopped:
		case <-ctx.Done():
			return fmt.Errorf("waiting for the pipeline or the storage to return: %w", ctx.Err())
		}
	}
	var err error
	if r.client != nil {
		r.client.Close()
	}
	if r.storage != nil {
		err = r.storage.Close(ctx)
	}
	r.client, r.storage = nil, nil
	return err
}

func (r *logsReceiver) connect(ctx context.Context, extensions map[component.ID]component.Component) (project.Server, error) {
	httpClient, err := r.settings.HTTPClient(ctx, extensions, r.set.TelemetrySettings)
	if err != nil {
		return project.Server{}, err
	}
	if r.transport != nil {
		httpClient.Transport = r.transport
	}
	r.client = api.NewClient(httpClient, r.settings.APIURL(), r.settings.RequestsPerMinute, r.monitor.Request)
	return project.NewServer(r.set.ID, r.settings, r.client, r.set.Logger), nil
}
