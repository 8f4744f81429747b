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
// as when the server is given a zone further west.
func (c *Cursor) zoneSetBack(m Mark, proof serverclock.Proof) time.Duration {
	if m.Date.IsZero() || !proof.At.After(m.Date) {
		return 0
	}
	elapsed := wallclock.Minute(proof.At.Sub(m.Date) / time.Minute)
	least := c.calendar.Settled(c.calendar.AtLeast(m.Settled, elapsed), 0)
	measured := proof.Stamp + 1 // A proof claims a minute less than its row showed.
	if behind := least - measured; behind > 0 {
		return (behind + c.lookback).Duration()
	}
	return 0
}

// Rewind checks a reply for a server clock that was set back by more than the
// lookback, and so may stamp rows before the position. If it moves the position
// back it returns how far the clock jumped, and the reply must be dropped.
// What is read again keeps its uids.
func (c *Cursor) Rewind(reply *Reply) time.Duration {
	const roundingSlack, ordinaryDrift = 2 * time.Second, 30 * time.Second
	p := &c.position
	jump := max(p.Mark.setBack(reply), c.zoneSetBack(p.Mark, reply.Proof))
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
