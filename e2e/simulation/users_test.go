package simulation

import (
	"fmt"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// planted is in every patient's value and in every key.
const planted = "PLANTED"

// These users do wrong: the insider with their own rights, and the vandal in other ways. A
// thief works as the service account.
const insider, vandal = "mallory", "oscar"

const importOfUsers = "Import users (API)"

var userEvents = []event{
	{4, (*world).work},
	{1, func(w *world) { w.keepBusy(w.between(5*time.Minute, time.Hour)) }},
	{1, (*world).writeTwins},
	{1, (*world).writeLateRow},
	{1, (*world).writeUnreadableRow},
	{1, (*world).changeLanguage},
	{4, (*world).changeRights},
	{2, (*world).changeForms},
	{1, (*world).grantOwnRight},
	{1, (*world).misbehave},
	{1, (*world).stealData},
	{2, (*world).stealLog},
	{1, (*world).importUsers},
}

// write logs a row where the users work. number is what tells it from the others of its user.
func (w *world) write(p *project, row simulator.Row, number int) *writtenRow {
	if row.At.IsZero() {
		row.At = w.live.Now()
	}
	p.in(w.live).Log(row)
	w.journal.detail("%s: %s writes %q, number %d", p.name, row.Username, row.Action, number)
	return w.expect(p, row, number)
}

// writeUpdate completes a row as an edit of a record.
func (w *world) writeUpdate(p *project, row simulator.Row) *writtenRow {
	number := p.rows.nextNumber()
	row.Username, row.Record, row.DAG = oneOf(w.random, "avery", "coordinator"), oneOf(w.random, "1", "2"), 1+w.random.IntN(2)
	row.Action = "Update record " + row.Record + " (" + p.event + " (Arm 1: Control))"
	row.Details, row.Reason = fmt.Sprintf("[instance = %d], notes = '%s note'", number, planted), planted+" reason"
	return w.write(p, row, number)
}

func (w *world) writePageView(p *project) {
	w.write(p, simulator.Row{Username: oneOf(w.random, "avery", "viewer"), Action: "Page View", Details: "/DataEntry/index.php?id=" + planted, DAG: 1}, pageView)
}

func (w *world) writeExport(p *project, user, action, fields string) *writtenRow {
	return w.writeExportAt(p, w.live.Now(), user, action, fields)
}

func (w *world) writeExportAt(p *project, at time.Time, user, action, fields string) *writtenRow {
	number := p.rows.nextNumber()
	details := fmt.Sprintf(`report_id: %d, export_format: CSV, rawOrLabel: raw, fields: "%s"`, number, fields)
	return w.write(p, simulator.Row{At: at, Username: user, Action: action, Details: details}, number)
}

// work is a few moments of everyday work in each project.
func (w *world) work() {
	for _, p := range w.projects {
		for range w.random.IntN(4) {
			w.writeUpdate(p, simulator.Row{})
		}
		if chance(w.random, 50) {
			w.writePageView(p)
		}
		if chance(w.random, 25) {
			w.writeExport(p, "statistician", "Data export ", "record_id, weight")
		}
	}
}

func (w *world) keepBusy(d time.Duration) {
	p := w.anyProject()
	w.journal.note("%s is busy for %s", p.name, d)
	for wait := time.Duration(0); wait < d; wait += time.Minute {
		w.after(wait, func() {
			// What is written between the copy and the users' move would be lost with the old server.
			if !w.moving {
				w.writeUpdate(p, simulator.Row{})
				w.writePageView(p)
			}
		})
	}
}

// writeTwins writes identical rows, some of them at second :00, which two windows share.
func (w *world) writeTwins() {
	p := w.anyProject()
	if now := w.live.Now(); chance(w.random, 50) {
		w.pass(now.Truncate(time.Minute).Add(time.Minute).Sub(now))
	}
	first := w.writeUpdate(p, simulator.Row{})
	w.journal.note("%s: row %d gets twins", p.name, first.key.number)
	for range 1 + w.random.IntN(3) {
		w.pass(w.between(0, 20*time.Second))
		twin := first.Row
		twin.At = time.Time{}
		w.write(p, twin, first.key.number)
	}
}

func (w *world) writeLateRow() {
	// Setting the clock back uses up that much of the lookback.
	if !w.clockSetBack {
		p, late := w.anyProject(), w.between(time.Second, oneOf(w.random, 4*time.Minute, 4*time.Minute, time.Hour))
		w.journal.note("%s: row %d shows after %s", p.name, w.writeUpdate(p, simulator.Row{Late: late}).key.number, late)
		w.after(late, func() {})
	}
}

func (w *world) writeUnreadableRow() {
	p, formats := w.anyProject(), oneOf(w.random, []string{"json"}, []string{"json", "csv"})
	troubleFor(0, p)
	mayLeaveGaps(p)
	p.calls.doubtForGood()
	w.journal.note("%s: row %d cannot be exported as %s", p.name, w.writeUpdate(p, simulator.Row{Unreadable: formats}).key.number, formats)
}

func (w *world) changeLanguage() {
	p, language := w.anyProject(), oneOf(w.random, simulator.Language{}, simulator.Chinese)
	w.journal.note("%s: the language is now %q", p.name, language.Name)
	p.in(w.live).SetLanguage(language)
	p.language, p.past.relabelled, p.past.languageChanged = language, true, true
	p.past.forgive(func(t *tampering) bool { return t.needsSameLanguage })
	p.past.watch(w.intended)
	if p.rows.currentReplies == 0 && w.intended.showsOwnCalls(p) {
		p.past.allowAlarm() // No call in the old words has been read, and too few other rows may have.
	}
	p.rows.uidChanges++
	p.rows.relabelled = p.rows.relabelled || w.moving
}

func (w *world) misbehave() {
	p := w.anyProject()
	rule := oneOf(w.random, "erase_all_data", "token_viewed", "identifier_export")
	w.journal.note("%s: %s does what %s is for", p.name, vandal, rule)
	manage := func(details string) *writtenRow {
		return w.write(p, simulator.Row{Username: vandal, Action: "Manage/Design ", Details: details}, 0)
	}
	// One misdeed a minute, so that the row's key names it.
	w.pass(time.Minute)
	switch rule {
	case "erase_all_data":
		manage("Erase all data").mustFire = rule
		p.past.coverRecordRows()
	case "token_viewed":
		manage("View API token of another user (user = 'statistician')").mustFire = rule
	default:
		w.writeExport(p, vandal, "Data export ", "record_id, mrn").mustFire = rule
	}
}

func (w *world) stealData() {
	p := w.anyProject()
	w.journal.note("%s: a thief exports data", p.name)
	w.writeExport(p, rig.ServiceAccount, "Data export (API) ", "record_id, weight").mustFire = stolenToken
}

func (w *world) stealLog() {
	p, details := w.anyProject(), oneOf(w.random, "Export Logging (API)", "Export Logging (API)", "Export users (API)", "Download data dictionary (API)")
	p.in(w.live).Log(simulator.Row{Username: rig.ServiceAccount, Action: "Manage/Design ", Details: details})
	covered := w.running && !w.moving && w.config.serviceAccount && w.config.showsOwnCalls(p) && !p.calls.inDoubt &&
		w.live.Now().After(p.rows.lateStart)
	w.journal.note("%s: a thief calls %q, in covered time: %t", p.name, details, covered)
	p.calls.noteTheft(covered)
}

// importUsers makes a call that is not of the receiver's kinds, though its row looks much like theirs.
func (w *world) importUsers() {
	p := w.anyProject()
	w.journal.note("%s: a thief imports users", p.name)
	p.in(w.live).Log(simulator.Row{Username: rig.ServiceAccount, Action: "Manage/Design ", Details: importOfUsers})
	p.access.unsure = true // It could have made any change, so a change near it names nobody.
}
