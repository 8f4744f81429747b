package cursor

import (
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// serverClock works out the least that the server's wall clock can show. It goes
// by the rows' own stamps, because the configured zone and the collector's clock
// may both be wrong, and a position ahead of the server would skip rows.
type serverClock struct {
	calendar *wallclock.Calendar
	lookback wallclock.Minute

	// The wall clock had shown proof by the time that the Date header was proofAt.
	proof   wallclock.Minute
	proofAt time.Time
}

// shown returns the least that the wall clock showed when the reply was made,
// given the newest believable stamp in it.
func (s *serverClock) shown(reply *Reply, newest wallclock.Minute) wallclock.Minute {
	if reply.Date.IsZero() {
		return newest
	}
	// The query ran at some time before the header was written.
	asked := reply.Date.Add(-reply.Received.Sub(reply.Sent))
	least := wallclock.Westernmost(asked)
	if !s.proofAt.IsZero() {
		least = max(least, s.calendar.AtLeast(s.proof, -minutesUp(s.proofAt.Sub(asked))))
	}
	if newest > least {
		s.proof, s.proofAt = newest, reply.Date.Add(time.Second) // Date is rounded down.
	}
	return max(newest, min(least, reply.Now))
}

// settled returns the minute before which the log was complete, some time before
// the wall clock had shown the given minute.
func (s *serverClock) settled(shown wallclock.Minute, before time.Duration) wallclock.Minute {
	return s.calendar.Settled(shown, s.lookback+minutesUp(before))
}

// setBack returns how far the server's clock has been set back since m.
func (m Mark) setBack(reply *Reply) time.Duration {
	if m.Date.IsZero() || reply.Date.IsZero() {
		return 0
	}
	// Across a restart, the collector's own clock may be the one that jumped. The
	// bound keeps that from costing more than a day of repeats.
	elapsed := min(max(reply.Sent.Sub(m.Received), 0), 24*time.Hour)
	return m.Date.Add(elapsed).Sub(reply.Date)
}

// Rewind checks a reply for a server clock that was set back by more than the
// lookback, and so may stamp rows before the position. If it moves the position
// back it returns how far the clock jumped, and the reply must be dropped.
// What is read again keeps its uids.
func (c *Cursor) Rewind(reply *Reply) time.Duration {
	const roundingSlack = 2 * time.Second
	p := &c.position
	jump := p.Mark.setBack(reply)
	if jump <= c.clock.lookback.Duration()+roundingSlack {
		return 0
	}
	p.From = min(p.From, c.clock.calendar.Settled(p.Mark.Settled, minutesUp(jump)))
	p.Mark = Mark{Settled: p.From, Date: reply.Date, Received: reply.Received}
	if from := reply.Date.Add(jump); from.After(p.SetBackFrom) {
		p.SetBackFrom = from
	}
	c.clock.proofAt = time.Time{}
	c.next, c.unsettled = p.From, nil
	c.revision++
	return jump
}

func minutesUp(d time.Duration) wallclock.Minute {
	minutes := wallclock.Minute(d / time.Minute)
	if d%time.Minute > 0 {
		minutes++
	}
	return minutes
}
