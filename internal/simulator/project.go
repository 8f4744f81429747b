package simulator

import (
	"cmp"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// Shape is the set of keys in a log row.
type Shape int

// The shapes.
const (
	// WithRecord is what servers send from about version 13.4.9.
	WithRecord Shape = iota
	// FourKeys is what older ones send.
	FourKeys
	// WithReason is WithRecord in a project that demands a reason for changes.
	WithReason
	// WithSeconds is the shape in an older description of the API.
	WithSeconds
)

// Field is a field of the data dictionary.
type Field struct {
	Name, Form string
	Identifier bool
}

// Event is an event of a longitudinal project.
type Event struct {
	Label, UniqueName string
	Arm               int
}

// Spec describes a project and its one token. Empty fields get defaults.
type Spec struct {
	Token, User, Title string
	Created            time.Time
	Shape              Shape
	Fields             []Field
	// Events is empty for a classic project.
	Events []Event
	// DAG, if set, is the data access group that the token's user is confined to.
	DAG int
	// Language is that of the log's actions. The zero value is English.
	Language Language
	// EventsWording is what an export of the events logs, which no recording shows.
	EventsWording string
}

// Project is a project on a Server.
type Project struct {
	server *Server
	id     int
	spec   Spec
	// rows are ordered by stamp, and then by when they were written.
	rows []storedRow
	// earlier has the log as it was before each recent change to its past, oldest first.
	earlier []earlierLog
	roster  roster
}

// Token returns the default token of the nth project added, counting from 1.
func Token(n int) string {
	return fmt.Sprintf("5EED%028X", n)
}

// AddProject adds a project with an empty log.
func (s *Server) AddProject(spec Spec) *Project {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lastID++
	spec.Token = strings.ToUpper(cmp.Or(spec.Token, Token(s.lastID)))
	spec.User = cmp.Or(spec.User, "svc_otelcol")
	spec.Title = cmp.Or(spec.Title, fmt.Sprintf("Study %d", s.lastID))
	p := &Project{server: s, id: 100 + s.lastID, spec: spec}
	p.enrolTokenUser()
	s.projects[spec.Token] = p
	return p
}

// Token returns the project's token.
func (p *Project) Token() string {
	p.server.mu.Lock()
	defer p.server.mu.Unlock()
	return p.spec.Token
}

// RotateToken replaces the token. The old one stops working.
func (p *Project) RotateToken(token string) {
	p.server.mu.Lock()
	defer p.server.mu.Unlock()
	delete(p.server.projects, p.spec.Token)
	p.spec.Token = strings.ToUpper(token)
	p.server.projects[p.spec.Token] = p
}

// SetFields replaces the data dictionary. It writes no log row.
func (p *Project) SetFields(fields []Field) {
	p.server.mu.Lock()
	defer p.server.mu.Unlock()
	p.setFields(fields)
}

// answer runs an API method. The row that it writes shows in the next reply.
func (p *Project) answer(request Request, errorFormat string) response {
	if refusal, refused := p.refusal(request.Content, errorFormat); refused {
		return refusal
	}
	var (
		reply  response
		logged string
	)
	switch request.Content {
	case "log":
		reply, logged = p.exportLog(request), "Export Logging (API)"
	case "project":
		reply, logged = p.infoTable().response(request.Format), "Export project information (API)"
	case "metadata":
		reply, logged = p.dictionaryTable().response(request.Format), "Download data dictionary (API)"
	case "event":
		if len(p.spec.Events) == 0 {
			return errorResponse(http.StatusBadRequest, errorFormat, "You cannot export events for classic projects")
		}
		reply, logged = p.eventTable().response(request.Format), cmp.Or(p.spec.EventsWording, "Export events (API)")
	case "user":
		reply, logged = p.exportUsers(request.Format), "Export users (API)"
	case "userRole":
		reply, logged = p.exportRoles(request.Format), "Export user roles (API)"
	case "userRoleMapping":
		reply, logged = p.exportRoleAssignments(request.Format), "Export user role assignments (API)"
	case "version":
		reply, logged = response{status: http.StatusOK, body: []byte("17.0.3")}, "Export REDCap version (API)"
	default:
		return errorResponse(http.StatusBadRequest, errorFormat, "The value of the parameter content is not valid")
	}
	p.insert(Row{Username: p.spec.User, Action: "Manage/Design ", Details: logged})
	return reply
}

func (p *Project) infoTable() table {
	created, longitudinal := "", "0"
	if !p.spec.Created.IsZero() {
		created = p.spec.Created.In(p.server.options.Zone).Format(time.DateTime)
	}
	if len(p.spec.Events) > 0 {
		longitudinal = "1"
	}
	return table{
		keys:   []string{"project_id", "project_title", "creation_time", "is_longitudinal", "project_language"},
		rows:   [][]string{{strconv.Itoa(p.id), p.spec.Title, created, longitudinal, cmp.Or(p.spec.Language.Name, "English")}},
		single: true,
	}
}

func (p *Project) dictionaryTable() table {
	t := table{keys: []string{"field_name", "form_name", "field_type", "identifier"}}
	for _, field := range p.spec.Fields {
		identifier := ""
		if field.Identifier {
			identifier = "y"
		}
		t.rows = append(t.rows, []string{field.Name, field.Form, "text", identifier})
	}
	return t
}

func (p *Project) eventTable() table {
	t := table{keys: []string{"event_name", "arm_num", "unique_event_name"}}
	for _, event := range p.spec.Events {
		t.rows = append(t.rows, []string{event.Label, strconv.Itoa(event.Arm), event.UniqueName})
	}
	return t
}
