package export

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/go-faster/jx"
)

const (
	// maxTitleLines may come before the header: a title, notes, or Excel's sep=.
	maxTitleLines = 50
	maxRow        = 16 << 20
)

var errLongRow = fmt.Errorf("the row has an unclosed quote, or is longer than %d MiB: export the file again", maxRow>>20)

func newCSV(text io.Reader, separator rune) *csv.Reader {
	r := csv.NewReader(text)
	r.Comma, r.FieldsPerRecord, r.ReuseRecord = separator, -1, true
	// A tab is a space too, and trimming it would drop empty cells.
	r.TrimLeadingSpace = separator != '\t'
	return r
}

// findHeader returns the header's separator and what comes before it.
func findHeader(head []byte) (separator rune, title []byte, found bool) {
	rest := head
	for range maxTitleLines + 1 {
		line, after, _ := bytes.Cut(rest, []byte("\n"))
		most := 0
		for _, candidate := range ",;\t|" {
			names, err := newCSV(bytes.NewReader(line), candidate).Read()
			if err == nil && len(names) > max(most, 1) && slices.ContainsFunc(names, marksHeader) {
				separator, most = candidate, len(names)
			}
		}
		if most > 0 {
			return separator, head[:len(head)-len(rest)], true
		}
		rest = after
	}
	return 0, nil, false
}

// marksHeader knows a header by the uid's column, or by one that holds all the
// attributes as JSON: Grafana's labels, or Kibana's _source.
func marksHeader(name string) bool {
	name = strings.TrimSpace(name)
	return strings.EqualFold(name, "labels") || name == "_source" || isUIDColumn(name)
}

func isUIDColumn(name string) bool {
	const shortest, longest = len("log.record.uid"), 80
	name = strings.TrimSuffix(strings.TrimSpace(name), ".keyword")
	return len(name) >= shortest && len(name) <= longest && strings.EqualFold(name[len(name)-3:], "uid") && columnOf(name).field == fieldUID
}

func (f *file) readCSV(text io.Reader, separator rune, title []byte) error {
	skipped := bytes.Count(title, []byte("\n"))
	if _, err := io.CopyN(io.Discard, text, int64(len(title))); err != nil {
		return err
	}
	limited := &rowLimiter{Reader: text}
	rows := newCSV(bufio.NewReaderSize(limited, 64<<10), separator)
	f.row.cells = true
	var columns []column
	for {
		limited.left = maxRow
		cells, err := rows.Read()
		var syntax *csv.ParseError
		switch {
		case errors.As(err, &syntax) && limited.err == nil:
			f.line = skipped + syntax.StartLine
			return fmt.Errorf("the CSV is cut off or damaged (%w): export the file again", syntax.Err)
		case limited.err != nil && err != nil:
			f.line++
			return limited.err
		case err != nil:
			return nil //nolint:nilerr // It is the end of the file.
		}
		line, _ := rows.FieldPos(0)
		f.line = skipped + line
		// Files that were joined have a header each.
		if columns == nil || slices.ContainsFunc(cells, isUIDColumn) && len(cells) > 1 && !isRecord(columns, cells) {
			columns, err = readHeader(cells)
		} else {
			err = f.readCells(columns, cells)
		}
		if err != nil {
			return err
		}
	}
}

// isRecord keeps a user or an action named like the uid's column from passing for a header.
func isRecord(columns []column, cells []string) bool {
	at := slices.IndexFunc(columns, func(c column) bool { return c.field == fieldUID })
	return at >= 0 && at < len(cells) && len(strings.TrimSpace(cells[at])) == uidDigits && !isUIDColumn(cells[at])
}

func readHeader(names []string) ([]column, error) {
	columns := make([]column, len(names))
	var present [fieldLimit]bool
	for i, name := range names {
		columns[i] = columnOf(name)
		present[columns[i].field] = true
	}
	if !present[fieldUID] {
		return columns, nil // The attributes are in a column of JSON.
	}
	if !present[fieldOperation] {
		return nil, fmt.Errorf("the column %s is missing: %s", fieldNames[fieldOperation][0], exportAllFields)
	}
	return columns, nil
}

func (f *file) readCells(columns []column, cells []string) error {
	f.row.reset()
	for i, cell := range cells {
		if i >= len(columns) {
			if strings.TrimSpace(cell) != "" {
				return fmt.Errorf("the row has %d cells, and the header %d: export the file again, with quotes around text", len(cells), len(columns))
			}
			continue
		}
		c := columns[i]
		if c.field == noField && !c.wraps {
			continue
		}
		f.cell = append(f.cell[:0], cellValue(cell)...)
		if !c.wraps {
			f.row.set(c, f.cell)
		} else if bytes.HasPrefix(f.cell, []byte(`{"`)) {
			if err := f.json.gather(jx.DecodeBytes(f.cell), &f.json.root, &f.row, nil); err != nil {
				return jsonError(err)
			}
		}
	}
	// Excel may leave out empty cells at the end, so a short row need not be cut off.
	if len(cells) < len(columns) && len(cells) > 1 && !f.row.lacksTime() {
		f.doubt("the row has %d cells, and the header %d, so it may be cut off: export the file again", len(cells), len(columns))
	}
	return f.take()
}

func cellValue(cell string) string {
	cell = strings.TrimSpace(cell)
	// This is how Kibana writes a field that has no value.
	if cell == "-" || cell == "'-" || cell == "(empty)" || cell == "(null)" {
		return ""
	}
	// Splunk gives a field that it both indexed and extracted twice, a line each.
	if first, second, found := strings.Cut(cell, "\n"); found && first == second {
		return first
	}
	return cell
}

// rowLimiter keeps an unclosed quote from taking the rest of the file into memory.
type rowLimiter struct {
	io.Reader
	left int
	// err is a failure to read, which the CSV reader may report as a syntax error.
	err error
}

func (l *rowLimiter) Read(p []byte) (int, error) {
	if l.left <= 0 {
		l.err = errLongRow
		return 0, l.err
	}
	n, err := l.Reader.Read(p)
	if l.left -= n; !errors.Is(err, io.EOF) {
		l.err = err
	}
	return n, err
}
