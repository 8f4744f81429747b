package follow

import (
	"context"

	"go.opentelemetry.io/collector/consumer/consumererror"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// maxGaps bounds the checkpoint where the back end refuses a whole kind of entry. Beyond
// it the position is held.
const maxGaps = 1000

// deliver ships a reply's new rows in batches, and saves after each. After an
// error, the rest is left to be read again: REDCap is the buffer.
func (s *Stream) deliver(ctx context.Context, w cursor.Window, reply *cursor.Reply, previewers ...Previewer) error {
	cargo := s.cargoOf(w, reply)
	read := s.cursor.Sift(w, reply, cargo.Hasher)
	reply.Rows = nil // From here on only read holds rows, and lets go of each batch.
	for _, p := range previewers {
		if err := p.Preview(ctx, &cargo, read.Fresh, w.Open()); err != nil {
			return err
		}
	}
	load := s.shipper.Open(cargo)
	for {
		parcels, err := load.Ship(ctx, read.Fresh)
		s.noteActivity(parcels, reply.Now)
		s.noteLandmark(parcels, &cargo)
		if owed, undated := markOwed(parcels); owed && err == nil {
			s.gapRetry.cause = load.Refusal
			// A gap is a minute, so it cannot stand for a row that has none.
			if undated || !w.Gap && len(s.cursor.Position().Gaps) >= maxGaps {
				err = load.Refusal
			}
		}
		if err != nil {
			s.cursor.Count(read, read.Fresh[:len(parcels)])
			if consumererror.IsPermanent(err) && len(parcels) == 0 && !w.Gap {
				s.scout.refusedAt(read.Fresh[0].Minute)
			}
			return err
		}
		s.cursor.Delivered(read, len(parcels))
		s.expireCredits()
		if err := s.project.Store.Save(ctx); err != nil || len(read.Fresh) == 0 {
			return err
		}
	}
}

func (s *Stream) cargoOf(w cursor.Window, reply *cursor.Reply) ship.Cargo {
	cargo := s.Cargo()
	cargo.Now, cargo.Date, cargo.Live, cargo.FirstLook = reply.Now, reply.Date, w.Open() && s.caughtUp, s.firstLook
	return cargo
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

func (s *Stream) expireCredits() {
	clock := s.project.Server.Clock
	offset, _ := clock.Offset()
	s.ledger.Expire(clock.Leeway(), func(first, last wallclock.Minute) bool {
		return s.cursor.Position().StillReads(first+offset, last+offset)
	})
}
