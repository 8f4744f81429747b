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
	d.Set.Add(key.Hash([16]byte{1}, "avery", "Update record 12"))
	d.Set.Add(key.Hash([16]byte{2}, "blake", "Data export"))
	d.Set = d.Set.Shortened()
	return d
}

// Back ends hold digests like these, so they must always open.
const sample2 = "d2eaad87f61b020400c0f390e09567a0c6aa9a0dc0feaa9a0dc0b9d9dc9567808eaa9a0da0c6aa9a0d80d8c0da956780ada89a0da0e5a89a0d000cbf805ccc57a2af0da5a4fd4cee3f65d67d6578aef5e7ae0eaecc04d5133098be437a52745b6f19570413a8c75b433d64747269616c5cb60ab4bc246030a06b5cd156c973018a2b71fea5000332c1826527dbf83a44"

const sample1 = "d1eaad87f61b020400c0f390e09567a0c6aa9a0dc0feaa9a0dc0b9d9dc9567808eaa9a0da0c6aa9a0d80d8c0da956780ada89a0da0e5a89a0d747269616c3251e297acfd35e9cfcd61aa8650ed7720b501eeb46019c98643e491924a3e98"

func TestEachFormatOpens(t *testing.T) {
	key := NewKey("a secret")
	withoutSketch := sample(key)
	withoutSketch.Set.Sketch = nil
	assert.Equal(t, sample2, key.Seal(sample(key)))
	for text, want := range map[string]Digest{sample1: withoutSketch, sample2: sample(key)} {
		uid := UID(text)
		assert.True(t, strings.HasSuffix(text, hex.EncodeToString(uid[:])))

		opened, err := key.Open(text)
		require.NoError(t, err)
		assert.Equal(t, want, opened)

		parsed, err := Parse(text)
		require.NoError(t, err)
		want.Set.Terms = Term{}
		assert.Equal(t, want, parsed)
	}
}

func TestARecordSealBindsProjectMinuteAndRun(t *testing.T) {
	key, at := NewKey("a secret"), time.Date(2026, 3, 2, 9, 15, 30, 0, time.UTC)
	term := key.Hash([16]byte{1}, "avery", "Update record 12").Term
	seal := key.SealRecord("trial", term, at, 7)
	assert.Equal(t, "s767150ad7c8ed", seal.String(), "back ends hold seals like this one")
	assert.Equal(t, seal, ParseRecordSeal(seal.String()))
	assert.EqualValues(t, 7, seal.Run())
	assert.Equal(t, seal, key.SealRecord("trial", term, at.Truncate(time.Minute), 7))
	for _, other := range []RecordSeal{
		key.SealRecord("other", term, at, 7), key.SealRecord("trial", Term{}, at, 7), key.SealRecord("trial", term, at.Add(time.Minute), 7),
		NewKey("a guess").SealRecord("trial", term, at, 7), key.SealRecord("trial", term, at, 6) + 1<<runShift, ParseRecordSeal("s0"), ParseRecordSeal("x"),
	} {
		assert.NotEqual(t, seal, other)
		assert.NotZero(t, other)
	}
}

func TestAnyEditShows(t *testing.T) {
	key := NewKey("a secret")
	for _, text := range []string{sample1, sample2} {
		for i := range len(text) {
			other := "0"
			if text[i] == '0' {
				other = "1"
			}
			for _, edited := range []string{text[:i], text[:i] + other + text[i+1:]} {
				_, err := key.Open(edited)
				require.Error(t, err, edited)
			}
		}
	}
	for text, want := range map[string]error{
		"":                              ErrMalformed,
		"d3" + sample1[2:]:              ErrNewer,
		sample1[:len(sample1)-2] + "00": ErrForged,
	} {
		_, err := key.Open(text)
		require.ErrorIs(t, err, want, text)
	}
	_, err := NewKey("a guess").Open(sample1)
	assert.ErrorIs(t, err, ErrOtherKey)
}

func TestTerms(t *testing.T) {
	key := NewKey("a secret")
	term := key.Hash([16]byte{1}, "avery", "Update record 12")
	assert.Equal(t, term, key.Hash([16]byte{1}, " avery", "Update \r\n record\t12 "))
	assert.NotEqual(t, term, key.Hash([16]byte{2}, "avery", "Update record 12"))
	assert.NotEqual(t, term, key.Hash([16]byte{1}, "blake", "Update record 12"))
	assert.NotEqual(t, term, key.Hash([16]byte{1}, "avery", "Update record 1 2"))
	assert.NotEqual(t, term, key.Hash([16]byte{1}, "averyUpdate", "record 12"))
	assert.Zero(t, testing.AllocsPerRun(10, func() { key.Hash([16]byte{1}, "avery", "Update record 12") }))
}

func TestSumsCarry(t *testing.T) {
	assert.Equal(t, Term{1, 7}, Term{1<<64 - 1, 5}.Plus(Term{2, 1}))
}
