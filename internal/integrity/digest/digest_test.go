package digest

import (
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func sample(key *Key) Digest {
	nine := time.Date(2026, 3, 2, 9, 0, 0, 0, time.UTC)
	d := Digest{
		Link: Link{1772445900000, Span{nine, nine.Add(time.Hour)}}, Project: "trial", Kind: Next,
		Previous:  Link{1772442300000, Span{nine.Add(-time.Hour), nine}},
		Amendment: Link{1772440000000, Span{nine.Add(-5 * time.Hour), nine.Add(-4 * time.Hour)}},
	}
	d.Sum.Add(key.Term([16]byte{1}, "avery", "Update record 12"))
	d.Sum.Add(key.Term([16]byte{2}, "blake", "Data export"))
	return d
}

// Back ends hold digests like this one, so it must always open.
const format1 = "d1eaad87f61b020400c0f390e09567a0c6aa9a0dc0feaa9a0dc0b9d9dc9567808eaa9a0da0c6aa9a0d80d8c0da956780ada89a0da0e5a89a0d747269616c3251e297acfd35e9cfcd61aa8650ed7720b501eeb46019c98643e491924a3e98"

func TestFormat1(t *testing.T) {
	key := NewKey("a secret")
	text, uid := key.Seal(sample(key))
	assert.Equal(t, format1, text)
	assert.True(t, strings.HasSuffix(text, hex.EncodeToString(uid[:])))

	opened, err := key.Open(format1)
	require.NoError(t, err)
	assert.Equal(t, sample(key), opened)

	parsed, err := Parse(format1)
	require.NoError(t, err)
	opened.Sum.Terms = Term{}
	assert.Equal(t, opened, parsed)
}

func TestAnyEditShows(t *testing.T) {
	key := NewKey("a secret")
	for i := range len(format1) {
		other := "0"
		if format1[i] == '0' {
			other = "1"
		}
		for _, edited := range []string{format1[:i], format1[:i] + other + format1[i+1:]} {
			_, err := key.Open(edited)
			require.Error(t, err, edited)
		}
	}
	for text, want := range map[string]error{
		"":                              ErrMalformed,
		"d2" + format1[2:]:              ErrNewer,
		format1[:len(format1)-2] + "00": ErrForged,
	} {
		_, err := key.Open(text)
		require.ErrorIs(t, err, want, text)
	}
	_, err := NewKey("a guess").Open(format1)
	assert.ErrorIs(t, err, ErrOtherKey)
}

func TestTerms(t *testing.T) {
	key := NewKey("a secret")
	term := key.Term([16]byte{1}, "avery", "Update record 12")
	assert.Equal(t, term, key.Term([16]byte{1}, " avery", "Update \r\n record\t12 "))
	assert.NotEqual(t, term, key.Term([16]byte{2}, "avery", "Update record 12"))
	assert.NotEqual(t, term, key.Term([16]byte{1}, "blake", "Update record 12"))
	assert.NotEqual(t, term, key.Term([16]byte{1}, "avery", "Update record 1 2"))
	assert.NotEqual(t, term, key.Term([16]byte{1}, "averyUpdate", "record 12"))
	assert.Zero(t, testing.AllocsPerRun(10, func() { key.Term([16]byte{1}, "avery", "Update record 12") }))
}

func TestSumsCarry(t *testing.T) {
	sum := Sum{Count: 1, Terms: Term{1<<64 - 1, 5}}
	sum.Add(Term{2, 1})
	assert.Equal(t, Sum{Count: 2, Terms: Term{1, 7}}, sum)
}
