package baseline

import (
	"cmp"
	"context"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Status is what a baseline knows of a row.
type Status int

// The statuses.
const (
	// Unknown rows may or may not have been delivered.
	Unknown Status = iota
	Shipped
	// Late rows are in a day that is known entry by entry, and were not delivered by the polls.
	Late
	// Skipped rows were left out as the receiver's own calls, if they are by its user.
	Skipped
)

// Statuses returns one for each of some rows, which are oldest first.
func (b *Baseline) Statuses(ctx context.Context, hasher *keyed.Hasher, now wallclock.Minute, entries []cursor.Entry) ([]Status, error) {
	if len(entries) == 0 {
		return nil, nil
	}
	rows, statuses := b.Describe(hasher, entries), make([]Status, 0, len(entries))
	err := b.eachDay(ctx, wallclock.Span{Begin: rows[0].Minute, End: rows[len(rows)-1].Minute + 1}, now, func(d day) bool {
		for known := d.entries; len(rows) > 0 && DayOf(rows[0].Minute) == d.begin; {
			minute := rows[0].Minute
			now := rowsIn(rows, minuteSpan(minute))
			for len(known) > 0 && known[0].Minute < minute {
				known = known[1:]
			}
			if d.summary == nil {
				statuses = append(statuses, statusesByEntries(leading(known, minute), now)...)
			} else {
				statuses = append(statuses, d.summary.partAt(minute).statuses(now)...)
			}
			rows = rows[len(now):]
		}
		return true
	})
	return statuses, err
}

func statusesByEntries(known []Entry, rows []Row) []Status {
	p, byRow := newPairing(mergeRepeats(known), rows), map[*Row]Status{}
	for i, m := range p.matches {
		if m.row == nil || m.unproven {
			continue
		}
		switch known := p.known[i].flags; {
		case known.has(skipped) && m.row.flags.has(call):
			byRow[m.row] = Skipped
		case !known.has(late):
			byRow[m.row] = Shipped
		}
	}
	statuses := make([]Status, len(rows))
	for i := range rows {
		statuses[i] = cmp.Or(byRow[&rows[i]], Late)
	}
	return statuses
}

// statuses knows only that a part's calls were skipped, if it has had some and none was shipped.
func (p *Part) statuses(rows []Row) []Status {
	statuses := make([]Status, len(rows))
	for i := range rows {
		if rows[i].flags.has(call) && p.calls > 0 && !p.is(callShipped) {
			statuses[i] = Skipped
		}
	}
	return statuses
}
