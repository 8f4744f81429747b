// Package emit hands records to the pipeline, and decides what a refusal means. Entries
// and the receiver's own notices take the same path.
//
// An [Outlet] is a receiver's way into the pipeline, and learns how large a batch may be.
// Each project has a [Sender], which sends a batch and, if it is refused for good, finds
// out which records are to blame. What to do with a record that stays owed is the caller's
// business: it keeps the record, or can read it again.
package emit

import (
	"context"
	"time"

	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/record"
)

// maxKnownBad bounds the memory of bad records. One that is forgotten is only tested again.
const maxKnownBad = 4096

// Fate is what became of a record.
type Fate int

// The fates.
const (
	// Owed records are not delivered, and must be sent again.
	Owed Fate = iota
	// Accepted records are the pipeline's.
	Accepted
	// Dropped records were bad, under on_permanent_error: drop.
	Dropped
)

// Options are what a Sender needs of its project.
type Options struct {
	// Resource describes the project as it is known at the moment.
	Resource func() record.Project
	// CountDropped is told how many records were dropped.
	CountDropped func(ctx context.Context, records int64)
	Logger       *zap.Logger
	// Drop gives up on bad records.
	Drop bool
	// MaxBatchSpan is zero for no limit.
	MaxBatchSpan time.Duration
}

// Sender sends one project's records. It is not safe for concurrent use.
type Sender struct {
	outlet  *Outlet
	options Options
	// control is a record that the pipeline has accepted. Sending it again shows whether the
	// pipeline still accepts anything.
	control record.Copy
	// knownBad has the records that were found bad and are still owed.
	knownBad map[keyed.UID]bool
	// probes counts the batches of which nothing was accepted at first.
	probes int
	// retries counts the tries of known bad records, so that they take turns.
	retries int
}

// NewSender returns a project's sender.
func NewSender(outlet *Outlet, options Options) *Sender {
	return &Sender{outlet: outlet, options: options}
}

// Records can make a batch's records again, since a pipeline may change what it is given.
type Records interface {
	UID(index int) keyed.UID
	Add(ctx context.Context, index int, to *record.Batch)
}

// Result says what became of a batch.
type Result struct {
	// Fates has one for each record, or is nil if all were accepted.
	Fates []Fate
	// Refusal is the pipeline's answer to the records that are Owed because they are bad.
	Refusal error
}

// Send uses a batch up. Without an error, each record that is Owed is bad: the pipeline
// refuses it while it accepts others. With an error nothing is known of the Owed ones, and
// Fates is nil if that is all of them.
func (s *Sender) Send(ctx context.Context, batch *record.Batch, records Records) (Result, error) {
	count, size := batch.Len(), batch.Size()
	err := s.send(ctx, batch)
	if !consumererror.IsPermanent(err) {
		return Result{}, err
	}
	t := &triage{sender: s, records: records, fates: make([]Fate, count), refusal: err}
	bad, err := t.run(ctx)
	switch {
	case err != nil:
	case len(bad) == 0:
		s.outlet.limit.suspect(size)
	case s.options.Drop:
		for _, i := range bad {
			t.fates[i] = Dropped
		}
		s.options.CountDropped(ctx, int64(len(bad)))
		s.options.Logger.Error("Records are lost: the pipeline refused them again and again while it accepted others, and on_permanent_error is drop",
			zap.Int("records", len(bad)), zap.Error(t.refusal))
	default:
		if s.knownBad == nil || len(s.knownBad)+len(bad) > maxKnownBad {
			s.knownBad = map[keyed.UID]bool{}
		}
		for _, i := range bad {
			s.knownBad[records.UID(i)] = true
		}
		s.options.Logger.Debug("The pipeline refuses some records and accepts others", zap.Int("records", len(bad)), zap.Error(t.refusal))
		return Result{Fates: t.fates, Refusal: t.refusal}, nil
	}
	return Result{Fates: t.fates}, err
}

func (s *Sender) send(ctx context.Context, batch *record.Batch) error {
	// After shutdown has begun, the batch may lack what a cancelled look-up would have added.
	if batch.Len() == 0 || ctx.Err() != nil {
		return ctx.Err()
	}
	logs := batch.Logs(s.options.Resource())
	last := record.CopyLast(logs)
	err := s.outlet.send(ctx, logs, batch.Size())
	if err == nil {
		s.control = last
	}
	return err
}

// Room returns what says when the next batch is full.
func (s *Sender) Room() Room {
	return Room{bytes: s.outlet.limit.bytes(), span: s.options.MaxBatchSpan}
}
