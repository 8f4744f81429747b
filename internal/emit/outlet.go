package emit

import (
	"context"
	"fmt"
	"regexp"

	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/receiver"
	"go.opentelemetry.io/collector/receiver/receiverhelper"

	"github.com/redcap-otel/otelcol-redcap/internal/health"
)

// Outlet is a receiver's way into the pipeline. It is safe for concurrent use.
type Outlet struct {
	next   consumer.Logs
	report *receiverhelper.ObsReport
	limit  limit
}

// NewOutlet returns the outlet to next.
func NewOutlet(set receiver.Settings, next consumer.Logs) (*Outlet, error) {
	report, err := receiverhelper.NewObsReport(receiverhelper.ObsReportSettings{
		ReceiverID: set.ID, Transport: "http", ReceiverCreateSettings: set,
	})
	return &Outlet{next: next, report: report}, err
}

// refusedAsSent matches the answers that the Elasticsearch and Splunk exporters take for
// passing, although the same batch would get them again.
var refusedAsSent = regexp.MustCompile(`flush failed \((400|413)\)|HTTP "[^"]*" 413 `)

// send uses the logs up: a pipeline may change or freeze them. size is about their size in OTLP.
func (o *Outlet) send(ctx context.Context, logs plog.Logs, size int) error {
	n := logs.LogRecordCount()
	ctx = o.report.StartLogsOp(ctx)
	err := o.next.ConsumeLogs(ctx, logs)
	o.report.EndLogsOp(ctx, "redcap", n, err)
	switch {
	case err == nil:
		o.limit.passed(size)
		return nil
	case ctx.Err() != nil:
		return ctx.Err() // What an exporter says during shutdown is no verdict on the batch.
	case refusedAsSent.MatchString(err.Error()):
		err = consumererror.NewPermanent(err)
	case !consumererror.IsPermanent(err):
		o.limit.suspect(size)
	}
	return health.Because(health.Pipeline, fmt.Errorf("the pipeline refused a batch: %w: check the exporter, its credentials and its back end", err))
}
