package follow

import (
	"context"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	// scoutAfter refusals in a row, the entries in hand are known to settle nothing.
	scoutAfter      = 3
	firstScoutWidth = wallclock.Hour
	widestScout     = 180 * wallclock.Day
)

// scout looks beyond a window of which the pipeline accepts nothing. That is most likely
// an expired credential, but bad records that are alone in their window would look the
// same and hold the position for ever. If a later entry is accepted, they are to blame.
type scout struct {
	// stuck is the minute of the first entry that was refused, and refusals how often.
	stuck    wallclock.Minute
	refusals int
	due      bool
	// The next look begins at from.
	from, width wallclock.Minute
}

func (c *scout) refusedAt(minute wallclock.Minute) {
	if c.stuck != minute {
		*c = scout{stuck: minute}
	}
	c.refusals++
	c.due = c.refusals >= scoutAfter
}

// sendScout reads one window further on and ships one entry of it, if that is due. It
// ignores failures, as the sweep reports them.
func (s *Stream) sendScout(ctx context.Context) {
	c, now := &s.scout, s.project.Now()
	if !c.due {
		return
	}
	if c.due = false; c.from == 0 || c.from > now {
		c.from, c.width = max(c.stuck+1, s.cursor.Position().From), firstScoutWidth
	}
	w := cursor.Window{Begin: c.from, End: c.from + c.width, Width: c.width}
	reply, err := s.read(ctx, w)
	if err != nil {
		c.width = max(c.width/16, 1)
		return
	}
	c.from, c.width = w.End, min(8*c.width, widestScout)
	read := s.sift(w, reply)
	// The first entry of the last minute has no twin before it.
	entries := slices.DeleteFunc(read.Fresh, func(e cursor.Entry) bool { return e.Undated || s.project.IsServiceAccount(e.Row.Username) })
	if len(entries) == 0 {
		return
	}
	i := slices.IndexFunc(entries, func(e cursor.Entry) bool { return e.Minute == entries[len(entries)-1].Minute })
	parcels, _ := s.shipper.Open(read.cargo).Ship(ctx, entries[i:i+1])
	markOwed(parcels)
	s.cursor.Count(read.Read, entries[i:i+len(parcels)])
	s.dirty = s.dirty || len(parcels) > 0
}
