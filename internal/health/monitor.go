// Package health tells the operator how the receiver is doing: in messages, in the
// component's status and in metrics.
package health

import (
	"context"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/metadata"
)

// Monitor reports on one receiver. It is safe for concurrent use.
type Monitor struct {
	metrics  *metadata.TelemetryBuilder
	receiver attribute.KeyValue
	status   status
	gauges   gauges
}

// NewMonitor returns a monitor that shows neither status nor gauges until Start.
func NewMonitor(id component.ID, set component.TelemetrySettings) (*Monitor, error) {
	metrics, err := metadata.NewTelemetryBuilder(set)
	return &Monitor{metrics: metrics, receiver: attribute.String("receiver", id.String())}, err
}

// Start begins to report.
func (m *Monitor) Start(host component.Host) error {
	m.status.reportTo(host)
	return m.gauges.register(m.metrics)
}

// Stop ends the reports, as a component that is stopping has no other status.
func (m *Monitor) Stop() {
	m.status.reportTo(nil)
	m.metrics.Shutdown()
}

// Request counts a request to REDCap.
func (m *Monitor) Request(ctx context.Context, outcome api.Outcome, took time.Duration) {
	labels := metric.WithAttributes(m.receiver, attribute.String("outcome", string(outcome)))
	m.metrics.RedcapRequests.Add(ctx, 1, labels)
	m.metrics.RedcapRequestDuration.Record(ctx, took.Seconds(), labels)
}

// Demand returns the requests a minute that polling every project on time would take.
func (m *Monitor) Demand() float64 {
	return m.gauges.demand()
}

// Outage returns a Trouble that also shows in the component's status.
func (m *Monitor) Outage(logger *zap.Logger, failing, recovered string) *Trouble {
	return &Trouble{logger: logger, failing: failing, recovered: recovered, status: &m.status}
}

// Project returns a project's meter, which must be closed.
func (m *Monitor) Project(ctx context.Context, name string) *Meter {
	meter := &Meter{
		metrics: m.metrics, status: &m.status, gauges: &m.gauges,
		labels: metric.WithAttributeSet(attribute.NewSet(m.receiver, attribute.String("project", name))),
	}
	// An alert on an increase misses a series' first value, so each begins at zero.
	meter.Count(ctx, Counts{})
	meter.CountDropped(ctx, 0)
	return meter
}
