package cursor

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// The receiver's tests run the cursor against the simulator. These cover replies
// that a faithful simulator never gives.

var noon = wallclock.Of(time.Date(2026, time.June, 10, 12, 0, 0, 0, time.UTC))

// deliver answers w with rows at the given minutes and no Date header, and returns
// the minutes of the new ones.
func deliver(c *Cursor, w Window, now wallclock.Minute, minutes ...wallclock.Minute) (fresh []wallclock.Minute) {
	reply := &Reply{Now: now}
	for _, minute := range minutes {
		reply.Rows = append(reply.Rows, &logrow.Row{Timestamp: minute.String()})
	}
	read := c.Sift(w, reply, keyed.New("key", ""))
	for _, entry := range read.Fresh {
		fresh = append(fresh, entry.Minute)
	}
	c.Delivered(read, len(read.Fresh))
	return fresh
}

func from(m wallclock.Minute) *Cursor {
	return New(Position{From: m}, wallclock.NewCalendar(time.UTC), 5*time.Minute)
}

func TestServerThatIgnoresTheWindowAndTheOrder(t *testing.T) {
	c := from(noon)
	got := deliver(c, Window{Begin: noon, End: noon + 10, Width: 10}, noon+60, noon+3, noon-1, noon+10, noon+9, noon, noon+30)
	assert.Equal(t, []wallclock.Minute{noon, noon + 3, noon + 9}, got)
	assert.Equal(t, noon+10, c.Position().From)
}

func TestStampFromTheFutureShipsOnceAndProvesNothing(t *testing.T) {
	c, future := from(noon), noon+365*wallclock.Day
	assert.Equal(t, []wallclock.Minute{noon + 7, future}, deliver(c, c.Next(noon+8), noon+8, future, noon+7))
	assert.Equal(t, noon+2, c.Position().From)
	assert.Empty(t, deliver(c, c.Next(noon+9), noon+9, future, noon+7))
}

func TestWithoutADateOnlyStampsMoveThePosition(t *testing.T) {
	c, wrongNow := from(noon), noon+1000*wallclock.Day
	for w := c.Next(wrongNow); !w.Open(); w = c.Next(wrongNow) {
		deliver(c, w, wrongNow)
	}
	deliver(c, c.Next(wrongNow), wrongNow)
	assert.Equal(t, noon, c.Position().From)
	assert.Equal(t, noon, c.Next(wrongNow).Begin, "the next sweep starts over")
}

func TestMinuteBecomesAGapOnlyAfterBothFormats(t *testing.T) {
	for certain, want := range map[bool][]bool{false: {false, true, false, true}, true: {false, true}} {
		c := from(noon)
		var triedCSV []bool
		for len(c.Position().Gaps) == 0 {
			w := c.Next(noon + wallclock.Day)
			if c.Failed(w, certain, w.End); w.Width == 1 {
				triedCSV = append(triedCSV, w.CSV)
			}
		}
		assert.Equal(t, want, triedCSV)
		assert.Equal(t, noon+1, c.Next(noon+wallclock.Day).Begin)
	}
}

func TestANewKeyLosesNoLateRow(t *testing.T) {
	for name, test := range map[string]struct{ then, want []string }{
		"nothing new":                    {[]string{"a"}, nil},
		"a twin follows":                 {[]string{"a", "a"}, []string{"a"}},
		"a longer row follows":           {[]string{"a", "bb"}, []string{"bb"}},
		"a longer row comes late":        {[]string{"bb", "a"}, []string{"bb", "a"}},
		"a row of that length came late": {[]string{"b", "a"}, []string{"b", "a"}},
	} {
		c := from(noon)
		deliverUnder := func(key string, oldestFirst []string) (fresh []string) {
			reply := &Reply{Now: noon}
			for _, details := range slices.Backward(oldestFirst) {
				reply.Rows = append(reply.Rows, &logrow.Row{Timestamp: noon.String(), Details: details})
			}
			read := c.Sift(c.Next(noon), reply, keyed.New(key, ""))
			for _, entry := range read.Fresh {
				fresh = append(fresh, entry.Row.Details)
			}
			c.Delivered(read, len(read.Fresh))
			return fresh
		}
		deliverUnder("old key", []string{"a"})
		assert.Equal(t, test.want, deliverUnder("new key", test.then), name)
		assert.Empty(t, deliverUnder("new key", test.then), name)
	}
}
