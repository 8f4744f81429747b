// Package preflight asks what redcap-check reports: whether a project's token works,
// and what its entries would look like. It uses the parts that the receiver runs on.
package preflight

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/collector/receiver"

	"github.com/redcap-otel/otelcol-redcap/internal/access"
	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/check"
	"github.com/redcap-otel/otelcol-redcap/internal/conceal"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/serverclock"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Check examines one project, whose store should keep nothing. It returns the error
// that ended it early, which is also in the report.
func Check(ctx context.Context, p *project.Project, meter *health.Meter, set receiver.Settings, report *check.Report) error {
	fail := func(topic string, err error) error {
		report.Add(check.Failed, topic, err.Error())
		return err
	}
	if err := p.ReadToken(); err != nil {
		return fail("token", err)
	}
	var version string
	_, err := p.Call(ctx, owncalls.Version, func(client *api.Client, token configopaque.String) (call api.Call, err error) {
		version, call, err = client.Version(ctx, token)
		return call, err
	})
	if !slices.Contains([]api.Outcome{api.OK, api.TokenRefused, api.NoRights, api.Rejected}, api.OutcomeOf(err)) {
		return fail("server", err)
	}
	report.Add(check.Passed, "server", "reachable at "+conceal.Mask(p.Server.Settings.APIURL().String()))
	if err != nil {
		return fail("token", err)
	}
	report.Add(check.Passed, "token", "accepted")
	report.Add(check.Passed, "version", "REDCap "+version)

	if p.LookUpInfo(ctx); p.LookupError() != nil {
		return fail("project", p.LookupError())
	}
	report.Add(check.Passed, "project", fmt.Sprintf("%s (id %d)", p.Info().Title, p.Info().ID))
	report.Add(check.Passed, "language", cmp.Or(p.Info().Language, "not stated"))
	rows, _, err := p.ProbeClock(ctx)
	if err != nil {
		return fail("rights", err)
	}
	report.Add(check.Passed, "rights", "may export the log")
	user := checkOwnRows(p, rows, report)
	if err := sample(ctx, p, meter, set, report); err != nil {
		return fail("entries", err)
	}
	if p.Settings.Access {
		return access.Check(ctx, p, user, report)
	}
	return nil
}

// checkOwnRows reports what the rows of the check's own calls give away. It returns
// the token's user, as far as that is known.
func checkOwnRows(p *project.Project, rows []*logrow.Row, report *check.Report) string {
	const unseen = "the token's own calls do not show in its log; if its user is in a data access group, it sees only that group's entries"
	i := slices.IndexFunc(rows, func(row *logrow.Row) bool { return owncalls.MethodOf(row) == owncalls.Project })
	if i < 0 {
		report.Add(check.Unknown, "user", unseen)
		report.Add(check.Unknown, "timezone", "cannot be measured without those rows")
		return p.Settings.ServiceAccount
	}
	switch user, account := rows[i].Username, p.Settings.ServiceAccount; {
	case account == "":
		report.Add(check.Passed, "user", user+" (set service_account to this, or every poll is shipped as a log export)")
	case strings.EqualFold(user, account):
		report.Add(check.Passed, "user", user)
	default:
		report.Add(check.Failed, "user", fmt.Sprintf("the token belongs to %s, which is not service_account: set service_account to %s", user, user))
	}

	clock, zone := p.Server.Clock, p.Server.Settings.Zone
	configured := wallclock.OffsetOf(clock.At(time.Now()))
	switch offset, _ := clock.Offset(); {
	case offset == 0:
		report.Add(check.Passed, "timezone", fmt.Sprintf("%s agrees with the server (%s)", zone, serverclock.FormatOffset(configured)))
	case serverclock.IsZoneError(offset) || offset.Duration().Abs() >= 30*time.Minute:
		report.Add(check.Failed, "timezone", fmt.Sprintf("%s is at %s but the server is at %s: set timezone to the zone in the server's PHP settings",
			zone, serverclock.FormatOffset(configured), serverclock.FormatOffset(configured+offset)))
	default:
		report.Add(check.Warned, "timezone", fmt.Sprintf("%s seems right, but the server's stamps are %s from its Date header: have the clocks of REDCap and its proxy checked",
			zone, offset.Duration().Abs()))
	}
	return rows[i].Username
}
