package recheck

import (
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Whoever can edit the database can imitate any accident. So a hint only tells the analyst where to
// look first, and its alert stays high. Detections depend on the values.
const (
	restore     baseline.Cause = "restore"
	groupChange                = baseline.Cause(audit.GroupChange)
)

// shortestSilence is how long the log must have no row at all for a loss to look like a restore.
const shortestSilence = 5

func isHint(f *finding) bool {
	return !f.Expected && slices.Contains([]baseline.Cause{restore, groupChange, baseline.Retention, baseline.Visibility, baseline.LateRows}, f.Cause)
}

// noteChanges adds a comparison's changes to the findings, with what its reading shows about them.
// confirmed is nil for a first reading, which has none.
func (c *checker) noteChanges(confirmed *suspicion, reading *baseline.Reading, result *baseline.Comparison) {
	if confirmed == nil {
		return
	}
	// stamps are those of the query's rows, and allStamps those of all rows within span.
	stamps := appendStamps(nil, reading.Rows)
	allStamps, span := stamps, reading.Span
	if u := confirmed.unfiltered; u != nil {
		allStamps, span = u.stamps, u.span
	}
	since := c.causesSince(confirmed)
	var found []finding
	for _, change := range result.Changes {
		f := finding{
			Kind: change.Kind, Cause: change.Cause, Expected: change.Expected,
			First: change.First, Last: change.Last, Count: change.Count, Queries: []string{c.log.Name},
		}
		f.NeedsNoDataBefore = change.NeedsNoDataBefore
		// The calls in the baseline show a new language if they are compared one by one. Otherwise, the
		// latest call can still show that the language is not an unknown one.
		comparesCalls := confirmed.unfiltered == nil && !reading.Blind && c.project.Settings.RecheckInterval > 0
		if change.NeedsNewLanguage && comparesCalls || change.IntoUnknownWords && c.probe.SeesKnownWords() {
			f.NeedsRewordingSince = since
		}
		switch {
		case f.Kind != baseline.Erased || f.Cause != "":
		case c.inquiry.putInGroup >= since:
			f.Cause = groupChange
		case reading.Blind:
			f.Cause = baseline.Visibility
		default:
			if len(stamps) == 0 || change.First <= stamps[0] {
				f.OldestIfNoRowBefore = change.First
			}
			// A restore takes every row from its backup on, the receiver's calls too.
			silence := silenceAround(change, allStamps, span)
			sinceLastPass := silence.End >= min(c.lastIntact(confirmed), c.log.Position().From)
			f.LikeRestore = silence.End-silence.Begin >= shortestSilence && sinceLastPass && (change.LostCalls || confirmed.unfiltered != nil)
		}
		found = append(found, f)
	}
	if result.LogReworded {
		c.findings.Reworded = c.project.Now()
	}
	c.findings.add(found)
}

// silenceAround returns the minutes from the last row before the end of a change up to the next,
// as far as they are within a span.
func silenceAround(change baseline.Change, stamps []wallclock.Minute, span wallclock.Span) wallclock.Span {
	next, _ := slices.BinarySearch(stamps, change.Last)
	if next > 0 {
		span.Begin = stamps[next-1]
	}
	if next < len(stamps) {
		span.End = stamps[next]
	}
	return span
}
