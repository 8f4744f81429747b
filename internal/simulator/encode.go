package simulator

import (
	"bytes"
	"encoding/csv"
	"encoding/xml"
	"fmt"
	"net/http"
	"strings"
)

// table is an API result in no format yet.
type table struct {
	keys []string
	rows [][]string
	// single makes JSON of one object rather than of an array.
	single bool
}

func (t table) response(format string) response {
	switch format {
	case "json":
		return response{status: http.StatusOK, contentType: "application/json", body: t.json()}
	case "csv":
		return response{status: http.StatusOK, contentType: "text/csv", body: t.csv()}
	default:
		return response{status: http.StatusOK, contentType: "text/xml", body: t.xml("items", "item")}
	}
}

func errorResponse(status int, format, message string) response {
	t := table{keys: []string{"error"}, rows: [][]string{{message}}, single: true}
	switch format {
	case "json":
		return response{status: status, contentType: "application/json", body: t.json()}
	case "csv":
		return response{status: status, body: []byte("ERROR: " + message)}
	default:
		return response{status: status, contentType: "text/xml", body: t.xml("hash", "")}
	}
}

func (t table) json() []byte {
	out := []byte{'['}
	for i, row := range t.rows {
		if i > 0 {
			out = append(out, ',')
		}
		separator := byte('{')
		for column, value := range row {
			out = appendJSONString(append(appendJSONString(append(out, separator), t.keys[column]), ':'), value)
			separator = ','
		}
		out = append(out, '}')
	}
	if t.single {
		return out[1:]
	}
	return append(out, ']')
}

// appendJSONString escapes slashes as PHP does, and lets bytes that are not UTF-8
// through, which encoding/json would not.
func appendJSONString(out []byte, text string) []byte {
	out = append(out, '"')
	for i := range len(text) {
		switch c := text[i]; {
		case c == '"' || c == '\\' || c == '/':
			out = append(out, '\\', c)
		case c < ' ':
			out = fmt.Appendf(out, `\u%04x`, c)
		default:
			out = append(out, c)
		}
	}
	return append(out, '"')
}

var lineBreaks = strings.NewReplacer("\r", " ", "\n", " ")

func (t table) csv() []byte {
	lines := [][]string{t.keys}
	for _, row := range t.rows {
		line := make([]string, len(row))
		for column, value := range row {
			line[column] = lineBreaks.Replace(value)
		}
		lines = append(lines, line)
	}
	var out bytes.Buffer
	_ = csv.NewWriter(&out).WriteAll(lines) // A buffer takes every write.
	return out.Bytes()
}

func (t table) xml(root, item string) []byte {
	var out bytes.Buffer
	tag := func(form, name string) {
		if name != "" {
			fmt.Fprintf(&out, form, name)
		}
	}
	tag(xml.Header+"<%s>", root)
	for _, row := range t.rows {
		tag("<%s>", item)
		for column, value := range row {
			tag("<%s>", t.keys[column])
			_ = xml.EscapeText(&out, []byte(value)) // A buffer takes every write.
			tag("</%s>", t.keys[column])
		}
		tag("</%s>", item)
	}
	tag("</%s>", root)
	return out.Bytes()
}
