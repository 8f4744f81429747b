package settings

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Beginning is before any row: REDCap dates from 2004.
var Beginning = wallclock.Of(time.Date(2004, time.January, 1, 0, 0, 0, 0, time.UTC))

// Start is where a project without a checkpoint starts.
type Start struct {
	// At is a time on the server's wall clock. If it is zero, Ago applies.
	At  wallclock.Minute
	Ago time.Duration
}

var (
	inDays       = regexp.MustCompile(`^(\d{1,5})d$`)
	yearLast     = regexp.MustCompile(`^\d{1,2}[/.-]\d{1,2}[/.-]\d{2,4}\b`)
	startLayouts = []string{
		time.DateOnly, "2006-01-02 15:04", time.DateTime, "2006-01-02 15:04Z07:00", "2006-01-02 15:04:05Z07:00",
	}
)

// ParseStart reads start_at. A time without an offset is on the server's clock.
func ParseStart(text string, zone *time.Location) (Start, error) {
	text = strings.TrimSpace(text)
	switch strings.ToLower(text) {
	case "now":
		return Start{}, nil
	case "beginning":
		return Start{At: Beginning}, nil
	}
	duration := text
	if match := inDays.FindStringSubmatch(text); match != nil {
		days, _ := strconv.Atoi(match[1]) // It is at most five digits.
		duration = fmt.Sprintf("%dh", 24*days)
	}
	if ago, err := time.ParseDuration(duration); err == nil && ago >= 0 {
		return Start{Ago: ago}, nil
	}
	for _, layout := range startLayouts {
		if t, err := time.Parse(layout, strings.Replace(text, "T", " ", 1)); err == nil {
			if strings.Contains(layout, "Z") {
				t = t.In(zone)
			}
			return Start{At: max(wallclock.Of(t), Beginning)}, nil
		}
	}
	if yearLast.MatchString(text) {
		return Start{}, fmt.Errorf("%q is ambiguous, as the day or the month may come first: write it as YYYY-MM-DD", text)
	}
	return Start{}, fmt.Errorf("%q is not a start: use now, beginning, a duration such as 24h or 30d, YYYY-MM-DD or YYYY-MM-DD HH:MM", text)
}
