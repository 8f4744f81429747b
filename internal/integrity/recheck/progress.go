package recheck

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/shelf"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const progressKey = "passes"

// progress is how far one query's rechecks have come, as it is stored.
type progress struct {
	// Recent is the pass over the last days, and History that over all older ones.
	Recent  pass `json:"recent"`
	History pass `json:"history"`
	// Due has the minutes to compare as soon as possible.
	Due wallclock.Spans `json:"due,omitempty"`
	// Left has those that were due but could not be compared: they cannot be read, or have a
	// difference that is not confirmed. They become due again.
	Left wallclock.Spans `json:"left,omitempty"`

	// Rechecked is when a recent pass last ended with nothing left, and Rechecking is set if one has begun since.
	Rechecked  time.Time `json:"rechecked,omitzero"`
	Rechecking bool      `json:"rechecking,omitempty"`

	// Created and CreatedAt are when the baseline was, on the server's clock and the collector's.
	Created   wallclock.Minute `json:"created,omitzero"`
	CreatedAt time.Time        `json:"created_at,omitzero"`
	// LastCurrent is a minute at which the database was known to be current.
	LastCurrent wallclock.Minute `json:"last_current,omitzero"`

	Adoption adoption `json:"adoption,omitzero"`
	// Inherited has the findings that format 1 had yet to report.
	Inherited []finding `json:"inherited,omitempty"`
}

// pass is one way through a span.
type pass struct {
	// Started is on the collector's clock.
	Started time.Time `json:"started,omitzero"`
	// Span is empty once all of it has been compared. The part before At has been made due.
	Span wallclock.Span   `json:"span,omitzero"`
	At   wallclock.Minute `json:"at,omitzero"`
	// Since is about when the last whole pass read the log: no action from before it has gone unnoticed. It moves
	// on to NextSince only when nothing is left to compare, so that no cause is forgotten before its effect is seen.
	Since     wallclock.Minute `json:"since"`
	NextSince wallclock.Minute `json:"next_since,omitzero"`
}

// Load implements [history.State].
func (c *checker) Load(ctx context.Context) error {
	c.forgetWork()
	c.progress = progress{}
	data, version, err := c.log.Shelf.GetWithVersion(ctx, progressKey)
	switch {
	case err != nil || data == nil:
		return err
	case version == 1:
		c.progress, err = upgradeProgress(data, c.log.Name)
	default:
		err = json.Unmarshal(data, &c.progress)
	}
	if err != nil {
		c.progress = progress{}
		return checkpoint.ErrDamaged
	}
	for _, p := range []*pass{&c.progress.Recent, &c.progress.History} {
		p.Started = earlier(p.Started, time.Now()) // The collector's clock may have been set back.
	}
	c.showLastRecheck()
	return nil
}

// Restart implements [history.State].
func (c *checker) Restart() {
	c.forgetWork()
	now := c.project.Now()
	c.progress = progress{
		Recent: pass{Started: time.Now(), Since: now}, History: pass{Since: now},
		Created: now, CreatedAt: time.Now(), LastCurrent: now,
		Adoption: newAdoption(c.project.Settings.Start, c.log), Inherited: c.progress.Inherited,
	}
	c.store()
}

func (c *checker) store() {
	shelf.SetJSON(c.log.Shelf, progressKey, &c.progress)
}

// showLastRecheck counts from the baseline's creation while a first pass is under way, so that one
// which never ends is seen to be overdue.
func (c *checker) showLastRecheck() {
	if p := &c.progress; c.project.Settings.RecheckInterval > 0 && (!p.Rechecked.IsZero() || p.Rechecking) {
		c.lastRecheck.show(c.log.Name, cmp.Or(p.Rechecked, p.CreatedAt))
	}
}
