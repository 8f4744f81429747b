// Package serverclock says what time the server thinks it is. A [Clock] gives the best
// estimate, for choosing what to ask; a [Floor] gives what is proven, for moving a position.
package serverclock

import (
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	// Zones are whole quarters of an hour from UTC.
	offsetStep wallclock.Minute = 15
	// A difference that no zone explains is steady after this many measurements.
	steadyAfter = 3
	// dateTolerance is how far Date may stray from the collector's clock unnoticed.
	dateTolerance = 30 * time.Second
	// The time between probes that change nothing doubles up to this.
	longestProbePause = 32 * time.Minute
)

// Clock estimates the server's time from its Date headers, and learns how the rows'
// stamps differ from those: by a wrong timezone, or a proxy with a clock of its own.
// It is safe for concurrent use.
type Clock struct {
	zone   *time.Location
	logger *zap.Logger

	mu sync.Mutex
	// last is the latest successful call that had a Date.
	last api.Call
	// offset is how far the stamps are ahead of Date in zone. agreeing counts the
	// measurements that have shown it, and told is the offset last logged.
	offset, told wallclock.Minute
	agreeing     int
	// assumed is set once an earlier run has given its offset.
	assumed bool
	// proof is from the latest measurement, and change from the latest that gave another offset.
	proof  Proof
	change Change

	dateJumps, stampJumps jumps
	// spread is how far the web nodes' clocks differ, once they are known to.
	spread wallclock.Minute
	// lastProbe is when MayProbe last agreed, and probes how often since the offset changed.
	lastProbe time.Time
	probes    int
	// proposed is the offset that a probe found, and proposedBy that probe's number.
	proposed   wallclock.Minute
	proposedBy int
}

// New returns the clock of a server that is believed to be in zone.
func New(zone *time.Location, logger *zap.Logger) *Clock {
	return &Clock{zone: zone, logger: logger}
}

// Observe learns from a successful call.
func (c *Clock) Observe(call api.Call) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if call.Date.IsZero() {
		return
	}
	if last := c.last; !last.Date.IsZero() {
		// Each header was written at some time during its call.
		jump := call.Date.Sub(last.Date) - call.Received.Sub(last.Received)
		if jump.Abs() > dateTolerance+call.Received.Sub(call.Sent)+last.Received.Sub(last.Sent) {
			c.jumped(&c.dateJumps, call.Received, jump)
		}
	}
	c.last = call
}

// At converts a time on the collector's clock to that of the Date header.
func (c *Clock) At(t time.Time) time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.last.Date.IsZero() {
		return t.In(c.zone)
	}
	return c.last.Date.Add(t.Sub(c.last.Received)).In(c.zone)
}

// WallAt estimates the stamp of a row written at a time on the collector's clock.
func (c *Clock) WallAt(t time.Time) wallclock.Minute {
	offset, _ := c.Offset()
	return wallclock.Of(c.At(t)) + offset
}

// LeastWallAt is WallAt for the westernmost zone.
func (c *Clock) LeastWallAt(t time.Time) wallclock.Minute {
	return wallclock.Westernmost(c.At(t))
}

// Offset returns how far the stamps are ahead of Date in the configured zone.
func (c *Clock) Offset() (offset wallclock.Minute, measured bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.offset, c.agreeing > 0
}

// Assume takes up the offset of an earlier run, which had some zone configured, until
// there is a measurement.
func (c *Clock) Assume(offset wallclock.Minute, zone *time.Location) {
	now := c.At(time.Now())
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.agreeing == 0 {
		c.offset = offset + wallclock.OffsetOf(now.In(zone)) - wallclock.OffsetOf(now)
		c.assumed = true
	}
}

// Known reports whether the offset was measured, in this run or an earlier one.
func (c *Clock) Known() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.assumed || c.agreeing > 0
}

// Spread returns how far the clocks of the server's web nodes are known to differ.
func (c *Clock) Spread() wallclock.Minute {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.spread
}

// Leeway returns how far a stamp may be from WallAt.
func (c *Clock) Leeway() wallclock.Minute {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := c.last.Received
	return 1 + max(c.spread, c.dateJumps.largest(now), c.stampJumps.largest(now))
}

// Confirm reports whether the stamp of a call's own row agrees with the offset, and counts
// that as a measurement. The row may instead be another's, up to later minutes after the call.
func (c *Clock) Confirm(stamp wallclock.Minute, call api.Call, later wallclock.Minute) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if call.Date.IsZero() || !c.agrees(stamp, call, later) {
		return false
	}
	c.measured(stamp-later, call)
	return true
}

// agrees allows for the minute to turn between the row and the header.
func (c *Clock) agrees(stamp wallclock.Minute, call api.Call, later wallclock.Minute) bool {
	seen := stamp - wallclock.Of(call.Date.In(c.zone))
	return seen-later-1 <= c.offset && c.offset <= seen+1
}

