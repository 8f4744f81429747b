package baseline

import (
	"cmp"
	"context"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Reading is a stretch of the log as it reads now.
type Reading struct {
	Span wallclock.Span
	// Unread has the minutes that could not be read.
	Unread wallclock.Spans
	// Rows are oldest first. They may go on beyond the span.
	Rows   []cursor.Entry
	Hasher *keyed.Hasher
	Now    wallclock.Minute
	// Polled reports whether a minute's new rows are still for the polls to deliver.
	Polled func(wallclock.Minute) bool
	// Blind is set if the token cannot see its own calls, as in a data access group.
	Blind bool
}

// Suspect is one difference in one reading. Two readings that show the same give equal suspects.
type Suspect struct {
	// Span is the row's minute, or its part of a summary.
	Span     wallclock.Span
	was, now uint64
}

// Comparison is how a reading differs from the baseline.
type Comparison struct {
	// Changes are the confirmed differences, in the order of the log, and Suspects the others.
	Changes  []Change
	Suspects []Suspect
	// Uncompared has the minutes with delivered rows that could not be read.
	Uncompared wallclock.Spans
	// Unverified counts the rows of which less could be compared, as the key has changed.
	Unverified int

	// Late has the rows that may never have been delivered, oldest first. OtherUIDs has a uid for
	// each of them whose own was shipped for an earlier row.
	Late      []cursor.Entry
	OtherUIDs map[keyed.UID]keyed.UID

	// LogReworded is set if so much is in other words that REDCap's language or version must have changed.
	LogReworded bool

	changedDays []day
}

// comparer makes a Comparison.
type comparer struct {
	*Reading
	// evidence is nil for a first reading.
	evidence  *Evidence
	describer *describer
	rows      []Row
	// context is what all the rows show, by which a difference in one is judged. It is empty for a first reading.
	context readingContext
	result  Comparison
	late    []*Row
}

// Compare sets a reading against the baseline, which it leaves as it is. evidence is nil for a first reading.
func (b *Baseline) Compare(ctx context.Context, r *Reading, evidence *Evidence) (*Comparison, error) {
	c := &comparer{Reading: r, evidence: evidence, describer: b.useKey(r.Hasher), rows: b.Describe(r.Hasher, r.Rows)}
	var days []day
	if err := b.eachDay(ctx, r.Span, r.Now, func(d day) bool { days = append(days, d); return true }); err != nil {
		return nil, err
	}
	if evidence != nil {
		c.context = newReadingContext(days, c.rows)
	}
	for _, d := range days {
		if d.summary == nil {
			c.compareEntries(d)
		} else {
			c.compareSummary(d, b.head.Begin)
		}
	}
	c.result.LogReworded = c.context.showsRewording()
	slices.SortFunc(c.late, func(a, b *Row) int {
		return cmp.Or(cmp.Compare(a.Minute, b.Minute), cmp.Compare(a.source.Sequence, b.source.Sequence))
	})
	for _, row := range c.late {
		c.result.Late = append(c.result.Late, *row.source)
	}
	return &c.result, nil
}

// Accept makes the log as it is now the baseline, apart from the suspects and the late rows, so
// that each change is found once. The baseline must not have changed since the comparison. After an
// error it is as before.
func (b *Baseline) Accept(ctx context.Context, c *Comparison) error {
	return b.replace(ctx, c.changedDays)
}

// confirm reports whether a difference can be judged now. Otherwise it is noted as a suspect.
func (c *comparer) confirm(s Suspect) bool {
	if c.evidence != nil && c.evidence.Suspects[s] && s.Span.End <= c.evidence.CurrentBefore {
		return true
	}
	c.result.Suspects = append(c.result.Suspects, s)
	return false
}

// decide judges a confirmed difference. It reports false, and leaves it a suspect, if the verdict
// would be another should the minutes that could not be read hold a cause.
func (c *comparer) decide(s Suspect, how func(*judge) (Change, bool)) (Change, bool) {
	change, decided := how(c.newJudge(false))
	if decided && change.isUnexplained() && c.evidence.LastUnread != 0 {
		otherwise, _ := how(c.newJudge(true))
		decided = otherwise.isUnexplained()
	}
	if !decided {
		c.result.Suspects = append(c.result.Suspects, s)
	}
	return change, decided
}

// report adds a change, and joins it with the one before if only their rows differ.
func (c *comparer) report(change Change) {
	if change.Kind == intact {
		return
	}
	if n := len(c.result.Changes); n > 0 && c.result.Changes[n-1].Last == change.First {
		last := &c.result.Changes[n-1]
		joined := change
		joined.First, joined.Count = last.First, last.Count
		if joined == *last {
			last.Count += change.Count
			return
		}
	}
	c.result.Changes = append(c.result.Changes, change)
}

// rowsIn returns those of a span.
func rowsIn(rows []Row, span wallclock.Span) []Row {
	byMinute := func(r Row, m wallclock.Minute) int { return cmp.Compare(r.Minute, m) }
	first, _ := slices.BinarySearchFunc(rows, span.Begin, byMinute)
	end, _ := slices.BinarySearchFunc(rows, span.End, byMinute)
	return rows[first:max(first, end)]
}

func minuteSpan(m wallclock.Minute) wallclock.Span {
	return wallclock.Span{Begin: m, End: m + 1}
}

// leading returns the entries of a minute from the front of a list.
func leading(entries []Entry, minute wallclock.Minute) []Entry {
	n := 0
	for n < len(entries) && entries[n].Minute == minute {
		n++
	}
	return entries[:n]
}
