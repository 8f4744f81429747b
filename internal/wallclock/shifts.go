package wallclock

import (
	"cmp"
	"iter"
	"slices"
	"sync"
	"time"
)

// ruleZones has one zone for each daylight-saving rule in use. The configured
// zone may be wrong, so a position must be safe under every one of them.
var ruleZones = []string{
	"Africa/Cairo", "Africa/Casablanca", "America/Havana", "America/New_York",
	"America/Nuuk", "America/Santiago", "Asia/Beirut", "Asia/Gaza", "Asia/Jerusalem",
	"Atlantic/Azores", "Australia/Sydney", "Europe/Athens", "Europe/Berlin",
	"Europe/London", "Pacific/Auckland", "Pacific/Chatham", "Pacific/Easter",
}

var worldShifts = sync.OnceValue(func() (shifts []shift) {
	for _, name := range ruleZones {
		// Every name is in the embedded database.
		if zone, err := time.LoadLocation(name); err == nil {
			shifts = append(shifts, shiftsOf(zone)...)
		}
	}
	return inOrder(shifts)
})

func inOrder(shifts []shift) []shift {
	slices.SortFunc(shifts, func(a, b shift) int {
		return cmp.Or(cmp.Compare(a.begin, b.begin), cmp.Compare(a.end, b.end))
	})
	return slices.Compact(shifts)
}

// shift is a stretch [begin, end) that a wall clock skips or shows twice.
type shift struct {
	begin, end Minute
	repeated   bool
}

// Calendar answers questions about a wall clock that is believed, but not
// known, to follow one zone. It is safe for concurrent use.
type Calendar struct {
	zone  *time.Location
	own   []shift // the believed zone's, in order
	world []shift // any zone's, in order
}

// NewCalendar returns the calendar of a server that is believed to be in zone.
func NewCalendar(zone *time.Location) *Calendar {
	own := shiftsOf(zone)
	return &Calendar{zone: zone, own: own, world: inOrder(slices.Concat(own, worldShifts()))}
}

// Instants returns when a clock in the believed zone showed m. The two differ only
// in an hour that the zone repeats.
func (c *Calendar) Instants(m Minute) (first, last time.Time) {
	instant := func(m Minute) time.Time { return time.Date(1970, time.January, 1, 0, int(m), 0, 0, c.zone) }
	for s := range overlapping(c.own, m, m) {
		if s.repeated {
			// time.Date picks either pass, but the minute before them is unambiguous.
			first = instant(s.begin - 1).Add((m - s.begin + 1).Duration())
			return first, first.Add((s.end - s.begin).Duration())
		}
	}
	first = instant(m)
	return first, first
}

// Settled returns a minute below which the clock will stamp nothing more, given
// that it has shown at least now and that a row may take lag to appear.
func (c *Calendar) Settled(now, lag Minute) Minute {
	settled := now - lag
	for s := range overlapping(c.world, settled, now) {
		if !s.repeated && settled < s.end && now >= s.end {
			// The skipped stretch took no time, so it used up none of the lag.
			settled = min(settled, now-lag-(s.end-s.begin))
		}
	}
	for s := range overlapping(c.world, settled, settled) {
		if s.repeated {
			settled = min(settled, s.begin)
		}
	}
	return settled
}

// MayRepeat reports whether the clock shows a minute twice in any zone.
func (c *Calendar) MayRepeat(m Minute) bool {
	for s := range overlapping(c.world, m, m) {
		if s.repeated {
			return true
		}
	}
	return false
}

// AtLeast returns the least that the clock can show, elapsed after showing then.
func (c *Calendar) AtLeast(then, elapsed Minute) Minute {
	if elapsed < 0 {
		return c.Settled(then, -elapsed)
	}
	now := then + elapsed
	least := now
	for s := range overlapping(c.world, then, now) {
		if s.repeated && now >= s.end {
			least -= s.end - s.begin
		}
	}
	return least
}

// Widen moves the ends of a request outwards, to the edges of any hour that the
// believed zone skips. A server might take 02:30 on that night for 03:30 or 01:30.
func (c *Calendar) Widen(begin, end Minute) (Minute, Minute) {
	for s := range overlapping(c.own, begin, begin) {
		if !s.repeated {
			begin = s.begin
		}
	}
	for s := range overlapping(c.own, end, end) {
		if !s.repeated {
			end = s.end
		}
	}
	return begin, end
}

// overlapping yields the shifts that share a minute with [from, to].
func overlapping(shifts []shift, from, to Minute) iter.Seq[shift] {
	return func(yield func(shift) bool) {
		first, _ := slices.BinarySearchFunc(shifts, from-Day, func(s shift, m Minute) int {
			return cmp.Compare(s.begin, m)
		})
		for _, s := range shifts[first:] {
			if s.begin > to || (s.end > from && !yield(s)) {
				return
			}
		}
	}
}

func shiftsOf(zone *time.Location) (shifts []shift) {
	for t := time.Date(2000, 1, 1, 0, 0, 0, 0, zone); t.Year() < 2100; {
		_, change := t.ZoneBounds()
		if change.IsZero() {
			break
		}
		before, after := Of(change.Add(-time.Minute))+1, Of(change)
		if before != after {
			shifts = append(shifts, shift{min(before, after), max(before, after), after < before})
		}
		// ZoneBounds can return its argument on the last day of a leap year.
		t = change.Add(24 * time.Hour)
	}
	return shifts
}
