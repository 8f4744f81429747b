package baseline

import "github.com/redcap-otel/otelcol-redcap/internal/wallclock"

// PartLength is the time that a Part covers. A late row in old history has its whole
// part sent again, and two changes in one part can hide each other.
const PartLength = 4 * wallclock.Hour

// Summary stands for the entries of a day.
type Summary [wallclock.Day / PartLength]Part

// Part stands for the entries of a stretch of PartLength.
type Part struct {
	count, ownCalls, removed int
	// first and last are the minutes of the oldest and newest entry, within the part.
	first, last uint8
	// Each sum is of one hash of every entry.
	details     uint32
	uids, users uint16
	flags       partFlags
}

// partFlags are stored, so their values cannot change.
type partFlags uint8

const (
	// stalePart has sums under an earlier key.
	stalePart partFlags = 1 << iota
	// unsurePart may count a row twice.
	unsurePart
	// ownCallShipped is set if not every row like an own call was skipped.
	ownCallShipped
	partFlagBits = iota
)

// PartAt returns the part that covers a minute of the day.
func (s *Summary) PartAt(m wallclock.Minute) *Part {
	return &s[m%wallclock.Day/PartLength]
}

// MarkSkipped sets Skipped on the entries seen that read like own calls, if the part
// has had such rows and none of them was shipped.
func (p *Part) MarkSkipped(seen []Entry) {
	for i := range seen {
		if seen[i].Flags.Has(OwnCall) && p.ownCalls > 0 && p.flags&ownCallShipped == 0 {
			seen[i].Flags |= Skipped
		}
	}
}

//nolint:gosec // Hashes are cut short on purpose, and a part has fewer than 256 minutes.
func (p *Part) add(e *Entry) {
	if e.Flags.Has(gone) {
		return
	}
	at := uint8(e.Minute % PartLength)
	if p.count++; p.count == 1 {
		p.first = at
	}
	p.first, p.last = min(p.first, at), max(p.last, at)
	// Mixing keeps the sums from staying the same when two rows swap a value.
	place := uint64(at)<<16 | uint64(e.user)
	p.users += uint16(mix(place))
	p.details += uint32(mix(place<<32 | uint64(e.details)))
	p.uids += uint16(e.uid)
	if e.Flags.Has(Removed) {
		p.removed++
	}
	if e.Flags.Has(OwnCall) {
		p.ownCalls++
	}
	if e.Flags&(OwnCall|Skipped) == OwnCall {
		p.flags |= ownCallShipped
	}
	if e.Flags.Has(stale) {
		p.flags |= stalePart
	}
	if e.Flags.Has(displacing) {
		p.flags |= unsurePart
	}
}

// mix is the last step of MurmurHash3.
func mix(x uint64) uint64 {
	x = (x ^ x>>33) * 0xff51afd7ed558ccd
	x = (x ^ x>>33) * 0xc4ceb9fe1a85ec53
	return x ^ x>>33
}

// Compare matches the part that starts at begin with all the entries seen in it, the
// first of which has the place offset. It returns what to remember in its place, and
// the least number of late entries.
func (p *Part) Compare(begin wallclock.Minute, seen []Entry, offset int) (kept Part, changes []Change, late int) {
	for i := range seen {
		kept.add(&seen[i])
	}
	if kept.flags = p.flags & ownCallShipped; kept.ownCalls > p.ownCalls {
		kept.flags = ownCallShipped
	}
	if late = max(kept.count-p.count, 0); kept.count == p.count && kept.users != p.users {
		late = 1
	}
	if p.count == 0 {
		return kept, nil, late
	}
	intact := Change{First: begin + wallclock.Minute(kept.first), Last: begin + wallclock.Minute(kept.last)}
	change := Change{
		First: begin + wallclock.Minute(p.first), Last: begin + wallclock.Minute(p.last),
		Count: 1, SeenFrom: offset, SeenTo: offset + len(seen),
	}
	switch {
	case kept.count > p.count, p.flags&unsurePart != 0 && kept.count > 0:
	case kept.count < p.count || late > 0:
		change.Kind, change.Count = Erased, max(p.count-kept.count, 1)
		if kept.ownCalls < p.ownCalls {
			change.Flags = OwnCall
		}
		return kept, p.around(change, &kept, intact), late
	case p.flags&stalePart != 0:
	case kept.details != p.details && kept.removed > p.removed:
		change.Kind, change.Count, change.Flags = Rewritten, kept.removed-p.removed, Removed
	case kept.details != p.details:
		change.Kind = Rewritten
	case kept.uids != p.uids:
		change.Kind = Relabelled
	}
	return kept, []Change{change}, late
}

// around puts the rows that are left on each side of the erased ones on which they may be.
func (p *Part) around(erased Change, kept *Part, intact Change) []Change {
	switch lostFirst, lostLast := kept.first > p.first, kept.last < p.last; {
	case kept.count == 0:
		return []Change{erased}
	case lostFirst && !lostLast:
		return []Change{erased, intact}
	case lostLast && !lostFirst:
		return []Change{intact, erased}
	}
	return []Change{intact, erased, intact}
}
