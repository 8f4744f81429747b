package recheck

import (
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// cause is a value of redcap.explained_by, or empty for none.
type cause string

// The causes that are no logged operation. Detections depend on these values.
const (
	dataRemoved cause = "data_removed"
	retention   cause = "retention"
	restore     cause = "restore"
	visibility  cause = "visibility"
)

// finding is all the changes of one kind and cause that a pass has found.
type finding struct {
	Kind  baseline.Kind    `json:"kind"`
	Cause cause            `json:"cause,omitempty"`
	First wallclock.Minute `json:"first"`
	Last  wallclock.Minute `json:"last"`
	Count int              `json:"count"`
}

// evidence is what the log says about why rows may be missing.
type evidence struct {
	// Since is a minute before which the stretch was last seen intact. What was logged
	// earlier explains nothing.
	Since wallclock.Minute `json:"since"`
	// Old is the minute before which rows are no longer recent.
	Old wallclock.Minute `json:"old,omitzero"`
	// ErasedAt is the last time that all data was erased.
	ErasedAt wallclock.Minute `json:"erased_at,omitzero"`
	// Regrouped is set if the token's user has changed groups, and Blind if the token
	// cannot see its own calls, as in a group.
	Regrouped bool `json:"regrouped,omitempty"`
	Blind     bool `json:"blind,omitempty"`
	// Narrowed is set if the query has a filter that a row can leave.
	Narrowed bool `json:"narrowed,omitempty"`
	// NothingOlder is set if the log has no row from before the pass's stretch.
	NothingOlder bool `json:"nothing_older,omitempty"`
}

// run is erased rows with no survivor between them. Its shape tells the cause.
type run struct {
	First    wallclock.Minute `json:"first"`
	Last     wallclock.Minute `json:"last"`
	Count    int              `json:"count"`
	OwnCalls int              `json:"own_calls"`
	// Latest is the earliest stamp that its newest row can have.
	Latest wallclock.Minute `json:"latest"`
}

// findings collects the changes of one pass, in the order of the log. It does no I/O.
type findings struct {
	Evidence evidence  `json:"evidence"`
	List     []finding `json:"list,omitempty"`
	Run      run       `json:"run,omitzero"`
	// Survivor is the stamp of the last row so far that is still in the log.
	Survivor wallclock.Minute `json:"survivor,omitzero"`
	// RestoredTo is the Survivor before the last restore. It outlasts the pass, as the
	// next may find the rest of what that restore took.
	RestoredTo wallclock.Minute `json:"restored_to,omitzero"`
}

func (f *findings) any() bool {
	return len(f.List) > 0 || f.Run.Count > 0
}

// add takes a change. relabelledBy is the cause if it is of that kind.
func (f *findings) add(c baseline.Change, relabelledBy cause) {
	found := finding{Kind: c.Kind, First: c.First, Last: c.Last, Count: c.Count}
	if c.Kind == baseline.Erased {
		if f.Run.Count == 0 {
			f.Run.First = c.First
		}
		f.Run.Last, f.Run.Latest, f.Run.Count = c.Last, c.First, f.Run.Count+c.Count
		if c.Flags.Has(baseline.OwnCall) {
			f.Run.OwnCalls += c.Count
		}
		return
	}
	f.endRun(c.First, false)
	f.Survivor = c.Last
	switch {
	case c.Kind == baseline.Intact:
		return
	case c.Kind == baseline.Relabelled:
		found.Cause = relabelledBy
	case c.Flags.Has(baseline.Removed):
		found.Cause = dataRemoved
	}
	f.merge(found)
}

// endRun takes the stamp of the survivor after the run or, if the run is cut off, the end
// of the pass.
func (f *findings) endRun(next wallclock.Minute, cutOff bool) {
	if r := f.Run; r.Count > 0 {
		found := finding{Kind: baseline.Erased, Cause: f.causeOfRun(next, cutOff), First: r.First, Last: r.Last, Count: r.Count}
		if found.Cause == restore {
			f.RestoredTo = f.Survivor
		}
		f.merge(found)
		f.Run = run{}
	}
}

func (f *findings) causeOfRun(next wallclock.Minute, cutOff bool) cause {
	r, e := f.Run, f.Evidence
	oldest, newest := f.Survivor == 0 && e.NothingOlder, next >= e.Since
	switch {
	case e.Regrouped:
		return cause(audit.GroupChange)
	case e.Blind:
		return visibility
	case e.ErasedAt >= r.Latest:
		return cause(audit.ProjectEraseData)
	// Retention does not take the newest rows, nor all that are recent: that is a wipe.
	case oldest && (r.Last < e.Old || !newest):
		return retention
	// A restore takes every row of a stretch, the receiver's own calls too.
	case !oldest && newest && (r.OwnCalls > 1 && r.Last > r.First || r.OwnCalls > 0 && cutOff),
		newest && f.RestoredTo != 0 && f.RestoredTo == f.Survivor:
		return restore
	case e.Narrowed:
		return visibility
	}
	return ""
}

func (f *findings) merge(found finding) {
	i := slices.IndexFunc(f.List, func(other finding) bool { return other.Kind == found.Kind && other.Cause == found.Cause })
	if i < 0 {
		f.List = append(f.List, found)
		return
	}
	f.List[i].Last = found.Last
	f.List[i].Count += found.Count
}
