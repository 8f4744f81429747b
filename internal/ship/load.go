package ship

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/emit"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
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
	// sent has, for each record of the batch, the index of its parcel.
	sent []int
	// owed has the fingerprints of the entries that are Owed.
	owed map[uint64]bool
}

// Open begins a load.
func (s *Shipper) Open(cargo Cargo) *Load {
	l := &Load{route: s.route, cargo: cargo, owed: map[uint64]bool{}}
	l.converter = converter{project: s.project, cargo: &l.cargo, parser: s.project.NewParser(), historyEnd: s.project.Server.Calendar.Settled(cargo.FirstStart, 0)}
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
	result, err := l.sender.Send(ctx, batch, (*packed)(l))
	if err != nil && !slices.Contains(result.Fates, emit.Accepted) {
		return nil, err
	}
	for i, fate := range result.Fates {
		l.parcels[l.sent[i]].Fate = [...]Fate{emit.Owed: Owed, emit.Accepted: Shipped, emit.Dropped: Dropped}[fate]
	}
	l.Refusal = cmp.Or(result.Refusal, l.Refusal)
	l.settle(ctx, l.parcels)
	return l.parcels, err
}

// pack fills a batch, and l.parcels, from the front of entries.
func (l *Load) pack(ctx context.Context, entries []cursor.Entry) *record.Batch {
	// Calls are used up only if the batch is accepted.
	batch, room, account := record.NewBatch(time.Now()), l.sender.Room(), l.project.Account.Copy()
	l.parcels = slices.Grow(l.parcels[:0], min(len(entries), usualBatch))
	l.sent = l.sent[:0]
	for i := range entries {
		entry := &entries[i]
		verdict := l.converter.judge(account, entry)
		if verdict == owncalls.Own {
			l.parcels = append(l.parcels, Parcel{Entry: entry, Fate: Skipped})
			continue
		}
		occurrence := l.converter.occurrence(entry)
		if !room.Admits(batch, occurrence.Time) {
			break
		}
		occurrence.OwnCall = verdict == owncalls.MaybeOwn
		l.parcels = append(l.parcels, Parcel{Entry: entry, Record: occurrence})
		parcel := &l.parcels[i]
		parsed := l.converter.parse(ctx, parcel)
		for _, flagger := range l.flaggers {
			flagger.Flag(ctx, &l.cargo, parsed, parcel)
		}
		batch.Add(parsed, parcel.Record)
		l.sent = append(l.sent, i)
	}
	return batch
}

// packed is a load as the [emit.Records] of its latest batch.
type packed Load

func (p *packed) UID(index int) keyed.UID {
	return p.parcels[p.sent[index]].Record.UID
}

func (p *packed) Add(ctx context.Context, index int, to *record.Batch) {
	parcel := &p.parcels[p.sent[index]]
	to.Add(p.converter.parse(ctx, parcel), parcel.Record)
}

// settle uses up the parcels' calls, counts them and shows them to the witnesses.
func (l *Load) settle(ctx context.Context, parcels []Parcel) {
	var counts health.Counts
	for i := range parcels {
		parcel := &parcels[i]
		// Identical rows are only counted, so none can be settled before an earlier one.
		if parcel.Fate == Owed || len(l.owed) > 0 && l.owed[parcel.Fingerprint()] {
			parcel.Fate, l.owed[parcel.Fingerprint()] = Owed, true
			if l.project.IsServiceAccount(parcel.Row.Username) {
				l.project.Account.Postpone()
			}
			continue
		}
		l.converter.judge(l.project.Account, parcel.Entry)
		switch parcel.Fate {
		case Skipped:
			counts.Skipped++
		case Shipped:
			counts.Shipped++
			if parcel.Operation == audit.Other {
				counts.Unrecognised++
			}
		default: // The sender counts what it drops.
		}
	}
	l.meter.Count(ctx, counts)
	for _, witness := range l.witnesses {
		witness.Settled(&l.cargo, parcels)
	}
}
