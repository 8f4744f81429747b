package recheck

import (
	"context"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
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
func (q *query) newAdoption() adoption {
	// The minute of the first start is an estimate.
	const slack = 5
	start := q.project.Settings.Start.At
	if start == 0 {
		start = max(q.stream.Cargo().FirstStart-wallclock.MinutesUp(q.project.Settings.Start.Ago)+slack, settings.Beginning)
	}
	if start >= q.baseline.Begin() {
		return adoption{}
	}
	return adoption{Start: start}
}

// adopter is the task that takes such history as it is now for its baseline. It ships
// and reports nothing, as nothing says what was delivered.
type adopter struct {
	query   *query
	reading *reading
	of      *baseline.Baseline
}

// wanted returns the earliest minute that any recheck reads.
func (a *adopter) wanted() wallclock.Minute {
	q := a.query
	if q.project.Settings.RecheckHistory > 0 {
		return q.passes.Adoption.Start
	}
	return max(q.passes.Adoption.Start, baseline.DayOf(q.project.Now()-baseline.Recent))
}

func (a *adopter) due() time.Time {
	q := a.query
	if begin := q.baseline.Begin(); q.adopting() || q.passes.Adoption.Start != 0 && a.wanted() < begin && q.position.From >= begin {
		return time.Time{}
	}
	return schedule.Never
}

// adopting reports whether the baseline has entries from before its Begin, which a
// comparison would miss.
func (q *query) adopting() bool {
	return q.passes.Adoption.At != 0
}

func (a *adopter) step(ctx context.Context, turn schedule.Turn) error {
	q, state := a.query, &a.query.passes.Adoption
	if !q.adopting() {
		state.Begin, state.At, a.reading = a.wanted(), a.wanted(), nil
	}
	if a.reading == nil || a.of != q.baseline {
		a.reading, a.of = q.newReading(q.filters, state.At, q.baseline.Begin(), q.position.Gaps), q.baseline
		a.reading.cursor.ExpectQuietUntil(q.project.Info().Created - wallclock.Day)
	}
	r := a.reading
	got, err := r.step(ctx, turn)
	if err != nil {
		return err
	}
	a.reading = nil // After a failure, the window is read again.
	if err := q.baseline.Adopt(ctx, q.describer(got.cargo.Hasher), got.cargo.Now, got.dated); err != nil {
		return err
	}
	if state.At, a.reading, q.dirty = r.at(), r, true; r.done() {
		q.baseline.ExtendTo(state.Begin)
		state.Begin, state.At = 0, 0
	}
	return nil
}
