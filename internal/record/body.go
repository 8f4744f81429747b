package record

import (
	"cmp"
	"unicode"
	"unicode/utf8"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
)

const (
	// maxBodyPart keeps a body far below the 10,000 bytes at which Splunk cuts.
	maxBodyPart = 512
	// maxBodyFields is as many field names as are readable in a line.
	maxBodyFields = 8
	// uidInBody digits make identical rows differ, or Loki would merge them.
	uidInBody = 12
)

// appendBody appends an entry's line:
//
//	avery: Update record 12 (Baseline): weight, race [3f9a0c17be42]
func appendBody(line []byte, e *audit.Entry, uid string) []byte {
	if e.User != "" {
		line = append(appendText(line, e.User), ": "...)
	}
	line = appendText(line, cmp.Or(e.Action, "(no action)"))
	if e.Summary != "" {
		line = appendText(append(line, ": "...), e.Summary)
	} else {
		separator := ": "
		for _, field := range e.Fields[:min(len(e.Fields), maxBodyFields)] {
			line = appendText(append(line, separator...), field)
			separator = ", "
		}
		if len(e.Fields) > maxBodyFields {
			line = append(line, ", …"...)
		}
	}
	return append(append(append(line, " ["...), uid[:uidInBody]...), ']')
}

// appendText replaces whatever could break the line, drive a terminal or reverse
// the text with a space, so that a row cannot forge another.
func appendText(line []byte, text string) []byte {
	if len(text) > maxBodyPart {
		return append(appendText(line, truncate(text, maxBodyPart)), "…"...)
	}
	plain := 0
	for plain < len(text) && text[plain]-' ' <= '~'-' ' {
		plain++
	}
	line = append(line, text[:plain]...)
	for _, r := range text[plain:] {
		if unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) {
			r = ' '
		}
		line = utf8.AppendRune(line, r)
	}
	return line
}
