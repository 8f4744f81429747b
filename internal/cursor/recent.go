package cursor

import (
	"cmp"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// recentSpan is how far back a [Recent] reaches.
const recentSpan = 2 * wallclock.Day

// Recent has a checksum of the rows delivered from each of the last hours. When the server
// moves, it shows from which minute on the new one has rows that the old one did not.
// A checksum that is wrong, as after rows were delivered twice, causes only repeats.
type Recent struct {
	// Since is the first minute whose rows are counted.
	Since wallclock.Minute
	// Hours are those that have rows, in order.
	Hours []HourSum
	// KeyID names the key of the hours' Cores.
	KeyID string
}

// HourSum adds up the rows of the hour from Begin. Neither sum covers a row's action, which
// changes with an upgrade or another language.
type HourSum struct {
	Begin wallclock.Minute
	// Cores covers each row's minute and [Core]. It is zero if the key has changed since.
	Cores uint32
	// Lengths covers each row's minute, user and length of details. It needs no key.
	Lengths uint32
}

func (h *HourSum) add(minute wallclock.Minute, row *logrow.Row, hasher *keyed.Hasher) {
	// The weight brings the minute into the sums. It is odd, so that multiplying by it loses no bit.
	weight := 2*uint32(minute-h.Begin) + 1 //nolint:gosec // It is a minute of the hour.
	h.Cores += weight * uint32(CoreOf(row, hasher))
	h.Lengths += weight * shapeOf(&logrow.Row{Username: row.Username, Details: row.Details})
}

func hourOf(m wallclock.Minute) wallclock.Minute {
	return m - m%wallclock.Hour
}

func (r *Recent) find(begin wallclock.Minute) (index int, found bool) {
	return slices.BinarySearchFunc(r.Hours, begin, func(h HourSum, m wallclock.Minute) int { return cmp.Compare(h.Begin, m) })
}

// Add counts a row that was delivered when the server's clock showed now, and forgets the
// hours that have become too old.
func (r *Recent) Add(minute wallclock.Minute, row *logrow.Row, hasher *keyed.Hasher, now wallclock.Minute) {
	if oldest := hourOf(now - recentSpan - wallclock.Hour); oldest > r.Since {
		kept, _ := r.find(oldest)
		r.Since, r.Hours = oldest, slices.Delete(r.Hours, 0, kept)
	}
	// Stamps from the far future would make the list grow without bound.
	if minute < r.Since || minute > now+recentSpan {
		return
	}
	if keyID := hasher.KeyID(); keyID != r.KeyID {
		r.KeyID = keyID
		for i := range r.Hours {
			r.Hours[i].Cores = 0
		}
	}
	i, found := r.find(hourOf(minute))
	if !found {
		r.Hours = slices.Insert(r.Hours, i, HourSum{Begin: hourOf(minute)})
	}
	hour := &r.Hours[i]
	keyChanged := found && hour.Cores == 0
	hour.add(minute, row, hasher)
	if keyChanged {
		hour.Cores = 0
	}
}

// Span returns the whole hours to compare for a position.
func (r *Recent) Span(from wallclock.Minute) (begin, end wallclock.Minute) {
	last := from
	if len(r.Hours) > 0 {
		last = max(last, r.Hours[len(r.Hours)-1].Begin)
	}
	return hourOf(from - recentSpan), hourOf(last) + wallclock.Hour
}

// DatedEntries returns a reply's rows that are stamped within its window, oldest first.
func DatedEntries(w Window, reply *Reply) []Entry {
	dated, _, _ := place(w, reply)
	return dated
}

// FirstNew returns the minute of the first entry that may not have been delivered, or limit if
// that is earlier. The entries must be those of whole hours, oldest first, and are used up.
// counted selects the rows that Add was given.
func (r *Recent) FirstNew(entries []Entry, counted func(*logrow.Row) bool, hasher *keyed.Hasher, limit wallclock.Minute) wallclock.Minute {
	entries = slices.DeleteFunc(entries, func(e Entry) bool { return e.Minute < r.Since || !counted(e.Row) })
	for len(entries) > 0 {
		n := 1
		for n < len(entries) && hourOf(entries[n].Minute) == hourOf(entries[0].Minute) {
			n++
		}
		if delivered := r.deliveredOf(entries[:n], hasher); delivered < n {
			return min(entries[delivered].Minute, limit)
		}
		entries = entries[n:]
	}
	return limit
}

// deliveredOf returns how many of an hour's oldest rows add up to its checksum, or zero.
func (r *Recent) deliveredOf(rows []Entry, hasher *keyed.Hasher) int {
	sum := HourSum{Begin: hourOf(rows[0].Minute)}
	i, found := r.find(sum.Begin)
	if !found {
		return 0
	}
	want := r.Hours[i]
	hasCores := want.Cores != 0 && r.KeyID == hasher.KeyID()
	for n, e := range rows {
		sum.add(e.Minute, e.Row, hasher)
		if sum.Lengths == want.Lengths && (sum.Cores == want.Cores || !hasCores) {
			return n + 1
		}
	}
	return 0
}
