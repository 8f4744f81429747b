package baseline

import "slices"

// pairing matches the known entries of one minute with the rows that it has now. Stamp and user
// survive every innocent rewrite.
type pairing struct {
	known []Entry
	rows  []Row
	// matches has one for each known entry.
	matches []match
	// taken is set for each row that a known entry stands for.
	taken []bool
}

// match is the row that a known entry has become.
type match struct {
	// row is nil if the entry has none.
	row *Row
	// sharesRow is set if the row was delivered again in a later form, so that another entry
	// stands for it too.
	sharesRow bool
	// succeeds is set once the entry has been taken for the later form of another.
	succeeds bool
	// unproven is set if the key has changed, and the user has more rows in the minute than before.
	// Nothing says which of them are new.
	unproven bool
}

// likeness is what an entry and a row must share to be paired.
type likeness struct {
	uid                             uint64
	user, details, wording, subject uint32
}

// The fields that a step of the pairing compares, besides the user.
type fields int

const (
	byUID fields = 1 << iota
	byDetails
	byWording
	bySubject
	byUserAlone fields = 0
)

func (f fields) of(e *Entry, inFormat1 bool) likeness {
	l := likeness{user: e.user}
	if inFormat1 {
		l.user, f = uint32(e.shortUser), f&(byUID|byDetails)
	}
	if f&byUID != 0 {
		l.uid = e.uid
	}
	if f&byDetails != 0 {
		l.details = e.details
	}
	if f&byWording != 0 {
		l.wording = e.wording
	}
	if f&bySubject != 0 {
		l.subject = e.subject
	}
	return l
}

// sameDetails are the steps that pair rows whose details are as they were, the surest first.
var sameDetails = []fields{byDetails | byWording | bySubject, byDetails | bySubject, byDetails | byWording, byDetails}

// newPairing goes from the surest evidence to the weakest.
func newPairing(known []Entry, rows []Row) *pairing {
	p := &pairing{known: known, rows: rows, matches: make([]match, len(known)), taken: make([]bool, len(rows))}
	isExpected := func(e *Entry) bool { return !e.flags.has(gone) || e.flags.has(hidden) }
	current := func(e *Entry) bool { return isExpected(e) && !e.flags.has(oldKey) }
	reported := func(e *Entry) bool { return !isExpected(e) && !e.flags.has(oldKey) }

	p.pair(current, byUID)
	p.pair(reported, byUID)
	p.pair(current, sameDetails...)
	p.pair(reported, byDetails|bySubject)
	p.pairUnderOldKey(isExpected)
	p.pairWithLaterForms(current)
	p.pair(current, byWording|bySubject, byUserAlone)
	p.pairWithLaterForms(current)
	p.pairWithEarlierForms(current)
	return p
}

// pair gives the eligible entries the free rows that are like them, and returns their places.
// It begins with the latest entry, which may be a repeat of an earlier one, and with the earliest
// row, as that of identical rows has the uid that was shipped.
func (p *pairing) pair(eligible func(*Entry) bool, steps ...fields) (paired []int) {
	for _, step := range steps {
		// The index is 1 for entries of format 1.
		var free [2]map[likeness][]int
		for i, e := range slices.Backward(p.known) {
			if p.matches[i].row != nil || e.flags.has(retired) || !eligible(&p.known[i]) {
				continue
			}
			inFormat1 := e.flags.has(format1)
			index, key := countIf(inFormat1), step.of(&e, inFormat1)
			if free[index] == nil {
				free[index] = p.freeRows(step, inFormat1)
			}
			places := free[index][key]
			for len(places) > 0 && p.taken[places[0]] {
				places = places[1:]
			}
			if free[index][key] = places; len(places) > 0 {
				p.matches[i].row, p.taken[places[0]], paired = &p.rows[places[0]], true, append(paired, i)
			}
		}
	}
	return paired
}

func (p *pairing) freeRows(step fields, inFormat1 bool) map[likeness][]int {
	free := map[likeness][]int{}
	for i := range p.rows {
		if !p.taken[i] {
			key := step.of(&p.rows[i].Entry, inFormat1)
			free[key] = append(free[key], i)
		}
	}
	return free
}

