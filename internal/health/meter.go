package health

import (
	"context"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/metadata"
)

// Meter reports on one project. It is not safe for concurrent use.
type Meter struct {
	metrics *metadata.TelemetryBuilder
	labels  metric.MeasurementOption
	status  *status
	gauges  *gauges
	outages []*Trouble
}

// Counts says what became of a batch's rows.
type Counts struct {
	Shipped, Skipped, Unrecognised int64
}

// Count adds to the counters of entries.
func (m *Meter) Count(ctx context.Context, counts Counts) {
	m.metrics.RedcapEntriesShipped.Add(ctx, counts.Shipped, m.labels)
	m.metrics.RedcapEntriesSkipped.Add(ctx, counts.Skipped, m.labels)
	m.metrics.RedcapEntriesUnrecognised.Add(ctx, counts.Unrecognised, m.labels)
}

// CountDropped counts records that were given up, the receiver's own among them.
func (m *Meter) CountDropped(ctx context.Context, records int64) {
	m.metrics.RedcapEntriesDropped.Add(ctx, records, m.labels)
}

// Finding is a kind of change that a recheck finds in the past.
type Finding string

// The findings.
const (
	Late      Finding = "late"
	Erased    Finding = "erased"
	Rewritten Finding = "rewritten"
)

// Found counts the entries that a recheck found changed. Zero begins the series.
func (m *Meter) Found(ctx context.Context, finding Finding, entries int64) {
	m.metrics.RedcapRecheckFindings.Add(ctx, entries, m.labels, metric.WithAttributes(attribute.String("finding", string(finding))))
}

// Show sets the progress of one of the project's queries.
func (m *Meter) Show(query string, progress Progress) {
	m.gauges.update(m, func(r *reading) { r.queries[query] = progress })
}

// Rechecked sets the time of the last completed recheck.
func (m *Meter) Rechecked(at time.Time) {
	m.gauges.update(m, func(r *reading) { r.rechecked = at })
}

// Outage returns a Trouble that also shows in the component's status, until Close.
func (m *Meter) Outage(logger *zap.Logger, failing, recovered string) *Trouble {
	t := &Trouble{logger: logger, failing: failing, recovered: recovered, status: m.status}
	m.outages = append(m.outages, t)
	return t
}

// Close takes the project out of the gauges and the status.
func (m *Meter) Close() {
	m.gauges.remove(m)
	for _, t := range m.outages {
		t.forget()
	}
}
