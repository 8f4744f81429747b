package recheck

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/emit"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/chain"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/history"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/record"
)

// longestCollection is how long a finding waits for others of the same event.
const longestCollection = time.Hour

// worker is a checker, as the notifier sees it.
type worker interface {
	busy() bool
}

// notifier is the [history.Task] that turns a project's findings into notices and ships them.
type notifier struct {
	project  *project.Project
	log      *history.Log
	findings *findings
	checkers []worker
	sender   *emit.Sender
	meter    *health.Meter
	// search is nil until the findings are complete.
	search *logSearch
}

// Due implements [history.Task].
func (n *notifier) Due() time.Time {
	switch f := n.findings; {
	case len(f.Notices) > 0:
		return time.Time{}
	case !f.collecting():
		return schedule.Never
	case slices.ContainsFunc(n.checkers, worker.busy):
		return f.Found.Add(longestCollection)
	}
	return time.Time{}
}

// Step implements [history.Task].
func (n *notifier) Step(ctx context.Context, turn schedule.Turn) error {
	f := n.findings
	if len(f.Notices) == 0 {
		if n.search == nil || !n.search.found.Equal(f.Found) {
			n.search = newLogSearch(f)
		}
		if !n.search.done() {
			return n.search.step(ctx, turn, n.log)
		}
		f.conclude(n.search.noRowBefore(), n.search.dataAt)
		n.search = nil
	}
	if err := n.project.Store.Save(ctx); err != nil {
		return err
	}
	places := make([]int, len(f.Notices))
	for i := range places {
		places[i] = i
	}
	owedPlaces, err := emit.Notify(ctx, n.sender, places, func(i int) record.Notice { return n.noticeOf(&f.Notices[i]) })
	var owed []finding
	for i, found := range f.Notices {
		switch {
		case slices.Contains(owedPlaces, i):
			owed = append(owed, found)
		case found.Kind == baseline.Erased:
			n.meter.Found(ctx, health.Erased, int64(found.Count))
			n.meter.Found(ctx, health.Rewritten, int64(found.Differing))
		default:
			n.meter.Found(ctx, health.Rewritten, int64(found.Count))
		}
	}
	f.Notices = owed
	f.store()
	return err
}

// noticeOf returns the record of a finding, stamped now. Its uid depends on the finding alone.
func (n *notifier) noticeOf(f *finding) record.Notice {
	server := n.project.Server
	_, last := server.Calendar.Instants(f.Last)
	begin, end := chain.Cuts{Zone: server.Settings.Zone, Calendar: server.Calendar}.Instant(f.First), last.Add(time.Minute)
	operation, action, what, changed := audit.ReceiverRewritten, "Log entries rewritten", "other details than when shipped", "details"
	switch f.Kind {
	case baseline.Erased:
		operation, action, what, changed = audit.ReceiverErased, "Log entries erased", "no longer in REDCap's log", ""
	case baseline.Relabelled:
		what, changed = "another action or record key than when shipped", "action"
	default:
	}
	if f.Differing > 0 {
		what += fmt.Sprintf(", and %d more read differently", f.Differing)
	}
	summary := fmt.Sprintf("%s: %s (query: %s); explained by %s",
		record.DescribeEntries(int64(f.Count), begin, end), what, strings.Join(f.Queries, ", "), cmp.Or(f.Cause, "nothing"))

	notice, hasher := record.NewNotice(operation, action, summary, begin, end), n.log.Cargo().Hasher
	notice.UID = hasher.UID(hasher.Row(&logrow.Row{Timestamp: fmt.Sprint(f.ID.UnixNano()), Action: string(operation), Details: summary}), 0)
	if isHint(f) {
		notice.Entry.Summary = strings.Replace(summary, "; explained by ", "; unexplained, but looks like ", 1)
		notice.Entry.Details = notice.Entry.Summary
	}
	notice.Time, notice.Warn = server.Clock.At(time.Now()), f.Kind != baseline.Relabelled && !f.Expected
	notice.More = append(notice.More,
		record.Number("redcap.count", int64(f.Count)), record.Text("redcap.changed", changed),
		record.Text("redcap.explained_by", string(f.Cause)), record.Flag("redcap.expected", f.Expected))
	return notice
}
