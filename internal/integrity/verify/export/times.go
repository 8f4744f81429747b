package export

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// DateOrder says how to read a date such as 01/02/2026.
type DateOrder int

// The orders. With Unknown, a file must show its order before it has such a date.
const (
	Unknown DateOrder = iota
	DayFirst
	MonthFirst
)

// Certainty is how sure a reading of a time is, from best to worst.
type Certainty int

// The degrees of certainty.
const (
	Exact Certainty = iota
	// InGivenZone had no offset, and was read in the zone that the user gave.
	InGivenZone
	// InAssumedZone was read as UTC, or as what its abbreviation usually means.
	InAssumedZone
	// InRepeatedHour was read as the earlier of two instants.
	InRepeatedHour
	// Rounded is a number that may have lost digits.
	Rounded
)

type stamp struct {
	time.Time
	Certainty Certainty
}

var (
	timeOfDay = regexp.MustCompile(`(?i)^(.*?)(?:T|[\s,@]+|\s+at\s+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,:]\d+)?)?\s*([AP]M\b)?\s*(.*)$`)
	utcOffset = regexp.MustCompile(`(?i)^(?:UTC|GMT)?\s*([+-])(\d\d?):?(\d\d)?(?:\s+\(?[a-z ]+\)?)?$`)
	zoneName  = regexp.MustCompile(`^[A-Za-z. ]*$`)
	dateParts = regexp.MustCompile(`^(?:[A-Za-z]{3,9},? )??(\d{1,4}|[A-Za-z]{3,9})[-/. ]+(\d{1,2}|[A-Za-z]{3,9})(?:st|nd|rd|th)?[-/., ]+(\d{1,4})\.?$`)
	number    = regexp.MustCompile(`^(\d+)(?:[.,](\d+))?(?:[eE]\+?(\d{1,2}))?$`)
	grouped   = regexp.MustCompile(`^\d{1,3}([,. ]\d{3}){3,}$`)

	// usualHours has the abbreviations that Splunk prints in place of an offset.
	// Several have other meanings too.
	usualHours = map[string]float64{
		"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10,
		"BST": 1, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "SAST": 2, "EAT": 3, "IST": 5.5, "JST": 9, "KST": 9,
		"AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
	}

	errNotATime = errors.New("is not a date and time of day: export it in ISO 8601, such as 2026-01-31T14:05:00Z")
)

// timeReader reads the times of one file.
type timeReader struct {
	// zone is nil unless the user gave one.
	zone  *time.Location
	order DateOrder

	// Neighbouring rows mostly have the same time.
	lastText string
	last     stamp
}

func (r *timeReader) read(text []byte) (stamp, error) {
	if string(text) == r.lastText {
		return r.last, nil
	}
	s, err := r.parse(string(text))
	if err == nil && (s.Year() < 1970 || s.Year() > 2100) {
		err = errNotATime
	}
	if err != nil {
		return stamp{}, fmt.Errorf("the time %s %w", quote(text), err)
	}
	r.lastText, r.last = string(text), s
	return s, nil
}

func (r *timeReader) parse(text string) (stamp, error) {
	if t, err := time.Parse(time.RFC3339, text); err == nil {
		return stamp{Time: t}, nil
	}
	// Locales put no-break spaces between digits and before AM.
	text = strings.Join(strings.Fields(text), " ")
	if grouped.MatchString(text) {
		text = strings.Join(words(text), "")
	}
	if parts := number.FindStringSubmatch(text); parts != nil {
		return r.fromNumber(parts[1], parts[2], parts[3])
	}
	parts := timeOfDay.FindStringSubmatch(text)
	if parts == nil {
		return stamp{}, errNotATime
	}
	year, month, day, err := r.date(parts[1])
	if err != nil {
		return stamp{}, err
	}
	hour, minute, second := atoi(parts[2]), atoi(parts[3]), atoi(parts[4])
	if half := strings.ToUpper(parts[5]); half != "" && hour <= 12 {
		if hour %= 12; half == "PM" {
			hour += 12
		}
	}
	wall := time.Date(year, time.Month(month), day, hour, minute, second, 0, time.UTC)
	if int(wall.Month()) != month || wall.Day() != day || wall.Hour() != hour || wall.Minute() != minute {
		return stamp{}, errNotATime
	}
	return r.place(wall, parts[6])
}

