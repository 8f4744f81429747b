// Package chain seals the records that a project ships, adds them up, and ships their digests as
// package digest defines them. A project's name has one chain, whatever log it comes to mean.
//
// chain.go decides what each digest states, without I/O or a clock. [Job] feeds it the shipped records
// and sends the digests, and an archive keeps them for a later resend.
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
	// mostAtOnce bounds the work of one issue.
	mostAtOnce = 500
)

// state is everything about a chain that must survive a restart. Times are Unix seconds.
type state struct {
	// KeyID names the key of the sums.
	KeyID uint32 `json:"key_id"`
	// Digests of kind Next cover the time from Begin up to End.
	Begin int64 `json:"begin"`
	End   int64 `json:"end"`
	// Waiting is set while Begin moves on over days without records.
	Waiting bool `json:"waiting,omitempty"`
	// Interrupted is set once records may have been shipped without digests.
	Interrupted bool `json:"interrupted,omitempty"`
	// Open has the records that no digest states yet.
	Open      []tally `json:"open,omitempty"`
	Last      link    `json:"last,omitzero"`
	Amendment link    `json:"amendment,omitzero"`
	// Unsent digests are saved before they are sent, so that a repeat is the same.
	Unsent []string `json:"unsent,omitempty"`
	// Archived is the highest number of a digest that is in the archive.
	Archived int64 `json:"archived,omitempty"`
}

