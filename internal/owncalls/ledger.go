// Package owncalls accounts for the log rows that the receiver's own API calls
// write. Each call excuses one row, of its kind and in its minute. A row beyond
// that means that someone else holds the token.
package owncalls

import (
	"slices"
	"strings"

	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Method is an API method that the receiver calls. Checkpoints hold the values.
type Method string

// The methods that the receiver calls.
const (
	Log        Method = "log"
	Project    Method = "project"
	Dictionary Method = "metadata"
	Events     Method = "event"
)

var wording = [...]struct {
	method  Method
	details string
}{
	{Log, "Export Logging (API)"},
	{Project, "Export project information (API)"},
	{Dictionary, "Download data dictionary (API)"},
	{Events, "Export events (API)"},
}

// MethodOf returns the method that writes such a row, or "".
func MethodOf(row *logrow.Row) Method {
	details := strings.TrimSpace(row.Details)
	for _, w := range wording {
		if strings.EqualFold(details, w.details) && strings.EqualFold(strings.TrimSpace(row.Action), "Manage/Design") {
			return w.method
		}
	}
	return ""
}

// Credit stands for calls whose rows have not been seen yet.
type Credit struct {
	Method Method
	// The rows are stamped from First to Last.
	First, Last wallclock.Minute
	Calls       int
}

// Ledger holds credits, oldest first.
type Ledger []Credit

// Add records a call that REDCap logged between two minutes.
func (l *Ledger) Add(method Method, first, last wallclock.Minute) {
	if n := len(*l); n > 0 {
		if c := &(*l)[n-1]; c.Method == method && c.First == first && c.Last == last {
			c.Calls++
			return
		}
	}
	*l = append(*l, Credit{Method: method, First: first, Last: last, Calls: 1})
}

// Excuse reports whether a call accounts for the row, and uses that call up.
func (l Ledger) Excuse(row *logrow.Row, minute wallclock.Minute) bool {
	method := MethodOf(row)
	for i := range l {
		if c := &l[i]; c.Calls > 0 && c.Method == method && c.First <= minute && minute <= c.Last {
			c.Calls--
			return true
		}
	}
	return false
}

// Expire drops the credits that no row from the given minute on can use.
func (l *Ledger) Expire(from wallclock.Minute) {
	*l = slices.DeleteFunc(*l, func(c Credit) bool { return c.Calls == 0 || c.Last < from })
}