// fromNumber reads a spreadsheet's day number, or Unix time in any unit. Their
// ranges do not overlap.
func (r *timeReader) fromNumber(whole, fraction, exponent string) (stamp, error) {
	value, err := strconv.ParseFloat(whole+"."+fraction+"0e0"+exponent, 64)
	if err != nil {
		return stamp{}, errNotATime
	}
	const secondsADay, days1970, year2004 = 86400, 25569, 1_072_915_200
	lastDigit := math.Pow10(atoi(exponent) - len(fraction))
	if seconds := (value - days1970) * secondsADay; seconds >= year2004 && value < 100_000 {
		// An entry's time is a whole minute, which a short fraction only comes near.
		wall := time.Unix(int64(math.Round(seconds)), 0).UTC()
		if whole := wall.Round(time.Minute); wall.Sub(whole).Abs().Seconds() <= min(lastDigit*secondsADay, 5) {
			wall = whole
		}
		s, err := r.place(wall, "")
		if lastDigit*secondsADay > 10 && s.Certainty < Rounded && !wall.Equal(wall.Truncate(time.Minute)) {
			s.Certainty = Rounded
		}
		return s, err
	}
	for _, unit := range []float64{1, 1e3, 1e6, 1e9} {
		if seconds := value / unit; seconds >= year2004 && seconds < 7*year2004 {
			// A float holds nanoseconds only to within a microsecond.
			s := stamp{Time: time.UnixMicro(int64(math.Round(seconds * 1e6)))}
			if lastDigit/unit > 1 {
				s.Certainty = Rounded
			}
			return s, nil
		}
	}
	return stamp{}, errNotATime
}

func (r *timeReader) date(text string) (year, month, day int, err error) {
	parts := dateParts.FindStringSubmatch(strings.TrimRight(text, " ,@"))
	if parts == nil {
		return 0, 0, 0, errNotATime
	}
	first, second, last := parts[1], parts[2], parts[3]
	year = atoi(last)
	switch {
	case len(first) == 4 && atoi(first) > 0:
		return atoi(first), cmp.Or(monthNamed(second), atoi(second)), atoi(last), nil
	case monthNamed(first) > 0:
		month, day = monthNamed(first), atoi(second)
	case monthNamed(second) > 0:
		month, day = monthNamed(second), atoi(first)
	default:
		if month, day, err = r.monthAndDay(atoi(first), atoi(second), strings.Contains(text, ".")); err != nil {
			return 0, 0, 0, err
		}
	}
	if len(last) == 2 {
		year += 2000
	}
	return year, month, day, nil
}

func (r *timeReader) monthAndDay(first, second int, dotted bool) (month, day int, err error) {
	if r.order == Unknown {
		switch {
		case first > 12, dotted && second <= 12: // No locale writes month.day.year.
			r.order = DayFirst
		case second > 12:
			r.order = MonthFirst
		case first != second:
			return 0, 0, errors.New("may have the day or the month first: add --date-order dmy or --date-order mdy")
		}
	}
	if month, day = first, second; r.order == DayFirst {
		month, day = second, first
	}
	if month > 12 && day <= 12 {
		return 0, 0, errors.New("has day and month in another order than --date-order or the lines before: export it in ISO 8601")
	}
	return month, day, nil
}

// place turns a wall-clock time, given as if in UTC, into an instant.
func (r *timeReader) place(wall time.Time, zone string) (stamp, error) {
	if parts := utcOffset.FindStringSubmatch(zone); parts != nil {
		offset := time.Duration(atoi(parts[2]))*time.Hour + time.Duration(atoi(parts[3]))*time.Minute
		if parts[1] == "-" {
			offset = -offset
		}
		return stamp{Time: wall.Add(-offset)}, nil
	}
	switch zone = strings.ToUpper(zone); {
	case !zoneName.MatchString(zone):
		return stamp{}, errNotATime
	case zone == "Z", zone == "UTC", zone == "GMT":
		return stamp{Time: wall}, nil
	case r.zone == nil:
		return stamp{wall.Add(-time.Duration(usualHours[zone] * float64(time.Hour))), InAssumedZone}, nil
	}
	// The offsets of the day before and the day after are the only ones that can apply.
	var readings []time.Time
	for _, days := range []int{-1, 1} {
		_, offset := wall.AddDate(0, 0, days).In(r.zone).Zone()
		t := wall.Add(-time.Duration(offset) * time.Second)
		name, actual := t.In(r.zone).Zone()
		if actual == offset && name == zone {
			return stamp{t, InGivenZone}, nil
		}
		if actual == offset {
			readings = append(readings, t)
		}
	}
	switch {
	case len(readings) == 0:
		return stamp{}, fmt.Errorf("does not exist in %s: give --timezone the zone that the export shows", r.zone)
	case !readings[0].Equal(readings[len(readings)-1]):
		return stamp{readings[0], InRepeatedHour}, nil
	}
	return stamp{readings[0], InGivenZone}, nil
}

func monthNamed(name string) int {
	for month := time.January; month <= time.December && len(name) >= 3; month++ {
		if strings.HasPrefix(strings.ToLower(month.String()), strings.ToLower(name)) {
			return int(month)
		}
	}
	return 0
}

// atoi is zero for anything but a number.
func atoi(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