// tally is the records of a span that will be one digest, or go into one. No record is in a tally
// twice, as a set could not add up then. So wherever records may repeat, a new one is begun.
type tally struct {
	Begin int64 `json:"begin"`
	End   int64 `json:"end"`
	digest.Set
	// Closed is set once it takes no more records. It then becomes an addition.
	Closed bool `json:"closed,omitempty"`
	// lateLoad, if not zero, numbers the one load of late rows that may add to it although it is closed.
	lateLoad int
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

// chain is one project's. It is not safe for concurrent use.
type chain struct {
	state
	key     *digest.Key
	project string
	cuts    Cuts
}

// start has the digests of kind Next go on at a minute from which nothing has been shipped. With
// waiting, they cover no day before the first that has a record. Under another key, the chain is a new one.
func (c *chain) start(begin wallclock.Minute, waiting bool) {
	if c.KeyID != c.key.ID() {
		c.state = state{KeyID: c.key.ID(), Unsent: c.Unsent, Archived: c.Archived}
	}
	c.closeTallies()
	at := c.cuts.Instant(c.cuts.Ceil(begin)).Unix()
	c.Begin, c.End, c.Waiting, c.Interrupted = at, at, waiting, false
}

// closeTallies is for when the records so far may be shipped again.
func (c *chain) closeTallies() {
	for i := range c.Open {
		c.Open[i].Closed, c.Open[i].lateLoad = true, 0
	}
}

// add counts a record. lateLoad is zero unless a recheck has found it.
func (c *chain) add(stamp time.Time, hash digest.Hash, lateLoad int, now time.Time) {
	at := stamp.Unix()
	// Records come in order, so the search nearly always ends at once.
	for i := len(c.Open) - 1; i >= 0; i-- {
		if t := &c.Open[i]; at >= t.Begin && at < t.End && t.lateLoad == lateLoad && t.Closed == (lateLoad != 0) {
			t.Add(hash)
			return
		}
	}
	t := c.newTally(stamp, now)
	t.Closed, t.lateLoad = lateLoad != 0, lateLoad
	t.Add(hash)
	c.Open = append(c.Open, t)
}

// newTally takes a whole day where that will be one digest, which keeps a backfill's
// state small.
func (c *chain) newTally(stamp, now time.Time) tally {
	span := c.cuts.around(stamp, wallclock.Hour)
	if stamp.Unix() < c.End {
		return tally{Begin: span.Begin.Unix(), End: min(span.End.Unix(), c.End)}
	}
	if day := c.cuts.around(stamp, wallclock.Day); now.Sub(day.End) > longestSpan && day.End.Sub(day.Begin) <= longestSpan {
		span = day
	}
	return tally{Begin: max(span.Begin.Unix(), c.End), End: span.End.Unix()}
}

// progress is how far the project's queries have come.
type progress struct {
	// settled is the minute before which they have delivered everything, gaps apart.
	settled  wallclock.Minute
	caughtUp bool
}

// due reports whether there is a digest to issue or to send.
func (c *chain) due(p progress) bool {
	return len(c.Unsent) > 0 || c.nextEnd(p) > c.End || slices.ContainsFunc(c.Open, c.isAdditionBefore(c.End, p))
}

// isAdditionBefore returns a test for the tallies up to an end that no Next will state and that are
// complete. One that the polls are still adding to waits, so that an hour takes one digest.
func (c *chain) isAdditionBefore(end int64, p progress) func(tally) bool {
	settled := c.cuts.Instant(p.settled).Unix()
	return func(t tally) bool {
		return t.Begin < end && (t.Closed || t.Begin < c.End && t.End <= settled)
	}
}

// nextEnd returns where the next span ends, or End if it is not settled yet.
func (c *chain) nextEnd(p progress) int64 {
	begin, settled := time.Unix(c.End, 0), c.cuts.Instant(p.settled)
	end := c.cuts.around(begin, wallclock.Day).End
	if end.Sub(begin) > longestSpan {
		end = c.cuts.around(begin.Add(longestSpan), wallclock.Hour).Begin
	}
	if end.After(settled) {
		if end = c.cuts.around(settled, wallclock.Hour).Begin; !p.caughtUp || !end.After(begin) {
			return c.End
		}
	}
	// A tally cannot be split. One reaches across the end only if timezone has changed
	// or the server's clock was wrong.
	at := end.Unix()
	for extended := true; extended; {
		extended = false
		for _, t := range c.Open {
			if !t.Closed && t.Begin < at && t.End > at {
				at, extended = t.End, true
			}
		}
	}
	if at > settled.Unix() {
		return c.End
	}
	return at
}

// issueDue adds the digests that are due to Unsent.
func (c *chain) issueDue(p progress, now time.Time) {
	if c.Waiting {
		first := c.cuts.Instant(p.settled).Unix()
		for _, t := range c.Open {
			if t.Begin >= c.Begin {
				first = min(first, t.Begin)
			}
		}
		c.Begin = max(c.Begin, c.cuts.around(time.Unix(first, 0), wallclock.Day).Begin.Unix())
		c.End = c.Begin
	}
	for range mostAtOnce {
		end := c.nextEnd(p)
		// A Next covers its span, so it must name the additions to it.
		c.issueAdditions(c.isAdditionBefore(end, p), now)
		if end == c.End {
			break
		}
		d := digest.Digest{Kind: digest.Next, Link: digest.Link{Span: spanOf(c.End, end)}}
		c.Open = slices.DeleteFunc(c.Open, func(t tally) bool {
			within := t.Begin >= c.End && t.Begin < end
			if within {
				d.Set = d.Set.Union(t.Set)
			}
			return within
		})
		c.End, c.Waiting = end, false
		c.issue(d, now)
	}
}

func (c *chain) issueAdditions(isDue func(tally) bool, now time.Time) {
	for _, t := range c.Open {
		if isDue(t) {
			c.issue(digest.Digest{Kind: digest.Addition, Link: digest.Link{Span: spanOf(t.Begin, t.End)}, Set: t.Set}, now)
		}
	}
	c.Open = slices.DeleteFunc(c.Open, isDue)
}

func (c *chain) issue(d digest.Digest, now time.Time) {
	d.Project, d.Previous, d.Amendment, d.Set = c.project, c.Last.asLink(), c.Amendment.asLink(), d.Set.Shortened()
	d.Number = max(c.Last.Number+1, c.Archived+1, now.UnixMilli())
	c.Last = link{d.Number, d.Begin.Unix(), d.End.Unix()}
	if d.Kind != digest.Next {
		c.Amendment = c.Last
	}
	c.Unsent = append(c.Unsent, c.key.Seal(d))
}
