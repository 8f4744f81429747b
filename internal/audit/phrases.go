package audit

import (
	"slices"
	"strings"
)

// rule says what a phrase means.
type rule struct {
	phrase string
	// usual is the first of the phrases that mean the same.
	usual     string
	operation Operation
	// read, if set, takes what else there is to learn. rest follows the phrase.
	read func(p *Parser, rest string)
	// extended is set if a longer phrase begins with this one.
	extended bool
}

// phrasebook finds the longest phrase that a text begins with, in any case and
// however it is spaced.
type phrasebook struct {
	byInitial [256][]rule
}

// newPhrasebook keeps the order of the rules, so the commonest are tried first,
// but puts each before any that it extends.
func newPhrasebook(groups ...[]rule) *phrasebook {
	book := &phrasebook{}
	for _, r := range slices.Concat(groups...) {
		rules := book.byInitial[initial(r.phrase)]
		at := len(rules)
		for i := range rules {
			if hasPrefixFold(r.phrase, rules[i].phrase) {
				at, rules[i].extended = min(at, i), true
			}
			r.extended = r.extended || hasPrefixFold(rules[i].phrase, r.phrase)
		}
		book.byInitial[initial(r.phrase)] = slices.Insert(rules, at, r)
	}
	return book
}

// match returns the text after the phrase, or a nil rule if no phrase ends at the
// end of one of text's words.
func (b *phrasebook) match(text string) (r *rule, rest string) {
	if text == "" {
		return nil, ""
	}
	rules := b.byInitial[initial(text)]
	for i := range rules {
		rest, found := strings.CutPrefix(text, rules[i].phrase)
		if !found {
			rest, found = cutWords(text, rules[i].phrase)
		}
		if found && !splitsWord(text, len(text)-len(rest)) {
			return &rules[i], rest
		}
	}
	return nil, text
}

func initial(text string) byte {
	return text[0] | 0x20 // Lower case, for letters.
}

// means gives several phrases one meaning.
func means(operation Operation, read func(*Parser, string), phrases ...string) []rule {
	rules := make([]rule, len(phrases))
	for i, phrase := range phrases {
		rules[i] = rule{phrase: phrase, usual: phrases[0], operation: operation, read: read}
	}
	return rules
}

// combine returns each verb followed by each noun. Both lists are split at "|".
func combine(verbs, nouns string) (phrases []string) {
	for verb := range strings.SplitSeq(verbs, "|") {
		for noun := range strings.SplitSeq(nouns, "|") {
			phrases = append(phrases, verb+" "+noun)
		}
	}
	return phrases
}
