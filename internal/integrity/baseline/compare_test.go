package baseline

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// minute reads entries such as "a1x": a user, an action and details, and then flags.
func minute(text string) (entries []Entry) {
	twins := map[string]uint64{}
	for word := range strings.FieldsSeq(text) {
		e := Entry{user: uint16(word[0]), action: word[1], details: uint32(word[2])}
		e.uid = twins[word[:3]]<<24 | uint64(word[0])<<16 | uint64(word[1])<<8 | uint64(word[2])
		if !strings.HasSuffix(word, "s") {
			twins[word[:3]]++
		}
		for _, flag := range word[3:] {
			e.Flags |= map[rune]Flags{'g': gone, 's': stale, 'd': displacing, 'r': Removed, 'a': annotated}[flag]
		}
		if e.Flags.Has(stale) {
			e.uid, e.action, e.details = ^e.uid, ^e.action, ^e.details
		}
		entries = append(entries, e)
	}
	return entries
}

func describe(d Difference) string {
	var words []string
	for _, c := range d.Changes {
		if c.Kind != Intact {
			words = append(words, map[Kind]string{Erased: "erased", Rewritten: "rewritten", Relabelled: "relabelled"}[c.Kind])
		}
	}
	for _, i := range d.Late {
		words = append(words, fmt.Sprint("late", i))
	}
	return strings.Join(words, " ")
}

func TestCompare(t *testing.T) {
	everything := func(wallclock.Minute) bool { return true }
	for _, c := range []struct{ name, known, seen, want string }{
		{"another order", "a1x b1x", "b1x a1x", ""},
		{"a twin erased", "a1x a1x a1x", "a1x a1x", "erased"},
		{"a late twin", "a1x b1x", "a1x a1x b1x", "late1"},
		{"twins relabelled, and one late", "a1x a1x", "a2x a2x a2x", "relabelled relabelled late0"},
		{"rewritten beside a late row", "a1x", "a2y a1z", "rewritten late0"},
		{"nothing in common but the user", "a1x", "a2y", "rewritten late0"},
		{"emptied and relabelled", "a1x", "a2yr", "rewritten"},
		{"another user", "a1x", "b1x", "erased late0"},
		{"still gone", "a1xg b1x", "b1x", ""},
		{"back again", "a1xg a1yg", "a1x a2y", ""},
		{"a new key", "a1xs b1ys", "a1x b1y", ""},
		{"a new key and an erasure", "a1xs b1ys", "a1x", "erased"},
		{"a new key and a late row", "a1xs b1ys", "a1x a1z b1y", "late0 late1"},
		{"shipped again under a new key", "a1xs a1xd", "a1x", ""},
		{"rewritten while polled", "a1x a1yd", "a1y", "rewritten"},
		{"rewritten twice while polled", "a1x a1yd a1zd", "a1z", "rewritten rewritten"},
		{"annotated while polled", "a1x a1yda", "a1ya", ""},
		{"relabelled and shipped again", "a1x a1y a2xd a2yd", "a2x a2y", "relabelled relabelled"},
		{"erased beside a row that came late", "a1x a2yd", "a2y", "erased"},
	} {
		d := Compare(minute(c.known), minute(c.seen), 0, everything)
		assert.Equal(t, c.want, describe(d), c.name)
		assert.False(t, Found(Compare(d.Kept, minute(c.seen), 0, everything).Changes), "%s is found twice", c.name)
	}
}

func TestAnUnreadMinuteIsLeftAlone(t *testing.T) {
	known := minute("a1x")
	assert.Equal(t, Difference{Kept: known}, Compare(known, minute("b1x"), 0, func(wallclock.Minute) bool { return false }))
}
