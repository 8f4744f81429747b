package recheck

import (
	"context"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/history"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// mostSearchFailures keeps an alert from waiting for ever for its hint.
const mostSearchFailures = 6

// logSearch answers the findings' open questions that are about the whole log, of which the rechecks
// may read only a part: whether erased rows were its oldest, and whether it still has data that
// "Erase all data" would have taken.
type logSearch struct {
	// found identifies the findings.
	found time.Time
	// candidates are the findings' values of OldestIfNoRowBefore, in order.
	candidates []wallclock.Minute
	forAnyRow  backwardReading
	// oldest is the stamp of the oldest row found, or else the last candidate.
	oldest wallclock.Minute

	forData backwardReading
	// dataAt is the stamp of such a row, or zero.
	dataAt   wallclock.Minute
	failures int
}

func newLogSearch(f *findings) *logSearch {
	s := &logSearch{found: f.Found, forData: backwardReading{filters: api.Filters{LogType: "record"}}}
	for _, found := range f.Collected {
		s.candidates = append(s.candidates, found.OldestIfNoRowBefore)
		// Of several erasures, the first is the one that all the rows' causes depend on.
		if before := found.NeedsNoDataBefore; before != 0 && (s.forData.end == 0 || before < s.forData.end) {
			s.forData.end = before
		}
	}
	slices.Sort(s.candidates)
	s.oldest = slices.Max(s.candidates)
	s.forAnyRow.end = s.oldest
	return s
}

func (s *logSearch) done() bool {
	return s.failures >= mostSearchFailures || s.forAnyRow.done() && s.forData.done()
}

// noRowBefore returns zero if the search was given up.
func (s *logSearch) noRowBefore() wallclock.Minute {
	if !s.forAnyRow.done() {
		return 0
	}
	return s.oldest
}

func (s *logSearch) step(ctx context.Context, turn schedule.Turn, log *history.Log) (err error) {
	if s.forData.done() {
		err = s.searchAnyRow(ctx, turn, log)
	} else {
		err = s.searchData(ctx, turn, log)
	}
	if err != nil {
		s.failures++
	}
	return err
}

// searchAnyRow goes on for as long as a candidate is older than every row found.
func (s *logSearch) searchAnyRow(ctx context.Context, turn schedule.Turn, log *history.Log) error {
	got, err := s.forAnyRow.step(ctx, turn, log)
	if err != nil || len(got.Dated) == 0 {
		return err
	}
	s.oldest = got.Dated[0].Minute
	s.forAnyRow = backwardReading{}
	if older, _ := slices.BinarySearch(s.candidates, s.oldest+1); older > 0 {
		s.forAnyRow.end = s.candidates[older-1]
	}
	return nil
}

func (s *logSearch) searchData(ctx context.Context, turn schedule.Turn, log *history.Log) error {
	got, err := s.forData.step(ctx, turn, log)
	if err != nil {
		return err
	}
	defer log.Baseline.Release(wallclock.Span{})
	statuses, err := log.Baseline.Statuses(ctx, got.Cargo.Hasher, got.Cargo.Now, got.Dated)
	for i, status := range statuses {
		// A late row may have been put there after the erasure.
		isLate := status == baseline.Late && got.Dated[i].Minute >= log.Baseline.Begin()
		if !isLate && audit.SplitAction(got.Dated[i].Row).ChangesData {
			s.dataAt, s.forData = got.Dated[i].Minute, backwardReading{}
			break
		}
	}
	return err
}

// backwardReading goes back from a minute in ever wider steps, so that it never asks for much of a busy log.
type backwardReading struct {
	filters    api.Filters
	end, width wallclock.Minute
	// reading is that of the step under way, or nil.
	reading *history.Reading
}

func (b *backwardReading) done() bool {
	return b.end <= settings.Beginning
}

func (b *backwardReading) step(ctx context.Context, turn schedule.Turn, log *history.Log) (history.Window, error) {
	const growth = 64
	b.width = max(b.width, wallclock.Hour)
	span := wallclock.Span{Begin: max(b.end-b.width, settings.Beginning), End: b.end}
	if b.reading == nil {
		b.reading = log.ReadAtOnce(b.filters, span)
	}
	got, err := b.reading.Step(ctx, turn)
	if err == nil && b.reading.Done() {
		b.end, b.width, b.reading = span.Begin, b.width*growth, nil
	}
	return got, err
}
