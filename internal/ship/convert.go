package ship

import (
	"context"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/record"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// converter interprets the entries of one reply.
type converter struct {
	project *project.Project
	cargo   *Cargo
	parser  *audit.Parser
	// historyEnd is the minute before which every entry is older than the first start. In an
	// hour that the clock repeats, an entry with an earlier stamp need not be.
	historyEnd wallclock.Minute
	// These are set once the look-ups know of a change as new as the reply, or of the
	// chance of one, and once the dictionary is newer than the reply. Further rows then
	// cost no requests.
	outdated, doubted, fresh bool
	// insisted is set once an export has cut short the back-off of a failing look-up.
	insisted bool

	// The instants of the minute last seen, which are costly to work out.
	minute      wallclock.Minute
	first, last time.Time
}

func (c *converter) byServiceAccount(entry *cursor.Entry) bool {
	return c.project.IsServiceAccount(entry.Row.Username) && c.cargo.Filters.LogType != "page_view"
}

// judge sets an entry against the calls in an account, and uses up the one that excuses it.
func (c *converter) judge(account *owncalls.Account, entry *cursor.Entry) owncalls.Verdict {
	if !c.byServiceAccount(entry) {
		return owncalls.Foreign
	}
	cargo := c.cargo
	// The account has no calls for these: they are older than it, have been counted before, or may be
	// another name's.
	outside := cargo.Again || entry.Undated || entry.Minute < c.historyEnd-1 || c.project.SharesToken()
	switch {
	case !outside:
		return account.Judge(entry, entry.Minute < cargo.FirstStart || entry.Minute == cargo.FirstStart && cargo.FirstLook)
	case owncalls.MayBeCall(entry.Row):
		return owncalls.MaybeOwn
	}
	return owncalls.Foreign
}

// occurrence places an entry in time.
func (c *converter) occurrence(entry *cursor.Entry) record.Occurrence {
	if entry.Minute != c.minute {
		c.minute = entry.Minute
		c.first, c.last = c.project.Server.Calendar.Instants(entry.Minute)
	}
	at, repeated := c.first, !c.last.Equal(c.first)
	if secondPass := repeated && c.cargo.Live && !c.last.After(c.cargo.Date); secondPass {
		at = c.last
	}
	uid := entry.UID
	if other, found := c.cargo.OtherUIDs[uid]; found {
		uid = other
	}
	return record.Occurrence{
		UID: uid, Sequence: entry.Sequence,
		Time: at.Add(time.Duration(entry.Second) * time.Second), TimeAmbiguous: repeated || entry.Undated,
		ServiceAccount: c.byServiceAccount(entry), Late: c.cargo.Late, Resend: c.cargo.Resend,
		Backfill: entry.Minute < c.historyEnd && (!entry.Undated || !c.cargo.Live),
	}
}

// parse interprets a parcel's entry, first fetching whatever it needs of the design.
// The result is valid until the next call.
func (c *converter) parse(ctx context.Context, parcel *Parcel) *audit.Entry {
	p := c.project
	parsed := c.parser.Parse(parcel.Row)
	// A filter hides the rows about changes.
	hidden := !project.KeepsManagement(c.cargo.Filters) && c.cargo.Filters.LogType != "page_view"
	if hidden || parsed.MayChangeDesign && !parcel.Record.OwnCall {
		c.designChanged(ctx, parcel.Minute, parsed.Operation.ChangesDesign())
	}
	export := parsed.Operation == audit.DataExport && parsed.UsedDictionary
	if export && !c.fresh {
		p.VetDictionary(c.latest(parcel.Minute), parsed.UnknownFields)
		if !c.insisted {
			c.insisted = true
			p.RetryLookupsSoon()
		}
	}
	dictionary := parsed.UsedDictionary && p.LookUpDictionary(ctx)
	if parsed.UsedEvents && p.LookUpEvents(ctx) || dictionary {
		parsed = c.parser.Parse(parcel.Row)
	}
	if c.fresh = c.fresh || dictionary; export && c.fresh {
		p.NoSuchFields(parsed.UnknownFields)
	}
	parcel.Operation = parsed.Operation
	parcel.User, parcel.Action = record.Shipped(parsed)
	return parsed
}

func (c *converter) designChanged(ctx context.Context, stamp wallclock.Minute, certain bool) {
	if c.outdated || c.doubted && !certain {
		return
	}
	c.project.DesignChangedAt(c.latest(stamp), certain)
	c.project.LookUpInfo(ctx)
	if c.cargo.Now-stamp <= wallclock.Day {
		c.outdated, c.doubted = certain, true
	}
}

// latest returns the latest time at which a row can have been written. Whatever the
// zone, that is within a day of what its stamp suggests. So the rows of past years
// cost a backfill no requests.
func (c *converter) latest(stamp wallclock.Minute) time.Time {
	return time.Now().Add(-max(c.cargo.Now-stamp-wallclock.Day, 0).Duration())
}
