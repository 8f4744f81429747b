// Package export reads the receiver's records back from what Splunk, Elasticsearch,
// Loki and VictoriaLogs export, also after a trip through a spreadsheet. It knows a
// format by its content and a field by its name, wherever the back end has put it.
//
// It refuses what it cannot read. Where it can read something but the export may
// have changed it, it says so, and leaves it to the digests to show whether it did.
package export

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"
	"unicode/utf8"
)

const exportAllFields = "export all fields: in Splunk with | table *, with logcli --include-common-labels, in Kibana with no column selected"

// Options settle what an export leaves open.
type Options struct {
	// Zone is that of times without an offset. It may be nil.
	Zone      *time.Location
	DateOrder DateOrder
}

// Problem is something wrong with a place in a file, and its fix.
type Problem struct {
	File string
	// Line is zero for the whole file.
	Line int
	Text string
}

func (p *Problem) Error() string {
	if p.Line == 0 {
		return p.File + ": " + p.Text
	}
	return fmt.Sprintf("%s: line %d: %s", p.File, p.Line, p.Text)
}

// Summary is what a file held besides its records.
type Summary struct {
	// Rows counts records and unrelated rows.
	Rows, Unrelated int
	// Doubt is the first sign that rows or fields did not reach the file. It may be nil.
	Doubt *Problem
}

// file is the state of reading one export.
type file struct {
	Summary
	name string
	line int
	// counted is the current JSON object from the place that line stands for.
	counted []byte
	// bare is about the first row that has only the text of a record.
	bare *Problem

	json   jsonReader
	times  timeReader
	row    row
	cell   []byte
	record Record
	each   func(*Record)
}

// Read calls each for every record of the receiver, in constant memory. The Record
// is reused. An error is a [*Problem].
func Read(name string, in io.Reader, options Options, each func(*Record)) (Summary, error) {
	f := &file{name: name, times: timeReader{zone: options.Zone, order: options.DateOrder}, each: each}
	err := f.read(in)
	if f.Rows == f.Unrelated {
		f.Doubt = cmp.Or(f.Doubt, f.bare)
	}
	if problem := (*Problem)(nil); err != nil && !errors.As(err, &problem) {
		err = f.problem("%s", err)
	}
	return f.Summary, err
}

func (f *file) read(in io.Reader) error {
	text, head, err := plainText(in)
	if err != nil {
		return err
	}
	start := bytes.TrimLeft(head, " \t\r\n")
	if len(start) == 0 || start[0] == '{' {
		return f.readJSON(text)
	}
	elements := bytes.TrimLeft(start[1:], " \t\r\n")
	if start[0] == '[' && (len(elements) == 0 || elements[0] == '{' || elements[0] == ']') {
		return f.readJSON(text)
	}
	if separator, title, found := findHeader(head); found {
		return f.readCSV(text, separator, title)
	}
	f.line = 1 + bytes.Count(head[:len(head)-len(start)], []byte("\n"))
	first, _, _ := bytes.Cut(start, []byte("\n"))
	if bytes.Contains(head, []byte("\n{\"")) {
		return notJSON(first)
	}
	return fmt.Errorf("%s is neither JSON nor a CSV header with the column log.record.uid: %s", quote(first), exportAllFields)
}

func notJSON(line []byte) error {
	return fmt.Errorf("%s is not a JSON object: remove the line, or export again with nothing else in the file", quote(line))
}

func (f *file) problem(format string, args ...any) *Problem {
	return &Problem{File: f.name, Line: f.line, Text: fmt.Sprintf(format, args...)}
}

func (f *file) doubt(format string, args ...any) {
	if f.Doubt == nil {
		f.Doubt = f.problem(format, args...)
	}
}

// take hands on the current row if it is one of the receiver's records.
func (f *file) take() error {
	if !f.row.isOurs() {
		f.noteFailure()
		if hasOurBody(f.row.values[fieldBody]) {
			f.noteBareRecord()
		}
		if f.row.ranks != [fieldLimit]int{} {
			f.Rows++
			f.Unrelated++
		}
		return nil
	}
	if err := f.record.fill(&f.row, &f.times); err != nil {
		return f.problem("%s", err)
	}
	f.Rows++
	f.record.Line = f.line
	f.each(&f.record)
	return nil
}

// noteBareRecord is for a row that reads like a record. Other programs end lines with
// an id too, so one that names a host counts only in a file without any record.
func (f *file) noteBareRecord() {
	const text = "the row has the text of a REDCap record but not its attributes: " + exportAllFields
	if f.bare == nil {
		f.bare = f.problem(text)
	}
	if !f.row.has(fieldServer) && !f.row.has(fieldInstance) {
		f.doubt(text)
	}
}

// noteFailure looks for Elasticsearch's and Loki's word that a reply is incomplete.
// An unrelated record may have an error too, but then it also has a time.
func (f *file) noteFailure() {
	switch {
	case !f.row.lacksTime():
	case string(f.row.values[fieldTimedOut]) == "true":
		f.doubt("the search timed out, so its results are incomplete: export again")
	case f.row.has(fieldError):
		f.doubt("the back end reported %s: export again", quote(f.row.values[fieldError]))
	}
}

// quote shows the beginning of some text from the export, with nothing in it that
// could drive a terminal.
func quote(text []byte) string {
	const shown = 60
	if text = bytes.TrimSpace(text); len(text) <= shown {
		return strconv.Quote(string(text))
	}
	end := shown
	for end > shown-utf8.UTFMax && !utf8.RuneStart(text[end]) {
		end--
	}
	return strconv.Quote(string(text[:end]) + "…")
}
