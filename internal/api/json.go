package api

import (
	"cmp"
	"errors"
	"io"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/go-faster/jx"

	"github.com/redcap-otel/otelcol-redcap/internal/arena"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
)

// errBadJSON replaces the decoder's errors, which quote their input.
var errBadJSON = errors.New("JSON that is cut short or damaged, or holds an error")

// decoders have buffers large enough to keep system calls few.
var decoders = sync.Pool{New: func() any { return jx.Decode(nil, 64<<10) }}

// decodeJSON runs read on a document as it arrives, and so never holds it twice.
// It checks that nothing follows the document.
func decodeJSON(body io.Reader, read func(*jx.Decoder) error) error {
	decoder := decoders.Get().(*jx.Decoder)
	defer decoders.Put(decoder)
	defer decoder.Reset(nil)
	decoder.Reset(body)
	//nolint:errorlint // A wrapped EOF comes from inside a further, unfinished value.
	if read(decoder) != nil || decoder.Skip() != io.EOF {
		return errBadJSON
	}
	return nil
}

func decodeJSONRows(body io.Reader) ([]*logrow.Row, error) {
	var (
		rows   rowList
		texts  arena.Strings
		reader rowReader
	)
	readField := reader.readField
	err := decodeJSON(body, func(d *jx.Decoder) error {
		return d.Arr(func(d *jx.Decoder) error {
			reader = rowReader{text: reader.text[:0]}
			if err := d.ObjBytes(readField); err != nil {
				return err
			}
			if reader.hasError && len(reader.text) == 0 {
				return errBadJSON
			}
			row := rows.add()
			reader.fill(row, texts.Copy(reader.text))
			return rows.done(row)
		})
	})
	return rows.all, cmp.Or(rows.checkLimit(), err)
}

// rowReader gathers a row's values in one buffer, whatever the order of the keys.
type rowReader struct {
	text     []byte
	spans    [logrow.FieldCount]struct{ begin, end int }
	keys     logrow.Keys
	hasError bool
}

func (r *rowReader) readField(d *jx.Decoder, key []byte) (err error) {
	field := logrow.FieldIndex(string(key))
	if field < 0 {
		r.hasError = r.hasError || string(key) == "error"
		return d.Skip()
	}
	r.keys |= 1 << field
	r.spans[field].begin = len(r.text)
	r.text, err = appendText(d, r.text)
	r.spans[field].end = len(r.text)
	return err
}

// fill cuts text, a copy of the buffer, into the row's fields.
func (r *rowReader) fill(row *logrow.Row, text string) {
	row.Keys = r.keys
	for i, field := range row.Fields() {
		if span := r.spans[i]; span.end > span.begin {
			*field = validText(text[span.begin:span.end])
		}
	}
}

// appendText appends any value as text: null is empty, and what is not a string
// keeps its JSON form.
func appendText(d *jx.Decoder, text []byte) ([]byte, error) {
	switch d.Next() {
	case jx.String:
		return d.StrAppend(text)
	case jx.Null:
		return text, d.Null()
	default:
		return d.RawAppend(text)
	}
}

func validText(text string) string {
	if utf8.ValidString(text) {
		return text
	}
	return strings.ToValidUTF8(text, string(utf8.RuneError))
}
