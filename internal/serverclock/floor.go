package serverclock

import (
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Floor works out the least that the server's wall clock can show. It goes by the
// rows' own stamps, because the configured zone and the collector's clock may both be
// wrong, and a position ahead of the server would skip rows. It reads no clock.
type Floor struct {
	calendar *wallclock.Calendar
	proof    Proof
}

// Proof says that the wall clock had shown Stamp by the time that the Date header was At.
// The zero value proves nothing.
type Proof struct {
	Stamp wallclock.Minute
	At    time.Time
}

// NewFloor returns a Floor that has no proof yet.
func NewFloor(calendar *wallclock.Calendar) Floor {
	return Floor{calendar: calendar}
}

// Shown returns the least that the wall clock showed when a reply was made, given its
// Date, how long it took, its newest believable stamp and the estimate of the time. other is
// a proof from outside the query, for one that has few rows.
func (f *Floor) Shown(date time.Time, took time.Duration, newest, estimate wallclock.Minute, other Proof) wallclock.Minute {
	if date.IsZero() {
		return newest
	}
	// The query ran at some time before the header was written.
	asked := date.Add(-took)
	least := wallclock.Westernmost(asked)
	for _, proof := range []Proof{f.proof, other} {
		if !proof.At.IsZero() {
			least = max(least, f.calendar.AtLeast(proof.Stamp, -wallclock.MinutesUp(proof.At.Sub(asked))))
		}
	}
	// In a repeated hour the least falls back, and an old row must not restart the count.
	if newest > max(least, f.proof.Stamp) {
		f.proof = Proof{Stamp: newest, At: date.Add(time.Second)} // Date is rounded down.
	}
	return max(newest, min(least, estimate))
}
