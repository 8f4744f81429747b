package baseline

import (
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Kind is what has become of delivered rows.
type Kind uint8

// The kinds of Change. Stored findings hold the values.
const (
	// Intact rows are no finding, but show where a run of erased ones ends.
	Intact Kind = iota
	Erased
	// Rewritten rows have other details.
	Rewritten
	// Relabelled rows have only another action or record key.
	Relabelled
)

// Change is about rows stamped from First to Last.
type Change struct {
	Kind        Kind
	First, Last wallclock.Minute
	// Count is the least number of rows that it can be.
	Count int
	// Flags has OwnCall for Erased rows and Removed for Rewritten ones, if it applies.
	Flags Flags
	// The rows now stand among the entries seen from SeenFrom up to SeenTo.
	SeenFrom, SeenTo int
}

// Difference is the result of a comparison.
type Difference struct {
	// Changes are in the order of the log.
	Changes []Change
	// Late has the places of the entries seen that were never delivered.
	Late []int
	// Kept is what to remember in place of the known entries. It lacks the late ones.
	Kept []Entry
}

// Found reports whether any of the changes is a finding.
func Found(changes []Change) bool {
	return slices.ContainsFunc(changes, func(c Change) bool { return c.Kind != Intact })
}

func appendChange(changes []Change, c Change) []Change {
	if n := len(changes); c.Kind == Intact && n > 0 && changes[n-1].Kind == Intact {
		changes[n-1].Last = c.Last
		return changes
	}
	return append(changes, c)
}

// Compare matches the entries seen in the log with those known, both oldest first.
// It leaves alone the minutes that were not read. On each entry seen it sets Skipped
// if that applies. The places in the result count from start.
func Compare(known, seen []Entry, start int, wasRead func(wallclock.Minute) bool) Difference {
	d := Difference{Kept: make([]Entry, 0, len(known))}
	for offset := 0; len(known) > 0 || offset < len(seen); {
		var minute wallclock.Minute
		if offset == len(seen) || len(known) > 0 && known[0].Minute < seen[offset].Minute {
			minute = known[0].Minute
		} else {
			minute = seen[offset].Minute
		}
		p := pairing{known: leading(known, minute), seen: leading(seen[offset:], minute), offset: start + offset}
		known, offset = known[len(p.known):], offset+len(p.seen)
		switch {
		case !wasRead(minute):
			d.Kept = append(d.Kept, p.known...)
		case slices.EqualFunc(p.known, p.seen, unchanged):
			copy(p.seen, p.known)
			d.Kept = append(d.Kept, p.known...)
			d.Changes = appendChange(d.Changes, Change{First: minute, Last: minute})
		default:
			p.match()
			p.report(&d)
		}
	}
	return d
}

func unchanged(known, seen Entry) bool {
	known.Flags &^= unshipped
	return known == seen
}

func leading(entries []Entry, minute wallclock.Minute) []Entry {
	n := 0
	for n < len(entries) && entries[n].Minute == minute {
		n++
	}
	return entries[:n]
}
