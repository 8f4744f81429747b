package recheck

import (
	"context"
	"fmt"
	"hash/fnv"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	// longestLook passes ten quiet years in about 20 requests.
	longestLook = 180 * wallclock.Day
	// secondReadingAfter lets a passing fault pass.
	secondReadingAfter = time.Minute
	// After mostMismatches, a stretch that keeps changing is left to the next pass.
	mostMismatches = 3
)

// look compares the log with the baseline, from where the pass has come to. Between
// turns it holds entries only if a part of a summary takes several requests, so that a
// thousand projects can each be in the middle of one.
type look struct {
	reading *reading
	seen    []baseline.Entry
	// causes has, for each entry of a second reading, what could have relabelled it.
	causes []cause
	// rewrites and keyID are as they were when the reading began.
	rewrites int
	keyID    string
	// suspicion is the checksum of the changes in the first reading, or zero during it.
	suspicion uint64
}

func (w *walker) newLook(end wallclock.Minute) *look {
	q := w.query
	return &look{reading: q.readAtOnce(q.filters, w.pass.At, end, q.position.Gaps)}
}

// advance takes one step of a look: a first reading and, if that finds changes, an
// inquiry into their cause and a second reading that must find the same.
func (w *walker) advance(ctx context.Context, turn schedule.Turn) error {
	p, q := w.pass, w.query
	if w.look == nil {
		end, err := q.baseline.Reach(ctx, p.At, min(p.End, baseline.DayOf(p.At+longestLook)), q.project.Now(), replySize)
		if err != nil || w.pace(end) {
			return err
		}
		w.look = w.newLook(end)
	}
	l := w.look
	if l.suspicion != 0 && !w.inquiry.done() {
		return w.inquiry.step(ctx, turn, &p.Findings.Evidence)
	}
	if whole, err := w.read(ctx, turn); err != nil || !whole {
		return err
	}
	end := l.reading.at()
	c, err := q.compare(ctx, p.At, end, l.seen, l.reading.unread())
	switch {
	case err != nil:
		w.look = nil
		return err
	case !baseline.Found(c.changes):
	case l.suspicion == 0:
		w.suspect(end, c.changes)
		return nil
	case l.suspicion != checksum(c.changes):
		if w.look, w.mismatches = nil, w.mismatches+1; w.mismatches < mostMismatches {
			return nil
		}
		c = comparison{}
	case p.Findings.Evidence.Blind && len(l.seen) == 0:
		c = comparison{} // A server that shows no row at all, old or new, proves nothing.
	}
	return w.commit(ctx, l, c)
}

// read takes a step of the look's reading, and reports whether what it has can be compared.
func (w *walker) read(ctx context.Context, turn schedule.Turn) (whole bool, err error) {
	q, l := w.query, w.look
	if len(l.seen) == 0 {
		l.rewrites, l.keyID = q.baseline.Rewrites, q.stream.Cargo().Hasher.KeyID()
	}
	got, err := l.reading.step(ctx, turn)
	if err != nil {
		return false, err
	}
	if l.rewrites != q.baseline.Rewrites || l.keyID != got.cargo.Hasher.KeyID() || q.position.From < l.reading.end {
		w.look = nil
		return false, errOvertaken
	}
	l.seen = q.describe(l.seen, &got)
	if l.suspicion == 0 {
		return l.reading.done() || q.baseline.Divisible(l.reading.at(), got.cargo.Now), nil
	}
	for i := range got.dated {
		l.causes = append(l.causes, w.inquiry.relabelledBy(got.dated[i].Row))
	}
	return l.reading.done(), nil
}

func (q *query) describe(seen []baseline.Entry, got *window) []baseline.Entry {
	describer := q.describer(got.cargo.Hasher)
	q.baseline.UseKey(got.cargo.Hasher.KeyID())
	seen = slices.Grow(seen, len(got.dated))
	for i := range got.dated {
		seen = append(seen, describer.Describe(&got.dated[i], true))
	}
	return seen
}

func (w *walker) suspect(end wallclock.Minute, changes []baseline.Change) {
	p := w.pass
	w.look, w.notBefore = w.newLook(end), time.Now().Add(min(w.period, secondReadingAfter))
	w.look.suspicion = checksum(changes)
	if w.inquiry == nil {
		w.inquiry = newInquiry(w.query, p.Findings.Evidence.Since)
	}
	w.inquiry.reopen()
	if p.Findings.Survivor == 0 && !p.Findings.Evidence.NothingOlder && changes[0].Kind == baseline.Erased {
		w.inquiry.askForRowsBefore(p.Begin)
	}
}

func checksum(changes []baseline.Change) uint64 {
	hash := fnv.New64a()
	for _, c := range changes {
		if c.Kind != baseline.Intact {
			fmt.Fprint(hash, c.Kind, int64(c.First), c.Count, c.Flags)
		}
	}
	return hash.Sum64() | 1
}

// commit makes the log as it is now the baseline, so that each change is found once.
// All of it is saved together.
func (w *walker) commit(ctx context.Context, l *look, c comparison) error {
	p, t := w.pass, w.trail
	if err := w.query.baseline.Replace(ctx, c.changed); err != nil {
		w.look = nil
		return err
	}
	// A group would hide the earlier calls too. If only the latest are missing, the database lags.
	if slices.ContainsFunc(l.seen, func(e baseline.Entry) bool { return e.Flags.Has(baseline.Skipped) }) {
		p.Findings.Evidence.Blind = false
	}
	for _, change := range c.changes {
		var by cause
		if change.Kind == baseline.Relabelled {
			by = slices.Max(l.causes[change.SeenFrom:change.SeenTo])
		}
		p.Findings.add(change, by)
	}
	if n := len(c.late); n > 0 {
		t.errands.addLate(l.seen[c.late[0]].Minute, l.seen[c.late[n-1]].Minute+1)
	}
	for _, part := range c.lateParts {
		t.errands.addLatePart(t.cuts.Floor(max(part.begin, w.query.baseline.Begin())), t.cuts.Ceil(part.begin+baseline.PartLength))
		t.meter.Found(ctx, health.Late, int64(part.count))
	}
	t.errandsDirty = t.errandsDirty || len(c.late)+len(c.lateParts) > 0

	if p.At, w.mismatches, l.seen = l.reading.at(), 0, nil; l.reading.done() {
		w.look = nil
	}
	return nil
}
