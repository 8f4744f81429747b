package simulator

import (
	"maps"
	"slices"
	"time"
)

// SetLagging stops the database behind the API from showing new rows, as a replica
// that has fallen behind does, or lets it catch up.
func (s *Server) SetLagging(lagging bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.lagging {
		s.replicated = s.written
	}
	s.lagging = lagging
}

// SetLag has each reply leave out the rows of the last lag(), or none if lag is nil.
// lag must not call the Server or a Project.
func (s *Server) SetLag(lag func() time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lag = lag
}

// earlierLog is a project's log until a change to its past.
type earlierLog struct {
	until time.Time
	rows  []storedRow
}

// keepForReplica comes before each change to the past, which a database that lags sees as late as a new row.
func (p *Project) keepForReplica() {
	if p.server.lag != nil {
		p.earlier = slices.DeleteFunc(p.earlier, func(e earlierLog) bool { return time.Since(e.until) > 24*time.Hour })
		p.earlier = append(p.earlier, earlierLog{time.Now(), copyOf(p.rows)})
	}
}

func copyOf(rows []storedRow) []storedRow {
	copied, values := slices.Clone(rows), make([]Row, len(rows))
	for i := range copied {
		values[i], copied[i].Row = *rows[i].Row, &values[i]
	}
	return copied
}

// replica returns the rows from which the database behind the API answers now, and a test for those that it has.
func (p *Project) replica() (rows []storedRow, has func(storedRow) bool) {
	s, newest, rows := p.server, time.Now(), p.rows
	if s.lag != nil {
		newest = newest.Add(-s.lag())
	}
	if i := slices.IndexFunc(p.earlier, func(e earlierLog) bool { return e.until.After(newest) }); i >= 0 {
		rows = p.earlier[i].rows
	}
	return rows, func(row storedRow) bool {
		return !row.written.After(newest) && (!s.lagging || row.serial <= s.replicated)
	}
}

// Copy returns another server with the same clock, projects, tokens and logs, as after
// a migration. From now on the two go their own ways.
func (s *Server) Copy() *Server {
	s.mu.Lock()
	defer s.mu.Unlock()
	copied := New(s.options)
	copied.lastID, copied.written = s.lastID, s.written
	for token, p := range s.projects {
		twin := &Project{server: copied, id: p.id, spec: p.spec, rows: copyOf(p.rows), earlier: slices.Clone(p.earlier), roster: p.roster.copy()}
		copied.projects[token] = twin
	}
	return copied
}

// ProjectOf returns the project that a token belongs to, or nil.
func (s *Server) ProjectOf(token string) *Project {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.projects[token]
}

func (r roster) copy() roster {
	copied := roster{groups: maps.Clone(r.groups), lastID: r.lastID, upgraded: r.upgraded}
	roles := map[*role]*role{}
	for _, original := range r.roles {
		roles[original] = &role{original.uniqueName, original.label, original.rights.copy()}
		copied.roles = append(copied.roles, roles[original])
	}
	for _, m := range r.members {
		copied.members = append(copied.members, &member{m.name, m.expiration, m.rights.copy(), roles[m.role], m.group})
	}
	return copied
}

func (r Rights) copy() Rights {
	r.Keys, r.FormView, r.FormExport = maps.Clone(r.Keys), maps.Clone(r.FormView), maps.Clone(r.FormExport)
	return r
}
