package simulation

import (
	"fmt"
	"slices"
	"time"

	"go.opentelemetry.io/otel/sdk/metric/metricdata"
)

const (
	// requestWindow is the time over which a project's failed requests are counted, those for
	// page views apart from the others.
	requestWindow = 20 * time.Minute
	// mostFailures in that time is enough to find the edges of what cannot be exported.
	mostFailures = 250
	// mostSteadyFailures applies once every request has failed for requestWindow.
	mostSteadyFailures = 50
	// mostGrowth is how many bytes a position may gain while every request fails.
	mostGrowth = 1500
)

// requestTruth is what a project has cost the server and the storage.
type requestTruth struct {
	anyFailed bool
	// failures has the times of those within requestWindow.
	failures [2][]time.Time
	// Every request fails from steadyFrom to steadyUntil. sizeThen is the size of the position then.
	steadyFrom, steadyUntil time.Time
	sizeThen                int
}

func (w *world) expectSteadyFailure(projects []*project, d time.Duration) {
	for _, p := range projects {
		if r := &p.requests; time.Now().After(r.steadyUntil) {
			r.steadyFrom, r.steadyUntil, r.sizeThen = time.Now(), time.Now().Add(d), 0
		}
	}
}

// restart allows for a new receiver, whose back-off begins anew.
func (r *requestTruth) restart() {
	r.failures, r.steadyFrom, r.sizeThen = [2][]time.Time{}, time.Now(), 0
}

func (r *requestTruth) failsSteadily() bool {
	return time.Now().Before(r.steadyUntil) && time.Since(r.steadyFrom) > 2*requestWindow
}

func (w *world) countFailure(p *project, forPageViews bool) {
	r, failures := &p.requests, &p.requests.failures[0]
	if forPageViews {
		failures = &r.failures[1]
	}
	r.anyFailed, *failures = true, append(*failures, time.Now())
	for time.Since((*failures)[0]) > requestWindow {
		*failures = (*failures)[1:]
	}
	if n := len(*failures); n > mostFailures || r.failsSteadily() && n > mostSteadyFailures {
		w.journal.violate(failuresAreFew, "%s: %d failed requests in %s", p.name, n, requestWindow)
	}
}

func (w *world) checkRequestLimit() {
	for _, s := range w.all {
		if stats := s.Stats(); stats.BusiestMinute > w.highestLimit || stats.Bans > 0 {
			w.journal.violate(limitIsKept, "%d requests in a minute, with a limit of %d", stats.BusiestMinute, w.highestLimit)
		}
	}
}

// checkStateSize looks every ten minutes, and searches what is stored for secrets too.
func (w *world) checkStateSize() {
	if time.Since(w.stateChecked) < 10*time.Minute {
		return
	}
	w.stateChecked = time.Now()
	values, _ := w.rig.Storage.Snapshot()
	total, rows := 0, 0
	for key, value := range values {
		total += len(key) + len(value)
		w.checkForLeaks("the saved state", append([]byte(key), value...))
	}
	for _, p := range w.projects {
		r, size := &p.requests, len(values[p.name+"/log"])
		switch {
		case !r.failsSteadily():
		case r.sizeThen == 0:
			r.sizeThen = size
		case size > r.sizeThen+mostGrowth:
			w.journal.violate(stateIsBounded, "%s: the position has grown from %d to %d bytes while nothing could be read", p.name, r.sizeThen, size)
		}
		rows += p.rows.numbers
	}
	for _, s := range w.all {
		rows += s.Stats().Requests
	}
	// A recheck keeps 20 bytes for each row, and a changed filter keeps them once more.
	if most := len(w.projects)*60_000 + 60*rows; total > most {
		w.journal.violate(stateIsBounded, "%d bytes are stored for %d rows", total, rows)
	}
}

func (w *world) lateDigest(p *project, since time.Time) *debt {
	// Digests are hourly, and their times are as wrong as the timezone.
	now := w.live.Now().Add(-time.Since(since))
	stamp := time.Date(now.Year(), now.Month(), now.Day(), now.Hour(), now.Minute(), 0, 0, w.config.zone)
	if w.config.hasDigests() && p.rows.lateStart.IsZero() && p.digestedTo.Before(stamp.Add(-2*time.Hour)) {
		return &debt{checker: jobsCatchUp, text: fmt.Sprintf("digests reach only to %s", p.digestedTo)}
	}
	return nil
}

// unhealthyMetric returns a gauge that shows a job behind or in trouble.
func (w *world) unhealthyMetric(since time.Time) *debt {
	gauge := func(name string) (values []int64) {
		if metric, err := w.rig.Telemetry.GetMetric(name); err == nil {
			for _, point := range metric.Data.(metricdata.Gauge[int64]).DataPoints {
				values = append(values, point.Value)
			}
		}
		return values
	}
	longestPoll := int64(max(w.config.poll, w.config.idle).Seconds())
	for _, limit := range []struct {
		name string
		most int64
	}{{"otelcol_redcap_failing", 0}, {"otelcol_redcap_open_gaps", 0}, {"otelcol_redcap_lag", longestPoll + 60}} {
		for _, value := range gauge(limit.name) {
			if value > limit.most {
				return &debt{checker: jobsCatchUp, text: fmt.Sprintf("%s is %d", limit.name, value)}
			}
		}
	}
	if w.config.recheck == 0 || w.config.recheck > catchUpTime {
		return nil
	}
	rechecked := gauge("otelcol_redcap_last_recheck")
	for _, at := range rechecked {
		if at < since.Add(-w.config.recheck).Unix() {
			return &debt{checker: jobsCatchUp, text: "a recheck is overdue", extraTime: w.longestConfirmation()}
		}
	}
	if len(rechecked) < len(w.projects) {
		return &debt{checker: jobsCatchUp, text: "a project has had no recheck", extraTime: w.longestConfirmation()}
	}
	return nil
}

// checkRereadHasCause is for a receiver that says that it reads again because the clock was set back.
func (w *world) checkRereadHasCause() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.readAgainUnderLag = w.readAgainUnderLag || w.lag() > 0
	for _, p := range w.projects {
		p.access.unsure, p.calls.mayBeUnaccounted = true, true // Whatever the cause, all that a set-back clock allows may follow.
	}
	startedAhead := slices.ContainsFunc(w.projects, func(p *project) bool { return !p.rows.lateStart.IsZero() })
	// Stamps that go back, or stay whole quarters of an hour behind, can pass for a zone that has been moved west.
	lagMisleads := w.failedOver || w.lag() >= 14*time.Minute
	if !w.clockSetBack && !startedAhead && !lagMisleads {
		w.journal.violate(noFalseAlarm, "the log is read again, though the clock was not set back")
	}
}
