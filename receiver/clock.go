package receiver

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Zones are whole quarters of an hour from UTC.
const offsetStep wallclock.Minute = 15

// serverClock estimates the server's time from its Date headers, and measures
// the error in timezone from the stamps of the receiver's own calls.
type serverClock struct {
	zone   *time.Location
	logger *zap.Logger

	mu sync.Mutex
	// last is the latest successful call that had a Date.
	last api.Call
	// zoneError is how far the server's wall clock is ahead of zone.
	zoneError wallclock.Minute
	measured  bool
}

func (c *serverClock) observe(call api.Call) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !call.Date.IsZero() {
		c.last = call
	}
}

// at converts a time on the collector's clock to the server's.
func (c *serverClock) at(t time.Time) time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.last.Date.IsZero() {
		return t.In(c.zone)
	}
	return c.last.Date.Add(t.Sub(c.last.Received)).In(c.zone)
}

// wallAt estimates the server's wall clock at a time on the collector's clock.
func (c *serverClock) wallAt(t time.Time) wallclock.Minute {
	zoneError, _ := c.knownError()
	return wallclock.Of(c.at(t)) + zoneError
}

// leastWallAt is wallAt for the westernmost zone.
func (c *serverClock) leastWallAt(t time.Time) wallclock.Minute {
	return wallclock.Westernmost(c.at(t))
}

func (c *serverClock) knownError() (zoneError wallclock.Minute, measured bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.zoneError, c.measured
}

// measure looks in an open window's rows for the row of the call before, and
// reports whether its stamp gave the server's offset.
func (c *serverClock) measure(rows []*logrow.Row, before, call api.Call) bool {
	// Over a longer time, another client's call could pass for another offset.
	if before.Date.IsZero() || call.Received.Sub(before.Sent) > 10*time.Minute {
		return false
	}
	i := slices.IndexFunc(rows, func(row *logrow.Row) bool { return owncalls.MethodOf(row) != "" })
	if i < 0 {
		return false
	}
	stamp, _, readable := wallclock.ParseStamp(rows[i].Timestamp)
	rough := stamp - wallclock.Of(before.Date.UTC())
	offset := (rough-wallclock.LeastOffset+1)/offsetStep*offsetStep + wallclock.LeastOffset
	if !readable || offset < wallclock.LeastOffset || offset > wallclock.MostOffset || max(rough-offset, offset-rough) > 1 {
		return false
	}

	configured := wallclock.OffsetOf(before.Date.In(c.zone))
	c.mu.Lock()
	defer c.mu.Unlock()
	switch offset - configured {
	case c.zoneError:
	case 0:
		c.logger.Info("timezone agrees with the server's clock again")
	default:
		c.logger.Warn("timezone disagrees with the server's clock, so timestamps are wrong; set it to the zone in the server's PHP settings",
			zap.Stringer("timezone", c.zone), zap.String("timezone_offset", formatOffset(configured)), zap.String("server_offset", formatOffset(offset)))
	}
	c.zoneError, c.measured = offset-configured, true
	return true
}

func formatOffset(offset wallclock.Minute) string {
	if offset < 0 {
		return fmt.Sprintf("UTC-%02d:%02d", int64(-offset/60), int64(-offset%60))
	}
	return fmt.Sprintf("UTC+%02d:%02d", int64(offset/60), int64(offset%60))
}

// checkZoneOnce measures the server's offset where a filter hides the rows that
// would show it. Only a warning depends on it, so a failure is not retried.
func (p *project) checkZoneOnce(ctx context.Context) {
	if _, measured := p.receiver.clock.knownError(); !measured && !p.probed && !keepsManagement(p.settings.Filters) {
		_, _, _ = p.probeClock(ctx)
	}
}

// probeClock reads the newest management rows to measure the server's offset. It
// returns them if the measurement worked; a token may be unable to see its own
// calls. readable says that the log could be read at all, whatever err is.
func (p *project) probeClock(ctx context.Context) (rows []*logrow.Row, readable bool, err error) {
	clock := p.receiver.clock
	begin := clock.wallAt(time.Now())
	p.probed = true
	for range 2 {
		before := p.lastCall
		rows, call, err := p.readLog(ctx, api.LogQuery{Filters: api.Filters{LogType: "manage"}, Begin: begin - 2})
		if err != nil {
			return nil, readable, err
		}
		if readable = true; clock.measure(rows, before, call) {
			return rows, true, nil
		}
		// The server's clock may be behind the first guess, but not behind this one.
		begin = clock.leastWallAt(time.Now())
	}
	return nil, true, nil
}
