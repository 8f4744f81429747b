package export

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
)

const uidDigits = 32

// Kind is a record's part in a proof.
type Kind int

// The kinds of record.
const (
	Entry Kind = iota
	Digest
	// Notice is any other record that the receiver writes itself.
	Notice
)

// UnknownShipment stands for a redcap.resend that is not a whole number.
const UnknownShipment = -1

// Record is one of the receiver's records, as the export has it.
type Record struct {
	Line int
	Kind Kind
	// Server and Project are empty if the export has left them out.
	Server, Project string
	Time            time.Time
	Certainty       Certainty

	// These are set for an Entry.
	UID          [16]byte
	User, Action string
	Shipment     int64
	Late         bool
	Seal         digest.RecordSeal
	// TextDoubt says why User or Action may not be as stored, and what to do.
	TextDoubt string

	// These are set for a Digest, as text.
	Sealed, Begin, End, Count string

	operation string
}

func (r *row) isOurs() bool {
	return r.has(fieldOperation) || r.has(fieldAction) || r.has(fieldDigest) ||
		r.has(fieldUID) && (r.has(fieldProject) || hasOurBody(r.values[fieldBody]))
}

// hasOurBody looks for the start of a uid, in brackets, at the end of the text.
func hasOurBody(body []byte) bool {
	const digits = 12
	start := len(body) - digits - 1
	if start < 2 || string(body[start-2:start]) != " [" || body[len(body)-1] != ']' {
		return false
	}
	_, err := hex.Decode(make([]byte, digits/2), body[start:][:digits])
	return err == nil
}

func (rec *Record) fill(r *row, times *timeReader) error {
	if r.torn != noField {
		return fmt.Errorf("%s has two different values: export one row for each record, without fields extracted at search time", fieldNames[r.torn][0])
	}
	if err := rec.fillTime(r, times); err != nil {
		return err
	}
	rec.fillProject(r)
	setText(&rec.operation, r.values[fieldOperation])
	switch operation := rec.operation; {
	case operation == "receiver.digest", operation == "" && r.has(fieldDigest):
		if !r.has(fieldDigest) {
			return missing(fieldDigest)
		}
		rec.Kind, rec.Sealed = Digest, string(r.values[fieldDigest])
		rec.Begin, rec.End, rec.Count = string(r.values[fieldBegin]), string(r.values[fieldEnd]), string(r.values[fieldCount])
	case operation == "":
		return missing(fieldOperation)
	case !digest.Covers(operation):
		rec.Kind = Notice
	default:
		rec.Kind = Entry
		return rec.fillEntry(r)
	}
	return nil
}

func missing(f field) error {
	return fmt.Errorf("the record has no %s: %s", fieldNames[f][0], exportAllFields)
}

// fillTime takes the most certain of the row's times.
func (rec *Record) fillTime(r *row, times *timeReader) error {
	var failure error
	found := false
	texts := r.values[firstTime : lastTime+1]
	// Beside one of these, the other times are of arrival: in Loki for a record that is
	// too old, and in VictoriaLogs for all that the Elasticsearch exporter sends.
	if r.has(fieldOwnTime) {
		texts = r.values[fieldOwnTime:][:1]
	} else if r.has(fieldElasticTime) {
		texts = r.values[fieldElasticTime:][:1]
	}
	for _, text := range texts {
		if len(text) == 0 || found && rec.Certainty == Exact {
			continue
		}
		s, err := times.read(text)
		if failure = cmp.Or(failure, err); err == nil && (!found || s.Certainty < rec.Certainty) {
			rec.Time, rec.Certainty, found = s.Time, s.Certainty, true
		}
	}
	if found {
		return nil
	}
	return cmp.Or(failure, errors.New("the record has no time: export _time, @timestamp or timestamp too"))
}

func (rec *Record) fillProject(r *row) {
	server, name := r.values[fieldServer], r.values[fieldProject]
	if host, rest, found := bytes.Cut(r.values[fieldInstance], []byte("/")); found {
		server = host
		// A spreadsheet turns the name 007 into 7, but leaves host/007 alone.
		if len(name) == 0 || r.cells && looksConverted(name) {
			name = rest
		}
	}
	setText(&rec.Server, server)
	setText(&rec.Project, name)
}

func (rec *Record) fillEntry(r *row) error {
	uid := r.values[fieldUID]
	if len(uid) == 0 {
		return missing(fieldUID)
	}
	if _, err := hex.Decode(rec.UID[:], uid[:min(len(uid), uidDigits)]); err != nil || len(uid) != uidDigits {
		if number.Match(uid) || looksConverted(uid) && r.cells {
			return fmt.Errorf("log.record.uid has been turned into the number %s: %s", quote(uid), useOriginal)
		}
		return fmt.Errorf("log.record.uid is %s, and not %d hex digits: export the file again, and leave it as it is", quote(uid), uidDigits)
	}
	rec.TextDoubt = cmp.Or(textDoubt(r, fieldAction), textDoubt(r, fieldUser))
	setText(&rec.User, r.values[fieldUser])
	setText(&rec.Action, r.values[fieldAction])

	// A flag is there only when true, in whichever language a spreadsheet says that.
	late := r.values[fieldLate]
	rec.Late = len(late) > 0 && string(late) != "0" && !bytes.EqualFold(late, []byte("false"))
	rec.Seal, rec.Shipment = digest.ParseRecordSeal(string(r.values[fieldSeal])), 0
	if r.has(fieldResend) {
		value, err := strconv.ParseFloat(string(r.values[fieldResend]), 64)
		if rec.Shipment = int64(value); err != nil || float64(rec.Shipment) != value {
			rec.Shipment = UnknownShipment
		}
	}
	return nil
}