// pairUnderOldKey goes by the user alone, as no other hash can be compared.
func (p *pairing) pairUnderOldKey(isExpected func(*Entry) bool) {
	paired := p.pair(func(e *Entry) bool { return e.flags.has(oldKey) && isExpected(e) }, byUserAlone)
	paired = append(paired, p.pair(func(e *Entry) bool { return e.flags.has(oldKey) }, byUserAlone)...)
	if len(paired) == 0 {
		return
	}
	left := p.freeRows(byUserAlone, false)
	for _, i := range paired {
		p.matches[i].unproven = len(left[byUserAlone.of(&p.matches[i].row.Entry, false)]) > 0
	}
}

// pairWithLaterForms finds the entries whose row was rewritten while its minute was being polled,
// and so was delivered again. Each entry with mayRepeat can stand for one, which may have displaced another.
func (p *pairing) pairWithLaterForms(current func(*Entry) bool) {
	var successors []int
	for i, m := range p.matches {
		if m.row != nil && !m.succeeds {
			successors = append(successors, i)
		}
	}
	for {
		successors = slices.DeleteFunc(successors, func(i int) bool { return !p.known[i].flags.has(mayRepeat) })
		if len(successors) == 0 {
			return
		}
		later := pairing{known: p.known, matches: p.matches, taken: make([]bool, len(successors))}
		offered := successors
		for _, i := range offered {
			later.rows = append(later.rows, *p.matches[i].row)
		}
		successors = slices.Concat(
			later.pair(func(e *Entry) bool { return e.flags.has(oldKey) && !e.flags.has(gone) }, byUserAlone),
			later.pair(current, sameDetails...), later.pair(current, byWording|bySubject),
		)
		// A row that has lost its details may have another action too.
		for i := range later.rows {
			p.matches[offered[i]].succeeds = later.taken[i] || later.rows[i].flags.has(removed)
			later.taken[i] = later.taken[i] || !later.rows[i].flags.has(removed)
		}
		successors = append(successors, later.pair(current, byUserAlone)...)
		for _, i := range successors {
			p.matches[i].sharesRow = true
		}
	}
}

// pairWithEarlierForms finds the entries with mayRepeat whose row has gone back to a form that was
// delivered before, as when a new key or language is given up.
func (p *pairing) pairWithEarlierForms(current func(*Entry) bool) {
	earlier := pairing{known: p.known, matches: p.matches}
	for _, m := range p.matches {
		if m.row != nil && !m.sharesRow {
			earlier.rows = append(earlier.rows, *m.row)
		}
	}
	earlier.taken = make([]bool, len(earlier.rows))
	paired := slices.Concat(
		earlier.pair(func(e *Entry) bool { return e.flags&(mayRepeat|oldKey|gone) == mayRepeat|oldKey }, byUserAlone),
		// Only the words may differ, or an erased twin would pass for a form of the other.
		earlier.pair(func(e *Entry) bool { return e.flags.has(mayRepeat) && current(e) && earlier.hasInOtherWords(e) }, byDetails|bySubject),
	)
	for _, i := range paired {
		p.matches[i].sharesRow = true
	}
}

func (p *pairing) hasInOtherWords(e *Entry) bool {
	return slices.ContainsFunc(p.rows, func(row Row) bool {
		return row.user == e.user && row.details == e.details && (row.wording != e.wording || (row.flags ^ e.flags).has(optionalKeys))
	})
}

// mergeRepeats returns a minute's entries with one for each uid. A row is added again when its
// minute is read again, as after the server's clock was set back.
func mergeRepeats(minute []Entry) []Entry {
	if len(minute) < 2 {
		return minute
	}
	merged, places := make([]Entry, 0, len(minute)), map[uint64]int{}
	for _, e := range minute {
		place, isRepeat := places[e.uid]
		switch {
		case e.flags.has(retired):
			merged = append(merged, e)
		case isRepeat:
			earlier := merged[place].flags
			e.flags = e.flags&^(mayRepeat|skipped) | earlier&mayRepeat | earlier&e.flags&skipped
			merged[place] = e
		default:
			places[e.uid], merged = len(merged), append(merged, e)
		}
	}
	return merged
}
