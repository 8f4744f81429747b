// Package chain adds up the records that a project ships, and issues their digests as
// package digest defines them. It does no I/O and reads no clock.
package chain

import (
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	// longestSpan also holds for the day on which the clocks go back.
	longestSpan = 24 * time.Hour
	// mostAtOnce bounds the work of one Issue.
	mostAtOnce = 500
)

// State is everything about a Chain that must survive a restart. Times are Unix seconds.
type State struct {
	// KeyID names the key of the sums.
	KeyID uint32 `json:"key_id"`
	// Digests of kind Next cover the time from Begin up to End.
	Begin int64 `json:"begin"`
	End   int64 `json:"end"`
	// Waiting is set while Begin moves on over days without records.
	Waiting bool `json:"waiting,omitempty"`
	// Open has the records that no digest states yet. Those before End are additions.
	Open      []tally `json:"open,omitempty"`
	Last      link    `json:"last,omitzero"`
	Amendment link    `json:"amendment,omitzero"`
	// Unsent digests are saved before they are sent, so that a repeat is the same.
	Unsent []string `json:"unsent,omitempty"`
}

type tally struct {
	Begin int64     `json:"begin"`
	End   int64     `json:"end"`
	Count int64     `json:"count"`
	Terms [2]uint64 `json:"terms"`
}

func (t *tally) sum() digest.Sum {
	return digest.Sum{Count: t.Count, Terms: t.Terms}
}

type link struct {
	Number int64 `json:"number"`
	Begin  int64 `json:"begin"`
	End    int64 `json:"end"`
}

func (l link) asLink() digest.Link {
	return digest.Link{Number: l.Number, Span: spanOf(l.Begin, l.End)}
}

func spanOf(begin, end int64) digest.Span {
	return digest.Span{Begin: time.Unix(begin, 0), End: time.Unix(end, 0)}
}

// Chain is one project's. It is not safe for concurrent use.
type Chain struct {
	State
	Key     *digest.Key
	Project string
	Cuts    Cuts
}

// Start makes the chain a new one. No record stamped from begin on may have been shipped.
// With waiting, it covers no day before the first that has a record.
func (c *Chain) Start(begin wallclock.Minute, waiting bool) {
	at := c.Cuts.Instant(c.Cuts.Ceil(begin)).Unix()
	c.State = State{KeyID: c.Key.ID(), Begin: at, End: at, Waiting: waiting, Unsent: c.Unsent}
}

// Add counts a record that is shipped for the first time.
func (c *Chain) Add(stamp time.Time, term digest.Term, now time.Time) {
	at := stamp.Unix()
	if at < c.Begin {
		return
	}
	// Records come in order, so the search nearly always ends at once.
	i := len(c.Open) - 1
	for i >= 0 && (at < c.Open[i].Begin || at >= c.Open[i].End) {
		i--
	}
	if i < 0 {
		i, c.Open = len(c.Open), append(c.Open, c.newTally(stamp, now))
	}
	sum := c.Open[i].sum()
	sum.Add(term)
	c.Open[i].Count, c.Open[i].Terms = sum.Count, sum.Terms
}

// newTally takes a whole day where that will be one digest, which keeps a backfill's
// State small.
func (c *Chain) newTally(stamp, now time.Time) tally {
	span := c.Cuts.around(stamp, wallclock.Hour)
	if stamp.Unix() < c.End {
		return tally{Begin: max(span.Begin.Unix(), c.Begin), End: min(span.End.Unix(), c.End)}
	}
	if day := c.Cuts.around(stamp, wallclock.Day); now.Sub(day.End) > longestSpan && day.End.Sub(day.Begin) <= longestSpan {
		span = day
	}
	return tally{Begin: max(span.Begin.Unix(), c.End), End: span.End.Unix()}
}

// Progress is how far the project's queries have come.
type Progress struct {
	// Settled is the minute before which they have delivered everything, gaps apart.
	Settled  wallclock.Minute
	CaughtUp bool
}

