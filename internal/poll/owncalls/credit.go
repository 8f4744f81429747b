package owncalls

import (
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Credit stands for calls whose rows have not been seen yet.
type Credit struct {
	Method Method
	// The calls were made from First to Last, by the Date header in the configured zone.
	First, Last wallclock.Minute
	Calls       int
	// Doubtful is set unless REDCap is known to have logged them.
	Doubtful bool
	// Sent and Until stand in for First and Last, on the collector's clock, until a
	// reply shows the server's.
	Sent, Until time.Time
}

// Verdict says whose a row of the token's user is.
type Verdict int

// The verdicts.
const (
	// Foreign rows mean that someone else holds the token.
	Foreign Verdict = iota
	// Own rows are left out.
	Own
	// MaybeOwn rows are shipped, but raise no alarm.
	MaybeOwn
)

// Stray is how far from its call a row may be stamped and still be taken for it. A call
// that REDCap logged has a row somewhere, so a thief's row that takes its credit leaves
// that one to raise the alarm.
const Stray wallclock.Minute = 10

// near reports whether the credit has a call left within some minutes of m.
func (c *Credit) near(m, within wallclock.Minute) bool {
	return c.Calls > 0 && c.Sent.IsZero() && c.First-within <= m && m <= c.Last+within
}
