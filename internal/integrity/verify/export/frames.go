package export

import (
	"bytes"
	"errors"
)

// maxObject bounds one JSON object, which may be a page of 50,000 results.
const maxObject = 128 << 20

var errCutOff = errors.New("the JSON is cut off: export or copy the file again")

// framer splits a stream into JSON objects, and counts lines. The objects may be one
// a line, indented, or the elements of arrays.
type framer struct {
	// line is where the current object begins, and next where the input goes on.
	line, next int
	inArray    bool

	// These let the search for an object's end go on when more input arrives.
	scanned, depth int
	inString       bool
}

// split is a bufio.SplitFunc.
func (f *framer) split(data []byte, atEOF bool) (advance int, object []byte, err error) {
	for advance < len(data) && data[advance] != '{' {
		f.line = f.next
		switch rest := data[advance:]; {
		case rest[0] == '\n':
			f.next++
		case rest[0] == '[' && !f.inArray, rest[0] == ']' && f.inArray:
			f.inArray = !f.inArray
		case rest[0] == ' ', rest[0] == '\t', rest[0] == '\r', rest[0] == ',':
		case bytes.HasPrefix(rest, []byte(byteOrderMark)): // Files were joined.
			advance += len(byteOrderMark) - 1
		case len(rest) < len(byteOrderMark) && !atEOF:
			return advance, nil, nil
		default:
			text, _, _ := bytes.Cut(rest, []byte("\n"))
			return 0, nil, notJSON(text)
		}
		advance++
	}
	data = data[advance:]
	if len(data) == 0 {
		if atEOF && f.inArray {
			return 0, nil, errCutOff
		}
		return advance, nil, nil
	}
	f.line = f.next
	// Nearly every export has one object a line, which saves a pass over the text.
	if f.scanned == 0 && !f.inArray {
		if line, _, whole := bytes.Cut(data, []byte("\n")); whole && bytes.HasSuffix(bytes.TrimSpace(line), []byte("}")) && !goesOn(data[len(line):]) {
			return advance + len(line), line, nil
		}
	}
	size, err := f.objectSize(data)
	switch {
	case err != nil:
		return 0, nil, err
	case size > 0:
		f.next += bytes.Count(data[:size], []byte("\n"))
		return advance + size, data[:size], nil
	case atEOF:
		return 0, nil, errCutOff
	}
	return advance, nil, nil
}

// goesOn reports whether the text after a line may belong to the same object.
func goesOn(rest []byte) bool {
	rest = bytes.TrimLeft(rest, " \t\r\n")
	return len(rest) == 0 || rest[0] != '{'
}

// objectSize returns zero if the object that data begins with does not end in it.
func (f *framer) objectSize(data []byte) (int, error) {
	for ; f.scanned < len(data); f.scanned++ {
		switch b := data[f.scanned]; {
		case b == '"':
			f.inString = !f.inString
		case f.inString && b == '\\':
			f.scanned++
		case f.inString && b == '\n':
			f.line += bytes.Count(data[:f.scanned], []byte("\n"))
			return 0, errCutOff
		case f.inString:
		case b == '{':
			f.depth++
		case b == '}':
			if f.depth--; f.depth == 0 {
				size := f.scanned + 1
				f.scanned = 0
				return size, nil
			}
		}
	}
	return 0, nil
}
