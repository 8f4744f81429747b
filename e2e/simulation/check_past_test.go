package simulation

import (
	"slices"
	"strings"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// tampering is a change to the past that has yet to fire a high or critical rule.
type tampering struct {
	what string
	// aboutRecord is set if a cause that changes the rows of records could hide it.
	aboutRecord bool
	// These are set if it hides in a change of the keys that rows have, or of the language.
	needsReasons, needsSameLanguage bool
	// period is that of the recheck that must find it.
	period time.Duration
}

// pastTruth is what has been done to a project's earlier rows, and what has fired.
type pastTruth struct {
	owed []*tampering
	// allowed counts the events that may each give one alarm. alarms has the uids of those so far.
	allowed int
	alarms  map[string]bool
	// firstEvent is when the first of those events happened.
	firstEvent time.Time
	// onlyPlainRestores is set while every such event is a restore that must be recognised as one.
	onlyPlainRestores bool
	// watchUntil is when every recheck has had its turn after the last change.
	watchUntil time.Time

	// These are set once that has happened.
	rowsErasedWidely, languageChanged, relabelled, purged, wasPutInGroup, recordRowsChanged, emptied, renamed bool
	// gainedRows and lostRows together allow for a summary that has done both, which it cannot explain.
	gainedRows, lostRows bool
}

// mayLookLikeAnotherLog reports whether the rows by which a moved log is recognised may be gone or hidden.
func (t *pastTruth) mayLookLikeAnotherLog() bool {
	return t.rowsErasedWidely || t.wasPutInGroup
}

// watch has the run go on until a false alarm would have come. A daily recheck would take too long.
func (t *pastTruth) watch(c configuration) {
	t.watchUntil = time.Now().Add(max(c.recheck%day, c.recheckHistory) + 20*time.Minute)
}

func (t *pastTruth) allowAlarm() {
	if t.allowed == 0 {
		t.firstEvent = time.Now()
	}
	t.allowed, t.onlyPlainRestores = t.allowed+1, false
}

func (t *pastTruth) forgive(hidden func(*tampering) bool) {
	t.owed = slices.DeleteFunc(t.owed, hidden)
}

// coverRecordRows is for a cause that rewrites or erases the rows about records, the insider's edits among them.
func (t *pastTruth) coverRecordRows() {
	t.recordRowsChanged = true
	t.forgive(func(owed *tampering) bool { return owed.aboutRecord })
}

func (t *pastTruth) noteRestore(plain bool) {
	onlyPlain := plain && (t.allowed == 0 || t.onlyPlainRestores)
	t.allowAlarm()
	t.onlyPlainRestores, t.lostRows, t.relabelled, t.rowsErasedWidely = onlyPlain, true, true, true
	// It can bring rows back while their erasure is being checked for its whole effect.
	if t.recordRowsChanged {
		t.allowAlarm()
	}
	t.forgive(func(*tampering) bool { return true })
}

// isPlainRestore reports whether a restore takes a quarter of an hour of the receiver's calls and leaves older rows.
func (w *world) isPlainRestore(p *project, backedUp, before time.Time) bool {
	hasOlder := slices.ContainsFunc(p.rows.all, func(row *writtenRow) bool {
		return !row.lost && row.key.number > 0 && row.At.Before(before.Add(-time.Hour))
	})
	calm := w.running && p.troubleUntil.Before(backedUp) && time.Since(backedUp) > 15*time.Minute+2*w.config.idle
	return hasOlder && calm && w.intended.filtersOf(p) == noFilters && !p.inGroup
}

// isRechecked reports whether a row is well within what a recheck of the intended configuration reads.
func (w *world) isRechecked(p *project, row *writtenRow) bool {
	return w.periodFor(p, row) > 0
}

// periodFor returns that of the recheck that reads a row, or zero.
func (w *world) periodFor(p *project, row *writtenRow) time.Duration {
	c, age := w.intended, w.live.Now().Sub(row.At)
	firstStart := w.live.Now().Add(-time.Since(w.firstStart))
	switch {
	case !p.rows.lateStart.IsZero() || w.baselineInDoubt || row.At.Before(firstStart.Add(3*time.Hour-c.startAgo)) && row.At.Before(firstStart.Add(30*time.Minute)):
		return 0
	case c.retention > 0 && age > c.retention-day:
		return 0
	case age < 5*day:
		return c.recheck
	case age > 9*day:
		return c.recheckHistory
	}
	return 0
}

// oweAlarm notes that a change to a row must fire, if the receiver knows the row and rechecks it.
func (w *world) oweAlarm(p *project, victim *writtenRow, what string) *tampering {
	if victim == nil {
		return nil
	}
	victim.tampered = true
	period, aboutRecord := w.periodFor(p, victim), victim.Record != ""
	// Without its own calls, a token cannot show a reading of the last day to be current.
	unknown := w.changing || w.diskWasFull || p.inGroup || p.past.wasPutInGroup || p.rows.uidChanges > 0 && w.intended.hashKey == ""
	if period == 0 || period == day && chance(w.random, 90) || unknown || aboutRecord && p.past.recordRowsChanged {
		return nil
	}
	owed := &tampering{what: what, aboutRecord: aboutRecord, period: period}
	p.past.owed = append(p.past.owed, owed)
	return owed
}

// forgetBaselines is for what may leave a project with a baseline that lacks a row, or cannot compare it.
func (w *world) forgetBaselines() {
	w.baselineInDoubt = true
	for _, p := range w.projects {
		p.past.forgive(func(*tampering) bool { return true })
		for _, row := range p.rows.waiting {
			row.required = row.required && !row.imported
		}
	}
}

// longestConfirmation returns how long a difference may wait for a reading that is shown to be current.
func (w *world) longestConfirmation() time.Duration {
	// A token in a group waits for a later row, and a clock that was never measured can be hours ahead.
	waitsForADay := func(p *project) bool {
		return p.inGroup && (p.rows.moved || !p.past.watchUntil.IsZero()) || !p.rows.lateStart.IsZero()
	}
	switch {
	case slices.ContainsFunc(w.projects, waitsForADay):
		return day + time.Hour
	case w.began.Month() >= time.October:
		return 4 * time.Hour // The hours that the world's zones repeat follow one another.
	}
	return 0
}

func (w *world) unfiredOnThePast(p *project) *debt {
	t := &p.past
	if len(t.owed) > 0 {
		return &debt{checker: tamperingFires, text: "nothing has fired on " + t.owed[0].what, extraTime: t.owed[0].period + time.Hour + w.longestConfirmation()}
	}
	if time.Now().Before(t.watchUntil) {
		return &debt{checker: jobsCatchUp, text: "the watch on the past has not ended", extraTime: day}
	}
	return nil
}

// checkHistoryAlarm takes a notice that has fired a high or critical rule on history.
func (w *world) checkHistoryAlarm(p *project, rule string, e rig.Entry) {
	t := &p.past
	if t.alarms == nil {
		t.alarms = map[string]bool{}
	}
	// A notice that was found before the tampering does not settle it, but the checker cannot tell them apart.
	t.alarms[e.UID()], t.owed = true, nil
	// A restored state finds a change again.
	most, split := t.allowed*(1+w.stateRestores), w.maySplitAnEvent(p)
	if split {
		most *= 4
	}
	switch {
	case w.mayAlarmWithoutTampering(p):
	case t.allowed == 0:
		w.journal.violate(historyIsQuiet, "%s: %s fires on %s", p.name, rule, e.Body().Str())
	// A token in a group confirms each loss when it sees a later row, or a day after it.
	case p.inGroup || t.wasPutInGroup:
	case len(t.alarms) > most:
		w.journal.violate(oneNoticeEach, "%s: %d alarms for %d events, the last %s", p.name, len(t.alarms), t.allowed, e.Body().Str())
	case t.onlyPlainRestores && !split && w.stateRestores == 0 && rule != "history_lost":
		w.journal.violate(oneNoticeEach, "%s: a restore fires %s, which is not one alert for the server: %s", p.name, rule, e.Body().Str())
	}
}

// maySplitAnEvent reports whether one event's rows may be spread over a few notices.
func (w *world) maySplitAnEvent(p *project) bool {
	heldUp := p.rows.mayHaveGaps || p.troubleUntil.Sub(p.past.firstEvent) > time.Hour || w.baselineInDoubt && w.stateRestores == 0
	// The rows that a logged erasure of all data would have explained get a notice of their own.
	loggedErasure := slices.ContainsFunc(p.rows.all, func(row *writtenRow) bool { return strings.Contains(row.mustFire, "erase") })
	return heldUp || loggedErasure || w.clockSetBack || w.began.Month() >= time.October
}

// mayAlarmWithoutTampering reports whether the run has had one of the innocent changes that docs/recheck.md says raise an alert.
func (w *world) mayAlarmWithoutTampering(p *project) bool {
	t, filters := &p.past, w.intended.filtersOf(p)
	pastChanged := !t.watchUntil.IsZero()
	return slices.Contains([]bool{
		// A summary has both gained and lost rows.
		(t.gainedRows || t.languageChanged) && t.lostRows,
		// Rows that were purged as log_retention allows are too young under another setting.
		t.purged && w.retentionChanged,
		// A replica has given a row in the form that it had before a change, after the new form was shipped.
		w.readAgainUnderLag && pastChanged,
		// Rows have left the filter, and have also lost their details or changed their language.
		(t.languageChanged || t.emptied && t.renamed) && t.recordRowsChanged && filters.Record+filters.DAG != "",
		// A minute that cannot be read is waited for only a day, although it may hold the cause.
		p.rows.mayHaveGaps && time.Since(w.firstStart) > day && pastChanged,
		// Old rows that are imported under a record's former id make its rename look incomplete.
		t.gainedRows && t.renamed,
		// A row's repeat under a new key is known by its place in the minute, which a repeated hour changes.
		w.began.Month() >= time.October && w.baselineInDoubt && p.rows.uidChanges > 0,
		// The copy at a new address can lack rows.
		p.rows.moved,
	}, true)
}

// reconcileRows finds out which of a project's rows a change to the past has rewritten or erased.
func (w *world) reconcileRows(p *project) {
	type identity struct {
		at            int64
		user, details string
	}
	stored := map[identity][]simulator.Row{}
	for _, row := range p.in(w.live).Rows() {
		id := identity{row.At.UnixNano(), row.Username, row.Details}
		stored[id] = append(stored[id], row)
	}
	for _, row := range p.rows.all {
		id, g := identity{row.At.UnixNano(), row.Username, row.Details}, p.rows.groups[row.key]
		if len(stored[id]) == 0 {
			if !row.lost {
				p.rows.lose(row)
				g.changed, g.forms = true, g.forms+1
			}
			continue
		}
		now := stored[id][0]
		stored[id] = stored[id][1:]
		if now.Action != row.Action || now.Record != row.Record || now.Reason != row.Reason || now.DAG != row.DAG {
			row.Action, row.Record, row.Reason, row.DAG = now.Action, now.Record, now.Reason, now.DAG
			row.required = row.required && w.intended.asksFor(p, row.Row)
			g.changed, g.forms = true, g.forms+1
		}
	}
}
