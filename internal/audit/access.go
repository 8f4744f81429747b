package audit

import (
	"cmp"
	"strings"
)

// readUser reads a row about a user's rights. Its record key is that user.
func readUser(p *Parser, rest string) {
	e := &p.entry
	p.readUserAndRole()
	rest, _ = p.cutModifier(strings.TrimSpace(rest))
	e.TargetUser = cmp.Or(e.TargetUser, p.recordKey, strings.TrimSpace(rest))
}

func readRole(p *Parser, rest string) {
	e := &p.entry
	p.readUserAndRole()
	p.cutModifier(strings.TrimSpace(rest))
	if e.TargetUser == "" || e.Role != "" {
		return
	}
	// "Delete user role.b" is about a user whose name begins with "role".
	switch e.Operation {
	case RoleCreate:
		e.Operation = UserAdd
	case RoleDelete:
		e.Operation = UserDelete
	default:
		e.Operation = UserUpdate
	}
}

// readUserAndRole reads "user = 'u', role = 'api'", where either may be absent.
func (p *Parser) readUserAndRole() {
	e, text := &p.entry, p.details
	if user, rest, found := cutQuoted(text, "user = '"); found {
		e.TargetUser, e.Summary = user, p.details[:len(p.details)-len(rest)]
		text = strings.TrimLeft(rest, ", \r\n")
	}
	if role, rest, found := cutQuoted(text, "role = '"); found {
		e.Role, e.Summary = role, p.details[:len(p.details)-len(rest)]
	}
}

// readNamedUser reads ` (user = 'u')` or ` "u"` after a management phrase.
func readNamedUser(p *Parser, rest string) {
	e := &p.entry
	e.Record = "" // In a row about access, the record key may be a username.
	text := strings.TrimLeft(rest, " (")
	user, after, found := cutQuoted(text, "user = '")
	if !found && e.Operation == UserImpersonate {
		user, after, found = cutQuoted(text, `"`)
	}
	if !found {
		return
	}
	e.TargetUser = user
	if after == "" || after == ")" {
		e.Summary += rest
	}
}

// cutQuoted reads the value after opening, whose last byte is the quote. Quotes
// are not escaped, so only one before a separator ends the value.
func cutQuoted(text, opening string) (value, rest string, found bool) {
	if text, found = cutPrefixFold(text, opening); found {
		for i := range len(text) {
			if text[i] == opening[len(opening)-1] && (i+1 == len(text) || strings.IndexByte(",)\r\n", text[i+1]) >= 0) {
				return text[:i], text[i+1:], true
			}
		}
	}
	return "", "", false
}
