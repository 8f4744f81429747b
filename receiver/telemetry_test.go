package receiver

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// metric returns the sum of a metric's series, or the count of a histogram.
func (r *rig) metric(name string) (total int64) {
	metric, err := r.telemetry.GetMetric(name)
	if err != nil {
		return 0 // It has no series.
	}
	var points []metricdata.DataPoint[int64]
	switch data := metric.Data.(type) {
	case metricdata.Sum[int64]:
		points = data.DataPoints
	case metricdata.Gauge[int64]:
		points = data.DataPoints
	case metricdata.Histogram[float64]:
		for _, point := range data.DataPoints {
			total += int64(point.Count)
		}
	}
	for _, point := range points {
		total += point.Value
	}
	return total
}

func TestMetrics(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.first().ServiceAccount = serviceAccount
		r.write("1", 0)
		r.project.Log(simulator.Row{Username: "avery", Action: "Something new"})
		r.start()
		r.pass(100 * time.Second)

		requests := int64(r.server.Stats().Requests)
		for name, want := range map[string]int64{
			"otelcol_redcap_entries_shipped":        2,
			"otelcol_receiver_accepted_log_records": 2,
			"otelcol_redcap_entries_unrecognised":   1,
			"otelcol_redcap_entries_skipped":        requests - 1,
			"otelcol_redcap_requests":               requests,
			"otelcol_redcap_request_duration":       requests,
			"otelcol_redcap_lag":                    40,
			"otelcol_redcap_last_success":           time.Now().Unix() - 40,
		} {
			assert.Equal(t, want, r.metric(name), name)
		}
	})
}
