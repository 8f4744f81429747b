package baseline

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/shelf"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Recent is how far back entries are kept one by one, besides the rest of that day.
const Recent = 7 * wallclock.Day

// Baseline is one query's. It holds in memory only its head, and reads the rest from
// storage when asked. It is not safe for concurrent use.
type Baseline struct {
	shelf *shelf.Shelf
	head  head
	// loose are the newest entries, too few for a block. They are saved with the head.
	loose []Entry
	dirty bool
	// Rewrites counts the additions to minutes that were settled, which outdate a
	// reading made before.
	Rewrites int
}

// Day is what is known of a day: its Summary or, if that is nil, its Entries.
type Day struct {
	Begin   wallclock.Minute
	Summary *Summary
	// Entries are oldest first.
	Entries []Entry
}

// DayOf returns the first minute of m's day.
func DayOf(m wallclock.Minute) wallclock.Minute {
	return m - m%wallclock.Day
}

// New returns the empty baseline of a query that has delivered nothing from begin on,
// and has settled what is before a minute. epoch sets its keys apart from those of any
// earlier one on the shelf.
func New(s *shelf.Shelf, epoch int64, begin, settled wallclock.Minute) *Baseline {
	return &Baseline{shelf: s, dirty: true, head: head{
		Epoch: epoch, Begin: begin, Settled: settled,
		Days: map[wallclock.Minute]int{}, Places: map[wallclock.Minute]int{},
	}}
}

// Epoch returns the one that the baseline was made with.
func (b *Baseline) Epoch() int64 {
	return b.head.Epoch
}

// Begin returns the minute from which every delivered entry is known.
func (b *Baseline) Begin() wallclock.Minute {
	return b.head.Begin
}

// Settled returns the furthest that the query's position has been.
func (b *Baseline) Settled() wallclock.Minute {
	return b.head.Settled
}

// Settle records the query's position.
func (b *Baseline) Settle(from wallclock.Minute) {
	if from > b.head.Settled {
		b.head.Settled, b.dirty = from, true
		maps.DeleteFunc(b.head.Places, func(m wallclock.Minute, _ int) bool { return m < from })
	}
}

// UseKey names the key of the entries that are added or compared from now on.
func (b *Baseline) UseKey(id string) {
	if id != b.head.KeyID {
		b.head.KeyID, b.dirty = id, true
		for i := range b.loose {
			b.loose[i].Flags |= stale
		}
	}
}

// detailed reports whether the entries of a day are kept one by one.
func (b *Baseline) detailed(day, now wallclock.Minute) bool {
	_, found := b.head.Days[day]
	return found || day >= DayOf(now-Recent) && day > b.head.Summarised
}

// Days yields each day from begin up to end, until yield returns false.
func (b *Baseline) Days(ctx context.Context, begin, end, now wallclock.Minute, yield func(*Day) bool) error {
	loaded := pages{}
	for at := DayOf(begin); at < end; at += wallclock.Day {
		day := &Day{Begin: at}
		var err error
		if b.detailed(at, now) {
			day.Entries, err = b.entries(ctx, at)
		} else {
			day.Summary, err = b.summary(ctx, loaded, at)
		}
		if err != nil || !yield(day) {
			return err
		}
	}
	return nil
}

// Reach returns how far from begin, and up to end, the log's reply should stay within
// a size in bytes. It covers at least a minute of entries or a part of a summary.
func (b *Baseline) Reach(ctx context.Context, begin, end, now wallclock.Minute, size int) (wallclock.Minute, error) {
	// Rows are about this long in JSON.
	const ownCallSize, rowSize = 140, 300
	take := func(at wallclock.Minute, rows, ownCalls int) {
		if at >= begin {
			size -= ownCalls*ownCallSize + (rows-ownCalls)*rowSize
		}
		if size < 0 && at > begin && rows > 0 {
			end = min(end, at)
		}
	}
	err := b.Days(ctx, begin, end, now, func(day *Day) bool {
		for i := range day.Entries {
			take(day.Entries[i].Minute, 1, int(day.Entries[i].Flags&OwnCall/OwnCall))
		}
		for at := day.Begin; day.Summary != nil && at < day.Begin+wallclock.Day; at += PartLength {
			take(at, day.Summary.PartAt(at).count, day.Summary.PartAt(at).ownCalls)
		}
		return day.Begin+wallclock.Day < end
	})
	return end, err
}

// Divisible reports whether the entries before a minute can be compared without those
// from it on.
func (b *Baseline) Divisible(at, now wallclock.Minute) bool {
	return at%PartLength == 0 || b.detailed(DayOf(at), now)
}

func (b *Baseline) entries(ctx context.Context, day wallclock.Minute) ([]Entry, error) {
	var entries []Entry
	for i := range b.head.Days[day] {
		var err error
		if entries, err = b.readBlock(ctx, entries, day, i); err != nil {
			return nil, err
		}
	}
	for _, e := range b.loose {
		if DayOf(e.Minute) == day {
			entries = append(entries, e)
		}
	}
	slices.SortStableFunc(entries, func(a, b Entry) int { return cmp.Compare(a.Minute, b.Minute) })
	return entries, nil
}

// Replace stores days in place of what Days gave. After an error it has changed nothing.
func (b *Baseline) Replace(ctx context.Context, days []*Day) error {
	changed := pages{}
	for _, day := range days {
		if day.Summary != nil {
			summary, err := b.summary(ctx, changed, day.Begin)
			if err != nil {
				return err
			}
			*summary = *day.Summary
		}
	}
	b.writePages(changed)
	for _, day := range days {
		b.dropEntries(day.Begin)
		b.writeBlocks(day.Entries)
		if day.Summary != nil {
			b.head.Summarised = max(b.head.Summarised, day.Begin)
		}
	}
	return nil
}

func (b *Baseline) dropEntries(day wallclock.Minute) {
	for i := range b.head.Days[day] {
		b.shelf.Delete(b.blockKey(day, i))
	}
	delete(b.head.Days, day)
	b.loose, b.dirty = slices.DeleteFunc(b.loose, func(e Entry) bool { return DayOf(e.Minute) == day }), true
}

// age turns the days that are no longer recent into summaries.
func (b *Baseline) age(ctx context.Context, now wallclock.Minute) error {
	for day := range b.head.Days {
		if day >= DayOf(now-Recent) {
			continue
		}
		entries, err := b.entries(ctx, day)
		if err != nil {
			return err
		}
		summary := &Summary{}
		for i := range entries {
			summary.PartAt(entries[i].Minute).add(&entries[i])
		}
		if err := b.Replace(ctx, []*Day{{Begin: day, Summary: summary}}); err != nil {
			return err
		}
	}
	return nil
}
