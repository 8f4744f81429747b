package serverclock

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

var noon = time.Date(2026, time.June, 10, 12, 0, 20, 0, time.UTC)

// poll makes a call each minute, to a server whose stamps and Date are this far ahead by turns.
func poll(polls int, stamps, dates []time.Duration) (*Clock, *observer.ObservedLogs) {
	core, logs := observer.New(zap.InfoLevel)
	c := New(time.UTC, zap.New(core))
	for i := range polls {
		now := noon.Add(time.Duration(i) * 67 * time.Second)
		call := api.Call{Sent: now, Received: now, Date: now.Add(dates[i%len(dates)])}
		c.Observe(call)
		c.Measure(wallclock.Of(now.Add(stamps[i%len(stamps)])), call)
	}
	return c, logs
}

func TestEachKindOfClockGetsOneMessage(t *testing.T) {
	type ahead = []time.Duration
	for name, test := range map[string]struct {
		stamps, dates ahead
		message       string
		spread        wallclock.Minute
	}{
		"wrong zone":           {ahead{-5 * time.Hour}, ahead{0}, "timezone disagrees", 0},
		"fast proxy":           {ahead{0}, ahead{3 * time.Minute}, "differ steadily", 0},
		"slow proxy":           {ahead{0}, ahead{-210 * time.Second}, "differ steadily", 0},
		"nodes behind a proxy": {ahead{0, 0, 4 * time.Minute}, ahead{0}, "web nodes differ", 4},
		"nodes":                {ahead{0, 2 * time.Minute}, ahead{0, 2 * time.Minute}, "web nodes differ", 2},
	} {
		c, logs := poll(200, test.stamps, test.dates)
		require.Equal(t, 1, logs.Len(), "%s: %v", name, logs.All())
		assert.Contains(t, logs.All()[0].Message, test.message, name)
		assert.Equal(t, test.spread, c.Spread(), name)
	}
}

func TestSteadyDifferenceIsLearnt(t *testing.T) {
	for ahead := -20 * time.Minute; ahead <= 20*time.Minute; ahead += 35 * time.Second {
		c, _ := poll(100, []time.Duration{0}, []time.Duration{ahead})
		now := noon.Add(3 * time.Hour)
		assert.InDelta(t, int64(wallclock.Of(now)), int64(c.WallAt(now)), 1, ahead)
		assert.Zero(t, c.Spread(), ahead)
	}
}

func TestFloorGoesByStampsAndNotByTheEstimate(t *testing.T) {
	f, stamp := NewFloor(wallclock.NewCalendar(time.UTC)), wallclock.Of(noon)-6*wallclock.Hour
	estimate := wallclock.Of(noon) + wallclock.Day
	assert.Equal(t, wallclock.Westernmost(noon), f.Shown(noon, 0, 0, estimate, Proof{}))
	assert.Equal(t, stamp, f.Shown(noon, 0, stamp, estimate, Proof{}))
	assert.Equal(t, stamp+9, f.Shown(noon.Add(10*time.Minute), 0, 0, estimate, Proof{}), "Date carries the proof on")
}

func TestFloorLeavesARepeatedHourBehind(t *testing.T) {
	f, date := NewFloor(wallclock.NewCalendar(time.UTC)), time.Date(2026, time.November, 1, 7, 12, 0, 0, time.UTC)
	stamp := wallclock.Of(date) - 6*wallclock.Hour
	var shown wallclock.Minute
	for minutes := range 4 * wallclock.Hour {
		shown = f.Shown(date.Add(minutes.Duration()), 0, stamp, stamp+wallclock.Day, Proof{})
	}
	assert.Greater(t, shown, stamp+2*wallclock.Hour)
}
