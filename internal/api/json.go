package api

import (
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/go-faster/jx"

	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
)

// errBadJSON replaces the decoder's errors, which quote their input.
var errBadJSON = errors.New("JSON that is cut short or damaged, or holds an error")

// decodeJSON runs read on a document and checks that nothing follows it.
func decodeJSON(body io.Reader, read func(*jx.Decoder) error) error {
	decoder := jx.Decode(body, 4<<10)
	//nolint:errorlint // A wrapped EOF comes from inside a further, unfinished value.
	if read(decoder) != nil || decoder.Skip() != io.EOF {
		return errBadJSON
	}
	return nil
}

// decodeJSONRows decodes as the reply arrives, and so never holds it twice.
func decodeJSONRows(body io.Reader) ([]logrow.Row, error) {
	var (
		rows   []logrow.Row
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
			rows = append(rows, logrow.Row{})
			reader.fill(&rows[len(rows)-1])
			return nil
		})
	})
	return rows, err
}

// rowReader gathers a row's values in one buffer, so that the row's text costs
// one allocation.
type rowReader struct {
	text     []byte
	spans    [logrow.FieldCount]struct{ begin, end int }
	hasError bool
}

func (r *rowReader) readField(d *jx.Decoder, key []byte) (err error) {
	field := logrow.FieldIndex(string(key))
	if field < 0 {
		r.hasError = r.hasError || string(key) == "error"
		return d.Skip()
	}
	r.spans[field].begin = len(r.text)
	r.text, err = appendText(d, r.text)
	r.spans[field].end = len(r.text)
	return err
}

func (r *rowReader) fill(row *logrow.Row) {
	text := string(r.text)
	for i, field := range row.Fields() {
		*field = validText(text[r.spans[i].begin:r.spans[i].end])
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
