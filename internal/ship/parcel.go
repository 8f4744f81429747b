package ship

import (
	"context"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/record"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Cargo says where some entries come from.
type Cargo struct {
	// Query is "log" or "page_views".
	Query   string
	Filters api.Filters
	// Log tells one log from another: it changes if the project's name comes to mean
	// another project or filter, and stays if the server moves. Hasher keys its uids.
	Log    string
	Hasher *keyed.Hasher
	// MovedFrom is the address that the log was at before its last move, if it has moved.
	MovedFrom string
	// From is the query's position before these entries, and FirstStart the minute in
	// which the query first ran.
	From, FirstStart wallclock.Minute
	// FirstLook is set until that minute has been read, as calls in it may predate the start.
	FirstLook bool

	// Gaps are the query's, and Horizon is the newest stamp that the database is known to
	// have, or zero if the token cannot tell.
	Gaps    cursor.Gaps
	Horizon wallclock.Minute
	// SetBackFrom is the latest stamp from before the server's clock was last set back. A
	// reply lacks the rows up to there until the clock has come round again.
	SetBackFrom wallclock.Minute
	// Now and Date are those of the entries' reply.
	Now  wallclock.Minute
	Date time.Time
	// Previewed is set if the entries come from the sweep, whose previewers have seen them.
	Previewed bool
	// Live is set if the entries were most likely written moments ago.
	Live bool
	// Again is set for a stretch that the position has passed, whose own calls are no
	// longer accounted for. Late marks its entries as found by a recheck.
	Again, Late bool
	// Resend, if not zero, marks the entries as shipped once more on request.
	Resend int
	// OtherUIDs has the uid to ship an entry with, where an earlier entry was shipped with its own.
	OtherUIDs map[keyed.UID]keyed.UID
}

// Fate is what became of an entry.
type Fate int

// The fates.
const (
	// Shipped entries were accepted by the pipeline.
	Shipped Fate = iota
	// Skipped entries were written by the receiver's own calls.
	Skipped
	// Dropped entries were refused for good, under on_permanent_error: drop.
	Dropped
	// Owed entries are not delivered, and will come again.
	Owed
)

// Parcel is an entry on its way.
type Parcel struct {
	*cursor.Entry
	Record record.Occurrence
	// User, Action and Operation are as in the record, and empty if the entry is Skipped.
	User, Action string
	Operation    audit.Operation
	Fate         Fate
}

// Flagger may set flags in a parcel's Record before it is sent, and may make requests
// for that. Skipped entries do not reach it. An entry comes again after a failure, so
// a Flagger should learn only as a Witness.
type Flagger interface {
	Flag(ctx context.Context, cargo *Cargo, parsed *audit.Entry, parcel *Parcel)
}

// Witness follows what is delivered. Both methods are called for each batch, even an
// empty one. What it changes in Settled is saved together with the position.
type Witness interface {
	// Expect comes before the parcels are sent, for loading whatever Settled will need.
	// An error holds them back.
	Expect(ctx context.Context, cargo *Cargo, parcels []Parcel) error
	// Settled sees those parcels, or the first of them, with their fates. They are
	// valid only during the call.
	Settled(cargo *Cargo, parcels []Parcel)
}
