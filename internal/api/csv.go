package api

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"

	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
)

var errBadCSV = errors.New("CSV that is cut short or damaged")

func startsWithCSVHeader(head []byte) bool {
	header, _, _ := bytes.Cut(head, []byte("\n"))
	return bytes.Contains(header, []byte("timestamp")) && bytes.Contains(header, []byte(",")) &&
		!bytes.ContainsAny(header, "<{:")
}

func decodeCSVRows(body io.Reader) ([]*logrow.Row, error) {
	tail := &lastByte{reader: body}
	reader := csv.NewReader(tail)
	header, err := reader.Read()
	if err != nil {
		return nil, errBadCSV
	}
	reader.ReuseRecord = true

	var rows rowList
	for {
		values, err := reader.Read()
		// CSV has no closing bracket. A last value that nothing ends may be cut.
		if errors.Is(err, io.EOF) && (tail.last == '\n' || tail.last == '"') {
			return rows.all, nil
		}
		if err != nil {
			return nil, errBadCSV
		}
		row := rows.add()
		fields := row.Fields()
		for column, value := range values {
			if field := logrow.FieldIndex(header[column]); field >= 0 {
				*fields[field] = validText(value)
				row.Keys |= 1 << field
			}
		}
		if err := rows.done(row); err != nil {
			return nil, err
		}
	}
}

// lastByte remembers the last byte read through it.
type lastByte struct {
	reader io.Reader
	last   byte
}

func (l *lastByte) Read(p []byte) (int, error) {
	n, err := l.reader.Read(p)
	if n > 0 {
		l.last = p[n-1]
	}
	return n, err
}
