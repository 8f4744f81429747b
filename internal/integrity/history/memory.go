// Package history gives rechecks and resends their view of a project's past. A [Memory] watches what
// is delivered and keeps it in a baseline for each query's [Log]. A [Reading] asks REDCap for a stretch
// of the past, a [Probe] shows whether the database that answers is current, and [Memory.Job] runs
// such work when the project has nothing better to do.
package history

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// longestOverdue is how long a day keeps its entries while it waits for an overdue recheck.
const longestOverdue = 28 * wallclock.Day

// Memory is what is remembered of one project. It is a [ship.Witness] and a [checkpoint.Part].
type Memory struct {
	// Logs has one for each query, and the log itself first.
	Logs []*Log

	project *project.Project
	// addition is ready for the batch on its way, unless that is sent once more.
	addition *baseline.Addition
	// pausedUntil holds up all jobs on the past after a request of one has failed.
	pausedUntil time.Time
}

// NewMemory returns a memory that loads each log's state when its first batch is shipped.
func NewMemory(p *project.Project, streams []Stream) *Memory {
	m := &Memory{project: p}
	for _, stream := range streams {
		m.Logs = append(m.Logs, &Log{stream: stream, project: p})
	}
	return m
}

// Expect implements [ship.Witness].
func (m *Memory) Expect(ctx context.Context, cargo *ship.Cargo, parcels []ship.Parcel) error {
	err := m.expect(ctx, cargo, parcels)
	if m.startOverIfDamaged(err) {
		err = m.expect(ctx, cargo, parcels)
	}
	if err != nil {
		return checkpoint.Unreadable(err)
	}
	return nil
}

func (m *Memory) expect(ctx context.Context, cargo *ship.Cargo, parcels []ship.Parcel) (err error) {
	m.addition = nil
	for _, log := range m.Logs {
		if err := log.open(ctx); err != nil {
			return err
		}
	}
	if cargo.Resend != 0 {
		return nil
	}
	log := m.Logs[slices.IndexFunc(m.Logs, func(log *Log) bool { return log.Name == cargo.Query })]
	if !cargo.Again {
		log.tokenSince = m.project.Since()
	}
	// A recheck summarises each day once it has compared it for the last time.
	keep := baseline.Recent
	if interval := m.project.Settings.RecheckInterval; interval > 0 {
		keep += wallclock.MinutesUp(interval) + longestOverdue
	}
	if err := log.Baseline.Summarise(ctx, cargo.Now-keep, nil); err != nil {
		return err
	}
	m.addition, err = log.Baseline.NewAddition(ctx, cargo.Hasher, cargo.Now)
	for i := 0; i < len(parcels) && err == nil; i++ {
		err = m.addition.Expect(ctx, parcels[i].Minute)
	}
	return err
}

// Settled implements [ship.Witness].
func (m *Memory) Settled(cargo *ship.Cargo, parcels []ship.Parcel) {
	if m.addition == nil || len(parcels) == 0 {
		return
	}
	for i := range parcels {
		if p := &parcels[i]; p.Fate != ship.Owed {
			m.addition.Add(p.Entry, baseline.Delivery{
				Skipped: p.Fate == ship.Skipped, Late: cargo.Late, Owed: cargo.Late || cargo.Gaps.Contain(p.Minute),
				MayBeOwn: p.Record.ServiceAccount || m.project.Settings.ServiceAccount == "",
			})
		}
	}
	m.addition.Finish()
	m.addition = nil
}

// startOverIfDamaged reports whether err says that the stored state is damaged. Holding the log
// back for it would put new entries at risk to protect old ones.
func (m *Memory) startOverIfDamaged(err error) bool {
	if !errors.Is(err, checkpoint.ErrDamaged) {
		return false
	}
	m.project.Logger.Error("What was stored for rechecks is damaged, so they begin anew; "+
		"the log ships on, but changes to its past until now go unnoticed", zap.Error(err))
	for _, log := range m.Logs {
		if log.isOpen() {
			log.startOver()
		}
	}
	return true
}

// Changes implements [checkpoint.Part].
func (m *Memory) Changes() (writes []*storage.Operation, saved func(), _ error) {
	for _, log := range m.Logs {
		writes = append(writes, log.changes()...)
	}
	return writes, func() {
		for _, log := range m.Logs {
			if log.isOpen() {
				log.Shelf.Saved()
			}
		}
	}, nil
}
