package export

import (
	"bytes"
	"regexp"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

const useOriginal = "give the file as the back end wrote it, or import every column into the spreadsheet as text"

// converted matches what a spreadsheet makes of text that it takes for a number, a
// date, a truth value or a formula.
var converted = regexp.MustCompile(`^(?:[-+]?\d[\d.,:/ -]*(?:[eE][-+]?\d+|%| ?[AP]M)?|\d\d?-[A-Z][a-z]{2}(?:-\d+)?|[A-Z][a-z]{2}-\d+|TRUE|FALSE|#[A-Z/0]+[!?]?|'[-+=@].*)$`)

func looksConverted(text []byte) bool {
	// The first test spares nearly all text the second.
	return (len(text) < 2 || text[0] < 'A' || text[1] < 'a' || len(text) > 3 && text[3] == '-') && converted.Match(text)
}

// setText stores text as UTF-8, with no allocation if it has not changed. Text that is
// not UTF-8 is read in Excel's Western code page, which textDoubt owns up to.
func setText(to *string, text []byte) {
	if !utf8.Valid(text) {
		text, _ = charmap.Windows1252.NewDecoder().Bytes(text) // Every byte has a meaning.
	}
	if string(text) != *to {
		*to = string(text)
	}
}

// textDoubt says why the user or action in a row may differ from the stored one.
func textDoubt(r *row, f field) string {
	text, name := r.values[f], fieldNames[f][0]
	switch {
	case !utf8.Valid(text):
		return name + " is not in UTF-8, and does not match as Windows-1252: save the file as CSV UTF-8"
	case looksMisdecoded(text):
		return name + " seems to have been read in the wrong encoding: give the file as the back end wrote it, or open and save it as UTF-8"
	case !r.cells:
		return ""
	// A code page has a question mark for each letter that it lacks.
	case bytes.IndexByte(text, '?') >= 0 && text[0] != '#':
		return name + " has a ? that may stand for a lost letter: save the file as CSV UTF-8, or export JSON"
	case looksConverted(text) && !bodyBeginsWith(r.values[fieldBody], text):
		return name + " is " + quote(text) + ", which a spreadsheet may have changed: export JSON instead"
	}
	return ""
}

// looksMisdecoded finds UTF-8 that was read as Windows-1252, as Excel and
// PowerShell do unless told otherwise.
func looksMisdecoded(text []byte) bool {
	// Each misread letter makes two or more that are not ASCII.
	if len(text)-utf8.RuneCount(text) < 2 {
		return false
	}
	original, err := charmap.Windows1252.NewEncoder().Bytes(text)
	return err == nil && utf8.Valid(original)
}

func bodyBeginsWith(body, user []byte) bool {
	rest, found := bytes.CutPrefix(body, user)
	return found && bytes.HasPrefix(rest, []byte(": "))
}
