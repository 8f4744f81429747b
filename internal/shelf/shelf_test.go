package shelf

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
)

type memory map[string][]byte

func (m memory) Get(_ context.Context, name string) ([]byte, error) { return m[m.Key(name)], nil }
func (memory) Key(name string) string                               { return "project/" + name }

func TestWritesWaitForTheSave(t *testing.T) {
	stored := memory{}
	s := New(stored, "part/")
	SetJSON(s, "a", &[]int{1, 2})
	s.Delete("b")
	require.Len(t, s.Changes(), 2)
	for _, op := range s.Changes() {
		stored[op.Key] = op.Value
	}
	for _, s := range []*Shelf{s, New(stored, "part/")} {
		var got []int
		found, err := GetJSON(t.Context(), s, "a", &got)
		require.NoError(t, err)
		assert.True(t, found)
		assert.Equal(t, []int{1, 2}, got)
	}
	assert.Len(t, s.Changes(), 2)
	s.Saved()
	assert.Empty(t, s.Changes())
}

func TestValuesThatCannotBeUsed(t *testing.T) {
	for value, want := range map[string]error{
		"":                         checkpoint.ErrDamaged,
		"\x01text\x00\x00\x00\x00": checkpoint.ErrDamaged,
		"\x03\x4b\x0b\xbe\x37":     checkpoint.ErrNewer,
	} {
		_, err := New(memory{"project/a": []byte(value)}, "").Get(t.Context(), "a")
		assert.ErrorIs(t, err, want, "%q", value)
	}
}
