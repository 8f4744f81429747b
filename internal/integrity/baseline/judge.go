package baseline

import (
	"slices"
	"strings"

	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// judge says what a difference amounts to. Whatever it cannot show to be harmless or explained is
// Erased or Rewritten without a cause.
type judge struct {
	*Evidence
	*readingContext
	// assumed is zero unless the judge is asked what the verdict would be if the minutes that could not
	// be read held whichever cause is needed. It is then that cause.
	assumed LoggedAt
}

// newJudge may assume that each possible cause lies in the minutes that could not be read.
func (c *comparer) newJudge(assumeUnread bool) *judge {
	j := &judge{Evidence: c.evidence, readingContext: &c.context}
	if m := c.evidence.LastUnread; assumeUnread {
		j.assumed = LoggedAt{Stamp: m, SurelyAfter: m - wallclock.Day, PossiblyAfter: m}
	}
	return j
}

// find returns an action, or the assumed one, if it is late enough to have changed a row of a minute.
func (j *judge) find(action LoggedAt, m wallclock.Minute) (LoggedAt, bool) {
	if j.explains(action, m) {
		return action, true
	}
	return j.assumed, j.explains(j.assumed, m)
}

// isBefore reports whether there is a row, at a stamp that is zero otherwise, from before an action.
func isBefore(stamp wallclock.Minute, action LoggedAt) bool {
	return stamp != 0 && stamp < action.SurelyAfter
}

// allDataErased returns the "Erase all data" that has taken the rows about records of a minute.
func (j *judge) allDataErased(m wallclock.Minute) (first LoggedAt, found bool) {
	for _, action := range j.Causes.erased {
		if j.explains(action, m) && (!found || action.Stamp < first.Stamp) {
			first, found = action, true
		}
	}
	if !found && j.explains(j.assumed, m) {
		first, found = LoggedAt{Stamp: m, SurelyAfter: m}, true
	}
	return first, found && !isBefore(j.oldestData, first)
}

// dataRemoved reports whether a row has lost its details with all the others of a deleted record.
func (j *judge) dataRemoved(row *Row) bool {
	deletion := j.Causes.deleted[row.id]
	// In another language, a deletion's row is known only by its removed details. A row that has lost its
	// details since it was delivered must not pass for the deletion that explains this.
	if deletion.guessedFrom == row.uid && !j.asDelivered[row.uid] {
		deletion = LoggedAt{}
	}
	action, found := j.find(deletion, row.Minute)
	return found && row.flags.has(removed) && row.flags.has(aboutRecord) && !isBefore(j.withValues[recordInArm{row.subject, row.arm}], action)
}

// renamed reports whether a row has its id because its whole record was renamed.
func (j *judge) renamed(was *Entry, now *Row) bool {
	action, announced := j.find(j.Causes.renamed[now.id], now.Minute)
	if !announced {
		// The usual details of a rename are inferred, not recorded. So a row that comes close will
		// do as well, if it is the first under the new id.
		updated, oldest := j.lastPossibleRename[now.subject], j.unchanged[recordInArm{now.subject, now.arm}]
		action = LoggedAt{Stamp: updated, SurelyAfter: now.Minute, PossiblyAfter: updated}
		announced = j.explains(action, now.Minute) && oldest > now.Minute && oldest >= j.Since
	}
	return announced && was.flags&now.flags&aboutRecord != 0 && !isBefore(j.unchanged[recordInArm{was.subject, now.arm}], action)
}

// labelCause returns the hint for rows that differ in nothing but a label.
func (j *judge) labelCause(m wallclock.Minute, keysChanged bool) Cause {
	if !keysChanged && j.explains(j.Causes.redesigned, m) {
		return DesignChanged
	}
	return ""
}

// missing judges an entry that has no row. It reports false if the reading must have been stale.
func (j *judge) missing(was *Entry, filtered []Row) (Change, bool) {
	change := Change{Kind: Erased, First: was.Minute, Last: was.Minute, Count: 1, LostCalls: was.flags.has(call)}
	// Format 1 does not know what a row was about.
	mayBeAboutRecord := was.flags.has(aboutRecord) || was.flags&(format1|call) == format1
	erasure, erased := j.allDataErased(was.Minute)
	switch {
	case was.Minute < j.RetainedFrom:
		change.Cause, change.Expected = Retention, true
	case j.isOutsideFilter(was, filtered):
		change.Cause, change.Expected = Visibility, true
		return change, j.CanLeaveFilter
	case mayBeAboutRecord && erased:
		change.Cause, change.NeedsNoDataBefore = AllDataErased, erasure.SurelyAfter
	}
	return change, true
}

// isOutsideFilter reports whether the log has an entry's row, although the filtered rows of its minute do not.
func (j *judge) isOutsideFilter(was *Entry, filtered []Row) bool {
	outside := j.outsideFilter(minuteSpan(was.Minute), filtered)
	// Identical rows are numbered among those that the filter lets through, so the uid may differ.
	row := newPairing([]Entry{*was}, outside).matches[0].row
	switch {
	case row == nil:
		return false
	case was.flags.has(oldKey):
		return j.CanLeaveFilter // Only the user is compared, which is too little to call a reading stale.
	case row.uid == was.uid:
		return true
	}
	change := j.rewritten(was, row)
	return j.CanLeaveFilter && !change.isUnexplained()
}

// outsideFilter returns the rows that a span has only without the filter.
func (j *judge) outsideFilter(span wallclock.Span, filtered []Row) []Row {
	all := rowsIn(j.Unfiltered, span)
	if len(all) == 0 {
		return nil
	}
	inside := make(map[uint64]bool, len(filtered))
	for i := range filtered {
		inside[filtered[i].uid] = true
	}
	return slices.DeleteFunc(slices.Clone(all), func(r Row) bool { return inside[r.uid] })
}

// matched judges an entry that has been paired with a row of another uid. If a later entry stands for that
// row too, the entry's own row may instead have been erased by a cause.
func (j *judge) matched(was *Entry, m match, filtered []Row) Change {
	change := j.rewritten(was, m.row)
	if !m.sharesRow || !change.isUnexplained() {
		return change
	}
	if erased, _ := j.missing(was, filtered); erased.Cause == AllDataErased {
		return erased
	}
	return change
}

// rewritten judges an entry whose row has another uid now.
func (j *judge) rewritten(was *Entry, now *Row) Change {
	change := Change{Kind: Relabelled, First: was.Minute, Last: was.Minute, Count: 1}
	unexplained := change
	unexplained.Kind = Rewritten
	emptied := was.details != now.details
	if emptied && (!was.flags.has(aboutRecord|format1) || !j.dataRemoved(now)) || !emptied && extraDiffers(was, &now.Entry) {
		return unexplained
	}
	keysChanged := (was.flags^now.flags)&optionalKeys != 0
	switch {
	case was.flags.has(format1):
		keysChanged = false
		if j.explains(j.Causes.renamed[now.id], now.Minute) {
			change.Cause = RecordRenamed
		}
	// Every version's words for one action have the same hash, and a new language leaves no row in the old words.
	case was.wording != now.wording && (!(was.flags | now.flags).has(unknownWording) || j.wordings[was.wording]):
		return unexplained
	default:
		change.NeedsNewLanguage = was.wording != now.wording
		change.IntoUnknownWords = change.NeedsNewLanguage && !was.flags.has(unknownWording)
		// Without the record key, other words or keys can make another guess of the same id.
		sameByGuess := (was.flags | now.flags).has(subjectGuessed) && (change.NeedsNewLanguage || (was.flags ^ now.flags).has(hasRecordKey))
		// The row that announces a rename has lost its details too if the record was then deleted.
		renamedAndDeleted := emptied && j.unchanged[recordInArm{was.subject, now.arm}] == 0
		switch {
		case was.subject == now.subject, sameByGuess && !emptied, renamedAndDeleted:
		case j.renamed(was, now):
			change.Cause = RecordRenamed
		default:
			return unexplained
		}
	}
	switch {
	case emptied:
		change.Kind, change.Cause = Rewritten, DataRemoved
	case change.Cause == "" && !change.NeedsNewLanguage && !now.flags.has(call):
		change.Cause = j.labelCause(now.Minute, keysChanged)
	}
	return change
}

// extraDiffers reports whether the reason or the data values differ, as far as both forms show them.
func extraDiffers(was, now *Entry) bool {
	if was.flags.has(format1) {
		return was.extra != 0 && now.flags.has(extraKeys) && was.extra != now.extra&0xffff
	}
	return (was.flags^now.flags)&extraKeys == 0 && was.extra != now.extra
}

// isAnnotated reports whether a row is an entry with what the Security Access Groups module adds to
// a row about a user or a role.
func (c *comparer) isAnnotated(was *Entry, now *Row) bool {
	details := now.source.Row.Details
	before, _, found := strings.Cut(details, "changes = {")
	aboutRights := strings.HasPrefix(details, "user = '") || strings.HasPrefix(details, "role = '")
	sameAction := was.flags.has(format1) || was.wording == now.wording && was.subject == now.subject
	return found && aboutRights && sameAction && c.describer.hash(strings.TrimRight(before, ", \r\n"), "") == was.details
}
