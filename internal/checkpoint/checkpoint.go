// Package checkpoint keeps cursor positions in the collector's storage extension.
// A checkpoint holds minutes, counts and keyed hashes: no patient data, no token.
package checkpoint

import (
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Checkpoint is the saved state of one query on one project.
type Checkpoint struct {
	Source Source
	// Created is when the receiver first ran the query, on the collector's clock.
	// A relative start_at counts from here, however late REDCap first answers.
	Created time.Time
	// Position is nil until then.
	Position *cursor.Position
	// NotAfter, if not zero, is the latest that the first Position may be.
	NotAfter wallclock.Minute
	// UIDScope keeps uids apart between projects that share a hash_key. It is
	// fixed with the first Position.
	UIDScope string
	// FirstStart is Created as a stamp. It is zero until the server's clock is measured or the
	// query has caught up.
	FirstStart wallclock.Minute
	// Active is the stamp of the newest row by anyone but the receiver, or of the oldest
	// minute read.
	Active   wallclock.Minute
	OwnCalls owncalls.Saved
	Echo     Echo
	Origin   Origin
	// Asides are the latest sources whose positions this one has displaced, oldest first.
	Asides []Source
}

// Origin is what a project can be recognised by at another address.
type Origin struct {
	// Created is the project's creation time, if REDCap says.
	Created wallclock.Minute
	// The first and the newest row delivered that no API client's look-up wrote, as those
	// look the same everywhere. A copy of the server may lack the newest.
	First, Newest Landmark
	// MovedFrom is the last Source.Server that the project was recognised as coming from.
	MovedFrom string
	// Recent shows which of the entries at another address have been delivered.
	Recent cursor.Recent
}

// Landmark is a delivered row: its minute, its core and the key of that.
type Landmark struct {
	Minute wallclock.Minute
	Core   cursor.Core
	KeyID  string
}

// Echo is what the rows of the receiver's own calls have shown.
type Echo struct {
	// Heard is set if the token sees them.
	Heard bool
	// Horizon is the newest stamp seen in the log.
	Horizon wallclock.Minute
	// Offset is how far their stamps are ahead of the Date header in Zone.
	Offset wallclock.Minute
	Zone   string
}

// Source says which log a position is in.
type Source struct {
	// Server is the endpoint without its scheme.
	Server string
	// ProjectID is zero while unknown.
	ProjectID int64
	// Filters is a digest, because a record filter is a record id.
	Filters string
}

// Matches reports whether both could be the same log.
func (s Source) Matches(other Source) bool {
	return s.Server == other.Server && s.Filters == other.Filters &&
		(s.ProjectID == other.ProjectID || s.ProjectID == 0 || other.ProjectID == 0)
}
