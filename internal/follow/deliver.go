package follow

import (
	"context"
	"slices"

	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// maxGaps bounds the checkpoint where the back end refuses a whole kind of entry. Beyond
// it the position is held.
const maxGaps = 1000

// sifted is the new entries of a reply, and where they come from.
type sifted struct {
	*cursor.Read
	window cursor.Window
	cargo  ship.Cargo
}

func (s *Stream) sift(w cursor.Window, reply *cursor.Reply) *sifted {
	cargo := s.Cargo()
	cargo.Now, cargo.Date, cargo.Horizon = reply.Now, reply.Date, reply.Horizon
	cargo.Live, cargo.FirstLook = w.Open() && s.caughtUp, s.firstLook
	read := s.cursor.Sift(w, reply, cargo.Hasher)
	reply.Rows = nil // From here on only read holds rows, and lets go of each batch.
	return &sifted{read, w, cargo}
}

// deliver ships new entries in batches, and saves after each. After an error, the rest is
// left to be read again: REDCap is the buffer.
func (s *Stream) deliver(ctx context.Context, read *sifted) error {
	w := read.window
	s.account.Preview(w, read.Fresh, func(e *cursor.Entry) bool { return s.project.IsServiceAccount(e.Row.Username) }, s.clockForAccount())
	load := s.shipper.Open(read.cargo)
	for {
		parcels, err := load.Ship(ctx, read.Fresh)
		s.dirty = s.dirty || !w.Open() || slices.ContainsFunc(parcels, func(p ship.Parcel) bool { return p.Fate != ship.Skipped })
		s.noteActivity(parcels, read.cargo.Now)
		s.noteLandmarks(parcels, read.cargo.Hasher)
		owed, undated := markOwed(parcels)
		// A gap is made of minutes, so it cannot stand for a row that has none.
		if owed && err == nil && (undated || !w.Gap && len(s.cursor.Position().Gaps) >= maxGaps) {
			err = load.Refusal
		}
		if err != nil {
			s.cursor.Count(read.Read, read.Fresh[:len(parcels)])
			if consumererror.IsPermanent(err) && len(parcels) == 0 && !w.Gap {
				s.scout.refusedAt(read.Fresh[0].Minute)
			}
			return err
		}
		for _, minute := range s.cursor.Delivered(read.Read, len(parcels)) {
			s.logger.Warn("The back end refuses an entry but accepts others; its minute is kept as a gap and retried",
				zap.Stringer("minute", minute), zap.Error(load.Refusal))
			s.gapRetries.gapLeft(s.cursor.Position().Gaps)
		}
		if len(read.Fresh) == 0 {
			s.account.Settle(w, s.cursor.Position())
			return s.save(ctx)
		}
		if err := s.save(ctx); err != nil {
			return err
		}
	}
}

// markOwed tells the cursor's entries what became of their parcels.
func markOwed(parcels []ship.Parcel) (owed, undated bool) {
	for i := range parcels {
		if parcel := &parcels[i]; parcel.Fate == ship.Owed {
			parcel.Owed, owed, undated = true, true, undated || parcel.Undated
		}
	}
	return owed, undated
}

func (s *Stream) clockForAccount() owncalls.Clock {
	server := s.project.Server
	clock := owncalls.Clock{Calendar: server.Calendar, Tolerance: 1 + server.Clock.Spread(), Steady: server.Clock.Leeway() == 1}
	clock.Offset, _ = server.Clock.Offset()
	clock.Known, clock.SetBackFrom = server.Clock.Known(), s.setBackFrom()
	return clock
}

// setBackFrom returns the latest stamp from before the server's clock was last set back, or zero.
func (s *Stream) setBackFrom() wallclock.Minute {
	server, from := s.project.Server, s.cursor.Position().SetBackFrom
	if from.IsZero() {
		return 0
	}
	offset, _ := server.Clock.Offset()
	return wallclock.Of(from.In(server.Settings.Zone)) + offset
}
