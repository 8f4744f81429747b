package baseline

import (
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// compareEntries compares a day that is known entry by entry.
func (c *comparer) compareEntries(d day) {
	known, rows := d.entries, rowsIn(c.rows, c.Span.Clip(wallclock.Span{Begin: d.begin, End: d.begin + wallclock.Day}))
	kept := make([]Entry, 0, len(known))
	for len(known) > 0 || len(rows) > 0 {
		var minute wallclock.Minute
		if len(rows) == 0 || len(known) > 0 && known[0].Minute < rows[0].Minute {
			minute = known[0].Minute
		} else {
			minute = rows[0].Minute
		}
		was, now := leading(known, minute), []Row(nil)
		if len(rows) > 0 && rows[0].Minute == minute {
			now = rowsIn(rows, minuteSpan(minute))
		}
		known, rows = known[len(was):], rows[len(now):]
		switch {
		case !c.Span.Contains(minute), slices.EqualFunc(was, now, isUnchanged):
			kept = append(kept, was...)
		case c.Unread.Contain(minute):
			kept = append(kept, was...)
			if slices.ContainsFunc(was, func(e Entry) bool { return !e.flags.has(gone | retired) }) {
				c.result.Uncompared = c.result.Uncompared.With(minuteSpan(minute))
			}
		default:
			kept = append(kept, c.compareMinute(minute, was, now)...)
		}
	}
	if !slices.Equal(kept, d.entries) {
		c.result.changedDays = append(c.result.changedDays, day{begin: d.begin, entries: kept})
	}
}

func isUnchanged(known Entry, row Row) bool {
	known.flags &^= ofDelivery
	return known == row.Entry
}

// minuteComparison works out what to remember of one minute.
type minuteComparison struct {
	*comparer
	*pairing
	polled bool
	kept   []Entry
	// isLate is set for each row that is to be shipped.
	isLate map[*Row]bool
	// undecided is set if an entry stays a suspect.
	undecided bool
}

// compareMinute returns the entries to keep.
func (c *comparer) compareMinute(minute wallclock.Minute, known []Entry, rows []Row) []Entry {
	polled := c.Polled(minute)
	if polled && slices.ContainsFunc(known, func(e Entry) bool { return e.flags.has(oldKey) }) {
		return known // Its undelivered rows cannot be told from the others.
	}
	m := minuteComparison{comparer: c, pairing: newPairing(mergeRepeats(known), rows), polled: polled, isLate: map[*Row]bool{}}
	for i, was := range m.known {
		switch match := m.matches[i]; {
		case was.flags.has(retired):
			m.kept = append(m.kept, was)
		case match.row == nil:
			m.takeMissing(was)
		default:
			m.takeMatched(was, match)
		}
	}
	if !m.undecided {
		for i := range m.kept {
			m.kept[i].flags &^= mayRepeat
		}
	}
	// A row beside an undecided one may yet turn out to be another form of it.
	for i := 0; i < len(rows) && !polled; i++ {
		if m.isLate[&rows[i]] || !m.taken[i] && !m.undecided {
			m.shipLate(&rows[i])
		}
	}
	return m.kept
}

func (m *minuteComparison) takeMissing(was Entry) {
	if was.flags.has(gone) && (!was.flags.has(hidden) || m.Blind) {
		m.kept = append(m.kept, was)
		return
	}
	change, decided := m.reportIfConfirmed(Suspect{Span: minuteSpan(was.Minute), was: was.uid}, func(j *judge) (Change, bool) { return j.missing(&was, m.pairing.rows) })
	if decided {
		was.flags = was.flags&^hidden | gone | flagIf(m.Blind && change.isUnexplained(), hidden)
	}
	m.kept = append(m.kept, was)
}

func (m *minuteComparison) takeMatched(was Entry, match match) {
	now := match.row
	hasReturned := was.flags.has(gone) && !was.flags.has(hidden)
	// The module rewrites a row within seconds, so the polls see it.
	byModule := (match.sharesRow || m.polled) && m.isAnnotated(&was, now)
	unexplained := false
	switch {
	case was.flags.has(oldKey):
		m.result.Unverified++
	case was.uid != now.uid && !hasReturned && !byModule:
		change, decided := m.reportIfConfirmed(Suspect{minuteSpan(was.Minute), was.uid, now.uid}, func(j *judge) (Change, bool) {
			return j.matched(&was, match, m.pairing.rows), true
		})
		if !decided {
			m.kept = append(m.kept, was)
			return
		}
		unexplained = change.isUnexplained()
		if change.NeedsNewLanguage {
			m.context.inOtherWords += countIf(!was.flags.has(call))
			m.context.callsInOtherWords = m.context.callsInOtherWords || was.flags.has(call)
		}
	}
	if was.uid != now.uid && !was.flags.has(skipped|uidNotShipped|oldKey) {
		m.kept = append(m.kept, Entry{Minute: was.Minute, uid: was.uid, traits: traits{flags: retired}})
	}
	switch {
	case match.sharesRow:
	// A rewritten row may as well be a late one beside an erased one. If its uid is known, it is an earlier form.
	case match.unproven, unexplained && m.timesShipped(now.uid) == 0:
		m.isLate[now] = true
	default:
		m.kept = append(m.kept, successor(&was, now.Entry))
	}
}

// successor returns the entry to keep for a row that was known as another.
func successor(was *Entry, now Entry) Entry {
	now.flags |= was.flags&(ofDelivery|mayRepeat) | flagIf(was.uid != now.uid && !was.flags.has(oldKey), uidNotShipped)
	// While REDCap does not show the reason, it is remembered, so that no other can be shown later.
	if was.flags&extraKeys&^now.flags != 0 && !was.flags.has(oldKey) && was.details == now.details {
		now.extra, now.flags = was.extra, now.flags&^extraKeys|was.flags&extraKeys
	}
	return now
}

// reportIfConfirmed reports a difference if it is confirmed and can be decided.
func (m *minuteComparison) reportIfConfirmed(s Suspect, how func(*judge) (Change, bool)) (change Change, decided bool) {
	if m.confirm(s) {
		change, decided = m.decide(s, how)
	}
	if decided {
		m.report(change)
	}
	m.undecided = m.undecided || !decided
	return change, decided
}

// timesShipped returns how many rows of the minute were shipped under a uid that they no longer have.
func (m *minuteComparison) timesShipped(uid uint64) (n uint64) {
	for i := range m.kept {
		if m.kept[i].flags.has(retired) && m.kept[i].uid == uid {
			n++
		}
	}
	return n
}

func (m *minuteComparison) shipLate(row *Row) {
	m.late = append(m.late, row)
	// A back end would take the row for a repeat of its twin, which had this uid before it was rewritten.
	if n := m.timesShipped(row.uid); n > 0 {
		if m.result.OtherUIDs == nil {
			m.result.OtherUIDs = map[keyed.UID]keyed.UID{}
		}
		const beyondAnyTwin = 1 << 63
		m.result.OtherUIDs[row.source.UID] = m.Hasher.UID(keyed.Digest(row.source.UID), beyondAnyTwin+n)
	}
}
