package baseline

import (
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// partLength is the time that a Part covers.
const partLength = 4 * wallclock.Hour

// summary stands for the entries of a day.
type summary [wallclock.Day / partLength]Part

// partAt returns the part that covers a minute of the day.
func (s *summary) partAt(m wallclock.Minute) *Part {
	return &s[m%wallclock.Day/partLength]
}

// Part stands for the entries of a stretch of partLength.
type Part struct {
	// first and last are the minutes of the oldest and newest entry, within the part.
	first, last uint8
	flags       partFlags

	// calls counts the rows that read like calls of the receiver's kinds. The other counts and the
	// keys leave those rows out, except in format 1.
	calls int

	// Of the rows, records are about a record, removed have lost their details, and unknown have unknown wording.
	rows, records, removed, unknown int
	// These are the optional keys that all of the rows had, and that any had.
	keysOfAll, keysOfAny flags
	sums

	// reported is the part's signature when its rows were reported as hidden, or zero.
	reported uint32
}

// sums has a hash of each row added up in every field, so that order does not matter. Narrower
// hashes are kept in the high bits, where a sum wraps around by itself.
type sums struct {
	// callSum stands for the minutes, users and methods of the calls, and the other fields for the
	// rest of the rows. It stays the same under a new key.
	callSum uint32
	// users stands for the minutes and users. It stays the same under a new key.
	users uint32
	// content stands for those and the details.
	content uint64
	// These stand for the content together with one more field of an Entry.
	wording, subject, extra uint32
	uids                    uint32
	// others stands for the content, wording and subject of the rows that are about no record.
	others uint32
}

// contentShift leaves 48 bits.
const contentShift = 16

// partFlags are stored, so their values cannot change. Format 1 had the first three.
type partFlags uint8

const (
	// oldKeyPart has sums under an earlier key.
	oldKeyPart partFlags = 1 << iota
	// unsurePart may count a row twice. Only format 1 made such parts.
	unsurePart
	// callShipped is set if it has a row that is shippedAsOwn.
	callShipped
	// format1Part has only the users, content and uids, all narrower.
	format1Part
	// guessedSubjects is set if a row about a record had no record key to bear its id out.
	guessedSubjects
)

func (p *Part) is(f partFlags) bool {
	return p.flags&f != 0
}

// size returns the number of all its rows.
func (p *Part) size() int {
	if p.is(format1Part) {
		return p.rows
	}
	return p.rows + p.calls
}

// countsAsCall reports whether a row goes into callSum in place of the other sums.
func (p *Part) countsAsCall(e *Entry) bool {
	return e.flags.has(call) && !p.is(format1Part)
}

// sumsOf returns what a row adds to the part's sums.
//
//nolint:gosec // Hashes are cut short on purpose.
func (p *Part) sumsOf(e *Entry) sums {
	// Mixing keeps the sums from staying the same when two rows swap a value.
	at := uint64(e.Minute % partLength)
	if p.is(format1Part) {
		place := at<<16 | uint64(e.shortUser)
		return sums{users: uint32(mix(place)) << 16, content: mix(place<<32|uint64(e.details)) << 32, uids: uint32(e.uid) << 16}
	}
	place := mix(at<<32 | uint64(e.user))
	if e.flags.has(call) {
		return sums{callSum: uint32(mix(place + uint64(e.subject)))}
	}
	content := mix(place + uint64(e.details))
	s := sums{
		users: uint32(place), content: content << contentShift, uids: uint32(e.uid),
		wording: uint32(mix(content + uint64(e.wording))), subject: uint32(mix(content + uint64(e.subject))),
	}
	if e.extra != 0 {
		s.extra = uint32(mix(content + uint64(e.extra)))
	}
	if !e.flags.has(aboutRecord) {
		s.others = uint32(mix(content + uint64(e.wording)<<32 + uint64(e.subject)))
	}
	return s
}

// mix is the last step of MurmurHash3.
func mix(x uint64) uint64 {
	x = (x ^ x>>33) * 0xff51afd7ed558ccd
	x = (x ^ x>>33) * 0xc4ceb9fe1a85ec53
	return x ^ x>>33
}

func (p *Part) add(e *Entry) {
	at := uint8(e.Minute % partLength) //nolint:gosec // A part has fewer than 256 minutes.
	if p.size() == 0 {
		p.first, p.last = at, at
	}
	p.first, p.last = min(p.first, at), max(p.last, at)
	if e.flags.has(call) {
		p.calls++
		p.setIf(e.flags.has(shippedAsOwn), callShipped)
	}
	p.sums = p.plus(p.sumsOf(e))
	if p.countsAsCall(e) {
		return
	}
	if p.rows == 0 {
		p.keysOfAll = optionalKeys
	}
	p.rows++
	p.keysOfAll, p.keysOfAny = p.keysOfAll&e.flags, p.keysOfAny|e.flags&optionalKeys
	p.records += countIf(e.flags.has(aboutRecord))
	p.removed += countIf(e.flags.has(removed))
	p.unknown += countIf(e.flags.has(unknownWording))
	p.setIf(e.flags.has(oldKey), oldKeyPart)
	p.setIf(e.flags.has(aboutRecord) && e.flags.has(subjectGuessed), guessedSubjects)
}

func (s sums) plus(more sums) sums {
	return sums{
		callSum: s.callSum + more.callSum, users: s.users + more.users, content: s.content + more.content, others: s.others + more.others,
		wording: s.wording + more.wording, subject: s.subject + more.subject, extra: s.extra + more.extra, uids: s.uids + more.uids,
	}
}

func (s sums) minus(less sums) sums {
	return s.plus(sums{
		callSum: -less.callSum, users: -less.users, content: -less.content, others: -less.others,
		wording: -less.wording, subject: -less.subject, extra: -less.extra, uids: -less.uids,
	})
}

func (p *Part) setIf(condition bool, f partFlags) {
	if condition {
		p.flags |= f
	}
}

func countIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// signature changes when a row comes, goes or gets other details, but not with its labels.
func (p *Part) signature() uint32 {
	return uint32(mix(uint64(p.size())<<32|uint64(p.users+p.callSum))+mix(p.content)) | 1 //nolint:gosec // It is cut short on purpose.
}

// summarise returns the summary of a day's entries.
func summarise(entries []Entry) *summary {
	var whole, visible summary
	for i := range entries {
		// Entries of format 1 can only go into a part of that format.
		whole.partAt(entries[i].Minute).setIf(entries[i].flags.has(format1) && !entries[i].flags.has(retired), format1Part)
	}
	for i := range whole {
		visible[i].flags = whole[i].flags
	}
	for len(entries) > 0 {
		minute := leading(entries, entries[0].Minute)
		entries = entries[len(minute):]
		for _, e := range withoutPossibleRepeats(mergeRepeats(minute)) {
			if !e.flags.has(retired|gone) || e.flags.has(hidden) {
				whole.partAt(e.Minute).add(&e)
			}
			if !e.flags.has(retired | gone) {
				visible.partAt(e.Minute).add(&e)
			}
		}
	}
	for i := range whole {
		if whole[i].size() == 0 {
			whole[i] = Part{}
		} else if whole[i].size() > visible[i].size() {
			whole[i].reported = visible[i].signature()
		}
	}
	return &whole
}

// withoutPossibleRepeats leaves out a user's entries of a minute if two of them may be one row, in
// two forms, and no comparison has told. A recheck then ships them once more, whereas a row that is
// counted twice would pass for an erased one.
func withoutPossibleRepeats(minute []Entry) []Entry {
	doubtful := map[uint16]bool{}
	for i := range minute {
		later := &minute[i]
		if later.flags.has(mayRepeat) && !doubtful[later.shortUser] {
			doubtful[later.shortUser] = slices.ContainsFunc(minute[:i], func(e Entry) bool { return mayBeEarlierForm(&e, later) })
		}
	}
	if len(doubtful) == 0 {
		return minute
	}
	return slices.DeleteFunc(slices.Clone(minute), func(e Entry) bool { return doubtful[e.shortUser] })
}

// mayBeEarlierForm reports whether an entry could be the row of a later one, before an innocent rewrite.
func mayBeEarlierForm(earlier, later *Entry) bool {
	switch {
	case earlier.shortUser != later.shortUser:
		return false
	case (earlier.flags | later.flags).has(oldKey | format1):
		return true
	case later.flags.has(call):
		return earlier.wording != later.wording || (earlier.flags ^ later.flags).has(optionalKeys)
	}
	// A row about no record may have been annotated.
	return earlier.details == later.details || later.flags.has(removed) || !later.flags.has(aboutRecord)
}
