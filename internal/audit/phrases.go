package audit

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"
)

// rule says what a phrase means.
type rule struct {
	phrase    string
	operation Operation
	// read, if set, takes what else there is to learn. rest follows the phrase.
	read func(p *Parser, rest string)
}

// phrasebook finds the longest phrase that a text begins with, in any case.
type phrasebook struct {
	byInitial [256][]rule
}

func newPhrasebook(groups ...[]rule) *phrasebook {
	rules := slices.Concat(groups...)
	slices.SortStableFunc(rules, func(a, b rule) int { return cmp.Compare(len(b.phrase), len(a.phrase)) })
	book := &phrasebook{}
	for _, r := range rules {
		book.byInitial[initial(r.phrase)] = append(book.byInitial[initial(r.phrase)], r)
	}
	return book
}

// match returns nil if no phrase ends at the end of one of text's words.
func (b *phrasebook) match(text string) *rule {
	if text == "" {
		return nil
	}
	rules := b.byInitial[initial(text)]
	for i := range rules {
		n := len(rules[i].phrase)
		if n <= len(text) && equalFold(text[:n], rules[i].phrase) && !splitsWord(text, n) {
			return &rules[i]
		}
	}
	return nil
}

func initial(text string) byte {
	return text[0] | 0x20 // Lower case, for letters.
}

func splitsWord(text string, at int) bool {
	return at > 0 && at < len(text) && isNameByte(text[at-1]) && isNameByte(text[at])
}

func isNameByte(c byte) bool {
	return c|0x20 >= 'a' && c|0x20 <= 'z' || isDigit(c) || c == '_'
}

func isDigit(c byte) bool {
	return c >= '0' && c <= '9'
}

// means gives several phrases one meaning.
func means(operation Operation, read func(*Parser, string), phrases ...string) []rule {
	rules := make([]rule, len(phrases))
	for i, phrase := range phrases {
		rules[i] = rule{phrase, operation, read}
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

// equalFold compares texts of one length. Nearly all are the same or end
// differently, and both are quick to see.
func equalFold(a, b string) bool {
	last := len(a) - 1
	if last >= 0 && b[last] < utf8.RuneSelf && a[last]|0x20 != b[last]|0x20 {
		return false
	}
	return a == b || strings.EqualFold(a, b)
}

// cutPrefixFold is strings.CutPrefix without regard to case.
func cutPrefixFold(text, prefix string) (rest string, found bool) {
	n := len(prefix)
	if n > len(text) || !equalFold(text[:n], prefix) {
		return text, false
	}
	return text[n:], true
}

func hasPrefixFold(text, prefix string) bool {
	_, found := cutPrefixFold(text, prefix)
	return found
}

func hasSuffixFold(text, suffix string) bool {
	return len(text) >= len(suffix) && equalFold(text[len(text)-len(suffix):], suffix)
}

// cutName splits text after its leading letters, digits and underscores.
func cutName(text string) (name, rest string) {
	n := 0
	for n < len(text) && isNameByte(text[n]) {
		n++
	}
	return text[:n], text[n:]
}

// cutNumber splits text after its leading digits, of which it takes at most nine.
func cutNumber(text string) (number int, rest string, found bool) {
	n := 0
	for ; n < min(len(text), 9) && isDigit(text[n]); n++ {
		number = 10*number + int(text[n]-'0')
	}
	return number, text[n:], n > 0
}

// before returns text up to the first of the stops, trimmed.
func before(text string, stops ...string) string {
	for _, stop := range stops {
		text, _, _ = strings.Cut(text, stop)
	}
	return strings.TrimSpace(text)
}
