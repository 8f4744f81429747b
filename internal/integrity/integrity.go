// Package integrity looks after a project's audit trail once it has been delivered. It only wires
// its parts together:
//
//   - history remembers what was delivered, in a baseline, and reads the past again.
//   - recheck compares the two, ships late rows, and reports erased and rewritten ones.
//   - chain seals the records and ships their digests, which digest defines and verify checks.
//   - resend ships a span once more when the operator asks.
package integrity

import (
	"context"

	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/chain"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/history"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/recheck"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/resend"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
)

// Jobs begins to watch what a project ships, and returns the jobs that build on it. The log's
// stream comes first.
func Jobs(ctx context.Context, p *project.Project, shipper *ship.Shipper, meter *health.Meter, streams []history.Stream) []schedule.Job {
	memory := history.NewMemory(p, streams)
	shipper.AddWitness(memory)
	p.Store.Add(memory)

	digests := chain.Open(ctx, p, shipper.Sender(), streams)
	shipper.AddWitness(digests)
	p.Store.Add(digests)
	if p.Settings.Digests {
		shipper.AddFlagger(digests)
	}

	jobs := []schedule.Job{digests, resend.NewJob(p, memory, shipper, digests)}
	return append(jobs, recheck.Jobs(ctx, p, memory, shipper, meter)...)
}
