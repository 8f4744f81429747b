package audit

import "strings"

// readSubject reads the end of an action that is about a record:
//
//	[ (modifier)]*[ Record] <id>[ (<event label>[ (Arm <n>: <name>)])]
//
// Ids and labels are free text, so the record key settles where the id ends.
func (p *Parser) readSubject(rest string, saysRecord bool) {
	e := &p.entry
	e.Record = p.recordKey
	for rest = strings.TrimSpace(rest); !beginsWithID(rest, p.recordKey); {
		after, found := p.cutModifier(rest)
		if !found && saysRecord {
			after, found = cutPrefixFold(rest, "Record ")
			saysRecord = false
		}
		if !found {
			break
		}
		rest = strings.TrimSpace(after)
	}
	if rest == "" {
		if e.Record == "" {
			e.Record = e.PK // The second reply shape has no id in its actions.
		}
		return
	}

	id := p.recordKey
	if !beginsWithID(rest, id) {
		id = p.guessID(rest)
	}
	if e.Record == "" {
		e.Record = id
	}
	p.idInAction.begin = len(e.Action) - len(rest)
	p.idInAction.end = p.idInAction.begin + len(id)
	if event := strings.TrimSpace(rest[len(id):]); event != "" {
		e.Event, e.Arm = splitArm(event[1 : len(event)-1])
	}
}

func (p *Parser) cutModifier(text string) (rest string, found bool) {
	for _, modifier := range modifiers {
		if rest, found = cutPrefixFold(text, modifier.text); found {
			if p.entry.Channel != API && modifier.channel != "" {
				p.entry.Channel = modifier.channel
			}
			return rest, true
		}
	}
	return text, false
}

// beginsWithID reports whether text is id, alone or with an event in brackets.
func beginsWithID(text, id string) bool {
	event, found := strings.CutPrefix(text, id)
	return id != "" && found && (event == "" || strings.HasPrefix(event, " (") && strings.HasSuffix(event, ")"))
}

// guessID finds the end of the id where no record key shows it. What follows the
// result is empty or in brackets.
func (p *Parser) guessID(text string) string {
	if !strings.HasSuffix(text, ")") || p.design.Classic {
		return text
	}
	p.entry.UsedEvents = true
	// The longest known label wins, as one label can end with another.
	begin := len(text)
	for _, event := range p.design.Events {
		if at := strings.LastIndex(text, " ("+event.Label+" (Arm "); at > 0 {
			begin = min(begin, at)
		} else if id, found := strings.CutSuffix(text, " ("+event.Label+")"); found {
			begin = min(begin, len(id))
		}
	}
	if begin < len(text) {
		return text[:begin]
	}

	open := openingBracket(text)
	if open < 2 || text[open-1] != ' ' {
		return text
	}
	// The brackets may be part of the id, which must not leave as an event's label.
	if _, arm := splitArm(text[open+1 : len(text)-1]); arm == 0 && p.policy.HashRecord != nil {
		return text
	}
	return text[:open-1]
}

// openingBracket returns the index of the match of text's final bracket, or -1.
func openingBracket(text string) int {
	depth := 0
	for i := len(text) - 1; i >= 0; i-- {
		switch text[i] {
		case ')':
			depth++
		case '(':
			if depth--; depth == 0 {
				return i
			}
		}
	}
	return -1
}

// splitArm reads "<label>[ (Arm <n>: <name>)]".
func splitArm(event string) (label string, arm int) {
	if label, rest, found := strings.Cut(event, " (Arm "); found && strings.HasSuffix(rest, ")") {
		if arm, rest, found := cutNumber(rest); found && strings.HasPrefix(rest, ":") {
			return strings.TrimSpace(label), arm
		}
	}
	return strings.TrimSpace(event), 0
}
