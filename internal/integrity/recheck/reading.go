package recheck

import (
	"context"
	"errors"
	"math"
	"slices"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// replySize is what a window aims at where the baseline says how many rows it has: half
// of what is accepted, and over two weeks of a quiet project's own calls.
const replySize = api.MaxWideReply / 2

// errOvertaken means that what a request was for has changed while it ran.
var errOvertaken = errors.New("the log's state changed during a request")

// reading reads a stretch of the past, a request at a time. A cursor of its own gives it
// the stream's uids, and the stream's way around windows that fail.
type reading struct {
	query   *query
	filters api.Filters
	cursor  *cursor.Cursor
	end     wallclock.Minute
	// retried is set once the next window has had its second chance.
	retried bool
}

// newReading leaves out the minutes in skip.
func (q *query) newReading(filters api.Filters, begin, end wallclock.Minute, skip cursor.Gaps) *reading {
	position := cursor.Position{From: begin, Gaps: slices.Clone(skip)}
	return &reading{query: q, filters: filters, cursor: cursor.New(position, q.project.Server.Calendar, 0), end: end}
}

// readAtOnce is newReading for a stretch that should fit in one reply.
func (q *query) readAtOnce(filters api.Filters, begin, end wallclock.Minute, skip cursor.Gaps) *reading {
	r := q.newReading(filters, begin, end, skip)
	r.cursor.ExpectQuietUntil(end)
	return r
}

func (r *reading) window() cursor.Window {
	w := r.cursor.Next(math.MaxInt64 - 1)
	w.End = min(w.End, r.end)
	w.Width = w.End - w.Begin
	return w
}

// at returns the minute before which all is read or given up.
func (r *reading) at() wallclock.Minute {
	return min(r.window().Begin, r.end)
}

func (r *reading) done() bool {
	return r.at() == r.end
}

// unread returns the minutes that were left out or given up.
func (r *reading) unread() cursor.Gaps {
	return r.cursor.Position().Gaps
}

// window is the rows of a reply, oldest first, and what it takes to ship them.
type window struct {
	cargo          ship.Cargo
	dated, undated []cursor.Entry
}

// step makes at most one request. After an error it can be called again.
func (r *reading) step(ctx context.Context, turn schedule.Turn) (window, error) {
	q, w := r.query, r.window()
	if r.done() {
		return window{cargo: q.stream.Cargo()}, nil
	}
	known, token := q.baseline, q.tokenSince
	reply, err := q.project.ReadAside(ctx, turn, r.filters, w)
	switch {
	case !q.isOpen() || q.baseline != known || !token.Equal(q.project.Since()):
		return window{}, errOvertaken
	case err != nil:
		if ctx.Err() == nil && q.stream.Working() {
			r.failed(w, err)
		}
		return window{}, err
	}
	r.retried = false
	got := window{cargo: q.stream.Cargo()}
	got.cargo.Now, got.cargo.Date, got.cargo.Again = reply.Now, reply.Date, true
	read := r.cursor.Sift(w, reply, got.cargo.Hasher)
	entries := read.Fresh
	read.Fresh = nil // The cursor has no use for a count of them.
	r.cursor.Delivered(read, 0)
	first := 0
	for first < len(entries) && entries[first].Undated {
		first++
	}
	got.undated, got.dated = entries[:first], entries[first:]
	return got, nil
}

// failed blames the window if the failure is of that kind, and no passing one.
func (r *reading) failed(w cursor.Window, err error) {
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
	// Each gap is one minute. A wider one would hide rows from every pass.
	if _, left := r.cursor.Failed(w, outcome == api.TooLarge, w.End); left {
		r.query.project.Logger.Warn("REDCap cannot export one minute of the past; it is left for later",
			zap.Stringer("minute", w.Begin), zap.Error(err))
	}
}
