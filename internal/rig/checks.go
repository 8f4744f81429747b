package rig

import (
	"strings"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
)

// Messages returns the log entries at info or above whose message has the text.
func (r *Rig) Messages(text string) []observer.LoggedEntry {
	return r.Logs.FilterMessageSnippet(text).Filter(func(e observer.LoggedEntry) bool { return e.Level >= zap.InfoLevel }).All()
}

// RequireComplete checks that each row of each user but the service account has
// exactly one uid. Repeats of a uid are allowed.
func (r *Rig) RequireComplete() {
	r.t.Helper()
	type content struct{ user, details, record string }
	want, got := map[content]int{}, map[content]int{}
	for _, row := range r.Project.Rows() {
		if row.Username != ServiceAccount {
			want[content{row.Username, row.Details, row.Record}]++
		}
	}
	byUID := map[string]content{}
	for _, entry := range r.Pipeline.Entries() {
		c := content{entry.Text("user.name"), entry.Text("redcap.details"), entry.Text("redcap.record")}
		if earlier, repeat := byUID[entry.UID()]; repeat {
			require.Equal(r.t, earlier, c, "two different rows share a uid")
		} else if c.user != ServiceAccount && !strings.HasPrefix(entry.EventName(), "redcap.receiver.") {
			got[c]++
		}
		byUID[entry.UID()] = c
	}
	require.Equal(r.t, want, got)
}

// RequireExactlyOnce is RequireComplete without repeats.
func (r *Rig) RequireExactlyOnce() {
	r.t.Helper()
	r.RequireComplete()
	require.Zero(r.t, r.Pipeline.Repeats())
}

// Metric returns the sum of a metric's series, or the count of a histogram.
func (r *Rig) Metric(name string) (total int64) {
	metric, err := r.Telemetry.GetMetric(name)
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
			total += int64(point.Count) //nolint:gosec // No test counts that far.
		}
	}
	for _, point := range points {
		total += point.Value
	}
	return total
}
