package recheck

import (
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// errands is what a project still has to send of its past, as it is stored.
type errands struct {
	Queue []*errand `json:"queue,omitempty"`
	// Taken has the spans of resend that are done or in the Queue.
	Taken []span `json:"taken,omitempty"`
	// Shipments counts the errands that have sent entries once more.
	Shipments int `json:"shipments,omitempty"`
}

type span struct {
	From wallclock.Minute `json:"from"`
	To   wallclock.Minute `json:"to"`
}

// errand ships the late rows of a span. With a Shipment, it then ships all its rows once
// more, from every query, and has their digests issued.
type errand struct {
	span
	Shipment int `json:"shipment,omitempty"`
	// Late is set if the reason for the Shipment is a late row somewhere among them.
	Late bool `json:"late,omitempty"`
	// Vouch is the minute up to which the span is settled and can have digests.
	Vouch wallclock.Minute `json:"vouch,omitzero"`

	// The errand goes a stage at a time, which moves From. In the present stage, it has
	// come to At in one query, and Days has what it has shipped.
	Query int                         `json:"query,omitempty"`
	At    wallclock.Minute            `json:"at,omitzero"`
	Days  map[wallclock.Minute]dayLog `json:"days,omitempty"`

	notBefore time.Time
}

type dayLog struct {
	Count int64     `json:"count"`
	Terms [2]uint64 `json:"terms"`
	// Holed is set if a minute could not be read, so that no digest may state the day.
	Holed bool `json:"holed,omitempty"`
}

func (d *dayLog) sum() digest.Sum {
	return digest.Sum{Count: d.Count, Terms: d.Terms}
}

func (e *errands) addLate(from, to wallclock.Minute) {
	// The next pass finds the same rows if the pipeline is still refusing them.
	covers := func(other *errand) bool { return other.Shipment == 0 && other.From <= from && to <= other.To }
	if !slices.ContainsFunc(e.Queue, covers) {
		e.Queue = append(e.Queue, &errand{span: span{from, to}})
	}
}

func (e *errands) addLatePart(from, to wallclock.Minute) {
	if n := len(e.Queue); n > 0 {
		if last := e.Queue[n-1]; last.Late && last.At == 0 && last.From <= from && from <= last.To {
			last.To, last.Vouch = max(last.To, to), max(last.To, to)
			return
		}
	}
	e.addShipment(span{from, to}, to).Late = true
}

func (e *errands) addShipment(s span, vouch wallclock.Minute) *errand {
	e.Shipments++
	e.Queue = append(e.Queue, &errand{span: s, Shipment: e.Shipments, Vouch: vouch})
	return e.Queue[len(e.Queue)-1]
}

// untaken returns the first of the configured spans that is new.
func (e *errands) untaken(configured []settings.Span) (s span, found bool) {
	for _, c := range configured {
		if !slices.Contains(e.Taken, span(c)) {
			return span(c), true
		}
	}
	return span{}, false
}

// forgetAllBut lets a span that has left the configuration be asked for again. It reports
// whether there was one.
func (e *errands) forgetAllBut(configured []settings.Span) bool {
	before := len(e.Taken)
	e.Taken = slices.DeleteFunc(e.Taken, func(s span) bool { return !slices.Contains(configured, settings.Span(s)) })
	return len(e.Taken) < before
}

// first returns the errand that is due soonest, or nil.
func (e *errands) first() *errand {
	if len(e.Queue) == 0 {
		return nil
	}
	return slices.MinFunc(e.Queue, func(a, b *errand) int { return a.notBefore.Compare(b.notBefore) })
}
