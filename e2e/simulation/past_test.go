package simulation

import (
	"fmt"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// pastEvents change rows that are already in the log, by a cause that REDCap has or by an accident.
var pastEvents = []event{
	{1, (*world).renameRecord},
	{1, (*world).renameEvent},
	{1, (*world).upgrade},
	{1, (*world).deleteWithLog},
	{1, (*world).eraseAllData},
	{1, (*world).annotateRights},
	{1, (*world).moveRecordToOtherGroup},
	{1, (*world).importOldRows},
	{1, (*world).purgeOldRows},
	{1, (*world).putTokenInGroup},
	{2, (*world).restoreDatabase},
}

// changePast runs a change to a project's past, and brings the truth about its rows up to date. It
// reports false during a move, when two servers would have to change.
func (w *world) changePast(p *project, what string, change func(*simulator.Project)) bool {
	if w.moving {
		return false
	}
	w.journal.note("%s: %s", p.name, what)
	change(p.in(w.live))
	w.reconcileRows(p)
	// The receiver may have yet to look at the new address, whose log is now less like the old one.
	if p.rows.moved && (!w.running || time.Now().Before(p.troubleUntil)) {
		p.rows.noteMove(true)
	}
	p.past.watch(w.intended)
	// A token in a group sees neither its own calls nor the row that announces a cause.
	if p.inGroup || p.past.wasPutInGroup {
		p.past.allowAlarm()
	}
	return true
}

func (w *world) renameRecord() {
	p := w.anyProject()
	from, to := oneOf(w.random, "1", "2"), fmt.Sprint(100+p.rows.nextNumber())
	if w.changePast(p, "record "+from+" is renamed to "+to, func(s *simulator.Project) { s.RenameRecord("registrar", from, to) }) {
		p.past.coverRecordRows()
		p.past.renamed = true
	}
}

func (w *world) renameEvent() {
	p := w.anyProject()
	label := fmt.Sprint("Day ", p.rows.nextNumber())
	w.changePast(p, "the event is renamed to "+label, func(s *simulator.Project) {
		s.RenameEvent("designer", p.event, label)
		p.event = label
	})
}

func (w *world) upgrade() {
	p, shape := w.anyProject(), oneOf(w.random, simulator.WithRecord, simulator.WithReason, simulator.FourKeys)
	if w.changePast(p, fmt.Sprint("rows now have shape ", shape), func(s *simulator.Project) { s.SetShape(shape) }) && shape != p.shape {
		p.shape, p.past.relabelled = shape, true
		p.rows.uidChanges++
		p.rows.giveAllAnotherForm()
		p.past.forgive(func(t *tampering) bool { return t.needsReasons || t.needsSameLanguage && p.language.Name != "" })
	}
}

func (w *world) deleteWithLog() {
	p, id := w.anyProject(), oneOf(w.random, "1", "2")
	if w.changePast(p, "record "+id+" is deleted with its logged values", func(s *simulator.Project) { s.DeleteRecordAndItsLog("registrar", id) }) {
		p.past.coverRecordRows()
		p.past.lostRows, p.past.emptied = true, true
	}
}

func (w *world) eraseAllData() {
	w.eraseAllDataOf(w.anyProject())
}

func (w *world) eraseAllDataOf(p *project) {
	// One misdeed a minute, so that the row's key names it.
	w.pass(time.Minute)
	erase, rule := (*simulator.Project).EraseAllData, "erase_all_data"
	if chance(w.random, 30) {
		erase, rule = (*simulator.Project).MoveToProduction, "production_erased_records"
	}
	if !w.changePast(p, "all data is erased: "+rule, func(s *simulator.Project) { erase(s, vandal) }) {
		return
	}
	p.past.coverRecordRows()
	p.past.lostRows = true
	rows := p.in(w.live).Rows()
	for _, row := range slices.Backward(rows) {
		if row.Username == vandal && row.At.Equal(w.live.Now()) {
			w.expect(p, row, 0).mustFire = rule
			break
		}
	}
}

// annotateRights is the Security Access Groups module at work.
func (w *world) annotateRights() {
	p, name := w.anyProject(), fmt.Sprint("guest", w.random.IntN(1000))
	if w.moving || w.replica != nil || w.clockSetBack {
		return
	}
	w.journal.note("%s: a module annotates a row about %s", p.name, name)
	p.in(w.live).Log(simulator.Row{Username: "registrar", Action: "Update user " + name, Details: "user = '" + name + "'", Record: name})
	p.access.unsure = true
	w.pass(w.between(time.Second, 10*time.Second))
	for _, s := range w.all {
		p.in(s).Rewrite(func(row simulator.Row) bool { return row.Record == name && row.Details == "user = '"+name+"'" },
			func(row *simulator.Row) { row.Details += "\nchanges = {\"api_export\": 1}" })
	}
	p.past.relabelled = true
	p.past.watch(w.intended)
}

func (w *world) moveRecordToOtherGroup() {
	p, id := w.anyProject(), oneOf(w.random, "1", "2")
	changed := w.changePast(p, "record "+id+" moves to the other group", func(s *simulator.Project) {
		s.Rewrite(func(row simulator.Row) bool { return row.Record == id }, func(row *simulator.Row) { row.DAG = 3 - row.DAG })
	})
	if changed {
		p.past.coverRecordRows()
		p.past.lostRows = true
		p.past.gainedRows = true
	}
}

// importOldRows is a script that writes rows with any stamp.
func (w *world) importOldRows() {
	p := w.anyProject()
	if w.moving || w.clockSetBack || w.firstStart.IsZero() {
		return
	}
	at := w.live.Now().Add(-w.between(time.Hour, oneOf(w.random, 20*time.Hour, 5*day, 29*day, 45*day)))
	if len(p.rows.all) > 0 && chance(w.random, 50) {
		at = oneOf(w.random, p.rows.all...).At // Beside a row that is known.
	}
	if w.live.Now().Sub(at) < time.Hour {
		return
	}
	w.journal.note("%s: a script imports rows of %s", p.name, at.Format(stampLayout))
	for range 1 + w.random.IntN(4) {
		row := w.writeUpdate(p, simulator.Row{At: at.Add(-w.between(0, oneOf(w.random, time.Second, 10*time.Minute)))})
		row.imported, row.needsRecheck, row.prompt = true, true, false
		row.required = row.required && w.isRechecked(p, row)
	}
	p.past.gainedRows = true
	p.past.watch(w.intended)
}

// purgeOldRows is the site's retention, which log_retention may not allow for.
func (w *world) purgeOldRows() {
	keep := w.between(time.Hour, oneOf(w.random, day, 7*day, 29*day))
	if w.intended.retention > 0 && chance(w.random, 70) {
		keep = w.intended.retention + w.between(0, oneOf(w.random, time.Second, 5*day))
	}
	// A clock that is set back, or another setting, can make the purged rows too young.
	expected := w.intended.retention > 0 && keep >= w.intended.retention && !w.changing
	for _, p := range w.projects {
		since := w.live.Now().Add(-keep)
		victim := w.pickVictim(p, func(row *writtenRow) bool {
			return row.At.Before(since) && w.live.Now().Sub(row.At) < w.intended.retentionOrForever()-day
		})
		if !w.changePast(p, fmt.Sprint("rows older than ", keep, " are purged"), func(s *simulator.Project) { s.Retain(since) }) {
			return
		}
		p.past.forgive(func(*tampering) bool { return true })
		p.past.lostRows = true
		p.past.purged, p.past.rowsErasedWidely = true, true
		if !expected {
			p.past.allowAlarm()
			w.oweAlarm(p, victim, "the purge")
		}
	}
}

func (w *world) putTokenInGroup() {
	p := w.anyProject()
	// A token in a group lists only that group's users, which the checker of access does not follow.
	if p.inGroup || w.changing || w.moving || w.config.access || w.firstStart.IsZero() {
		return
	}
	d := w.between(10*time.Minute, 4*time.Hour)
	p.in(w.live).AssignGroup("registrar", rig.ServiceAccount, firstGroup)
	w.changing, p.inGroup, p.past.wasPutInGroup, p.past.relabelled, p.access.unsure = true, true, true, true, true
	for _, row := range p.rows.waiting {
		row.required = false
	}
	p.rows.giveAllAnotherForm() // A hidden row can be taken for an earlier form of its neighbour, and then returns.
	troubleFor(d, p)
	p.calls.doubt(d + recoveryTime)
	p.calls.mayBeUnaccounted = true
	p.past.allowAlarm()
	p.past.forgive(func(*tampering) bool { return true })
	w.lasting(d, p.name+": the token's user is put in a group", func() {
		for _, s := range w.all {
			p.in(s).AssignGroup("registrar", rig.ServiceAccount, "")
		}
		w.changing, p.inGroup = false, false
		p.calls.doubt(recoveryTime)
		p.past.watch(w.intended)
	})
}

// restoreDatabase takes a backup of the whole server, and later puts it back, with or without downtime.
func (w *world) restoreDatabase() {
	if w.moving {
		return
	}
	backedUp, server, backups := time.Now(), w.live, map[*project]simulator.Backup{}
	for _, p := range w.projects {
		backups[p] = p.in(server).BackUp()
	}
	// A backup from before the collector's first start takes older rows too.
	before := w.live.Now().Add(-oneOf(w.random, 0, 0, 0, w.between(time.Minute, 3*day), w.between(day, 20*day)))
	w.journal.note("the database is backed up")
	w.after(w.between(time.Minute, oneOf(w.random, 20*time.Minute, 3*time.Hour)), func() {
		if w.moving || server != w.live {
			return
		}
		if chance(w.random, 50) {
			d := w.between(time.Minute, time.Hour)
			troubleFor(d, w.projects...)
			w.addFault(d, "the database is down", &serverFault{w.projects, func(*project, simulator.Request) simulator.Fault { return simulator.DatabaseDown }})
		}
		for _, p := range w.projects {
			plain := w.isPlainRestore(p, backedUp, before)
			w.changePast(p, "the database is restored to "+before.Format(stampLayout), func(s *simulator.Project) {
				s.RestoreBackup(backups[p])
				if w.live.Now().Sub(before) > time.Since(backedUp)+time.Hour {
					s.Restore(before)
				}
			})
			p.past.noteRestore(plain)
			p.rows.giveChangedAnotherForm()
			p.access.unsure, p.access.awaitsDaily, p.calls.mayBeUnaccounted = true, true, true
			p.calls.doubt(w.timeToNextMarker())
			troubleFor(0, p)
		}
	})
}
