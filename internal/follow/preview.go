package follow

import (
	"context"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
)

// Previewer acts before and after each reply of the sweep, even one with nothing new.
// It may make requests, ship notices and save. Its errors hold the stream's position.
type Previewer interface {
	// Preview sees the entries that are about to be shipped. open is set if they reach
	// the present. With readAgain it asks for a newer reply in their place, which it gets
	// at most once a turn.
	Preview(ctx context.Context, cargo *ship.Cargo, fresh []cursor.Entry, open bool) (readAgain bool, err error)
	// Shipped follows once all of them are delivered and saved.
	Shipped(ctx context.Context, open bool) error
}

// AddPreviewer has p see each reply of the sweep.
func (s *Stream) AddPreviewer(p Previewer) {
	s.previewers = append(s.previewers, p)
}
