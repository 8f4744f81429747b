package chain

import (
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Cuts says where spans may begin and end: on the server's wall clock, but never inside
// an hour that it repeats, where two copies of a record can have different timestamps.
type Cuts struct {
	Zone     *time.Location
	Calendar *wallclock.Calendar
}

// Instant returns when the wall clock first reached m.
func (c Cuts) Instant(m wallclock.Minute) time.Time {
	_, m = c.Calendar.Widen(m, m)
	first, _ := c.Calendar.Instants(m)
	return first.UTC()
}

// Floor returns the latest minute up to m at which a span may begin.
func (c Cuts) Floor(m wallclock.Minute) wallclock.Minute {
	for c.repeated(m) && c.repeated(m-1) {
		m--
	}
	return m
}

// Ceil returns the earliest minute from m on at which a span may end.
func (c Cuts) Ceil(m wallclock.Minute) wallclock.Minute {
	for c.repeated(m) && c.repeated(m-1) {
		m++
	}
	return m
}

func (c Cuts) repeated(m wallclock.Minute) bool {
	first, last := c.Calendar.Instants(m)
	return !first.Equal(last)
}

// around returns the hour or day that holds t.
func (c Cuts) around(t time.Time, unit wallclock.Minute) digest.Span {
	m := wallclock.Of(t.In(c.Zone))
	m -= m % unit
	span := digest.Span{Begin: c.Instant(c.Ceil(m)), End: c.Instant(c.Ceil(m + unit))}
	if span.Begin.After(t) {
		span = digest.Span{Begin: c.Instant(c.Ceil(m - unit)), End: span.Begin}
	}
	return span
}
