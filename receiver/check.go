package receiver

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/check"
	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/record"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const sampleCount = 3

var _ check.Checker = (*logsReceiver)(nil)

// Check implements [check.Checker].
func (r *logsReceiver) Check(ctx context.Context, wanted func(string) bool) iter.Seq[check.Report] {
	return func(yield func(check.Report) bool) {
		var whole check.Report
		if err := r.connect(ctx, nil); err != nil {
			whole.Add(check.Failed, "client", err.Error())
			yield(whole)
			return
		}
		projects, err := r.roster.wanted()
		if err != nil {
			whole.Add(check.Failed, "tokens", err.Error())
		} else if len(projects) == 0 {
			whole.Add(check.Failed, "tokens", "token_directory is empty: put each project's token in a file named after the project")
		}
		if len(whole.Findings) > 0 && !yield(whole) {
			return
		}
		for _, name := range slices.Sorted(maps.Keys(projects)) {
			if !wanted(name) {
				continue
			}
			report := check.Report{Project: name}
			outcome := api.OutcomeOf(newProject(r, projects[name], time.Now()).check(ctx, &report))
			// More requests would only prolong a ban.
			if !yield(report) || outcome == api.Banned || ctx.Err() != nil {
				return
			}
		}
	}
}

// check returns the error that ended it early, which is also in the report.
func (p *project) check(ctx context.Context, report *check.Report) error {
	fail := func(topic string, err error) error {
		report.Add(check.Failed, topic, err.Error())
		return err
	}
	if err := p.readToken(); err != nil {
		return fail("token", err)
	}
	version, _, err := p.receiver.client.Version(ctx, p.token)
	outcome := api.OutcomeOf(err)
	if !slices.Contains([]api.Outcome{api.OK, api.TokenRefused, api.NoRights, api.Rejected}, outcome) {
		return fail("server", err)
	}
	report.Add(check.Passed, "server", "reachable at "+p.receiver.settings.Endpoint.String())
	if err != nil {
		return fail("token", err)
	}
	report.Add(check.Passed, "token", "accepted")
	report.Add(check.Passed, "version", "REDCap "+version)

	if p.lookUpProject(ctx); p.lookups.ofProject.err != nil {
		return fail("project", p.lookups.ofProject.err)
	}
	report.Add(check.Passed, "project", fmt.Sprintf("%s (id %d)", p.lookups.project.Title, p.lookups.project.ID))
	rows, _, err := p.probeClock(ctx)
	if err != nil {
		return fail("rights", err)
	}
	report.Add(check.Passed, "rights", "may export the log")
	p.checkOwnRows(rows, report)
	if err := p.streams[0].sample(ctx, report); err != nil {
		return fail("entries", err)
	}
	return nil
}

// checkOwnRows reports what the rows of the check's own calls give away.
func (p *project) checkOwnRows(rows []*logrow.Row, report *check.Report) {
	const unseen = "the token's own calls do not show in its log; if its user is in a data access group, it sees only that group's entries"
	i := slices.IndexFunc(rows, func(row *logrow.Row) bool { return owncalls.MethodOf(row) == owncalls.Project })
	if i < 0 {
		report.Add(check.Unknown, "user", unseen)
		report.Add(check.Unknown, "timezone", "cannot be measured without those rows")
		return
	}
	switch user, account := rows[i].Username, p.settings.ServiceAccount; {
	case account == "":
		report.Add(check.Passed, "user", user+" (set service_account to this, or every poll is shipped as a log export)")
	case strings.EqualFold(user, account):
		report.Add(check.Passed, "user", user)
	default:
		report.Add(check.Failed, "user", fmt.Sprintf("the token belongs to %s, not %s: set service_account to %s", user, account, user))
	}

	clock := p.receiver.clock
	configured := wallclock.OffsetOf(clock.at(time.Now()))
	if zoneError, _ := clock.knownError(); zoneError != 0 {
		report.Add(check.Failed, "timezone", fmt.Sprintf("%s is at %s but the server is at %s: set timezone to the zone in the server's PHP settings",
			clock.zone, formatOffset(configured), formatOffset(configured+zoneError)))
	} else {
		report.Add(check.Passed, "timezone", fmt.Sprintf("%s agrees with the server (%s)", clock.zone, formatOffset(configured)))
	}
}

// sample converts the newest entries that are not API reads like the check's own,
// looking further back until it has some.
func (s *stream) sample(ctx context.Context, report *check.Report) error {
	p, r := s.project, s.project.receiver
	s.checkpoint = &checkpoint.Checkpoint{UIDScope: s.uidScope()}
	var (
		w       cursor.Window
		reply   *cursor.Reply
		entries []cursor.Entry
	)
	for _, width := range []wallclock.Minute{10, wallclock.Day, 30 * wallclock.Day} {
		w = cursor.Window{Begin: r.clock.wallAt(time.Now()) - width, Width: width}
		wider, err := s.read(ctx, w)
		if err != nil && reply == nil && api.OutcomeOf(err) != api.TooLarge {
			return err
		}
		if err != nil {
			break
		}
		reply = wider
		all := cursor.New(cursor.Position{From: w.Begin}, r.calendar, 0).Sift(w, reply, s.hasher()).Fresh
		entries = slices.DeleteFunc(all, func(e cursor.Entry) bool {
			return owncalls.MethodOf(e.Row) != "" || strings.Contains(e.Row.Details, "Export REDCap version")
		})
		if len(entries) > 0 {
			break
		}
	}
	if len(entries) == 0 {
		report.Add(check.Unknown, "entries", "no recent entries to show")
		return nil
	}
	batch, converter := record.NewBatch(time.Now()), s.newConverter(w, reply)
	for _, entry := range entries[max(len(entries)-sampleCount, 0):] {
		converter.add(ctx, batch, &entry)
	}
	for _, sample := range p.finish(batch).ResourceLogs().At(0).ScopeLogs().At(0).LogRecords().All() {
		report.Samples = append(report.Samples, sample)
	}
	for _, lookup := range p.lookups.each() {
		if lookup.err != nil {
			return lookup.err
		}
	}
	return nil
}
