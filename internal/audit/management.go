package audit

import (
	"regexp"
	"strings"
)

// readManagement reads a Manage/Design row, whose details say what happened.
func readManagement(p *Parser, rest string) {
	e := &p.entry
	e.Record = p.recordKey
	if trailing := strings.TrimLeft(rest, " :-"); trailing != "" {
		r := management.match(trailing)
		if p.freeAction = r == nil; r != nil {
			// The phrase trails the action. What follows it counts as details.
			after := p.applyPhrase(trailing, r)
			if p.freeAction = after != ""; p.freeAction && !p.policy.FullDetails {
				e.Action, e.Redacted = e.Action[:len(e.Action)-len(after)], true
			}
			return
		}
	}
	if r := management.match(p.details); r != nil {
		p.applyPhrase(p.details, r)
	} else if hasSuffixFold(p.details, "(API)") {
		e.Channel = API
		if hasPrefixFold(p.details, "Export ") {
			e.Operation = APIRead
		}
	}
}

// applyPhrase returns the text that follows r's phrase.
func (p *Parser) applyPhrase(text string, r *rule) (rest string) {
	e := &p.entry
	e.Operation = r.operation
	e.Summary, rest = cutPhrase(text, r)
	if hasSuffixFold(e.Summary, "(API)") {
		e.Channel = API
	}
	if r.read != nil {
		r.read(p, rest)
	}
	return rest
}

// cutPhrase splits text after r's phrase and any qualifiers.
func cutPhrase(text string, r *rule) (phrase, rest string) {
	rest = text[len(r.phrase):]
	for found := true; found && rest != ""; {
		for _, qualifier := range qualifiers {
			if rest, found = cutPrefixFold(rest, qualifier); found {
				break
			}
		}
	}
	return text[:len(text)-len(rest)], rest
}

// scriptPath matches a URL up to the name of the script. Whatever follows, in
// the query or in the path, can hold record ids and survey access codes.
var scriptPath = regexp.MustCompile(`^(?:https?://[\w.:-]+)?[\w./-]*?(?:\.php|/surveys/|/api/)`)

func readPageView(p *Parser, _ string) {
	p.entry.Record = p.recordKey
	p.entry.Summary = scriptPath.FindString(p.details)
}
