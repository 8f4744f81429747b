package recheck

import (
	"context"
	"crypto/sha256"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/shelf"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const passesKey = "passes"

// query is what is remembered of the log that one stream follows.
type query struct {
	stream  Stream
	project *project.Project

	// position is the stream's when the rest was loaded.
	position *cursor.Position
	name     string
	filters  api.Filters
	shelf    *shelf.Shelf
	baseline *baseline.Baseline
	passes   passes
	dirty    bool
	// tokenSince identifies the token with which the stream last read this log.
	tokenSince time.Time
}

type passes struct {
	Recent   pass     `json:"recent"`
	History  pass     `json:"history"`
	Adoption adoption `json:"adoption,omitzero"`
}

func (q *query) isOpen() bool {
	return q.position != nil && q.position == q.stream.Position()
}

// ready also waits for the stream to have tried a new token, which may be another project's.
func (q *query) ready() bool {
	return q.isOpen() && q.stream.Working() && q.stream.CaughtUp() && q.tokenSince.Equal(q.project.Since())
}

// bind gives each log a shelf of its own, so that its state is still there if the
// project's name comes to mean it again.
func (q *query) bind() {
	cargo := q.stream.Cargo()
	id := sha256.Sum256([]byte(cargo.Query + "\x00" + cargo.Log))
	q.name, q.filters, q.shelf = cargo.Query, cargo.Filters, shelf.New(q.project.Store, fmt.Sprintf("trail/%x/", id[:4]))
	if q.project.Server.Settings.Storage == nil {
		q.shelf = shelf.InMemory()
	}
}

// load reports whether the baseline is a new one.
func (q *query) load(ctx context.Context) (fresh bool, err error) {
	q.bind()
	if q.baseline, err = baseline.Open(ctx, q.shelf); err != nil {
		return false, err
	}
	// If the position has moved without the baseline, an earlier release has run.
	if q.baseline == nil || q.baseline.Settled() < q.stream.Position().From {
		q.reset()
		return true, nil
	}
	q.passes = passes{}
	_, err = shelf.GetJSON(ctx, q.shelf, passesKey, &q.passes)
	for _, p := range []*pass{&q.passes.Recent, &q.passes.History} {
		if now := time.Now(); p.Started.After(now) {
			p.Started = now // The collector's clock has been set back.
		}
	}
	return false, err
}

// reset forgets the past.
func (q *query) reset() {
	q.bind()
	epoch := time.Now().Unix()
	if q.baseline != nil {
		epoch = max(epoch, q.baseline.Epoch()+1)
	}
	q.baseline = nil
	q.baseline = baseline.New(q.shelf, epoch, q.untouchedFrom(), q.stream.Position().From)
	// What is delivered from now on was intact no earlier than now.
	start := findings{Evidence: evidence{Since: q.project.Now() - 1}}
	q.passes, q.dirty = passes{Recent: pass{Started: time.Now(), Findings: start}, History: pass{Findings: start}}, true
	q.passes.Adoption = q.newAdoption()
}

// untouchedFrom returns the minute from which the stream has delivered nothing.
func (q *query) untouchedFrom() (from wallclock.Minute) {
	if position := q.stream.Position(); position != nil {
		from = position.From
		for minute := range position.Tallies {
			from = max(from, minute+1)
		}
	}
	if q.baseline != nil {
		from = max(from, q.baseline.Settled())
	}
	return from
}

func (q *query) changes() []*storage.Operation {
	if !q.isOpen() {
		return nil
	}
	q.baseline.Settle(q.position.From)
	q.baseline.Flush()
	if q.dirty {
		shelf.SetJSON(q.shelf, passesKey, &q.passes)
		q.dirty = false
	}
	return q.shelf.Changes()
}

func (q *query) describer(hasher *keyed.Hasher) *baseline.Describer {
	return &baseline.Describer{Hasher: hasher, IsOwnCall: q.isOwnCall}
}

func (q *query) isOwnCall(row *logrow.Row) bool {
	return (q.project.Settings.ServiceAccount == "" || q.project.IsServiceAccount(row.Username)) && owncalls.MethodOf(row) != ""
}
