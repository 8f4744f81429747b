package baseline

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/shelf"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

type nothingStored struct{}

func (nothingStored) Get(context.Context, string) ([]byte, error) { return nil, nil }
func (nothingStored) Key(name string) string                      { return name }

const now = 20_000 * wallclock.Day

func add(t *testing.T, b *Baseline, shipped bool, rows ...cursor.Entry) (first int) {
	t.Helper()
	describer := &Describer{Hasher: keyed.New("a secret", "rows"), IsOwnCall: func(*logrow.Row) bool { return false }}
	a, err := b.NewAddition(t.Context(), describer, now, func(wallclock.Minute) bool { return false })
	for i := 0; i < len(rows) && err == nil; i++ {
		err = a.Expect(t.Context(), rows[i].Minute)
	}
	require.NoError(t, err)
	for i := range rows {
		if a.Add(&rows[i], shipped) {
			first++
		}
	}
	a.Finish()
	return first
}

func rows(n int, age wallclock.Minute) []cursor.Entry {
	entries := make([]cursor.Entry, n)
	for i := range entries {
		entries[i] = cursor.Entry{
			Row: &logrow.Row{Username: "avery", Action: "Update record 1", Details: "weight = '70'"},
			UID: keyed.UID{byte(i), byte(i >> 8)}, Minute: now - age, Sequence: i + 1,
		}
	}
	return entries
}

func TestARecordCountsOnceWhenItsMinuteIsReadAgain(t *testing.T) {
	b := New(shelf.New(nothingStored{}, ""), 1, 1, 1)
	all := rows(100, wallclock.Hour)
	assert.Equal(t, 60, add(t, b, true, all[:60]...))
	assert.Zero(t, add(t, b, false, all[60:70]...))
	b.Settle(now)
	assert.Equal(t, 40, add(t, b, true, all...), "the skipped ones and the new ones")
	assert.Zero(t, add(t, b, true, all...))
}

func TestAddingAllocatesNothingForEachEntry(t *testing.T) {
	for _, age := range []wallclock.Minute{wallclock.Hour, 100 * wallclock.Day} {
		batch := rows(5000, age)
		assert.Less(t, testing.AllocsPerRun(1, func() { add(t, New(shelf.New(nothingStored{}, ""), 1, 1, 1), true, batch...) }), 100.0)
	}
}
