package simulator

import (
	"maps"
	"slices"
)

// AddForm adds the fields of a new form, which everyone may then edit and export in full.
func (p *Project) AddForm(by string, fields ...Field) {
	p.change(by, func() Row {
		p.setFields(slices.Concat(p.spec.Fields, fields))
		return managementRow("Create data collection instrument")
	})
}

// DeleteForm removes a form's fields. Users' rights go on listing the form.
func (p *Project) DeleteForm(by, form string) {
	p.change(by, func() Row {
		p.setFields(slices.DeleteFunc(slices.Clone(p.spec.Fields), func(f Field) bool { return f.Form == form }))
		return managementRow("Delete data collection instrument")
	})
}

// RenameForm changes a form's name. Everyone keeps the rights that they had for it.
func (p *Project) RenameForm(by, from, to string) {
	p.change(by, func() Row {
		p.spec.Fields = slices.Clone(p.spec.Fields)
		for i := range p.spec.Fields {
			if p.spec.Fields[i].Form == from {
				p.spec.Fields[i].Form = to
			}
		}
		rename := func(rights Rights) {
			for _, codes := range []map[string]int{rights.FormView, rights.FormExport} {
				codes[to] = codes[from]
				delete(codes, from)
			}
		}
		for _, m := range p.roster.members {
			rename(m.rights)
		}
		for _, r := range p.roster.roles {
			rename(r.rights)
		}
		return managementRow("Rename data collection instrument")
	})
}

// TagIdentifier marks a field as an identifier.
func (p *Project) TagIdentifier(by, field string) {
	p.change(by, func() Row {
		p.spec.Fields = slices.Clone(p.spec.Fields)
		p.spec.Fields[slices.IndexFunc(p.spec.Fields, func(f Field) bool { return f.Name == field })].Identifier = true
		return managementRow("Tag new identifier fields")
	})
}

func (p *Project) setFields(fields []Field) {
	known := p.forms()
	p.spec.Fields = fields
	for _, form := range p.forms() {
		if slices.Contains(known, form) {
			continue
		}
		for _, m := range p.roster.members {
			m.rights.FormView[form], m.rights.FormExport[form] = ViewEdit, ExportFull
		}
		for _, r := range p.roster.roles {
			r.rights.FormView[form], r.rights.FormExport[form] = ViewEdit, ExportFull
		}
	}
}

func (p *Project) forms() (forms []string) {
	for _, field := range p.spec.Fields {
		if !slices.Contains(forms, field.Form) {
			forms = append(forms, field.Form)
		}
	}
	return forms
}

// spelledOut returns a copy of rights with a code for each form, as REDCap stores them.
func (p *Project) spelledOut(rights Rights) Rights {
	stored := Rights{Keys: maps.Clone(rights.Keys), FormView: map[string]int{}, FormExport: map[string]int{}}
	for _, form := range p.forms() {
		stored.FormView[form], stored.FormExport[form] = rights.View, rights.Export
	}
	maps.Copy(stored.FormView, rights.FormView)
	maps.Copy(stored.FormExport, rights.FormExport)
	return stored
}
