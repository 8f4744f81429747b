package receiver

import (
	"context"
	"errors"
	"time"

	"go.opentelemetry.io/collector/receiver"
	"go.opentelemetry.io/collector/receiver/receiverhelper"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/metadata"
)

type telemetry struct {
	*metadata.TelemetryBuilder
	report   *receiverhelper.ObsReport
	receiver attribute.KeyValue
}

// progress is what the gauges show of a stream or a project.
type progress struct {
	// deliveredTo is the moment up to which the log is delivered, on the collector's clock.
	deliveredTo time.Time
	lastSuccess time.Time
	gaps        int
	failing     reason
}

// entryCounts says what became of a batch's rows.
type entryCounts struct {
	shipped, skipped, unrecognised, dropped int64
}

func newTelemetry(set receiver.Settings) (*telemetry, error) {
	builder, err := metadata.NewTelemetryBuilder(set.TelemetrySettings)
	if err != nil {
		return nil, err
	}
	report, err := receiverhelper.NewObsReport(receiverhelper.ObsReportSettings{
		ReceiverID: set.ID, Transport: "http", ReceiverCreateSettings: set,
	})
	return &telemetry{TelemetryBuilder: builder, report: report, receiver: attribute.String("receiver", set.ID.String())}, err
}

func (t *telemetry) labelsOf(project string) metric.MeasurementOption {
	return metric.WithAttributeSet(attribute.NewSet(t.receiver, attribute.String("project", project)))
}

func (t *telemetry) request(ctx context.Context, outcome api.Outcome, took time.Duration) {
	labels := metric.WithAttributes(t.receiver, attribute.String("outcome", string(outcome)))
	t.RedcapRequests.Add(ctx, 1, labels)
	t.RedcapRequestDuration.Record(ctx, took.Seconds(), labels)
}

// count adds zeros too: an alert on an increase misses a series' first value.
func (t *telemetry) count(ctx context.Context, p *project, counts entryCounts) {
	t.RedcapEntriesShipped.Add(ctx, counts.shipped, p.labels)
	t.RedcapEntriesSkipped.Add(ctx, counts.skipped, p.labels)
	t.RedcapEntriesUnrecognised.Add(ctx, counts.unrecognised, p.labels)
	t.RedcapEntriesDropped.Add(ctx, counts.dropped, p.labels)
}

// watch reads the gauges from the projects at each collection.
func (t *telemetry) watch(projects func() []*project) error {
	each := func(observe func(metric.Int64Observer, *project, progress)) metric.Int64Callback {
		return func(_ context.Context, o metric.Int64Observer) error {
			for _, p := range projects() {
				observe(o, p, *p.published.Load())
			}
			return nil
		}
	}
	return errors.Join(
		t.RegisterRedcapLagCallback(each(func(o metric.Int64Observer, p *project, now progress) {
			o.Observe(int64(max(time.Since(now.deliveredTo), 0).Seconds()), p.labels)
		})),
		t.RegisterRedcapLastSuccessCallback(each(func(o metric.Int64Observer, p *project, now progress) {
			if !now.lastSuccess.IsZero() {
				o.Observe(now.lastSuccess.Unix(), p.labels)
			}
		})),
		t.RegisterRedcapOpenGapsCallback(each(func(o metric.Int64Observer, p *project, now progress) {
			o.Observe(int64(now.gaps), p.labels)
		})),
		t.RegisterRedcapFailingCallback(each(func(o metric.Int64Observer, p *project, now progress) {
			if now.failing != "" {
				o.Observe(1, p.labels, metric.WithAttributes(attribute.String("reason", string(now.failing))))
			}
		})),
	)
}
