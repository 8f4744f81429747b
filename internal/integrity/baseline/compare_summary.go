package baseline

import (
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// compareSummary compares the parts of a day that the reading has whole. The baseline has nothing
// from before begin.
func (c *comparer) compareSummary(d day, begin wallclock.Minute) {
	kept := *d.summary
	for at := d.begin; at < d.begin+wallclock.Day; at += partLength {
		span := wallclock.Span{Begin: max(at, begin), End: at + partLength}
		if !span.Empty() && span.Clip(c.Span) == span {
			*kept.partAt(at) = c.comparePart(kept.partAt(at), span)
		}
	}
	if kept != *d.summary {
		c.result.changedDays = append(c.result.changedDays, day{begin: d.begin, summary: &kept})
	}
}

// partComparison is one part beside its rows.
type partComparison struct {
	// begin is the part's first minute.
	begin    wallclock.Minute
	was, now *Part
	// rows are those that now stands for: all that the part has, without the late ones.
	rows []*Row
	// searched is false if the part has gained too many rows to tell which.
	searched bool
}

// comparePart returns the part to keep.
func (c *comparer) comparePart(was *Part, span wallclock.Span) Part {
	all := pointersTo(rowsIn(c.rows, span))
	if was.size() == 0 && len(all) == 0 {
		return *was
	}
	seen := was.summaryOf(all)
	if c.Blind && was.reported == seen.signature() {
		return *was
	}
	late := was.findLate(all, &seen)
	p := partComparison{begin: span.End - partLength, was: was, rows: without(all, late.rows), searched: late.searched}
	now := was.summaryOf(p.rows)
	p.now = &now
	toShip := late.withLookalikes

	isGap := func(row *Row) bool { return c.Polled(row.Minute) }
	switch {
	case was.is(oldKeyPart) && p.hasSameRows(), was.is(unsurePart) && len(all) > 0:
		c.result.Unverified += was.size()
	case p.hasSameRows() && was.content == now.content && was.uids == now.uids:
	case !p.hasSameRows() && (c.Unread.Overlap(span) || slices.ContainsFunc(all, isGap)):
		c.result.Uncompared = c.result.Uncompared.With(span)
		return *was
	default:
		suspect := Suspect{Span: span, now: uint64(seen.uids)<<32 | uint64(seen.signature())}
		if !c.confirm(suspect) {
			return *was
		}
		change, decided := c.decide(suspect, func(j *judge) (Change, bool) { return j.part(&p) })
		if !decided {
			return *was
		}
		c.report(change)
		if change.NeedsNewLanguage {
			c.context.inOtherWords += max(now.unknown-was.unknown, was.unknown-now.unknown, 1) // The least that it can be.
		}
		if c.Blind && change.Kind == Erased && change.isUnexplained() && now.size() < was.size() {
			hiding := *was
			hiding.reported = seen.signature()
			return hiding
		}
		if change.isUnexplained() || change.Cause == LateRows {
			toShip = append(toShip, without(p.possiblyLate(), toShip)...)
		}
	}
	if slices.ContainsFunc(toShip, isGap) && len(toShip) > len(late.rows) {
		return *was // The polls would not deliver the lookalikes again.
	}
	c.late = append(c.late, slices.DeleteFunc(slices.Clone(toShip), isGap)...)
	return was.successor(without(all, toShip))
}

// hasSameRows reports whether the part has a row for each that it had, by minute and user.
func (p *partComparison) hasSameRows() bool {
	return p.was.rows == p.now.rows && p.was.users == p.now.users && p.hasSameCalls()
}

func (p *partComparison) hasSameCalls() bool {
	return p.was.is(format1Part) || p.was.calls == p.now.calls && p.was.callSum == p.now.callSum
}

// possiblyLate returns the rows among which one may be new, after a change that nothing explains.
// Fewer calls than before are taken to be what is left of them.
func (p *partComparison) possiblyLate() []*Row {
	was, now := p.was, p.now
	newCalls := now.calls >= was.calls && !p.hasSameCalls()
	newRows := now.users != was.users || now.content != was.content && !was.is(oldKeyPart)
	return slices.DeleteFunc(slices.Clone(p.rows), func(row *Row) bool {
		if row.flags.has(call) {
			return !newCalls
		}
		return !newRows
	})
}

// summaryOf returns the part that some rows would make in this one's format.
func (p *Part) summaryOf(rows []*Row) Part {
	made := Part{flags: p.flags & format1Part}
	for _, row := range rows {
		made.add(&row.Entry)
	}
	return made
}

// successor returns the part to keep for some rows that have been compared with this one.
func (p *Part) successor(rows []*Row) Part {
	next := new(Part).summaryOf(rows)
	next.setIf(next.calls > 0 && p.is(callShipped), callShipped)
	// While REDCap does not show the reasons, they are remembered, so that no others can be shown later.
	if p.keysOfAny&extraKeys&^next.keysOfAny != 0 && p.content == next.content && !p.is(oldKeyPart) {
		next.extra = p.extra
		next.keysOfAll, next.keysOfAny = next.keysOfAll&^extraKeys|p.keysOfAll&extraKeys, next.keysOfAny&^extraKeys|p.keysOfAny&extraKeys
	}
	return next
}

func pointersTo(rows []Row) []*Row {
	pointers := make([]*Row, len(rows))
	for i := range rows {
		pointers[i] = &rows[i]
	}
	return pointers
}

func without(rows, less []*Row) []*Row {
	if len(less) == 0 {
		return rows
	}
	isLess := make(map[*Row]bool, len(less))
	for _, row := range less {
		isLess[row] = true
	}
	return slices.DeleteFunc(slices.Clone(rows), func(row *Row) bool { return isLess[row] })
}
