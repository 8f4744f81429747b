package follow

import (
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
)

// These methods show other jobs how far a stream has come.

// Query returns what the stream follows.
func (s *Stream) Query() Query {
	return s.query
}

// Position is nil until the stream has one. The caller must not change it.
func (s *Stream) Position() *cursor.Position {
	if s.cursor == nil {
		return nil
	}
	return s.cursor.Position()
}

// Working reports whether the stream has read the log since the start, and its latest
// try worked. Only then are the token and the Cargo known to belong together, and
// further requests worth making.
func (s *Stream) Working() bool {
	return s.cursor != nil && !s.progress.LastSuccess.IsZero() && s.progress.Failing == "" && s.inquiry.window == nil
}

// CaughtUp reports whether the latest window reached the present.
func (s *Stream) CaughtUp() bool {
	return s.caughtUp
}

// Rereads counts the times since the start that the position was set back or exchanged for
// another. After each, entries that were delivered may be delivered again.
func (s *Stream) Rereads() int {
	return s.rereads
}

// Hasher keys the stream's fingerprints and uids. The stream must have a Position.
func (s *Stream) Hasher() *keyed.Hasher {
	return s.project.Hasher(s.checkpoint.UIDScope)
}

// Cargo describes entries of the stream's log that are read now. The stream must have
// a Position.
func (s *Stream) Cargo() ship.Cargo {
	return ship.Cargo{
		Query: s.query.Name, Filters: s.query.Filters,
		Log: s.checkpoint.UIDScope + "/" + s.checkpoint.Source.Filters, Hasher: s.Hasher(),
		From: s.cursor.Position().From, FirstStart: s.firstStart(), Gaps: s.cursor.Position().Gaps,
		Now: s.project.Now(), MovedFrom: s.checkpoint.Origin.MovedFrom, SetBackFrom: s.setBackFrom(),
	}
}
