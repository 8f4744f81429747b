package baseline

import (
	"context"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Addition puts a batch of delivered rows into a Baseline. Call Expect with each row's
// minute, which does all the reading, then Add with each row, and then Finish.
type Addition struct {
	baseline  *Baseline
	describer *describer
	now       wallclock.Minute
	pages     pages
	// day is that of the last row, and summary its summary if it has one.
	day     wallclock.Minute
	summary *summary
}

// Delivery is how a row came to be delivered.
type Delivery struct {
	// Skipped is set if it was left out as one of the receiver's calls, and Late if a recheck found it.
	Skipped, Late bool
	// MayBeOwn is set unless it is known to be by another user than the token's.
	MayBeOwn bool
	// Owed is set if it is known not to have been delivered before, as in a gap.
	Owed bool
}

// NewAddition starts on a batch, given the key of its uids and the server's wall clock.
func (b *Baseline) NewAddition(ctx context.Context, hasher *keyed.Hasher, now wallclock.Minute) (*Addition, error) {
	a := &Addition{baseline: b, describer: b.useKey(hasher), now: now, pages: pages{}}
	return a, b.mergeBlocks(ctx, now)
}

// Expect reads what it takes to add a row of a minute. An error changes nothing.
func (a *Addition) Expect(ctx context.Context, m wallclock.Minute) (err error) {
	if day := DayOf(m); day != a.day {
		a.day, a.summary = day, nil
		if !a.baseline.detailed(day, a.now) {
			a.summary, err = a.baseline.summary(ctx, a.pages, day)
		}
	}
	return err
}

// Add remembers a row, unless no later reading could be matched with it.
func (a *Addition) Add(row *cursor.Entry, how Delivery) {
	if !row.Undated && row.Minute >= a.baseline.head.Begin {
		a.add(row, how)
	}
}

// Adopt adds rows from before Begin, as if they had been shipped. After an error it has
// added none. Once all are in, call ExtendTo.
func (b *Baseline) Adopt(ctx context.Context, hasher *keyed.Hasher, now wallclock.Minute, rows []cursor.Entry) error {
	a, err := b.NewAddition(ctx, hasher, now)
	for i := 0; i < len(rows) && err == nil; i++ {
		err = a.Expect(ctx, rows[i].Minute)
	}
	if err != nil {
		return err
	}
	for i := range rows {
		a.add(&rows[i], Delivery{MayBeOwn: true, Owed: true})
	}
	a.Finish()
	return nil
}

// ExtendTo moves Begin back.
func (b *Baseline) ExtendTo(begin wallclock.Minute) {
	b.head.Begin, b.dirty = begin, true
}

func (a *Addition) add(row *cursor.Entry, how Delivery) {
	b, day := a.baseline, DayOf(row.Minute)
	if day != a.day {
		a.day, a.summary = day, nil
		if !b.detailed(day, a.now) {
			a.summary = a.pages.summaryOf(day)
		}
	}
	e, _ := a.describer.describe(row)
	e.flags |= flagIf(how.Skipped, skipped) | flagIf(how.Late, late) | flagIf(e.flags.has(call) && how.MayBeOwn && !how.Skipped, shippedAsOwn)
	settled := row.Minute < b.head.Settled
	switch {
	// The summary may have the row already. If not, a recheck ships it once more, whereas a row
	// that is counted twice would pass for an erased one.
	case a.summary != nil && settled && !how.Owed:
		return
	case a.summary != nil:
		a.summary.partAt(row.Minute).add(&e)
		b.head.Summarised = max(b.head.Summarised, day)
		return
	case settled:
		e.flags |= flagIf(!how.Late, mayRepeat)
	default:
		taken := b.head.Places[row.Minute]
		e.flags |= flagIf(row.Sequence <= taken, mayRepeat)
		b.head.Places[row.Minute] = max(taken+1, row.Sequence)
	}
	b.loose = append(b.loose, e)
}

// Finish leaves the rows for the next save.
func (a *Addition) Finish() {
	b := a.baseline
	b.writePages(a.pages)
	for first := range a.pages {
		delete(b.cachedPages, first)
	}
	if len(b.loose) >= shortestBlock {
		sortByMinute(b.loose)
		b.writeBlocks(b.loose)
		b.loose = nil
	}
	for i := range b.loose {
		if day := DayOf(b.loose[i].Minute); b.head.Blocks[day] == nil {
			b.head.Blocks[day] = []int{} // The day has entries, although it has no block yet.
		}
	}
	b.additions, b.dirty = b.additions+1, true
}
