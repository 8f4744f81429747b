package baseline

import (
	"cmp"
	"context"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/shelf"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Recent is how far back entries are kept one by one at least, besides the rest of that day.
const Recent = 7 * wallclock.Day

// Baseline is one query's. It holds in memory only its head, and reads the rest from
// storage when asked. It is not safe for concurrent use.
type Baseline struct {
	shelf *shelf.Shelf
	head  head
	// loose are the newest entries, too few for a block. They are saved with the head.
	loose []Entry
	dirty bool
	// additions counts the batches that were added since the start.
	additions int

	// These have what was read for comparisons, until Release. Reading a day again for each of
	// its windows would cost a transaction each time.
	cachedDays  map[wallclock.Minute][]Entry
	cachedPages pages
}

// day is what is known of a day: its summary or, if that is nil, its entries.
type day struct {
	begin   wallclock.Minute
	summary *summary
	// entries are oldest first, and must not be changed in place.
	entries []Entry
}

// DayOf returns the first minute of m's day.
func DayOf(m wallclock.Minute) wallclock.Minute {
	return m - m%wallclock.Day
}

// New returns the empty baseline of a query that has delivered nothing from begin on,
// and has settled what is before a minute. epoch sets its keys apart from those of any
// earlier one on the shelf.
func New(s *shelf.Shelf, epoch int64, begin, settled wallclock.Minute) *Baseline {
	return &Baseline{
		shelf: s, dirty: true, cachedDays: map[wallclock.Minute][]Entry{}, cachedPages: pages{},
		head: head{Epoch: epoch, Begin: begin, Settled: settled, Blocks: map[wallclock.Minute][]int{}, Places: map[wallclock.Minute]int{}},
	}
}

// Epoch returns the one that the baseline was made with.
func (b *Baseline) Epoch() int64 {
	return b.head.Epoch
}

// Begin returns the minute from which every delivered entry is known.
func (b *Baseline) Begin() wallclock.Minute {
	return b.head.Begin
}

// Additions changes whenever rows are added.
func (b *Baseline) Additions() int {
	return b.additions
}

// RecentFrom returns the day from which on the log is recent or still has entries, which may be
// older if they have not been compared.
func (b *Baseline) RecentFrom(now wallclock.Minute) wallclock.Minute {
	from := DayOf(now - Recent)
	for day := range b.head.Blocks {
		from = min(from, day)
	}
	return max(from, b.head.Begin)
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

// useKey names the key of the entries that are added or compared from now on.
func (b *Baseline) useKey(hasher *keyed.Hasher) *describer {
	if id := hasher.KeyID(); id != b.head.KeyID {
		b.head.KeyID, b.dirty = id, true
		for i := range b.loose {
			b.loose[i].flags |= oldKey
		}
		b.Release(wallclock.Span{})
	}
	if len(b.head.UserKey) < 16 {
		b.head.UserKey, b.dirty = hasher.Text("the baseline's users"), true
	}
	key := []byte(b.head.UserKey)
	return &describer{hasher: hasher, userKey: [2]uint64{binary.BigEndian.Uint64(key), binary.BigEndian.Uint64(key[8:])}}
}

// detailed reports whether the entries of a day are kept one by one.
func (b *Baseline) detailed(day, now wallclock.Minute) bool {
	_, found := b.head.Blocks[day]
	return found || day >= DayOf(now-Recent) && day > b.head.Summarised
}

// eachDay yields the days of a span, until yield returns false.
func (b *Baseline) eachDay(ctx context.Context, span wallclock.Span, now wallclock.Minute, yield func(day) bool) error {
	for at := DayOf(span.Begin); at < span.End; at += wallclock.Day {
		d := day{begin: at}
		var err error
		if b.detailed(at, now) {
			d.entries, err = b.entries(ctx, at)
		} else {
			d.summary, err = b.summary(ctx, b.cachedPages, at)
		}
		if err != nil || !yield(d) {
			return err
		}
	}
	return nil
}

// Release frees what was read from storage, apart from the days of a span.
func (b *Baseline) Release(keep wallclock.Span) {
	lacks := func(begin, length wallclock.Minute) bool {
		return keep.Clip(wallclock.Span{Begin: begin, End: begin + length}).Empty()
	}
	maps.DeleteFunc(b.cachedDays, func(day wallclock.Minute, _ []Entry) bool { return lacks(day, wallclock.Day) })
	maps.DeleteFunc(b.cachedPages, func(first wallclock.Minute, _ *page) bool { return lacks(first, pageLength) })
}

// Reach returns how far into a span the log's reply should stay within a size in bytes. It
// covers at least a minute of entries or a part of a summary.
func (b *Baseline) Reach(ctx context.Context, span wallclock.Span, now wallclock.Minute, size int) (wallclock.Minute, error) {
	// Rows are about this long in JSON.
	const callSize, rowSize = 140, 300
	end := span.End
	take := func(at wallclock.Minute, calls, others int) {
		if at >= span.Begin {
			size -= calls*callSize + others*rowSize
		}
		if size < 0 && at > span.Begin && calls+others > 0 {
			end = min(end, at)
		}
	}
	err := b.eachDay(ctx, span, now, func(d day) bool {
		for i := range d.entries {
			switch e := &d.entries[i]; {
			case e.flags.has(retired):
			case e.flags.has(call):
				take(e.Minute, 1, 0)
			default:
				take(e.Minute, 0, 1)
			}
		}
		for at := d.begin; d.summary != nil && at < d.begin+wallclock.Day; at += partLength {
			part := d.summary.partAt(at)
			take(at, part.calls, part.size()-part.calls)
		}
		return d.begin+wallclock.Day < end
	})
	return end, err
}

// Divisible reports whether the entries before a minute can be compared without those
// from it on.
func (b *Baseline) Divisible(at, now wallclock.Minute) bool {
	return at%partLength == 0 || at <= b.head.Begin || b.detailed(DayOf(at), now)
}

// Widen returns the shortest span around one that can be compared by itself.
func (b *Baseline) Widen(span wallclock.Span, now wallclock.Minute) wallclock.Span {
	if !b.Divisible(span.Begin, now) {
		span.Begin -= span.Begin % partLength
	}
	if !b.Divisible(span.End, now) {
		span.End += partLength - span.End%partLength
	}
	span.Begin = max(span.Begin, b.head.Begin)
	return span
}

func (b *Baseline) entries(ctx context.Context, day wallclock.Minute) ([]Entry, error) {
	entries, cached := b.cachedDays[day]
	if !cached {
		var err error
		if entries, err = b.readBlocks(ctx, day, 0); err != nil {
			return nil, err
		}
		sortByMinute(entries)
		b.cachedDays[day] = entries
	}
	inBlocks := len(entries)
	entries = slices.Clip(entries)
	for _, e := range b.loose {
		if DayOf(e.Minute) == day {
			entries = append(entries, e)
		}
	}
	if len(entries) > inBlocks {
		sortByMinute(entries)
	}
	return entries, nil
}

func sortByMinute(entries []Entry) {
	byMinute := func(a, b Entry) int { return cmp.Compare(a.Minute, b.Minute) }
	if !slices.IsSortedFunc(entries, byMinute) {
		slices.SortStableFunc(entries, byMinute)
	}
}

// replace stores days in place of what eachDay gave. After an error it has changed nothing.
func (b *Baseline) replace(ctx context.Context, days []day) error {
	for _, d := range days {
		if d.summary != nil {
			if _, err := b.summary(ctx, b.cachedPages, d.begin); err != nil {
				return err
			}
		}
	}
	changed := pages{}
	for _, d := range days {
		b.dropBlocks(d.begin, 0)
		delete(b.head.Blocks, d.begin)
		b.loose = slices.DeleteFunc(b.loose, func(e Entry) bool { return DayOf(e.Minute) == d.begin })
		if d.summary == nil {
			b.writeBlocks(d.entries)
			b.cachedDays[d.begin] = d.entries
			continue
		}
		first := d.begin - d.begin%pageLength
		*b.cachedPages.summaryOf(d.begin), changed[first] = *d.summary, b.cachedPages[first]
		b.head.Summarised = max(b.head.Summarised, d.begin)
	}
	b.writePages(changed)
	return nil
}

// Summarise turns the entries of each day before a minute into a summary, unless the day
// overlaps one of some spans.
func (b *Baseline) Summarise(ctx context.Context, before wallclock.Minute, except wallclock.Spans) error {
	for begin := range b.head.Blocks {
		if begin >= DayOf(before) || except.Overlap(wallclock.Span{Begin: begin, End: begin + wallclock.Day}) {
			continue
		}
		entries, err := b.entries(ctx, begin)
		if err == nil {
			err = b.replace(ctx, []day{{begin: begin, summary: summarise(entries)}})
		}
		b.Release(wallclock.Span{})
		if err != nil {
			return err
		}
	}
	return nil
}
