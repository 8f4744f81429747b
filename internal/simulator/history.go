package simulator

import (
	"slices"
	"strings"
	"time"
)

// dataRemoved replaces the details of a record that is deleted with its log.
const dataRemoved = "[*DATA REMOVED*]"

// Erase deletes rows as someone with access to the database would, leaving no
// trace, and returns how many. match must not call the Server or a Project.
func (p *Project) Erase(match func(Row) bool) int {
	p.server.mu.Lock()
	defer p.server.mu.Unlock()
	return p.erase(match)
}

// Rewrite is Erase for changing rows in place. change must leave At as it is.
func (p *Project) Rewrite(match func(Row) bool, change func(*Row)) (n int) {
	p.server.mu.Lock()
	defer p.server.mu.Unlock()
	p.keepForReplica()
	for _, row := range p.rows {
		if match(*row.Row) {
			change(row.Row)
			n++
		}
	}
	return n
}

func (p *Project) erase(match func(Row) bool) int {
	p.keepForReplica()
	before := len(p.rows)
	p.rows = slices.DeleteFunc(p.rows, func(row storedRow) bool { return match(*row.Row) })
	return before - len(p.rows)
}

// RenameRecord changes the id in the record's earlier rows, but not in their details.
// The row that announces it has only the new id.
func (p *Project) RenameRecord(by, from, to string) {
	p.change(by, func() Row {
		p.keepForReplica()
		announced := Row{Action: "Update record " + to, Details: "record_id = '" + to + "'", Record: to}
		for _, row := range p.rows {
			if row.isAbout(from) {
				row.Action = strings.TrimSuffix(strings.Replace(row.Action+" ", " "+from+" ", " "+to+" ", 1), " ")
				row.Record, announced.DAG = to, row.DAG
			}
		}
		return announced
	})
}

// RenameEvent changes an event's label, which earlier actions show too.
func (p *Project) RenameEvent(by, from, to string) {
	p.change(by, func() Row {
		p.keepForReplica()
		p.spec.Events = slices.Clone(p.spec.Events)
		for i := range p.spec.Events {
			if p.spec.Events[i].Label == from {
				p.spec.Events[i].Label = to
			}
		}
		label := strings.NewReplacer("("+from+")", "("+to+")", "("+from+" (Arm ", "("+to+" (Arm ")
		for _, row := range p.rows {
			row.Action = label.Replace(row.Action)
		}
		return managementRow("Edit event")
	})
}

// SetShape changes the keys of every row, as an upgrade does. It writes no log row.
func (p *Project) SetShape(shape Shape) {
	p.server.mu.Lock()
	defer p.server.mu.Unlock()
	p.spec.Shape = shape
}

// SetLanguage changes the wording of every action. It writes no log row.
func (p *Project) SetLanguage(language Language) {
	p.server.mu.Lock()
	defer p.server.mu.Unlock()
	p.spec.Language = language
}

// DeleteRecordAndItsLog deletes a record with log erasure. Its rows stay, without
// their details.
func (p *Project) DeleteRecordAndItsLog(by, id string) {
	p.change(by, func() Row {
		p.keepForReplica()
		announced := Row{Action: "Delete record " + id, Details: dataRemoved, Record: id}
		for _, row := range p.rows {
			if row.isAbout(id) {
				row.Details, row.DataValues, announced.DAG = dataRemoved, "", row.DAG
			}
		}
		return announced
	})
}

// EraseAllData removes the rows about records. Which kinds REDCap removes is unknown.
func (p *Project) EraseAllData(by string) {
	p.eraseData(by, "Erase all data")
}

// MoveToProduction is EraseAllData by way of the project's status.
func (p *Project) MoveToProduction(by string) {
	p.eraseData(by, "Move project to Production status (delete all records)")
}

func (p *Project) eraseData(by, phrase string) {
	p.change(by, func() Row {
		p.erase(func(row Row) bool { return row.Record != "" && row.isAbout(row.Record) })
		return managementRow(phrase)
	})
}

// Retain removes the rows before since, as a site's retention does.
func (p *Project) Retain(since time.Time) int {
	return p.Erase(func(row Row) bool { return row.At.Before(since) })
}

// Restore removes the rows after to, as restoring the database from a backup does.
func (p *Project) Restore(to time.Time) int {
	return p.Erase(func(row Row) bool { return row.At.After(to) })
}

// Backup is a project's log at one moment.
type Backup struct {
	rows []storedRow
}

// BackUp copies the log.
func (p *Project) BackUp() Backup {
	p.server.mu.Lock()
	defer p.server.mu.Unlock()
	return Backup{copyOf(p.rows)}
}

// RestoreBackup is Restore that also undoes every change to older rows since the backup.
func (p *Project) RestoreBackup(b Backup) {
	p.server.mu.Lock()
	defer p.server.mu.Unlock()
	p.keepForReplica()
	p.rows = copyOf(b.rows)
}

// isAbout leaves out rows about users, whose record key holds a username.
func (r *Row) isAbout(record string) bool {
	return r.Record == record && !r.isOfType("user")
}
