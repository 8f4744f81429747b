package baseline

import (
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// part judges a part that differs from its rows. It reports false if the reading must have been stale.
func (j *judge) part(p *partComparison) (Change, bool) {
	change := Change{First: p.begin + wallclock.Minute(p.was.first), Last: p.begin + wallclock.Minute(p.was.last), Count: 1}
	if !p.hasSameRows() {
		return j.missingFromPart(p, change)
	}
	was, now := p.was, p.now
	if was.content == now.content {
		return j.relabelledPart(p, change), true
	}
	change.Kind = Rewritten
	emptied := 0
	for _, row := range p.rows {
		emptied += countIf(j.dataRemoved(row) && !p.keepsValues(row))
	}
	if more := now.removed - was.removed; more > 0 && emptied >= more && p.hasSameOthers() {
		change.Count, change.Cause = more, DataRemoved
	}
	return change, true
}

// hasSameOthers reports whether the rows that are about no record are as they were, as far as the part can tell.
func (p *partComparison) hasSameOthers() bool {
	was, now := p.was, p.now
	if was.is(format1Part) {
		return now.calls >= was.calls
	}
	return p.hasSameCalls() && was.rows-was.records == now.rows-now.records && (was.others == now.others || was.is(oldKeyPart))
}

// keepsValues reports whether an earlier row of the same record still has its details.
func (p *partComparison) keepsValues(emptied *Row) bool {
	return slices.ContainsFunc(p.rows, func(row *Row) bool {
		return row.Minute < emptied.Minute && row.subject == emptied.subject && row.arm == emptied.arm && row.flags&(changesData|removed) == changesData
	})
}

func (j *judge) missingFromPart(p *partComparison, change Change) (Change, bool) {
	was, now := p.was, p.now
	lost := was.size() - now.size()
	change.Kind, change.Count, change.LostCalls = Erased, max(lost, 1), now.calls < was.calls
	// Retention takes the oldest rows, so the newest must be there unless it is as old.
	newestIsRetained := change.Last < j.RetainedFrom || now.size() > 0 && now.last == was.last
	erasure, erased := j.allDataErased(change.First)
	isOlderData := func(row *Row) bool { return row.flags.has(changesData) && isBefore(row.Minute, erasure) }
	switch {
	case lost > 0 && change.First < j.RetainedFrom && newestIsRetained:
		change.Cause, change.Expected = Retention, true
	case lost > 0 && j.isPartOutsideFilter(p):
		change.Cause, change.Expected = Visibility, true
		return change, j.CanLeaveFilter
	case lost > 0 && p.hasSameOthers() && erased && !slices.ContainsFunc(p.rows, isOlderData):
		change.Cause, change.NeedsNoDataBefore = AllDataErased, erasure.SurelyAfter
	case !p.searched:
		change.Cause = LateRows
	}
	return change, true
}

// isPartOutsideFilter reports whether the log has the rows that the part lacks, although the filter does not let them through.
func (j *judge) isPartOutsideFilter(p *partComparison) bool {
	filtered := make([]Row, len(p.rows))
	for i, row := range p.rows {
		filtered[i] = *row
	}
	outside := pointersTo(j.outsideFilter(wallclock.Span{Begin: p.begin, End: p.begin + partLength}, filtered))
	outside = slices.DeleteFunc(outside, func(row *Row) bool { return p.was.countsAsCall(&row.Entry) })
	lacking := p.was.minus(p.now.sums)
	return slices.ContainsFunc(p.was.measures(), func(by measure) bool {
		found, _ := p.was.pick(outside, p.was.rows-p.now.rows, by, by(lacking), func(picked []*Row) bool {
			return j.areRowsOf(p.was, lacking, picked)
		})
		return len(found) > 0
	})
}

// areRowsOf reports whether some rows are those that a part lacks, as they were or changed by a cause.
func (j *judge) areRowsOf(part *Part, lacking sums, rows []*Row) bool {
	now := part.summaryOf(rows)
	all := func(test func(*Row) bool) bool {
		return !slices.ContainsFunc(rows, func(row *Row) bool { return !test(row) })
	}
	switch {
	case now.users != lacking.users:
		return false
	case part.is(oldKeyPart) || now.uids == lacking.uids:
		return true
	case !j.CanLeaveFilter:
		return false
	case now.content == lacking.content:
		return now.wording == lacking.wording && (now.subject == lacking.subject || all(j.hasNewID))
	}
	return all(j.dataRemoved)
}

// hasNewID reports whether a record was renamed to a row's id after the row was written.
func (j *judge) hasNewID(row *Row) bool {
	_, found := j.find(j.Causes.renamed[row.id], row.Minute)
	return found && row.flags.has(aboutRecord)
}

// relabelledPart judges a part whose rows have the minutes, users and details that they had.
func (j *judge) relabelledPart(p *partComparison, change Change) Change {
	was, now := p.was, p.now
	unexplained := change
	unexplained.Kind, change.Kind = Rewritten, Relabelled
	renamed := slices.ContainsFunc(p.rows, j.hasNewID)
	keysChanged := (was.keysOfAll ^ now.keysOfAll) | (was.keysOfAny ^ now.keysOfAny)
	if was.is(format1Part) {
		keysChanged = 0 // It knows nothing of the keys, and its sums of wording and subjects are zero.
	}
	if was.extra != now.extra && !keysChanged.has(extraKeys) {
		return unexplained
	}
	// Known words have the same hash in every version, so only another language can change them.
	change.NeedsNewLanguage = was.wording != now.wording
	if change.NeedsNewLanguage && was.unknown == now.unknown && 2*now.unknown < now.rows {
		return unexplained
	}
	change.IntoUnknownWords = change.NeedsNewLanguage && now.unknown > was.unknown
	// A rename changes only the rows about records.
	renamed = renamed && (was.others == now.others || change.NeedsNewLanguage || keysChanged != 0)
	sameByGuess := keysChanged.has(hasRecordKey) || change.NeedsNewLanguage && (was.is(guessedSubjects) || now.is(guessedSubjects))
	switch {
	case renamed && (was.subject != now.subject || was.is(format1Part)):
		change.Cause = RecordRenamed
	case was.subject != now.subject && !sameByGuess:
		return unexplained
	case !change.NeedsNewLanguage:
		change.Cause = j.labelCause(change.First, keysChanged != 0)
	}
	return change
}
