package receiver

import (
	"context"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/record"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// converter turns the entries of one reply into records.
type converter struct {
	stream *stream
	parser *audit.Parser
	reply  *cursor.Reply
	// live is set if the entries were most likely written moments ago.
	live bool
	// outdated is set once every look-up is newer than the reply, and so knows all
	// its design changes.
	outdated bool

	// The instants of the minute last seen, which are costly to work out.
	minute      wallclock.Minute
	first, last time.Time
}

func (s *stream) newConverter(w cursor.Window, reply *cursor.Reply) *converter {
	p, shared := s.project, s.project.receiver.settings
	policy := audit.Policy{FullDetails: p.settings.FullDetails, SafePhrases: shared.SafePhrases}
	if p.settings.HashRecordIDs {
		policy.HashRecord = keyed.New(string(shared.HashKey), "record_ids").Text
	}
	if !keepsManagement(s.filters) && len(reply.Rows) > 0 {
		p.lookups.changedAt(time.Now().Add(-unwatchedDesignAge))
	}
	return &converter{stream: s, parser: audit.NewParser(policy, &p.lookups.design), reply: reply, live: w.Open() && s.caughtUp}
}

// add appends an entry to the batch, first fetching whatever it needs of the design.
func (c *converter) add(ctx context.Context, batch *record.Batch, entry *cursor.Entry) audit.Operation {
	p := c.stream.project
	parsed := c.parser.Parse(entry.Row)
	if p.lookUpDesign(ctx, parsed) {
		parsed = c.parser.Parse(entry.Row)
	}
	if parsed.Operation.MayChangeDesign() && !c.outdated {
		// Whatever the zone, the change was made within a day of what its stamp
		// suggests. So the changes of past years cost a backfill no requests.
		age := max(c.reply.Now-entry.Minute-wallclock.Day, 0)
		p.lookups.changedAt(time.Now().Add(-age.Duration()))
		p.lookUpProject(ctx)
		c.outdated = age == 0
	}

	if entry.Minute != c.minute {
		c.minute = entry.Minute
		c.first, c.last = p.receiver.calendar.Instants(entry.Minute)
	}
	at, repeated := c.first, !c.last.Equal(c.first)
	if repeated && c.live && !c.last.After(c.reply.Date) {
		at = c.last
	}
	batch.Add(parsed, record.Occurrence{
		UID: entry.UID, Sequence: entry.Sequence,
		Time: at.Add(time.Duration(entry.Second) * time.Second), TimeAmbiguous: repeated || entry.Undated,
		ServiceAccount: c.stream.byServiceAccount(entry),
	})
	return parsed.Operation
}
