package access

import (
	"context"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/logstate"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
)

// Off takes a Watcher's place while access is off. If it was on before, the rows that go by
// now are not searched for who changed what, so the next reading must name nobody.
type Off struct {
	stored *logstate.Value[state]
}

// NewOff returns the follow.Previewer of a project whose access is not watched.
func NewOff(p *project.Project) *Off {
	return &Off{stored: newStored(p)}
}

// Preview notes in the stored state that rows have been missed.
func (o *Off) Preview(ctx context.Context, cargo *ship.Cargo, _ []cursor.Entry, _ bool) (readAgain bool, _ error) {
	s, err := o.stored.Load(ctx, cargo.Log)
	if err == nil && s.begun() && !slices.Contains(s.Clues, anyoneAnything) {
		s.Clues = append(s.Clues, anyoneAnything)
		s.weighForHeld(&anyoneAnything)
		o.stored.Touch(true)
	}
	return false, err
}

// Shipped has nothing to do.
func (*Off) Shipped(context.Context, bool) error {
	return nil
}
