package history

import (
	"context"
	"errors"
	"math"
	"slices"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	// replySize is what a window aims at where the baseline says how many rows it has: half
	// of what is accepted, and over two weeks of a quiet project's own calls.
	replySize = api.MaxWideReply / 2
	// LongestWindow passes ten quiet years in about 20 requests.
	LongestWindow = 180 * wallclock.Day
)

// errOvertaken means that what a request was for has changed while it ran.
var errOvertaken = errors.New("the log's state changed during a request")

// Reading reads a stretch of the past, a request at a time. A cursor of its own gives it
// the stream's uids, and the stream's way around windows that fail.
type Reading struct {
	log     *Log
	filters api.Filters
	cursor  *cursor.Cursor
	end     wallclock.Minute
	// retried is set once the next window has had its second chance.
	retried bool
}

// Read returns a reading that begins with narrow windows. It leaves out the stream's gaps that REDCap cannot export.
func (l *Log) Read(filters api.Filters, span wallclock.Span) *Reading {
	skip := slices.DeleteFunc(slices.Clone(l.position.Gaps), func(gap cursor.Gap) bool { return gap.Refused })
	position := cursor.Position{From: span.Begin, Gaps: skip}
	return &Reading{log: l, filters: filters, cursor: cursor.New(position, l.project.Server.Calendar, 0), end: span.End}
}

// ReadAtOnce is Read for a stretch that should fit in one reply.
func (l *Log) ReadAtOnce(filters api.Filters, span wallclock.Span) *Reading {
	return l.Read(filters, span).QuietUntil(span.End)
}

// QuietUntil has the reading ask for all before a minute at once, and returns it.
func (r *Reading) QuietUntil(m wallclock.Minute) *Reading {
	r.cursor.ExpectQuietUntil(m)
	return r
}

// Reach returns how far into a span one reply should reach, by the rows that the baseline knows.
func (l *Log) Reach(ctx context.Context, span wallclock.Span) (wallclock.Minute, error) {
	span.End = min(span.End, baseline.DayOf(span.Begin+LongestWindow))
	return l.Baseline.Reach(ctx, span, l.project.Now(), replySize)
}

func (r *Reading) window() cursor.Window {
	w := r.cursor.Next(math.MaxInt64 - 1)
	w.End = min(w.End, r.end)
	w.Width = w.End - w.Begin
	return w
}

// At returns the minute before which all is read or given up.
func (r *Reading) At() wallclock.Minute {
	return min(r.window().Begin, r.end)
}

// Done reports whether that is the end.
func (r *Reading) Done() bool {
	return r.At() == r.end
}

// Unread returns the minutes that were left out or given up.
func (r *Reading) Unread() wallclock.Spans {
	var spans []wallclock.Span
	for _, gap := range r.cursor.Position().Gaps {
		spans = append(spans, wallclock.Span{Begin: gap.Begin, End: gap.End})
	}
	return wallclock.Spans{}.With(spans...)
}

// Window is the rows of a reply, oldest first, and what it takes to ship them.
type Window struct {
	Cargo          ship.Cargo
	Dated, Undated []cursor.Entry
}

// Step makes at most one request. After an error it can be called again.
func (r *Reading) Step(ctx context.Context, turn schedule.Turn) (Window, error) {
	l, w := r.log, r.window()
	if r.Done() {
		return Window{Cargo: l.Cargo()}, nil
	}
	known, token := l.Baseline, l.tokenSince
	reply, err := l.project.ReadAside(ctx, turn, r.filters, w)
	switch {
	case !l.isOpen() || l.Baseline != known || !token.Equal(l.project.Since()):
		return Window{}, errOvertaken
	case err != nil:
		if ctx.Err() == nil && l.stream.Working() {
			r.failed(w, err)
		}
		return Window{}, err
	}
	r.retried = false
	got := Window{Cargo: l.Cargo()}
	got.Cargo.Now, got.Cargo.Date, got.Cargo.Again = reply.Now, reply.Date, true
	read := r.cursor.Sift(w, reply, got.Cargo.Hasher)
	entries := read.Fresh
	read.Fresh = nil // The cursor has no use for a count of them.
	r.cursor.Delivered(read, 0)
	first := 0
	for first < len(entries) && entries[first].Undated {
		first++
	}
	got.Undated, got.Dated = entries[:first], entries[first:]
	return got, nil
}

// failed blames the window if the failure is of that kind, and no passing one.
func (r *Reading) failed(w cursor.Window, err error) {
	outcome := api.OutcomeOf(err)
	switch outcome {
	case api.Timeout, api.ServerError, api.OutOfMemory, api.Malformed, api.Rejected:
		if !r.retried {
			r.retried = true
			return
		}
	case api.TooLarge:
	default:
		return
	}
	// What is given up is tried again, so a bad stretch may be passed in ever wider steps.
	if gap, left := r.cursor.Failed(w, outcome == api.TooLarge, r.end); left {
		r.log.project.Logger.Warn("REDCap cannot export a part of the past; it is left for later",
			zap.Stringer("from", gap.Begin), zap.Stringer("to", gap.End), zap.Error(err))
	}
}
