// Package recheck keeps a project's audit trail whole. It remembers what is delivered,
// reads the past again to find late, erased and rewritten rows, ships digests, and sends
// spans once more. docs/recheck.md gives the reasoning.
package recheck

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/chain"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/shelf"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Stream shows how far one of the project's queries has come.
type Stream interface {
	// Position is nil until there is one, and another pointer if the log is another.
	Position() *cursor.Position
	Cargo() ship.Cargo
	Working() bool
	CaughtUp() bool
}

// The keys on the shelf of the project's first query.
const (
	errandsKey = "errands"
	chainKey   = "chain"
)

// trail is what the jobs of one project share. It is a [ship.Witness] and a [checkpoint.Part].
type trail struct {
	project *project.Project
	shipper *ship.Shipper
	meter   *health.Meter
	cuts    chain.Cuts
	// queries has the log first. The errands and the chain belong to that log.
	queries []*query

	errands errands
	// chain is nil without digests.
	chain                    *chain.Chain
	errandsDirty, chainDirty bool

	// addition is ready for the batch on its way, unless that is sent once more.
	addition *baseline.Addition
}

// Jobs begins to watch what a project ships, and returns the jobs that build on it. The
// log's stream comes first.
func Jobs[S Stream](ctx context.Context, p *project.Project, shipper *ship.Shipper, meter *health.Meter, streams []S) []schedule.Job {
	t := &trail{project: p, shipper: shipper, meter: meter, cuts: chain.Cuts{Zone: p.Server.Settings.Zone, Calendar: p.Server.Calendar}}
	for _, stream := range streams {
		t.queries = append(t.queries, &query{stream: stream, project: p})
	}
	shipper.AddWitness(t)
	p.Store.Add(t)
	if p.Settings.RecheckInterval > 0 || p.Settings.RecheckHistory > 0 {
		for _, finding := range []health.Finding{health.Late, health.Erased, health.Rewritten} {
			meter.Found(ctx, finding, 0)
		}
	}
	jobs := newRecheckers(t)
	if p.Settings.Digests {
		t.chain = &chain.Chain{Key: digest.NewKey(string(p.Server.Settings.HashKey)), Project: p.Settings.Name, Cuts: t.cuts}
		jobs = append(jobs, newDigester(t))
	}
	return jobs
}

// now is on the server's clock, as the records are.
func (t *trail) now() time.Time {
	return t.project.Server.Clock.At(time.Now())
}

// open loads the state of each query that has a new position.
func (t *trail) open(ctx context.Context) error {
	for _, q := range t.queries {
		if q.isOpen() || q.stream.Position() == nil {
			continue
		}
		fresh, err := q.load(ctx)
		if err == nil && q == t.queries[0] {
			err = t.load(ctx)
		}
		if err != nil {
			return err
		}
		// A chain stands on the baselines, which tell it what is a repeat. But one that
		// begins where its query does has missed nothing.
		if q.position = q.stream.Position(); fresh && (q == t.queries[0] || q.baseline.Begin() > q.position.From) {
			t.startChain()
		}
		t.showLastRecheck()
	}
	return nil
}

func (t *trail) load(ctx context.Context) error {
	s := t.queries[0].shelf
	t.errands = errands{}
	if _, err := shelf.GetJSON(ctx, s, errandsKey, &t.errands); err != nil {
		return err
	}
	t.errandsDirty = t.errands.forgetAllBut(t.project.Settings.Resend)

	var state chain.State
	found, err := shelf.GetJSON(ctx, s, chainKey, &state)
	switch {
	case err != nil:
	case t.chain != nil:
		if t.chain.State = state; !found || state.KeyID != t.chain.Key.ID() {
			t.startChain()
		}
	case found:
		s.Delete(chainKey) // It will miss what is shipped from now on.
	}
	return err
}

func (t *trail) startChain() {
	if t.chain == nil {
		return
	}
	var begin wallclock.Minute
	for _, q := range t.queries {
		begin = max(begin, q.untouchedFrom())
	}
	// Years of empty digests before the project existed would prove nothing.
	t.chain.Start(begin, begin <= settings.Beginning)
	t.chainDirty = true
}

// mend starts over if err says that the stored state is damaged, and reports whether it
// did. Holding the log back for it would put new entries at risk to protect old ones.
func (t *trail) mend(err error) bool {
	if !errors.Is(err, checkpoint.ErrDamaged) {
		return false
	}
	t.project.Logger.Error("What was stored for rechecks and digests is damaged, so both begin anew; "+
		"the log ships on, but changes to its past until now go unnoticed; redcap-verify will name any span left without a digest", zap.Error(err))
	for _, q := range t.queries {
		if q.stream.Position() != nil {
			q.reset()
			q.position = q.stream.Position()
		}
	}
	t.startChain()
	t.errandsDirty = true
	if t.chain == nil && t.queries[0].isOpen() {
		t.queries[0].shelf.Delete(chainKey)
	}
	return true
}

// ready reports whether every query is current, so that the past can be read.
func (t *trail) ready() bool {
	return !slices.ContainsFunc(t.queries, func(q *query) bool { return !q.ready() })
}

// progress is zero until every query has a position.
func (t *trail) progress() chain.Progress {
	p := chain.Progress{CaughtUp: true}
	for i, q := range t.queries {
		if !q.isOpen() {
			return chain.Progress{}
		}
		if i == 0 || q.position.From < p.Settled {
			p.Settled = q.position.From
		}
		p.CaughtUp = p.CaughtUp && q.stream.CaughtUp()
	}
	return p
}

func (t *trail) showLastRecheck() {
	if at := t.queries[0].passes.Recent.Completed; !at.IsZero() && t.project.Settings.RecheckInterval > 0 {
		t.meter.Rechecked(at)
	}
}

// Changes implements [checkpoint.Part].
func (t *trail) Changes() (writes []*storage.Operation, saved func(), _ error) {
	if log := t.queries[0]; log.isOpen() {
		if t.errandsDirty {
			shelf.SetJSON(log.shelf, errandsKey, &t.errands)
		}
		if t.chainDirty {
			shelf.SetJSON(log.shelf, chainKey, &t.chain.State)
		}
		t.errandsDirty, t.chainDirty = false, false
	}
	for _, q := range t.queries {
		writes = append(writes, q.changes()...)
	}
	return writes, func() {
		for _, q := range t.queries {
			if q.isOpen() {
				q.shelf.Saved()
			}
		}
	}, nil
}
