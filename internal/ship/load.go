package ship

import (
	"context"
	"slices"
	"time"

	"go.opentelemetry.io/collector/consumer/consumererror"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/record"
)

// usualBatch is a little more than the number of everyday entries in a full batch.
const usualBatch = 1700

// Load ships the entries of one reply, a batch at a time.
type Load struct {
	// Refusal is the pipeline's error for the latest parcel that it left Owed.
	Refusal error

	route
	cargo     Cargo
	converter converter
	parcels   []Parcel
	// owed has the fingerprints of the entries that are Owed.
	owed map[uint64]bool
}

// Open begins a load.
func (s *Shipper) Open(cargo Cargo) *Load {
	l := &Load{route: s.route, cargo: cargo, owed: map[uint64]bool{}}
	l.converter = converter{project: s.project, cargo: &l.cargo, parser: s.project.NewParser()}
	return l
}

// Ship sends one batch from the front of entries, and returns a parcel for each entry
// that it dealt with, valid until the next call. The witnesses have seen them, even if
// there is an error too, so the caller must note them and then save.
//
// Without an error, an Owed parcel was refused for good while others were accepted. With
// one, it may not even have been sent. A permanent error means that the pipeline
// accepted nothing that could have told a bad record from a bad credential.
func (l *Load) Ship(ctx context.Context, entries []cursor.Entry) ([]Parcel, error) {
	batch := l.pack(ctx, entries)
	for _, witness := range l.witnesses {
		if err := witness.Expect(ctx, &l.cargo, l.parcels); err != nil {
			return nil, err
		}
	}
	parcels, size := l.parcels, batch.Size()
	err := l.outlet.send(ctx, batch, l.project.Resource())
	switch {
	case err == nil:
		if i := slices.IndexFunc(parcels, func(p Parcel) bool { return p.Fate == Shipped }); i >= 0 {
			l.strikes.passed(&parcels[i])
		}
	case consumererror.IsPermanent(err):
		parcels, err = l.sortOut(ctx, size, err)
	default:
		return nil, err
	}
	l.settle(ctx, parcels)
	return parcels, err
}

// pack fills a batch, and l.parcels, from the front of entries.
func (l *Load) pack(ctx context.Context, entries []cursor.Entry) *record.Batch {
	// Credits are spent only if the batch is accepted.
	batch, room, credits := record.NewBatch(time.Now()), l.room(), l.project.Ledger.Draft()
	l.parcels = slices.Grow(l.parcels[:0], min(len(entries), usualBatch))
	for i := range entries {
		entry := &entries[i]
		verdict := l.converter.account(credits, entry)
		if verdict == owncalls.Own {
			l.parcels = append(l.parcels, Parcel{Entry: entry, Fate: Skipped})
			continue
		}
		occurrence := l.converter.occurrence(entry)
		if !room.admits(batch, occurrence.Time) {
			break
		}
		occurrence.OwnCall = verdict == owncalls.MaybeOwn
		l.parcels = append(l.parcels, Parcel{Entry: entry, Record: occurrence})
		parcel := &l.parcels[i]
		parsed := l.converter.parse(ctx, parcel)
		for _, marker := range l.markers {
			marker.Mark(ctx, &l.cargo, parsed, parcel)
		}
		batch.Add(parsed, parcel.Record)
	}
	return batch
}

// resend sends some parcels in a new batch.
func (l *Load) resend(ctx context.Context, parcels []*Parcel) error {
	batch := record.NewBatch(time.Now())
	for _, parcel := range parcels {
		batch.Add(l.converter.parse(ctx, parcel), parcel.Record)
	}
	return l.outlet.send(ctx, batch, l.project.Resource())
}

// settle spends the parcels' credits, counts them and shows them to the witnesses.
func (l *Load) settle(ctx context.Context, parcels []Parcel) {
	var counts health.Counts
	for i := range parcels {
		parcel := &parcels[i]
		// Identical rows are only counted, so none can be settled before an earlier one.
		if parcel.Fate == Owed || len(l.owed) > 0 && l.owed[parcel.Fingerprint()] {
			parcel.Fate, l.owed[parcel.Fingerprint()] = Owed, true
			continue
		}
		l.converter.account(l.project.Ledger, parcel.Entry)
		switch parcel.Fate {
		case Skipped:
			counts.Skipped++
		case Dropped:
			counts.Dropped++
		default:
			if counts.Shipped++; parcel.Operation == audit.Other {
				counts.Unrecognised++
			}
		}
	}
	l.meter.Count(ctx, counts)
	for _, witness := range l.witnesses {
		witness.Settled(&l.cargo, parcels)
	}
}
