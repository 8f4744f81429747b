package recheck

import (
	"context"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/history"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// adoption is how far a baseline has been extended into history that was shipped before
// there was one, as by an earlier release.
type adoption struct {
	// Start is where the query began, as far as start_at tells, or zero if the baseline
	// has been there from then on.
	Start wallclock.Minute `json:"start,omitzero"`
	// The stretch from Begin up to the baseline is taken in as far as At, unless that is zero.
	Begin wallclock.Minute `json:"begin,omitzero"`
	At    wallclock.Minute `json:"at,omitzero"`
}

// newAdoption is for a baseline that is made now.
func newAdoption(configured settings.Start, log *history.Log) adoption {
	// The minute of the first start is an estimate.
	const slack = 5
	start := configured.At
	if start == 0 {
		start = max(log.Cargo().FirstStart-wallclock.MinutesUp(configured.Ago)+slack, settings.Beginning)
	}
	if start >= log.Baseline.Begin() {
		return adoption{}
	}
	return adoption{Start: start}
}

// underWay reports whether the baseline has entries from before its Begin, which a
// comparison would miss.
func (a *adoption) underWay() bool {
	return a.At != 0
}

// adopter is the [history.Task] that takes such history as it is now for its baseline. It ships
// and reports nothing, as nothing says what was delivered.
type adopter struct {
	project *project.Project
	log     *history.Log
	state   *adoption
	// store saves the state.
	store func()

	reading *history.Reading
	of      *baseline.Baseline
}

// wanted returns the earliest minute that any recheck reads.
func (a *adopter) wanted() wallclock.Minute {
	if a.project.Settings.RecheckHistory > 0 {
		return a.state.Start
	}
	return max(a.state.Start, baseline.DayOf(a.project.Now()-baseline.Recent))
}

// Due implements [history.Task].
func (a *adopter) Due() time.Time {
	if begin := a.log.Baseline.Begin(); a.state.underWay() || a.state.Start != 0 && a.wanted() < begin && a.log.Position().From >= begin {
		return time.Time{}
	}
	return schedule.Never
}

// Step implements [history.Task].
func (a *adopter) Step(ctx context.Context, turn schedule.Turn) error {
	log, state := a.log, a.state
	if !state.underWay() {
		state.Begin, state.At, a.reading = a.wanted(), a.wanted(), nil
	}
	if a.reading == nil || a.of != log.Baseline {
		rest := wallclock.Span{Begin: state.At, End: log.Baseline.Begin()}
		a.reading, a.of = log.Read(log.Filters, rest).QuietUntil(a.project.Info().Created-wallclock.Day), log.Baseline
	}
	r := a.reading
	got, err := r.Step(ctx, turn)
	if err != nil {
		return err
	}
	a.reading = nil // After a failure, the window is read again.
	if err := log.Baseline.Adopt(ctx, got.Cargo.Hasher, got.Cargo.Now, got.Dated); err != nil {
		return err
	}
	state.At, a.reading = r.At(), r
	if r.Done() {
		log.Baseline.ExtendTo(state.Begin)
		state.Begin, state.At = 0, 0
	}
	a.store()
	return nil
}
