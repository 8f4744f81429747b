package receiver

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/record"
)

// deliver ships a reply's new rows in batches, and saves after each. After an
// error, the rest is left to be read again: REDCap is the buffer.
func (s *stream) deliver(ctx context.Context, w cursor.Window, reply *cursor.Reply) error {
	p := s.project
	read := s.cursor.Sift(w, reply, s.hasher())
	converter := s.newConverter(w, reply)
	reply.Rows = nil // From here on only read holds rows, and lets go of each batch.
	zoneError, _ := p.receiver.clock.knownError()
	for {
		var (
			batch  = record.NewBatch(time.Now())
			counts entryCounts
			// Credits are spent only if the batch is accepted.
			ownCalls = slices.Clone(p.ownCalls)
			n        int
		)
		for ; n < len(read.Fresh) && !batch.Full(); n++ {
			entry := &read.Fresh[n]
			if s.byServiceAccount(entry) && !entry.Undated && ownCalls.Excuse(entry.Row, entry.Minute-zoneError) {
				counts.skipped++
			} else if converter.add(ctx, batch, entry) == audit.Other {
				counts.unrecognised++
			}
		}
		counts.shipped = int64(batch.Len())
		dropped, err := s.consume(ctx, batch)
		if err != nil {
			return err
		}
		if dropped {
			counts = entryCounts{skipped: counts.skipped, dropped: counts.shipped}
		}
		p.receiver.telemetry.count(ctx, p, counts)

		s.cursor.Delivered(read, n)
		if s == p.streams[0] {
			ownCalls.Expire(s.cursor.Position().From - zoneError)
			p.ownCalls = ownCalls
		}
		if err := s.save(ctx); err != nil || len(read.Fresh) == 0 {
			return err
		}
	}
}

func (s *stream) byServiceAccount(entry *cursor.Entry) bool {
	account, user := s.project.settings.ServiceAccount, entry.Row.Username
	return account != "" && len(user) == len(account) && strings.EqualFold(user, account) && s.filters.LogType != "page_view"
}

// consume hands a batch to the pipeline, and reports whether it was given up.
func (s *stream) consume(ctx context.Context, batch *record.Batch) (dropped bool, err error) {
	r, n := s.project.receiver, batch.Len()
	// After shutdown has begun, the batch may lack what a cancelled look-up would have added.
	if n == 0 || ctx.Err() != nil {
		return false, ctx.Err()
	}
	ctx = r.telemetry.report.StartLogsOp(ctx)
	err = r.next.ConsumeLogs(ctx, s.project.finish(batch))
	r.telemetry.report.EndLogsOp(ctx, "redcap", n, err)
	switch {
	case err == nil:
		return false, nil
	case r.settings.DropOnPermanentError && consumererror.IsPermanent(err) && ctx.Err() == nil:
		s.logger.Error("Entries are lost: the pipeline refused them for good and on_permanent_error is drop", zap.Int("entries", n), zap.Error(err))
		return true, nil
	}
	return false, failure{reasonPipeline, fmt.Errorf("the pipeline refused a batch: %w: check the exporter, its credentials and its back end", err)}
}

func (p *project) finish(batch *record.Batch) plog.Logs {
	return batch.Logs(record.Project{
		Host: p.receiver.settings.Endpoint.Hostname(), Name: p.settings.Name,
		ID: p.lookups.project.ID, Title: p.lookups.project.Title,
	})
}
