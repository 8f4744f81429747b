package history

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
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
	// Rereads changes whenever the stream may deliver entries that it has delivered before.
	Rereads() int
}

// State is what a job keeps on a log's shelf.
type State interface {
	// Load replaces the state with what the shelf has. It is called whenever the log is another.
	Load(ctx context.Context) error
	// Restart is called after that if the baseline is a new one.
	Restart()
}

// Log is what is remembered of the log that one stream follows. Its exported fields change when
// the project's name comes to mean another log, and are valid while a job of the [Memory] runs.
type Log struct {
	Name     string
	Filters  api.Filters
	Shelf    *shelf.Shelf
	Baseline *baseline.Baseline

	stream  Stream
	project *project.Project
	states  []State
	// position is the stream's when the rest was loaded.
	position *cursor.Position
	// tokenSince identifies the token with which the stream last read this log.
	tokenSince time.Time
}

// AddState has a state loaded with the log.
func (l *Log) AddState(s State) {
	l.states = append(l.states, s)
}

// Position returns the stream's.
func (l *Log) Position() *cursor.Position {
	return l.position
}

// Cargo describes entries of the log that are read now.
func (l *Log) Cargo() ship.Cargo {
	return l.stream.Cargo()
}

// Polled reports whether a minute's new rows are still for the stream to deliver.
func (l *Log) Polled(m wallclock.Minute) bool {
	return m >= l.position.From || l.position.Gaps.Contain(m)
}

// Present returns a minute after every row so far, whatever the error in the estimate of the server's clock.
func (l *Log) Present() wallclock.Minute {
	return max(l.project.Now(), l.position.From) + wallclock.Day
}

func (l *Log) isOpen() bool {
	return l.position != nil && l.position == l.stream.Position()
}

// ready also waits for the stream to have tried a new token, which may be another project's.
func (l *Log) ready() bool {
	return l.isOpen() && l.stream.Working() && l.stream.CaughtUp() && l.tokenSince.Equal(l.project.Since())
}

// ShelfOf returns the shelf of a stream's log. Each log has one of its own, so that its state is
// still there if the project's name comes to mean it again.
func ShelfOf(p *project.Project, stream Stream) *shelf.Shelf {
	if p.Server.Settings.Storage == nil {
		return shelf.InMemory()
	}
	cargo := stream.Cargo()
	id := sha256.Sum256([]byte(cargo.Query + "\x00" + cargo.Log))
	return shelf.New(p.Store, fmt.Sprintf("trail/%x/", id[:4]))
}

// open loads the state if the stream has a new position. It loads all that is not damaged.
func (l *Log) open(ctx context.Context) error {
	if l.isOpen() || l.stream.Position() == nil {
		return nil
	}
	cargo := l.stream.Cargo()
	l.Name, l.Filters, l.Shelf = cargo.Query, cargo.Filters, ShelfOf(l.project, l.stream)
	var err error
	l.Baseline, err = baseline.Open(ctx, l.Shelf)
	errs := []error{err}
	for _, s := range l.states {
		errs = append(errs, s.Load(ctx))
	}
	for _, err := range errs {
		if err != nil && !errors.Is(err, checkpoint.ErrDamaged) {
			return err
		}
	}
	l.position = l.stream.Position()
	// If the position has moved without the baseline, an earlier release has run.
	if l.Baseline == nil || l.Baseline.Settled() < l.position.From {
		l.startOver()
	}
	return cmp.Or(errs...)
}

// startOver forgets the past.
func (l *Log) startOver() {
	epoch := time.Now().Unix()
	if l.Baseline != nil {
		epoch = max(epoch, l.Baseline.Epoch()+1)
	}
	l.Baseline = baseline.New(l.Shelf, epoch, UntouchedFrom(l.position), l.position.From)
	for _, s := range l.states {
		s.Restart()
	}
}

// UntouchedFrom returns the minute from which nothing has been delivered at a position.
func UntouchedFrom(position *cursor.Position) wallclock.Minute {
	from := position.From
	for minute := range position.Tallies {
		from = max(from, minute+1)
	}
	return from
}

func (l *Log) changes() []*storage.Operation {
	if !l.isOpen() {
		return nil
	}
	l.Baseline.Settle(l.position.From)
	l.Baseline.Flush()
	return l.Shelf.Changes()
}
