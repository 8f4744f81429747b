package export

import (
	"bytes"
	"slices"
	"strings"
	"unicode"
)

// field is something that a row may tell.
type field int

const (
	noField field = iota
	fieldUID
	fieldUser
	fieldAction
	fieldOperation
	fieldProject
	fieldInstance
	fieldServer
	fieldBody
	fieldDigest
	fieldBegin
	fieldEnd
	fieldCount
	fieldResend
	fieldLate
	fieldSeal
	// A row may tell its time in several ways. The earlier ones are preferred.
	fieldOwnTime
	fieldElasticTime
	fieldSplunkTime
	fieldNanoseconds
	fieldTimestamp
	fieldDate
	fieldTime
	// These are how a back end says that its answer is incomplete.
	fieldTimedOut
	fieldError
	fieldLimit
)

const firstTime, lastTime = fieldOwnTime, fieldTime

// fieldNames are the names as shipped. Each back end spells them its own way.
var fieldNames = [fieldLimit][]string{
	fieldUID:         {"log.record.uid"},
	fieldUser:        {"user.name"},
	fieldAction:      {"redcap.action"},
	fieldOperation:   {"redcap.operation"},
	fieldProject:     {"redcap.project.name"},
	fieldInstance:    {"service.instance.id"},
	fieldServer:      {"server.address", "host"},
	fieldBody:        {"body.text", "body", "_raw", "_msg", "line", "message"},
	fieldDigest:      {"redcap.digest"},
	fieldBegin:       {"redcap.span.begin"},
	fieldEnd:         {"redcap.span.end"},
	fieldCount:       {"redcap.count"},
	fieldResend:      {"redcap.resend"},
	fieldLate:        {"redcap.late"},
	fieldSeal:        {"redcap.seal"},
	fieldOwnTime:     {"redcap.time"},
	fieldElasticTime: {"@timestamp"},
	fieldSplunkTime:  {"_time"},
	fieldNanoseconds: {"tsNs"},
	fieldTimestamp:   {"timestamp"},
	fieldDate:        {"date"},
	fieldTime:        {"time"},
	fieldTimedOut:    {"timed_out"},
	fieldError:       {"error.reason", "error"},
}

// wrappers are the words that back ends put before a name, as in
// _source.resource.attributes.redcap.project.name.
var wrappers = []string{"result", "source", "fields", "resource", "attributes", "labels", "stream", "structuredmetadata"}

// column is what a CSV column or a JSON path holds.
type column struct {
	field field
	// rank decides between two columns for one field: the higher one counts.
	rank int
	// wraps is set if the name is only wrappers, so that its value may hold attributes.
	wraps bool
	// leads is set if the name is the beginning of a field's.
	leads bool
}

func columnOf(name string) (found column) {
	name = strings.ToLower(strings.TrimSpace(strings.TrimPrefix(name, byteOrderMark)))
	// Splunk's CSV repeats each column under this prefix, in an encoding of its own.
	if strings.HasPrefix(name, "__mv_") {
		return found
	}
	// Kibana guards the formula-like "@timestamp" with a quote.
	name = strings.TrimSuffix(strings.TrimPrefix(name, "'"), ".keyword")
	key := words(name)
	for len(key) > 0 && slices.Contains(wrappers, key[0]) {
		key = key[1:]
	}
	if len(key) == 0 {
		return column{wraps: name != "", leads: true}
	}
	for f, names := range fieldNames {
		for i, known := range names {
			whole := words(strings.ToLower(known))
			found.leads = found.leads || len(whole) > len(key) && slices.Equal(whole[:len(key)], key)
			if !slices.Equal(whole, key) {
				continue
			}
			rank := 2 * (len(names) - i)
			if name == known || strings.HasSuffix(name, "."+known) {
				rank++
			}
			if rank > found.rank {
				found.field, found.rank = field(f), rank
			}
		}
	}
	return found
}

func words(name string) []string {
	return strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// row holds the text of one exported line, or of one hit within a reply.
type row struct {
	values [fieldLimit][]byte
	ranks  [fieldLimit]int
	// torn is a field that was given two different values.
	torn field
	// cells is set for CSV, which may have been through a spreadsheet.
	cells bool
}

func (r *row) reset() {
	for f := range r.values {
		r.values[f] = r.values[f][:0]
	}
	r.ranks, r.torn = [fieldLimit]int{}, noField
}

func (r *row) set(c column, value []byte) {
	value = bytes.TrimSpace(value)
	switch rank := r.ranks[c.field]; {
	case c.field == noField || len(value) == 0 || c.rank < rank:
	case c.rank > rank:
		r.values[c.field], r.ranks[c.field] = append(r.values[c.field][:0], value...), c.rank
		if r.torn == c.field {
			r.torn = noField
		}
	case c.field != fieldBody && c.field < firstTime && !bytes.Equal(value, r.values[c.field]):
		r.torn = c.field
	}
}

func (r *row) has(f field) bool {
	return len(r.values[f]) > 0
}

func (r *row) lacksTime() bool {
	return !slices.ContainsFunc(r.values[firstTime:lastTime+1], func(value []byte) bool { return len(value) > 0 })
}

func (r *row) copyFrom(other *row) {
	for f := range r.values {
		r.values[f] = append(r.values[f][:0], other.values[f]...)
	}
	r.ranks, r.torn = other.ranks, other.torn
}
