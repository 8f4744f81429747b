package resend

import (
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// queue is what a project still has to send once more, as it is stored.
type queue struct {
	Resends []*resend `json:"queue,omitempty"`
	// Taken has the configured spans that are done or among the Resends.
	Taken []span `json:"taken,omitempty"`
	// Shipments counts the resends so far.
	Shipments int `json:"shipments,omitempty"`
}

type span struct {
	From wallclock.Minute `json:"from"`
	To   wallclock.Minute `json:"to"`
}

// resend ships all rows of a span once more, from every query, and then has their digests sent.
type resend struct {
	span
	// Listed is the configured span that asks for it.
	Listed   span `json:"listed,omitzero"`
	Shipment int  `json:"shipment,omitempty"`
	// Late is set on one that format 1 began by itself, for a late row among the span's.
	Late bool `json:"late,omitempty"`
	// DigestsUntil is the minute up to which the span is settled and can have digests.
	DigestsUntil wallclock.Minute `json:"vouch,omitzero"`

	// It goes a stage at a time, which moves From. In the present stage, it has come to At in
	// one query, and Days has what it has shipped.
	Query int                          `json:"query,omitempty"`
	At    wallclock.Minute             `json:"at,omitzero"`
	Days  map[wallclock.Minute]sentDay `json:"days,omitempty"`

	notBefore time.Time
}

type sentDay struct {
	digest.Set
	// Holed is set if a minute could not be read or delivered, so that no digest may state the day.
	Holed bool `json:"holed,omitempty"`
}

// untaken returns the first of the configured spans that is new.
func (q *queue) untaken(configured []settings.Span) (s span, found bool) {
	for _, c := range configured {
		if !slices.Contains(q.Taken, span(c)) {
			return span(c), true
		}
	}
	return span{}, false
}

// upgrade fills in what format 1 did not store. That format also queued late rows, without a
// shipment. The recheck finds those again.
func (q *queue) upgrade() {
	q.Resends = slices.DeleteFunc(q.Resends, func(r *resend) bool { return r.Shipment == 0 })
	for _, r := range q.Resends {
		// Its ends may have been moved out of an hour that the clocks repeat.
		asksFor := func(s span) bool { return s.From-wallclock.Hour <= r.From && r.To <= s.To+wallclock.Hour }
		if i := slices.IndexFunc(q.Taken, asksFor); i >= 0 {
			r.Listed = q.Taken[i]
		}
	}
}

// keepOnly stops the resends whose spans have left the configuration, and lets those be asked for
// again. It returns how many it has stopped.
func (q *queue) keepOnly(configured []settings.Span) (stopped int) {
	isUnlisted := func(s span) bool { return !slices.Contains(configured, settings.Span(s)) }
	before := len(q.Resends)
	q.Taken = slices.DeleteFunc(q.Taken, isUnlisted)
	q.Resends = slices.DeleteFunc(q.Resends, func(r *resend) bool { return !r.Late && isUnlisted(r.Listed) })
	return before - len(q.Resends)
}

// first returns the resend that is due soonest, or nil.
func (q *queue) first() *resend {
	if len(q.Resends) == 0 {
		return nil
	}
	return slices.MinFunc(q.Resends, func(a, b *resend) int { return a.notBefore.Compare(b.notBefore) })
}
