package wallclock

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func at(t *testing.T, stamp string) Minute {
	t.Helper()
	minute, _, ok := ParseStamp(stamp)
	require.True(t, ok)
	return minute
}

func zone(t *testing.T, name string) *time.Location {
	t.Helper()
	zone, err := time.LoadLocation(name)
	require.NoError(t, err)
	return zone
}

func TestParseStamp(t *testing.T) {
	minute, second, ok := ParseStamp("2026-03-02 09:15:42")
	assert.Equal(t, "2026-03-02 09:15", minute.String())
	assert.Equal(t, 42, second)
	assert.True(t, ok)
	for _, stamp := range []string{"", "0000-00-00 00:00", "0001-01-01 00:00", "9999-01-01 00:00", "03/02/2026 09:15", "1772442900"} {
		_, _, ok := ParseStamp(stamp)
		assert.False(t, ok, stamp)
	}
}

func TestInstants(t *testing.T) {
	for _, test := range []struct{ zone, stamp, first, last string }{
		{"America/Chicago", "2026-06-10 09:00", "14:00", "14:00"},
		{"America/Chicago", "2026-11-01 01:30", "06:30", "07:30"},
		{"Europe/Berlin", "2026-10-25 02:00", "00:00", "01:00"},
		{"Europe/Berlin", "2026-10-25 03:00", "02:00", "02:00"},
		{"Australia/Lord_Howe", "2026-04-05 01:45", "14:45", "15:15"},
	} {
		first, last := NewCalendar(zone(t, test.zone)).Instants(at(t, test.stamp))
		assert.Equal(t, test.first+" "+test.last, first.UTC().Format("15:04 ")+last.UTC().Format("15:04"), test)
	}
}

func TestSettledIsSafeUnderAnyZone(t *testing.T) {
	for _, name := range ruleZones {
		_, err := time.LoadLocation(name)
		require.NoError(t, err)
	}
	calendar := NewCalendar(time.UTC)
	for now, want := range map[string]string{
		"2026-06-10 09:10": "2026-06-10 09:05",
		"2026-11-01 01:59": "2026-11-01 01:00", // The United States repeat this hour.
		"2026-11-01 02:04": "2026-11-01 01:00",
		"2026-11-01 02:05": "2026-11-01 02:00",
		"2026-03-08 03:01": "2026-03-08 01:56", // They skip the hour before this.
		"2026-03-08 03:05": "2026-03-08 03:00",
		"2040-10-28 02:30": "2040-10-28 02:00", // Central Europe, beyond the database's own table.
	} {
		assert.Equal(t, want, calendar.Settled(at(t, now), 5).String(), now)
	}
}

func TestAtLeast(t *testing.T) {
	calendar := NewCalendar(time.UTC)
	assert.Equal(t, "2026-06-10 09:30", calendar.AtLeast(at(t, "2026-06-10 09:00"), 30).String())
	assert.Equal(t, "2026-11-01 01:10", calendar.AtLeast(at(t, "2026-11-01 01:50"), 20).String())
	assert.Equal(t, "2026-03-08 01:59", calendar.AtLeast(at(t, "2026-03-08 03:00"), -1).String())
}

func TestWiden(t *testing.T) {
	begin, end := NewCalendar(zone(t, "America/Chicago")).Widen(at(t, "2026-03-08 02:20"), at(t, "2026-03-08 02:40"))
	assert.Equal(t, "2026-03-08 02:00", begin.String())
	assert.Equal(t, "2026-03-08 03:00", end.String())
}
