package access

import (
	"cmp"
	"context"
	"encoding/hex"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/consumer/consumererror"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/emit"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/logstate"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/record"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// lead is how far a report may be ahead of the entries shipped after it. By default
// Loki refuses what is an hour behind its newest.
const lead wallclock.Minute = 30

// outbox ships a state's reports.
type outbox struct {
	project *project.Project
	sender  *emit.Sender
	stored  *logstate.Value[state]
	trouble *health.Trouble
	retry   schedule.Retry
}

func newOutbox(p *project.Project, sender *emit.Sender, stored *logstate.Value[state]) outbox {
	return outbox{project: p, sender: sender, stored: stored, trouble: health.NewTrouble(p.Logger,
		"Cannot ship some records about access; they are kept, and the log ships all the same",
		"Recovered: the records about access have been shipped",
	)}
}

// sendAheadOf sends the reports that may go before an entry of the given minute.
func (o *outbox) sendAheadOf(ctx context.Context, s *state, oldest wallclock.Minute) error {
	return o.send(ctx, s, func(r *report) bool { return r.Minute <= oldest+lead })
}

func (o *outbox) sendAll(ctx context.Context, s *state) error {
	return o.send(ctx, s, func(*report) bool { return true })
}

// send returns only the errors that hold the log up too. A record that is refused for good
// waits for its own retry.
func (o *outbox) send(ctx context.Context, s *state, due func(*report) bool) error {
	var ready []*report
	// A user's records keep their order, so that the last to arrive says what holds now.
	var held []string
	for _, r := range s.Reports {
		switch {
		case r.Held:
			held = append(held, r.User)
		case due(r) && !slices.Contains(held, r.User) && (!r.refused || !o.retry.Waiting()):
			ready = append(ready, r)
		}
	}
	if len(ready) == 0 {
		return nil
	}
	// Saved first, a report is repeated as it was, whatever happens while the collector is down.
	if err := o.project.Store.Save(ctx); err != nil {
		return err
	}
	owed, err := emit.Notify(ctx, o.sender, ready, (*report).notice)
	for _, r := range ready {
		r.sent = true
	}
	for _, r := range owed {
		r.sent, r.refused = false, consumererror.IsPermanent(err)
	}
	s.Reports = slices.DeleteFunc(s.Reports, func(r *report) bool { return r.sent })
	if len(s.Reports) == 0 {
		s.Reports = nil // Frees the room of a day's reports.
	}
	o.stored.Touch(len(owed) < len(ready))
	switch {
	case consumererror.IsPermanent(err):
		o.retry.Fail(o.project.Backoff)
		o.trouble.Report(err)
		err = nil
	case err == nil && !slices.ContainsFunc(s.Reports, func(r *report) bool { return r.refused }):
		o.retry.Reset()
		o.trouble.Clear()
	}
	return cmp.Or(err, o.project.Store.Save(ctx))
}

func (r *report) notice() record.Notice {
	n := record.Notice{
		Entry:      audit.Entry{Channel: audit.System, TargetUser: r.User, Role: r.Role},
		Occurrence: record.Occurrence{Time: r.At},
		More: []record.Attribute{
			record.Text("redcap.group", r.Group), record.Text("redcap.expiration", r.Expiration), record.List("redcap.rights", r.Rights),
		},
	}
	uid, _ := hex.DecodeString(r.UID) // The checksum of the state vouches for it.
	copy(n.UID[:], uid)

	var parts []string
	say := func(label string, words ...string) {
		if text := strings.Join(words, ", "); text != "" {
			parts = append(parts, label+text)
		}
	}
	if c := r.Change; c == nil {
		n.Entry.Operation, n.Entry.Action = audit.AccessState, "Access of "+r.User
		say("role ", r.Role)
		say("group ", r.Group)
		say("expiry date ", r.Expiration)
		say("", r.Rights...)
	} else {
		n.Entry.Operation, n.Entry.Action, n.Entry.User = audit.AccessChange, "Change access of "+r.User, c.author()
		n.More = append(n.More,
			record.List("redcap.rights_gained", c.Gained), record.List("redcap.rights_lost", c.Lost),
			record.List("redcap.forms", c.Forms), record.Flag("redcap.self_granted", r.selfGranted()))
		say("", c.Notes...)
		say("gained ", c.Gained...)
		say("lost ", c.Lost...)
		say("forms ", c.Forms...)
	}
	n.Entry.Summary = strings.Join(parts, "; ")
	return n
}
