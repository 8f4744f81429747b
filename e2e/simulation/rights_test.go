package simulation

import (
	"fmt"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// members are the users whose rights change.
var members = []string{"blake", "casey"}

// holdings is what the simulation has given a user.
type holdings struct {
	member, apiExport, identifiers, grouped bool
}

func (h holdings) rights() simulator.Rights {
	rights := simulator.Rights{Keys: map[string]int{}, View: simulator.ViewEdit, Export: simulator.ExportDeidentified}
	if h.apiExport {
		rights.Keys["api_export"] = 1
	}
	if h.identifiers {
		rights.Export = simulator.ExportFull
	}
	return rights
}

func (w *world) enrolUsers(p *project) {
	p.access = newAccessTruth(p.inGroup)
	for _, name := range append([]string{insider}, members...) {
		h := holdings{member: true, apiExport: name != insider && chance(w.random, 50)}
		p.in(w.live).AddUser("", simulator.User{Name: name, Rights: h.rights()})
		p.access.record("", name, h)
	}
}

// changeRights makes a few edits in quick succession. A user's edit of their own entry
// grants nothing, but makes them a candidate for the blame.
func (w *world) changeRights() {
	p, name := w.anyProject(), oneOf(w.random, members...)
	for range 1 + w.random.IntN(3) {
		if w.moving {
			return
		}
		stored, h, by := p.in(w.live), p.access.now(name), oneOf(w.random, "manager", "owner")
		switch edit := w.random.IntN(8); {
		case !h.member:
			h = holdings{member: true}
			stored.AddUser(by, simulator.User{Name: name, Rights: h.rights()})
		case edit < 2:
			h.apiExport = !h.apiExport
			stored.SetRights(by, name, h.rights())
		case edit < 4:
			h.identifiers = !h.identifiers
			stored.SetRights(by, name, h.rights())
		case edit < 6:
			by = name
			stored.SetExpiration(by, name, fmt.Sprint(2030+len(p.access.acts), "-01-01"))
		case edit < 7:
			h.grouped = !h.grouped
			stored.AssignGroup(by, name, map[bool]string{true: "Site 2"}[h.grouped])
		default:
			h = holdings{}
			stored.RemoveUser(by, name)
		}
		w.journal.note("%s: %s edits %s: %+v", p.name, by, name, h)
		p.access.record(by, name, h)
		w.pass(w.between(0, oneOf(w.random, 5*time.Second, 4*time.Minute)))
	}
}

// changeForms renames a form, which changes nobody's rights, or adds one with an
// identifier, which lets everyone export identifiers.
func (w *world) changeForms() {
	p := w.anyProject()
	if w.moving {
		return
	}
	a := &p.access
	a.forms++
	if name := fmt.Sprint("diary_", a.forms); chance(w.random, 60) {
		w.journal.note("%s: the form %s is renamed", p.name, a.diary)
		p.in(w.live).RenameForm("designer", a.diary, name)
		a.diary = name
		return
	}
	w.journal.note("%s: a form with an identifier is added", p.name)
	p.in(w.live).AddForm("designer", simulator.Field{Name: fmt.Sprint("ssn_", a.forms), Form: fmt.Sprint("billing_", a.forms), Identifier: true})
	a.unsure = true
	for _, name := range append([]string{insider}, members...) {
		if h := a.now(name); h.member {
			h.identifiers = true
			a.record("designer", name, h)
		}
	}
}

func (w *world) grantOwnRight() {
	p := w.anyProject()
	h := p.access.now(insider)
	if h.apiExport || w.moving {
		return
	}
	h.apiExport = true
	w.journal.note("%s: %s grants themselves a right", p.name, insider)
	p.in(w.live).SetRights(insider, insider, h.rights())
	p.access.record(insider, insider, h)
	p.access.selfGrantOwed = p.access.reported[insider] != nil && p.rows.currentReplies >= 5 && w.config.access && w.intended.access &&
		w.config.filtersOf(p) == noFilters && w.intended.filtersOf(p) == noFilters
}
