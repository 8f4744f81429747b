// Package firstexport flags a user's first export by a channel in 90 days, which tells
// someone new from the nightly job. It learns from the log alone.
package firstexport

import (
	"context"
	"encoding/binary"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/logstate"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
)

// CanTell reports whether a log with these filters shows a user's exports, and not
// just the odd one that is logged as management or names a record.
func CanTell(filters api.Filters) bool {
	return filters.LogType == "export" || filters.LogType == "" && filters.Record == ""
}

// Flagger is a [ship.Flagger] and a follow.Previewer for one project.
type Flagger struct {
	project interface{ Info() api.Project }
	history *logstate.Value[history]
}

// New returns a Flagger that keeps its history in the project's store.
func New(p *project.Project) *Flagger {
	return &Flagger{project: p, history: logstate.New[history](p.Store, "exports", p.Logger)}
}

// Preview loads the history, and notes where it begins.
func (f *Flagger) Preview(ctx context.Context, cargo *ship.Cargo, fresh []cursor.Entry, _ bool) (readAgain bool, _ error) {
	h, err := f.history.Load(ctx, cargo.Log)
	if err != nil {
		return false, err
	}
	if h.Since == 0 {
		// The time before a project existed teaches nothing: all its users are new.
		h.Since = max(cargo.From, f.project.Info().Created)
		f.history.Touch(true)
	}
	if len(fresh) > 0 && cargo.From <= fresh[0].Minute && fresh[0].Minute < h.Since {
		h.Since = fresh[0].Minute // A project that has moved between servers is older than it says.
		f.history.Touch(true)
	}
	return false, nil
}

// Shipped has nothing to do.
func (*Flagger) Shipped(context.Context, bool) error {
	return nil
}

// Flag learns before the entry is delivered. That is safe, because the history gives
// an entry the same answer each time.
func (f *Flagger) Flag(_ context.Context, cargo *ship.Cargo, parsed *audit.Entry, parcel *ship.Parcel) {
	if parsed.Operation != audit.DataExport {
		return
	}
	if h := f.history.Of(cargo.Log); h != nil {
		entry := export{binary.BigEndian.Uint64(parcel.UID[:]), parcel.Sequence}
		first, changed := h.learn(exporterOf(parsed.User, parsed.Channel), parcel.Minute, entry)
		parcel.Record.FirstExport = first
		f.history.Touch(changed)
	}
}
