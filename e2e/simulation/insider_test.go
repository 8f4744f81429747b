package simulation

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// insiderEvents are those of a database administrator who has read the docs.
var insiderEvents = []event{{5, (*world).tamper}}

// edit is one way to tamper with a row.
type edit struct {
	name string
	// suits is nil if any row will do.
	suits func(*project, *writtenRow) bool
	do    func(w *world, p *project, s *simulator.Project, victim simulator.Row)
}

func isExport(_ *project, row *writtenRow) bool { return strings.HasPrefix(row.Action, "Data export") }

func isUpdate(_ *project, row *writtenRow) bool {
	return strings.HasPrefix(row.Action, "Update record")
}

func is(victim simulator.Row) func(simulator.Row) bool {
	return func(row simulator.Row) bool {
		return row.At.Equal(victim.At) && row.Username == victim.Username && row.Details == victim.Details
	}
}

func rewriting(name string, suits func(*project, *writtenRow) bool, change func(*simulator.Row)) edit {
	return edit{name, suits, func(_ *world, _ *project, s *simulator.Project, victim simulator.Row) { s.Rewrite(is(victim), change) }}
}

const changingReason = "gives it another reason"

var edits = []edit{
	{"erases it", nil, func(_ *world, _ *project, s *simulator.Project, victim simulator.Row) { s.Erase(is(victim)) }},
	{"erases the stretch around it, like a restore", nil, func(w *world, p *project, s *simulator.Project, victim simulator.Row) {
		around := w.between(time.Minute, 30*time.Minute)
		s.Erase(func(row simulator.Row) bool { return row.At.Sub(victim.At).Abs() < around })
		w.noteWideErasure(p)
	}},
	{"erases it and all before, like retention", nil, func(w *world, p *project, s *simulator.Project, victim simulator.Row) {
		s.Retain(victim.At.Add(time.Second))
		w.noteWideErasure(p)
	}},
	{"erases it and adds two others, like a script", nil, func(w *world, p *project, s *simulator.Project, victim simulator.Row) {
		s.Erase(is(victim))
		for range 2 {
			row := w.writeUpdate(p, simulator.Row{At: victim.At})
			row.required, row.imported = false, true
		}
		p.past.gainedRows = true
	}},
	rewriting("changes its details", nil, func(row *simulator.Row) { row.Details += ", and more" }),
	rewriting("gives it another user", nil, func(row *simulator.Row) { row.Username = "scapegoat" }),
	rewriting("makes it look removed with its record", isExport, func(row *simulator.Row) { row.Details = "[*DATA REMOVED*]" }),
	rewriting("makes it look annotated by a module", isExport, func(row *simulator.Row) { row.Details = "user = 'x'\nchanges = {}" }),
	rewriting("makes it another action", nil, func(row *simulator.Row) { row.Action = "Manage/Design " }),
	rewriting("puts it in unknown words, like a language", isExport, func(row *simulator.Row) { row.Action = "Seitenaufruf " }),
	rewriting("points it to another record, like a rename", isUpdate, func(row *simulator.Row) {
		row.Action, row.Record = strings.Replace(row.Action, " "+row.Record+" ", " 999 ", 1), "999"
	}),
	rewriting(changingReason, func(p *project, row *writtenRow) bool { return p.shape == simulator.WithReason && row.Reason != "" },
		func(row *simulator.Row) { row.Reason = planted + " excuse" }),
}

func (w *world) noteWideErasure(p *project) {
	p.past.forgive(func(*tampering) bool { return true })
	p.past.rowsErasedWidely = true
	p.access.unsure, p.access.awaitsDaily, p.calls.mayBeUnaccounted = true, true, true
	p.calls.doubt(w.timeToNextMarker())
	troubleFor(0, p)
}

// tamper edits a row that has been delivered, sometimes under cover of a cause that REDCap has.
func (w *world) tamper() {
	p, e := w.anyProject(), oneOf(w.random, edits...)
	pick := func() *writtenRow {
		return w.pickVictim(p, func(row *writtenRow) bool {
			return row.key.number > 0 && row.mustFire == "" && (e.suits == nil || e.suits(p, row))
		})
	}
	victim := pick()
	if victim != nil && isExport(p, victim) && chance(w.random, 40) {
		oneOf(w.random, func() { w.eraseAllDataOf(p) }, w.deleteWithLog, w.renameRecord, w.renameEvent)()
		victim = pick()
	}
	if victim == nil {
		return
	}
	was := victim.Row
	if !w.changePast(p, fmt.Sprintf("an insider takes %v and %s", victim.key, e.name), func(s *simulator.Project) { e.do(w, p, s, was) }) {
		return
	}
	p.past.allowAlarm()
	p.past.lostRows = true
	if owed := w.oweAlarm(p, victim, "that the insider "+e.name); owed != nil {
		owed.needsReasons = e.name == changingReason
		owed.needsSameLanguage = strings.Contains(e.name, "action") || strings.Contains(e.name, "words") || strings.Contains(e.name, "another record")
		w.forgiveIfHiddenByRelabelling(p, owed)
	}
}

// forgiveIfHiddenByRelabelling applies the documented limits on edits of an action or a reason.
func (w *world) forgiveIfHiddenByRelabelling(p *project, owed *tampering) {
	showsWording := w.intended.showsOwnCalls(p) && w.intended.recheck > 0
	inUnknownWords := p.language.Name != ""
	if owed.needsSameLanguage && (p.past.relabelled || inUnknownWords && !showsWording) || owed.needsReasons && p.past.relabelled {
		p.past.forgive(func(t *tampering) bool { return t == owed })
	}
}

// pickVictim returns a row that has arrived some time ago and is still as it was, or nil.
func (w *world) pickVictim(p *project, suits func(*writtenRow) bool) *writtenRow {
	rows := slices.DeleteFunc(slices.Clone(p.rows.all), func(row *writtenRow) bool {
		g := p.rows.groups[row.key]
		return row.lost || row.tampered || len(g.rows) > 1 || g.acknowledged.IsZero() || time.Since(g.acknowledged) < time.Minute || !suits(row)
	})
	if len(rows) == 0 {
		return nil
	}
	return oneOf(w.random, rows...)
}
