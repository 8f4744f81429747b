package cursor

import (
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/serverclock"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// settled returns the minute before which the log was complete, some time before
// the wall clock had shown the given minute.
func (c *Cursor) settled(shown wallclock.Minute, before time.Duration) wallclock.Minute {
	return c.calendar.Settled(shown, c.lookback+c.spread+wallclock.MinutesUp(before))
}

// setBack returns how far the server's clock has been set back since m.
func (m Mark) setBack(reply *Reply) time.Duration {
	if m.Date.IsZero() || reply.Date.IsZero() {
		return 0
	}
	// Across a restart, the collector's own clock may be the one that jumped. The
	// bound keeps that from costing more than a day of repeats.
	elapsed := max(reply.Sent.Sub(m.Received), 0)
	unexplained := elapsed - reply.Date.Sub(m.Date)
	return min(unexplained, 24*time.Hour+max(m.Date.Sub(reply.Date), 0))
}

// zoneSetBack returns how far the stamps have gone back since m while the Date header went on,
// as when the server is given a zone further west. Only a measurement after m can show that.
func (c *Cursor) zoneSetBack(m Mark, change serverclock.Change) time.Duration {
	if m.Date.IsZero() || !change.At.After(m.Date) {
		return 0
	}
	elapsed := wallclock.Minute(change.At.Sub(m.Date) / time.Minute)
	// A clock that has run on from m, in any zone, cannot show less than this.
	leastExpected := c.calendar.Settled(c.calendar.AtLeast(m.Settled, elapsed), 0)
	if behind := leastExpected - change.Stamp; behind > 1 {
		return (behind + c.lookback).Duration()
	}
	return 0
}

// ordinaryDrift is how far the server's clock may stray from the collector's between two replies.
const ordinaryDrift = 30 * time.Second

// SetForward reports whether a reply shows that the server's clock was set forward. The position
// should then be saved: to an older one, setting the clock back again would look like no jump.
func (c *Cursor) SetForward(reply *Reply) bool {
	return -c.position.Mark.setBack(reply) > ordinaryDrift+reply.Received.Sub(reply.Sent)+reply.Spread.Duration()
}

// Rewind checks a reply for a server clock that was set back by more than the
// lookback, and so may stamp rows before the position. If it moves the position
// back it returns how far the clock jumped, and the reply must be dropped.
// What is read again keeps its uids.
func (c *Cursor) Rewind(reply *Reply) time.Duration {
	const roundingSlack = 2 * time.Second
	p := &c.position
	jump := max(p.Mark.setBack(reply), c.zoneSetBack(p.Mark, reply.Change))
	beyondNodes := jump - reply.Spread.Duration()
	tooFar := beyondNodes > c.lookback.Duration()+roundingSlack
	if from := reply.Date.Add(jump); (tooFar || beyondNodes > ordinaryDrift) && from.After(p.SetBackFrom) {
		p.SetBackFrom = from
		c.revision++
	}
	if !tooFar {
		return 0
	}
	c.ReadAgainFrom(c.calendar.Settled(p.Mark.Settled, wallclock.MinutesUp(jump)))
	p.Mark.Date, p.Mark.Received = reply.Date, reply.Received
	return jump
}

// ReadAgainFrom moves the position back to a minute, unless it is earlier already. What is
// read again keeps its uids.
func (c *Cursor) ReadAgainFrom(m wallclock.Minute) {
	p := &c.position
	p.From = min(p.From, m)
	p.Mark.Settled = p.From
	c.floor = serverclock.NewFloor(c.calendar)
	c.next, c.unsettled = p.From, nil
	c.revision++
}
