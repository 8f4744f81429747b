// Package logrow defines a row of REDCap's log, so that the packages that fetch,
// count and interpret rows need not import one another.
package logrow

// Row holds a log entry's text as REDCap sent it, in valid UTF-8. Any field but
// Timestamp and Username may hold patient data.
type Row struct {
	Timestamp string
	Username  string
	Action    string
	Details   string
	Record    string // sent from about version 13.4.9
	Reason    string // sent where the project demands a reason for changes

	// Only the API's second, older reply shape has these.
	PK         string
	Event      string
	DataValues string

	// Keys says which of the fields the reply had, empty or not.
	Keys Keys
}

// Keys has a bit for each field, by its place in [Row.Fields].
type Keys uint16

// The keys that come and go with REDCap's version and a project's settings.
const (
	RecordKey     Keys = 1 << 4
	ReasonKey     Keys = 1 << 5
	DataValuesKey Keys = 1 << 8
)

// FieldCount is the number of fields in a Row.
const FieldCount = 9

// Fields returns the row's fields. The order is part of every fingerprint and
// uid, so it cannot change.
func (r *Row) Fields() [FieldCount]*string {
	return [...]*string{
		&r.Timestamp, &r.Username, &r.Action, &r.Details, &r.Record,
		&r.Reason, &r.PK, &r.Event, &r.DataValues,
	}
}

// FieldIndex returns the place in Fields of the API's key, or -1.
func FieldIndex(key string) int {
	switch key {
	case "timestamp":
		return 0
	case "username":
		return 1
	case "action":
		return 2
	case "details":
		return 3
	case "record":
		return 4
	case "reason":
		return 5
	case "pk":
		return 6
	case "event":
		return 7
	case "data_values":
		return 8
	}
	return -1
}
