package baseline

import (
	"strings"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Evidence is what a second reading is judged by.
type Evidence struct {
	// Suspects are those of the first reading. No other difference becomes a change.
	Suspects map[Suspect]bool
	// CurrentBefore is the minute before which the database is shown to have caught up.
	CurrentBefore wallclock.Minute

	Causes *Causes
	// Since is the minute before which a cause explains nothing, as the rows were seen intact after it.
	Since wallclock.Minute
	// LastUnread, if not zero, is the latest minute in which a cause may lie that could not be read yet.
	LastUnread wallclock.Minute
	// RetainedFrom is the minute before which the server keeps no rows, or zero.
	RetainedFrom wallclock.Minute

	// Unfiltered has, for a query with a filter, the rows that the suspects' minutes have without it.
	Unfiltered []Row
	// CanLeaveFilter is set if that filter is on a record or a group.
	CanLeaveFilter bool
}

// Causes has the logged actions that change earlier rows, mostly the latest of each. The ids in it are
// patient data, and are never stored. The zero value has none.
type Causes struct {
	// erased has every "Erase all data", by its stamp.
	erased           map[wallclock.Minute]LoggedAt
	redesigned       LoggedAt
	renamed, deleted map[string]LoggedAt
}

// LoggedAt places an action among the log's rows. Its stamp alone cannot, as clocks differ and go back.
type LoggedAt struct {
	Stamp wallclock.Minute
	// Rows stamped before SurelyAfter were written before the action, and those after PossiblyAfter were not.
	SurelyAfter, PossiblyAfter wallclock.Minute
	// guessedFrom is the short uid of the row, if that is only taken for a deletion as its action is in another language.
	guessedFrom uint64
}

// Note takes a row of the log. They must come oldest first.
func (c *Causes) Note(row *cursor.Entry, operation audit.Operation, at LoggedAt) {
	if c.renamed == nil {
		c.erased, c.renamed, c.deleted = map[wallclock.Minute]LoggedAt{}, map[string]LoggedAt{}, map[string]LoggedAt{}
	}
	action := audit.SplitAction(row.Row)
	switch {
	case operation == audit.ProjectEraseData:
		c.erased[at.Stamp] = at
	case operation.ChangesDesign():
		c.redesigned = at
	case operation == audit.RecordDelete:
		c.deleted[strings.Clone(action.Subject)] = at
	case operation == audit.Other && action.Phrase == "" && action.AboutRecord && audit.MayAnnounceRemoval(row.Row):
		at.guessedFrom = shortUID(row.UID)
		c.deleted[strings.Clone(action.Subject)] = at
	case action.AnnouncesRename(row.Row):
		c.renamed[strings.Clone(action.Subject)] = at
	}
}

// explains reports whether an action is late enough to have changed a row of a minute.
func (e *Evidence) explains(action LoggedAt, m wallclock.Minute) bool {
	return action.Stamp != 0 && action.Stamp >= e.Since && m <= action.PossiblyAfter
}

// Kind is what has become of delivered rows.
type Kind uint8

// The kinds of Change. Stored findings hold the values.
const (
	intact Kind = iota
	Erased
	// Rewritten rows differ in their details, their reason or what was done.
	Rewritten
	// Relabelled rows differ only in their labels.
	Relabelled
)

// Cause is a value of redcap.explained_by, or empty for none. Detections depend on the values.
type Cause string

// The causes that a comparison can give.
const (
	AllDataErased = Cause(audit.ProjectEraseData)
	RecordRenamed = Cause(audit.RecordUpdate)
	DesignChanged = Cause(audit.DesignChange)

	DataRemoved Cause = "data_removed"
	Retention   Cause = "retention"
	Visibility  Cause = "visibility"
	// LateRows is a hint: a summary has gained too many rows to tell whether it has lost any.
	LateRows Cause = "late_rows"
)

// Change is about rows stamped from First to Last.
type Change struct {
	Kind        Kind
	First, Last wallclock.Minute
	// Count is the least number of rows that it can be.
	Count int
	Cause Cause
	// Expected is set if the operator's settings allow for it: log_retention, or a filter that the rows have left.
	Expected bool
	// LostCalls is set if Erased rows read like calls of the receiver's kinds.
	LostCalls bool
	// NeedsNoDataBefore is set with AllDataErased, which is the cause only if no older row changes data.
	NeedsNoDataBefore wallclock.Minute
	// NeedsNewLanguage is set if the rows are in other words, which the receiver cannot
	// tell to mean the same. They count as Rewritten without a cause unless the whole log has been reworded.
	NeedsNewLanguage bool
	// IntoUnknownWords is set with it if their words were known before.
	IntoUnknownWords bool
}

// isUnexplained reports whether the change is one that someone may have made by hand.
func (c *Change) isUnexplained() bool {
	return c.Cause == "" && (c.Kind == Erased || c.Kind == Rewritten)
}
