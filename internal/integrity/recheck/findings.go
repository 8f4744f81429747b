package recheck

import (
	"context"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/history"
	"github.com/redcap-otel/otelcol-redcap/internal/shelf"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const findingsKey = "findings"

// finding is changes of one kind and cause.
type finding struct {
	Kind  baseline.Kind  `json:"kind"`
	Cause baseline.Cause `json:"cause,omitempty"`
	// Expected is set if the operator's settings allow for it.
	Expected bool             `json:"expected,omitempty"`
	First    wallclock.Minute `json:"first"`
	Last     wallclock.Minute `json:"last"`
	Count    int              `json:"count"`
	Queries  []string         `json:"queries,omitempty"`
	openQuestions

	// These are set once it is a notice. ID goes into its uid, and Differing counts the rows that
	// a restore has changed, beside those that it has taken.
	ID        time.Time `json:"id,omitzero"`
	Differing int       `json:"differing,omitempty"`
}

// openQuestions are those about a finding that one window cannot answer. Each is zero if it does not arise.
type openQuestions struct {
	// NeedsRewordingSince: it is Rewritten unless the whole log has been reworded since this minute.
	NeedsRewordingSince wallclock.Minute `json:"needs_rewording_since,omitzero"`
	// NeedsNoDataBefore: it loses its cause if a row from before this minute still changes data.
	NeedsNoDataBefore wallclock.Minute `json:"needs_no_data_before,omitzero"`
	// OldestIfNoRowBefore is the stamp of its last rows, if their window has no earlier survivor. They were
	// the oldest of the whole log, as with retention, if that has no row before this minute either.
	OldestIfNoRowBefore wallclock.Minute `json:"oldest_if_no_row_before,omitzero"`
	// LikeRestore is set if the log has no row at all for some time around its rows.
	LikeRestore bool `json:"like_restore,omitempty"`
}

// findings has what a project's checkers have confirmed and not yet reported. It is saved together with
// the baseline that no longer shows it. It is a [history.State] of the first log.
type findings struct {
	log *history.Log
	storedFindings
}

type storedFindings struct {
	// Collected are those since Found, on the collector's clock.
	Collected []finding `json:"collected,omitempty"`
	Found     time.Time `json:"found,omitzero"`
	// Reworded is when the whole log was last seen to be in other words.
	Reworded wallclock.Minute `json:"reworded,omitzero"`
	// Notices are saved before they are sent, so that a repeat has the same uid.
	Notices []finding `json:"notices,omitempty"`
}

// Load implements [history.State].
func (f *findings) Load(ctx context.Context) error {
	f.storedFindings = storedFindings{}
	_, err := shelf.GetJSON(ctx, f.log.Shelf, findingsKey, &f.storedFindings)
	if err != nil {
		f.storedFindings = storedFindings{}
	}
	f.Found = earlier(f.Found, time.Now()) // The collector's clock may have been set back.
	return err
}

// Restart implements [history.State]. What has been found stays true.
func (f *findings) Restart() {
	f.store()
}

func (f *findings) store() {
	shelf.SetJSON(f.log.Shelf, findingsKey, &f.storedFindings)
}

func (f *findings) collecting() bool {
	return len(f.Collected) > 0
}

func (f *findings) inherit(notices []finding) {
	f.Notices = append(f.Notices, notices...)
	f.store()
}

// add takes the findings of one window.
func (f *findings) add(found []finding) {
	if len(found) == 0 {
		return
	}
	if !f.collecting() {
		f.Found = time.Now()
	}
	// The window's oldest rows share one answer.
	var oldest openQuestions
	for _, one := range found {
		if one.OldestIfNoRowBefore != 0 {
			oldest.OldestIfNoRowBefore, oldest.LikeRestore = one.OldestIfNoRowBefore, oldest.LikeRestore || one.LikeRestore
		}
	}
	for _, one := range found {
		if one.OldestIfNoRowBefore != 0 {
			one.openQuestions = oldest
		}
		f.Collected = joined(f.Collected, one)
	}
	f.store()
}

// joined returns a list with a finding added to the one that is like it, or else after the others.
func joined(list []finding, found finding) []finding {
	for i := range list {
		if other := &list[i]; other.Kind == found.Kind && other.Cause == found.Cause && other.Expected == found.Expected && other.openQuestions == found.openQuestions {
			other.join(&found)
			return list
		}
	}
	return append(list, found)
}

func (f *finding) join(other *finding) {
	f.First, f.Last, f.Count = min(f.First, other.First), max(f.Last, other.Last), f.Count+other.Count
	for _, query := range other.Queries {
		if !slices.Contains(f.Queries, query) {
			f.Queries = append(slices.Clip(f.Queries), query)
		}
	}
}

// conclude answers the open questions, and turns what has been collected into notices. The log has
// no row before noRowBefore, and one that changes data at dataAt. Each is zero if that is not known.
func (f *findings) conclude(noRowBefore, dataAt wallclock.Minute) {
	wasOldest := func(found finding) bool {
		return found.OldestIfNoRowBefore != 0 && found.OldestIfNoRowBefore <= noRowBefore
	}
	// A loss from the oldest row up to the last pass is neither retention nor a restore, but a wipe.
	wiped := slices.ContainsFunc(f.Collected, func(found finding) bool { return found.LikeRestore && wasOldest(found) })
	restored := !wiped && slices.ContainsFunc(f.Collected, func(found finding) bool { return found.LikeRestore })
	var notices []finding
	for _, found := range f.Collected {
		switch {
		case found.NeedsRewordingSince > f.Reworded:
			found.Kind, found.Cause = baseline.Rewritten, ""
		case dataAt != 0 && dataAt < found.NeedsNoDataBefore:
			found.Cause = ""
		case wasOldest(found) && !wiped:
			found.Cause = baseline.Retention
		}
		found.openQuestions, found.ID = openQuestions{}, f.Found
		notices = joined(notices, found)
	}
	if restored {
		notices = asOneRestore(notices)
	}
	f.Notices, f.Collected, f.Found = append(f.Notices, notices...), nil, time.Time{}
	f.store()
}

// asOneRestore joins all that a restore can have done: it also undoes imports, renames and deletions.
func asOneRestore(notices []finding) []finding {
	i := slices.IndexFunc(notices, func(found finding) bool { return found.Kind == baseline.Erased && found.Cause == "" })
	whole, rest := notices[i], []finding(nil)
	for _, found := range slices.Delete(notices, i, i+1) {
		switch {
		case found.Kind == baseline.Relabelled:
			whole.Differing += found.Count
		case found.Kind == baseline.Rewritten && found.Cause == "":
			whole.Differing, found.Count = whole.Differing+found.Count, 0
			whole.join(&found)
		case found.Kind == baseline.Erased && isHint(&found) && found.Cause != baseline.Retention:
			whole.join(&found)
		default:
			rest = append(rest, found)
		}
	}
	whole.Cause = restore
	return append(rest, whole)
}
