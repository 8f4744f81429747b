package preflight

import (
	"context"
	"slices"

	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/receiver"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/check"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/emit"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	sampleCount = 3
	// enoughEntries show the wording that is common in a project.
	enoughEntries = 500
)

// sample reports on the wording of recent entries, and ships the newest into the report.
func sample(ctx context.Context, p *project.Project, meter *health.Meter, set receiver.Settings, report *check.Report) error {
	cargo := ship.Cargo{Filters: p.Settings.Filters, Hasher: p.Hasher(p.UIDScope()), Now: p.Now()}
	entries, err := recentEntries(ctx, p, cargo.Hasher)
	if err != nil {
		return err
	}
	checkWording(p.NewParser(), entries, report)
	// The check's own calls would crowd out the rest.
	if entries = slices.DeleteFunc(entries, func(e cursor.Entry) bool { return owncalls.MethodOf(e.Row) != "" }); len(entries) == 0 {
		report.Add(check.Unknown, "entries", "no recent entries to show")
		return nil
	}
	outlet, err := emit.NewOutlet(set, samples{report})
	if err != nil {
		return err
	}
	load := ship.New(p, outlet, meter).Open(cargo)
	for entries = entries[max(len(entries)-sampleCount, 0):]; len(entries) > 0; {
		parcels, err := load.Ship(ctx, entries)
		if err != nil {
			return err
		}
		entries = entries[len(parcels):]
	}
	return p.LookupError()
}

// recentEntries looks further back until it has enough entries, or the server has trouble.
func recentEntries(ctx context.Context, p *project.Project, hasher *keyed.Hasher) (entries []cursor.Entry, err error) {
	for i, width := range []wallclock.Minute{10, wallclock.Day, 30 * wallclock.Day} {
		w := cursor.Window{Begin: p.Now() - width, Width: width}
		reply, err := p.Read(ctx, p.Settings.Filters, w)
		if err != nil && i == 0 && api.OutcomeOf(err) != api.TooLarge {
			return nil, err
		}
		if err != nil {
			break
		}
		entries = cursor.New(cursor.Position{From: w.Begin}, p.Server.Calendar, 0).Sift(w, reply, hasher).Fresh
		if len(entries) >= enoughEntries && slices.ContainsFunc(entries, func(e cursor.Entry) bool { return owncalls.MethodOf(e.Row) == "" }) {
			break
		}
	}
	return entries, nil //nolint:nilerr // A wider window is only a bonus.
}

// samples is a pipeline that ends in a report.
type samples struct {
	report *check.Report
}

func (samples) Capabilities() consumer.Capabilities {
	return consumer.Capabilities{}
}

func (s samples) ConsumeLogs(_ context.Context, logs plog.Logs) error {
	for _, record := range logs.ResourceLogs().At(0).ScopeLogs().At(0).LogRecords().All() {
		s.report.Samples = append(s.report.Samples, record)
	}
	return nil
}