// Due reports whether there is a digest to issue or to send.
func (c *Chain) Due(p Progress) bool {
	return len(c.Unsent) > 0 || c.nextEnd(p) > c.End || slices.ContainsFunc(c.Open, c.isAddition)
}

func (c *Chain) isAddition(t tally) bool {
	return t.Begin < c.End
}

// nextEnd returns where the next span ends, or End if it is not settled yet.
func (c *Chain) nextEnd(p Progress) int64 {
	begin, settled := time.Unix(c.End, 0), c.Cuts.Instant(p.Settled)
	end := c.Cuts.around(begin, wallclock.Day).End
	if end.Sub(begin) > longestSpan {
		end = c.Cuts.around(begin.Add(longestSpan), wallclock.Hour).Begin
	}
	if end.After(settled) {
		if end = c.Cuts.around(settled, wallclock.Hour).Begin; !p.CaughtUp || !end.After(begin) {
			return c.End
		}
	}
	// A tally cannot be split. One reaches across the end only if timezone has changed
	// or the server's clock was wrong.
	at := end.Unix()
	for _, t := range c.Open {
		if t.Begin < at && t.End > at {
			if at = t.End; at > settled.Unix() {
				return c.End
			}
		}
	}
	return at
}

// Issue adds the digests that are due to Unsent.
func (c *Chain) Issue(p Progress, now time.Time) {
	c.issueAdditions(now)
	if c.Waiting {
		first := c.Cuts.Instant(p.Settled).Unix()
		for _, t := range c.Open {
			first = min(first, t.Begin)
		}
		c.Begin = max(c.Begin, c.Cuts.around(time.Unix(first, 0), wallclock.Day).Begin.Unix())
		c.End = c.Begin
	}
	for range mostAtOnce {
		end := c.nextEnd(p)
		if end == c.End {
			break
		}
		d := digest.Digest{Kind: digest.Next, Link: digest.Link{Span: spanOf(c.End, end)}}
		c.End, c.Waiting = end, false
		for _, t := range c.Open {
			if t.Begin < end {
				d.Sum.Merge(t.sum())
			}
		}
		c.Open = slices.DeleteFunc(c.Open, c.isAddition)
		c.issue(d, now)
	}
}

func (c *Chain) issueAdditions(now time.Time) {
	for _, t := range c.Open {
		if c.isAddition(t) {
			c.issue(digest.Digest{Kind: digest.Addition, Link: digest.Link{Span: spanOf(t.Begin, t.End)}, Sum: t.sum()}, now)
		}
	}
	c.Open = slices.DeleteFunc(c.Open, c.isAddition)
}

// Reached returns the minute up to which there are digests.
func (c *Chain) Reached() wallclock.Minute {
	return wallclock.Of(time.Unix(c.End, 0).In(c.Cuts.Zone))
}

// Restate adds to Unsent the digest of a span whose records were all shipped once more.
func (c *Chain) Restate(begin, end wallclock.Minute, sum digest.Sum, shipment int64, now time.Time) {
	c.issueAdditions(now) // The sum includes their records, so they must come before it.
	if span := (digest.Span{Begin: c.Cuts.Instant(begin), End: c.Cuts.Instant(end)}); span.End.After(span.Begin) {
		c.issue(digest.Digest{Kind: digest.Resend, Link: digest.Link{Span: span}, Sum: sum, Shipment: shipment}, now)
	}
}

func (c *Chain) issue(d digest.Digest, now time.Time) {
	d.Project, d.Previous, d.Amendment = c.Project, c.Last.asLink(), c.Amendment.asLink()
	d.Number = max(c.Last.Number+1, now.UnixMilli())
	if c.Last = (link{d.Number, d.Begin.Unix(), d.End.Unix()}); d.Kind != digest.Next {
		c.Amendment = c.Last
	}
	text, _ := c.Key.Seal(d)
	c.Unsent = append(c.Unsent, text)
}
