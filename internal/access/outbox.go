package access

import (
	"context"
	"encoding/hex"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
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

// Notifier ships the receiver's own records.
type Notifier interface {
	Notify(ctx context.Context, notices ...record.Notice) error
}

// outbox ships a state's reports.
type outbox struct {
	project  *project.Project
	notifier Notifier
	stored   *logstate.Value[state]
	trouble  *health.Trouble
	retry    schedule.Retry
}

func newOutbox(p *project.Project, notifier Notifier, stored *logstate.Value[state]) outbox {
	return outbox{project: p, notifier: notifier, stored: stored, trouble: health.NewTrouble(p.Logger,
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

func (o *outbox) send(ctx context.Context, s *state, due func(*report) bool) error {
	resting := o.retry.Waiting()
	ready := func(r *report) bool { return !r.Held && due(r) && (!r.refused || !resting) }
	var notices []record.Notice
	for _, r := range s.Reports {
		if ready(r) {
			notices = append(notices, r.notice())
		}
	}
	if len(notices) == 0 {
		return nil
	}
	// Saved first, a report is repeated as it was, whatever happens while the collector is down.
	if err := o.project.Store.Save(ctx); err != nil {
		return err
	}
	err := o.notifier.Notify(ctx, notices...)
	switch {
	case err == nil:
		o.remove(s, ready)
		if !slices.ContainsFunc(s.Reports, func(r *report) bool { return r.refused }) {
			o.trouble.Clear()
			o.retry.Reset()
		}
	case consumererror.IsPermanent(err) && ctx.Err() == nil:
		o.sendSingly(ctx, s, ready)
		return nil
	}
	return err
}

// sendSingly keeps a record that is refused for good from holding up the others, or the log.
func (o *outbox) sendSingly(ctx context.Context, s *state, ready func(*report) bool) {
	var refusal error
	o.remove(s, func(r *report) bool {
		if !ready(r) {
			return false
		}
		err := o.notifier.Notify(ctx, r.notice())
		if o.project.Server.Settings.DropOnPermanentError && consumererror.IsPermanent(err) && ctx.Err() == nil {
			o.project.Logger.Error("A record about access is lost: the pipeline refused it for good and on_permanent_error is drop", zap.Error(err))
			return true
		}
		if r.refused = err != nil; r.refused {
			refusal = err
		}
		return err == nil
	})
	if refusal != nil && ctx.Err() == nil {
		o.retry.Fail(o.project.Backoff)
		o.trouble.Report(refusal)
	}
}

func (o *outbox) remove(s *state, done func(*report) bool) {
	before := len(s.Reports)
	if s.Reports = slices.DeleteFunc(s.Reports, done); len(s.Reports) == 0 {
		s.Reports = nil
	}
	o.stored.Touch(len(s.Reports) < before)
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
