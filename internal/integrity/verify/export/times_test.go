package export

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTimeForms(t *testing.T) {
	for certainty, forms := range map[Certainty][]string{
		Exact: {
			"2026-03-14T15:05:00Z", "2026-03-14T20:35:00.000+05:30", "2026-03-14 10:05:00-0500", "2026-03-14 15:05:00.000 GMT",
			"2026-03-14 16:05:00 +0100 CET", "Sat Mar 14 2026 10:05:00 GMT-0500 (Central Daylight Time)", "2026-03-14T15:05Z",
			"1773500700", "1773500700.000", "1773500700000.000000", "1773500700000000", "1773500700000000000", "1,773,500,700,000",
		},
		InAssumedZone: {
			"Mar 14, 2026 @ 15:05:00.000", "March 14th 2026, 15:05:00.000", "2026-03-14 10:05:00.000 CDT", "3/14/2026 3:05\u202fPM", "3/14/26 15:05",
			"14/03/2026 15:05", "14.03.2026 15:05:00", "2026/03/14 15:05", "14 Mar 2026 15:05:00", "14-Mar-26 15:05", "46095.62847", "46095,6284722222",
		},
		Rounded: {"1.7735007E+12"},
	} {
		for _, form := range forms {
			s, err := new(timeReader).read([]byte(form))
			if assert.NoError(t, err) {
				assert.Equal(t, "2026-03-14T15:05:00Z", s.UTC().Format(time.RFC3339Nano), form)
				assert.Equal(t, certainty, s.Certainty, form)
			}
		}
	}
	for _, form := range []string{"2026-03-14", "05:00.0", "########", "12", "2026-02-30 10:00", "2026-03-14 25:00", "9999-03-14T15:05:00Z", "1E+99"} {
		_, err := new(timeReader).read([]byte(form))
		assert.ErrorIs(t, err, errNotATime, form)
	}
}

func TestDayAndMonthAreNotGuessed(t *testing.T) {
	var r timeReader
	_, err := r.read([]byte("01/02/2026 12:00 AM"))
	require.ErrorContains(t, err, "--date-order")
	_, err = r.read([]byte("31/01/2026 23:00"))
	require.NoError(t, err)
	s, err := r.read([]byte("01/02/2026 12:00 AM"))
	require.NoError(t, err)
	assert.Equal(t, time.Date(2026, time.February, 1, 0, 0, 0, 0, time.UTC), s.Time)
	_, err = r.read([]byte("02/13/2026 00:00"))
	assert.ErrorContains(t, err, "another order")
}

func TestAGivenZone(t *testing.T) {
	zone, err := time.LoadLocation("America/Chicago")
	require.NoError(t, err)
	r := timeReader{zone: zone}
	for form, want := range map[string]struct {
		utc       string
		certainty Certainty
	}{
		"2026-11-01 00:30":                       {"05:30", InGivenZone},
		"2026-11-01 01:30":                       {"06:30", InRepeatedHour},
		"2026-11-01 01:30 CST":                   {"07:30", InGivenZone},
		"2026-11-01 02:30 Central Standard Time": {"08:30", InGivenZone},
		"2026-11-01 02:30 UTC":                   {"02:30", Exact},
	} {
		s, err := r.read([]byte(form))
		require.NoError(t, err)
		assert.Equal(t, want.utc, s.UTC().Format("15:04"), form)
		assert.Equal(t, want.certainty, s.Certainty, form)
	}
	_, err = r.read([]byte("2026-03-08 02:30"))
	assert.ErrorContains(t, err, "does not exist in America/Chicago")
}
