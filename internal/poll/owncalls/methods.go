package owncalls

import (
	"slices"
	"strings"

	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
)

// Method is an API method that the receiver calls. Checkpoints hold the values.
type Method string

// The methods that the receiver calls.
const (
	Log             Method = "log"
	Project         Method = "project"
	Dictionary      Method = "metadata"
	Events          Method = "event"
	Version         Method = "version"
	Users           Method = "user"
	Roles           Method = "userRole"
	RoleAssignments Method = "userRoleMapping"
)

var wording = [...]struct {
	method  Method
	details string
}{
	{Log, "Export Logging (API)"},
	{Project, "Export project information (API)"},
	{Dictionary, "Download data dictionary (API)"},
	{Events, "Export events (API)"},
	{Version, "Export REDCap version (API)"},
	{Users, "Export users (API)"},
	{Roles, "Export user roles (API)"},
	{RoleAssignments, "Export user role assignments (API)"},
}

// index returns the method's place in wording, or -1.
func (m Method) index() int {
	for i, w := range wording {
		if w.method == m {
			return i
		}
	}
	return -1
}

// MethodOf returns the method that writes such a row, or "". It goes by the details
// alone, as a server may translate the action.
func MethodOf(row *logrow.Row) Method {
	details := strings.TrimSpace(row.Details)
	if !strings.HasSuffix(details, ")") {
		return ""
	}
	if strings.Contains(details, "  ") {
		details = strings.Join(strings.Fields(details), " ")
	}
	for _, w := range wording {
		if strings.EqualFold(details, w.details) {
			return w.method
		}
	}
	return ""
}

// MayBeCall reports whether one of the receiver's calls could have written a row.
func MayBeCall(row *logrow.Row) bool {
	return MethodOf(row) != "" || mayBeEvents(row)
}

// changingVerbs begin the details of calls that change a project, as the receiver's never do.
var changingVerbs = []string{
	"add", "assign", "create", "delete", "edit", "generate", "import", "modify", "randomize", "remove", "rename", "reorder", "switch", "update", "upload",
}

// mayBeEvents reports whether an export of the events could have written a row that
// no method is known to write. No recording shows that method's wording.
func mayBeEvents(row *logrow.Row) bool {
	details := strings.ToLower(strings.TrimSpace(row.Details))
	verb, _, _ := strings.Cut(details, " ")
	takesData := slices.ContainsFunc([]string{":", "record", "report", "file", "pdf"}, func(word string) bool { return strings.Contains(details, word) })
	if takesData || strings.TrimSpace(row.Record) != "" || slices.Contains(changingVerbs, verb) {
		return false
	}
	return namesEvents(row) || strings.HasSuffix(details, "(api)")
}

func namesEvents(row *logrow.Row) bool {
	return strings.Contains(strings.ToLower(row.Details), "event")
}
