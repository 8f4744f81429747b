// Package owncalls accounts for the log rows that the receiver's own API calls
// write. Each call excuses one row, of its kind and in its minute. A row beyond
// that means that someone else holds the token.
package owncalls

import (
	"strings"

	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
)

// Method is an API method that the receiver calls. Checkpoints hold the values.
type Method string

// The methods that the receiver calls.
const (
	// Any stands for all of them in a credit.
	Any Method = "any"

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

// MayBeEvents reports whether an export of the events could have written a row that
// no method is known to write. No recording shows that method's wording.
func MayBeEvents(row *logrow.Row) bool {
	details := strings.ToLower(strings.TrimSpace(row.Details))
	return strings.TrimSpace(row.Record) == "" && !strings.Contains(details, ":") &&
		(strings.Contains(details, "event") || strings.HasSuffix(details, "(api)"))
}
