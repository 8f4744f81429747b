package audit

import (
	"strings"

	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
)

// ActionParts is a row's action taken apart, so that two renderings of one row can be compared.
// It depends on no setting and on nothing of the project's design. Hashes of its parts are stored,
// so a change to how they are cut makes relabelled rows look rewritten until their next recheck.
type ActionParts struct {
	// Phrase says what was done, in the same words for every version of REDCap. It is empty if
	// the wording is unknown, as in another language.
	Phrase string
	// Words are the rest of the action, without the subject and the event's label.
	Words string
	// Subject is the record or user that the row is about.
	Subject string
	// OtherKey is the row's record key if that is not the Subject of a known phrase.
	OtherKey string
	// SubjectGuessed is set unless the record key bears the Subject out.
	SubjectGuessed bool
	// Arm is that of the event's label, or zero.
	Arm int

	// Operation is Other for unknown wording.
	Operation Operation
	// AboutRecord is set if the Subject is a record, and ChangesData if the row created, updated
	// or deleted it.
	AboutRecord, ChangesData bool
}

// SplitAction takes any row's action apart.
func SplitAction(row *logrow.Row) (parts ActionParts) {
	action, key, details := strings.TrimSpace(row.Action), strings.TrimSpace(row.Record), strings.TrimSpace(row.Details)
	r, rest := actions.match(action)
	var label string
	switch {
	case r == nil:
		parts, label = splitUnknown(action, key)
		_, afterName := cutName(details)
		aboutUser := hasPrefixFold(details, "user = '") || hasPrefixFold(details, "role = '")
		parts.Operation, parts.AboutRecord = Other, parts.Subject != "" && !aboutUser
		parts.ChangesData = parts.AboutRecord && (isAssignment(afterName) || hasPrefixFold(details, "[instance = "))
	case r.namesSubject():
		parts, label = splitSubject(strings.TrimSpace(rest), key)
		parts.Phrase, parts.Operation, parts.AboutRecord = r.usual, r.operation, !r.isAboutUser()
		parts.ChangesData = r.operation == RecordCreate || r.operation == RecordUpdate || r.operation == RecordDelete
	default:
		parts = ActionParts{Phrase: r.usual, Words: strings.TrimSpace(rest), Subject: key, SubjectGuessed: key == "", Operation: r.operation}
		parts.AboutRecord = key != "" && !r.isAboutUser()
	}
	if strings.HasSuffix(label, ")") {
		_, parts.Arm = splitTranslatedArm(label)
	}
	return parts
}

func (r *rule) isAboutUser() bool {
	return strings.HasPrefix(string(r.operation), "user.") || strings.HasPrefix(string(r.operation), "role.")
}

// namesSubject reports whether the phrase is followed by a record's id or a username.
func (r *rule) namesSubject() bool {
	switch r.operation {
	case DataExport:
		return strings.HasPrefix(r.usual, "PDF")
	case Other:
		return strings.HasPrefix(r.usual, "Lock")
	case RoleCreate, RoleUpdate, RoleDelete, ModuleEnable, ModuleDisable, ModuleConfigure, PageView:
		return false
	default:
		return true
	}
}

// splitSubject takes what follows a known phrase: modifiers in brackets, the subject, and a label.
func splitSubject(text, key string) (parts ActionParts, label string) {
	rest := text
	for strings.HasPrefix(rest, "(") && !beginsWithID(rest, key) {
		_, after, _ := strings.Cut(rest, ")")
		rest = trimLeft(after)
	}
	parts.Words = strings.TrimSpace(text[:len(text)-len(rest)])
	if _, label, found := cutKey(rest, key); found {
		parts.Subject = key
		return parts, label
	}
	rest, label = cutLabel(rest, strings.Index(rest, " ("))
	parts.Subject, _ = cutWords(rest, "Record ")
	parts.OtherKey, parts.SubjectGuessed = key, true
	return parts, label
}

// splitUnknown takes the record key for the subject or, without one, a last word that has a digit.
// A word without one may be no id, and change with the language.
func splitUnknown(action, key string) (parts ActionParts, label string) {
	parts.Subject, parts.SubjectGuessed = key, key == ""
	if before, label, found := cutKey(action, key); found {
		parts.Words = before
		return parts, label
	}
	before, label := cutLabel(action, endOfFirstID(action))
	lastSpace := strings.LastIndexByte(before, ' ')
	if !strings.ContainsAny(before[lastSpace+1:], "0123456789") {
		parts.Words = action
		return parts, ""
	}
	if parts.Words = strings.TrimSpace(before[:lastSpace+1]); key == "" {
		parts.Subject = before[lastSpace+1:]
	}
	return parts, label
}

// cutKey cuts the record key, and any label after it, from the end of text.
func cutKey(text, key string) (before, label string, found bool) {
	if key == "" {
		return text, "", false
	}
	for from := 0; ; from++ {
		at := strings.Index(text[from:], key)
		if at < 0 {
			return text, "", false
		}
		if from += at; !splitsWord(text, from) && beginsWithID(text[from:], key) {
			_, label = cutLabel(text, from+len(key))
			return strings.TrimSpace(text[:from]), label, true
		}
	}
}

// endOfFirstID returns where the first word with a digit ends that has a bracket after it, or -1.
func endOfFirstID(text string) int {
	for from := 0; ; from++ {
		at := strings.Index(text[from:], " (")
		if at < 0 {
			return -1
		}
		if from += at; strings.ContainsAny(text[strings.LastIndexByte(text[:from], ' ')+1:from], "0123456789") {
			return from
		}
	}
}

// cutLabel cuts the words in brackets that reach from a place, unless that is -1, to the end of text.
// A label is free text, so its own brackets need not match.
func cutLabel(text string, at int) (before, label string) {
	if at < 0 || !strings.HasSuffix(text[at:], ")") {
		return text, ""
	}
	label = strings.TrimSpace(text[at:])
	return strings.TrimSpace(text[:at]), label[1 : len(label)-1]
}

// HasDataRemoved reports whether a row's details are what REDCap leaves of them when it deletes
// a record with its logged values.
func HasDataRemoved(row *logrow.Row) bool {
	return strings.TrimSpace(row.Details) == erased
}

// MayAnnounceRemoval reports whether a row's details could be those of such a deletion.
func MayAnnounceRemoval(row *logrow.Row) bool {
	return erasure(strings.TrimSpace(row.Details)) != ""
}

// AnnouncesRename reports whether a row sets nothing but a field to its record's id, as that of
// a renamed record does.
func (parts *ActionParts) AnnouncesRename(row *logrow.Row) bool {
	_, rest := cutName(strings.TrimSpace(row.Details))
	mayBeUpdate := parts.Operation == RecordUpdate || parts.Phrase == ""
	// Without the record key, brackets at the end of an id are taken for a label.
	isID := rest == " = '"+parts.Subject+"'" || parts.SubjectGuessed && strings.HasPrefix(rest, " = '"+parts.Subject+" (")
	return mayBeUpdate && parts.AboutRecord && isID
}

// MayAnnounceRename reports whether a row updates a record, and sets its id among other fields or has no values at all.
func (parts *ActionParts) MayAnnounceRename(row *logrow.Row) bool {
	return parts.Operation == RecordUpdate && (!strings.Contains(row.Details, " = ") || strings.Contains(row.Details, " = '"+parts.Subject+"'"))
}