// MayProbe reports whether it is worth some requests to find out why a stamp disagrees. The
// offset is the server's, so one project at a time does that, and ever less often while the
// database lags.
func (c *Clock) MayProbe(now time.Time) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if now.Sub(c.lastProbe) > 2*longestProbePause {
		c.probes = 0
	}
	if now.Sub(c.lastProbe) < min(time.Minute/2<<min(c.probes, 10), longestProbePause) {
		return false
	}
	c.lastProbe, c.probes = now, c.probes+1
	return true
}

// Propose is Measure for a row that is only very likely a call's own. It takes two probes in a
// row that find the same offset.
func (c *Clock) Propose(stamp wallclock.Minute, call api.Call) bool {
	c.mu.Lock()
	seen := stamp - wallclock.Of(call.Date.In(c.zone))
	repeated := c.proposedBy > 0 && c.proposedBy == c.probes-1 && max(seen-c.proposed, c.proposed-seen) <= 1
	c.proposed, c.proposedBy = seen, c.probes
	c.mu.Unlock()
	return repeated && c.Measure(stamp, call)
}

// Measure takes the offset from a row that is known to be a call's own, and reports whether
// it could.
func (c *Clock) Measure(stamp wallclock.Minute, call api.Call) bool {
	fromUTC, configured := stamp-wallclock.Of(call.Date.UTC()), wallclock.OffsetOf(call.Date.In(c.zone))
	if call.Date.IsZero() || fromUTC < wallclock.LeastOffset-1 || fromUTC > wallclock.MostOffset+1 {
		return false
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.agrees(stamp, call, 0) {
		seen := fromUTC - configured
		if nearest := (fromUTC-wallclock.LeastOffset+1)/offsetStep*offsetStep + wallclock.LeastOffset; fromUTC-nearest <= 1 {
			seen = nearest - configured
		}
		if c.agreeing > 0 {
			c.jumped(&c.stampJumps, call.Received, (seen - c.offset).Duration())
		}
		c.offset, c.agreeing, c.probes = seen, 0, 0
		c.change = Change{At: call.Date, Stamp: stamp}
	}
	c.measured(stamp, call)
	return true
}

func (c *Clock) measured(stamp wallclock.Minute, call api.Call) {
	c.agreeing++
	c.proof = Proof{Stamp: stamp - 1, At: call.Date} // The row may be from the minute after.
	c.tell(wallclock.OffsetOf(call.Date.In(c.zone)))
}

// Proof returns what the latest measurement has shown.
func (c *Clock) Proof() Proof {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.proof
}

// Change is a measurement that disagreed with the offset: a call whose Date was At had a row with Stamp.
type Change struct {
	At    time.Time
	Stamp wallclock.Minute
}

// LastChange returns the latest such measurement, or the zero value.
func (c *Clock) LastChange() Change {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.change
}

// IsZoneError reports whether a wrong timezone explains an offset.
func IsZoneError(offset wallclock.Minute) bool {
	return offset != 0 && offset%offsetStep == 0
}

func (c *Clock) tell(configured wallclock.Minute) {
	switch {
	case c.offset == c.told:
		return
	case IsZoneError(c.offset):
		c.logger.Warn("timezone disagrees with the server's clock, so timestamps are wrong; set it to the zone in the server's PHP settings",
			zap.Stringer("timezone", c.zone), zap.String("timezone_offset", FormatOffset(configured)), zap.String("server_offset", FormatOffset(configured+c.offset)))
	case c.offset == 0 && IsZoneError(c.told):
		c.logger.Info("timezone agrees with the server's clock again")
	case c.agreeing < steadyAfter || c.spread > 0 || c.stampJumps.largest(c.last.Received) > 0:
		return
	case c.offset != 0:
		c.logger.Warn("The server's stamps differ steadily from its Date header, and the receiver allows for that; have the clocks of REDCap and its proxy checked, and timezone if it is hours",
			zap.Duration("stamps_ahead_by", c.offset.Duration()))
	}
	c.told = c.offset
}

func (c *Clock) jumped(record *jumps, at time.Time, by time.Duration) {
	if !record.add(at, by) {
		return
	}
	if c.spread == 0 {
		c.logger.Warn("The clocks of REDCap's web nodes differ, so entries are stamped out of order; the receiver allows for that, but ask REDCap's administrator to synchronise them",
			zap.Duration("by", record.largest(at).Duration()))
	}
	c.spread = max(c.spread, record.largest(at))
}

// FormatOffset writes an offset as UTC-05:00.
func FormatOffset(offset wallclock.Minute) string {
	if offset < 0 {
		return fmt.Sprintf("UTC-%02d:%02d", int64(-offset/60), int64(-offset%60))
	}
	return fmt.Sprintf("UTC+%02d:%02d", int64(offset/60), int64(offset%60))
}
