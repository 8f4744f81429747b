package baseline

import (
	"context"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Addition puts a batch of delivered rows into a Baseline. Call Expect with each row's
// minute, which does all the reading, then Add with each row, and then Finish.
type Addition struct {
	baseline  *Baseline
	describer *Describer
	now       wallclock.Minute
	// owed reports whether a settled minute is known to have rows still to come.
	owed func(wallclock.Minute) bool

	pages pages
	// reopened has the detailed days that get rows in minutes that were settled.
	reopened map[wallclock.Minute]*reopenedDay
	// day is that of the last row, and summary its summary if it has one.
	day     wallclock.Minute
	summary *Summary
}

// reopenedDay recognises repeats, as after the server's clock was set back.
type reopenedDay struct {
	entries []Entry
	byUID   map[identity]int
	counts  map[wallclock.Minute]int
	stale   map[wallclock.Minute]bool
	changed bool
}

type identity struct {
	minute wallclock.Minute
	uid    uint64
}

// NewAddition starts on a batch, given the server's wall clock.
func (b *Baseline) NewAddition(ctx context.Context, describer *Describer, now wallclock.Minute, owed func(wallclock.Minute) bool) (*Addition, error) {
	b.UseKey(describer.Hasher.KeyID())
	a := &Addition{baseline: b, describer: describer, now: now, owed: owed, pages: pages{}, reopened: map[wallclock.Minute]*reopenedDay{}}
	return a, b.age(ctx, now)
}

// Expect reads what it takes to add a row of a minute. An error changes nothing.
func (a *Addition) Expect(ctx context.Context, m wallclock.Minute) (err error) {
	b, day := a.baseline, DayOf(m)
	if day != a.day {
		a.day, a.summary = day, nil
		if !b.detailed(day, a.now) {
			a.summary, err = b.summary(ctx, a.pages, day)
		}
	}
	if err != nil || a.summary != nil || m >= b.head.Settled || a.reopened[day] != nil {
		return err
	}
	r := &reopenedDay{byUID: map[identity]int{}, counts: map[wallclock.Minute]int{}, stale: map[wallclock.Minute]bool{}}
	r.entries, err = b.entries(ctx, day)
	for i, e := range r.entries {
		r.byUID[identity{e.Minute, e.uid}] = i
		r.counts[e.Minute]++
		r.stale[e.Minute] = r.stale[e.Minute] || e.Flags.Has(stale)
	}
	a.reopened[day] = r
	return err
}

// Add remembers a row that was shipped or, as an own call, skipped. It reports whether
// this is the first record with its uid.
func (a *Addition) Add(row *cursor.Entry, shipped bool) (first bool) {
	if row.Undated || row.Minute < a.baseline.head.Begin {
		return shipped // No later reading could be matched with it.
	}
	return a.add(row, shipped)
}

// Adopt adds rows from before Begin, as if they had been shipped. After an error it has
// added none. Once all are in, call ExtendTo.
func (b *Baseline) Adopt(ctx context.Context, describer *Describer, now wallclock.Minute, rows []cursor.Entry) error {
	a, err := b.NewAddition(ctx, describer, now, func(wallclock.Minute) bool { return true })
	for i := 0; i < len(rows) && err == nil; i++ {
		err = a.Expect(ctx, rows[i].Minute)
	}
	if err != nil {
		return err
	}
	for i := range rows {
		a.add(&rows[i], true)
	}
	a.Finish()
	return nil
}

// ExtendTo moves Begin back.
func (b *Baseline) ExtendTo(begin wallclock.Minute) {
	b.head.Begin, b.dirty = begin, true
}

func (a *Addition) add(row *cursor.Entry, shipped bool) (first bool) {
	b, day := a.baseline, DayOf(row.Minute)
	if day != a.day {
		a.day, a.summary = day, nil
		if !b.detailed(day, a.now) {
			a.summary = a.pages.summaryOf(day)
		}
	}
	e := a.describer.Describe(row, a.summary == nil)
	if !shipped {
		e.Flags |= Skipped
	}
	settled := row.Minute < b.head.Settled
	if settled {
		b.Rewrites++
	}
	switch {
	case a.summary != nil:
		if settled && !a.owed(row.Minute) {
			e.Flags |= displacing
		}
		a.summary.PartAt(row.Minute).add(&e)
		b.head.Summarised = max(b.head.Summarised, day)
		return shipped
	case settled:
		r := a.reopened[day]
		if i, known := r.byUID[identity{e.Minute, e.uid}]; known {
			return shipped && r.ship(i)
		}
		if row.Sequence <= r.counts[row.Minute] && !a.owed(row.Minute) || r.stale[row.Minute] {
			e.Flags |= displacing
		}
	case row.Sequence <= b.head.Places[row.Minute]:
		e.Flags |= displacing
	default:
		b.head.Places[row.Minute] = row.Sequence
	}
	if r := a.reopened[day]; r != nil {
		r.entries = append(r.entries, e)
	}
	b.loose = append(b.loose, e)
	return shipped
}

// ship reports whether a known entry had not been shipped under its uid.
func (r *reopenedDay) ship(i int) (first bool) {
	if first = r.entries[i].Flags&unshipped != 0; first {
		r.entries[i].Flags &^= unshipped
		r.changed = true
	}
	return first
}

// Finish leaves the rows for the next save.
func (a *Addition) Finish() {
	b := a.baseline
	b.writePages(a.pages)
	for day, r := range a.reopened {
		if r.changed {
			b.dropEntries(day)
			b.writeBlocks(r.entries)
		}
	}
	if b.dirty = true; len(b.loose) >= shortestBlock {
		b.writeBlocks(b.loose)
		b.loose = nil
	}
	for i := range b.loose {
		if day := DayOf(b.loose[i].Minute); b.head.Days[day] == 0 {
			b.head.Days[day] = 0 // It is listed although it has no block yet.
		}
	}
}
