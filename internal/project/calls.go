package project

import (
	"context"
	"errors"
	"strings"
	"time"

	"go.opentelemetry.io/collector/config/configopaque"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// slowRequest is how long a request may take before its project counts as slow.
const slowRequest = 10 * time.Second

// markersBeforeWarning take at least three hours, which is longer than a change of the clocks
// keeps a marker from being found.
const markersBeforeWarning = 36

// Request is one call of an API method.
type Request func(client *api.Client, token configopaque.String) (api.Call, error)

// Call makes a request, and accounts for the log row that it writes.
func (p *Project) Call(ctx context.Context, method owncalls.Method, request Request) (api.Call, error) {
	if saveFirst := p.Account.Begin(method); saveFirst {
		if err := p.Store.Save(ctx); err != nil {
			p.Account.End(method, owncalls.NeverLogged, 0)
			return api.Call{}, err
		}
	}
	call, err := request(p.Server.Client, p.token)
	p.Account.End(method, outcomeOf(call, err), wallclock.Of(p.dateOf(call)))
	if call.Received.Sub(call.Sent) >= slowRequest || api.OutcomeOf(err) == api.Timeout {
		p.slowCalls++
	}
	p.echo.called(method, call, err)
	if err == nil {
		p.Server.Clock.Observe(call)
	}
	return call, err
}

// dateOf prefers the call's own Date, which is from the web node that stamped its row.
func (p *Project) dateOf(call api.Call) time.Time {
	if call.Date.IsZero() {
		return p.Server.Clock.At(call.Sent)
	}
	return call.Date.In(p.Server.Settings.Zone)
}

func outcomeOf(call api.Call, err error) owncalls.Outcome {
	var failure *api.Error
	errors.As(err, &failure)
	switch {
	case err == nil || failure != nil && failure.Logged:
		return owncalls.Logged
	case call.Sent.IsZero() || failure != nil && failure.NeverLogged():
		return owncalls.NeverLogged
	}
	return owncalls.MaybeLogged
}

// CallMarker makes a marker call if the account needs one, and reports whether it did. A
// failure is left to the requests that follow, which will meet it too.
func (p *Project) CallMarker(ctx context.Context) bool {
	if !p.AccountsForCalls() || !p.Account.NeedsMarker(time.Now()) {
		return false
	}
	call, err := p.Call(ctx, owncalls.Version, func(client *api.Client, token configopaque.String) (api.Call, error) {
		_, call, err := client.Version(ctx, token)
		return call, err
	})
	switch {
	case err == nil:
		date := p.dateOf(call)
		p.Account.MarkerAnswered(time.Now(), wallclock.Of(date.Add(-call.Received.Sub(call.Sent))), wallclock.Of(date))
	case !call.Sent.IsZero():
		p.Account.MarkerFailed(time.Now())
	default:
		return true
	}
	if p.Account.MarkersInVain() == markersBeforeWarning {
		p.Logger.Warn("The receiver's calls for REDCap's version do not show in the log, so another's log export with this token raises only receiver.unaccounted; "+
			"check that nothing blocks content=version, and that the server's clock has not been set back", zap.Error(err))
	}
	return true
}

// SlowCalls counts the calls that were slow or timed out.
func (p *Project) SlowCalls() int {
	return p.slowCalls
}

// AccountsForCalls reports whether the log will have rows to set against the calls.
func (p *Project) AccountsForCalls() bool {
	filters, account := p.Settings.Filters, p.Settings.ServiceAccount
	if strings.EqualFold(filters.User, account) {
		filters.User = ""
	}
	return account != "" && KeepsManagement(filters)
}

// IsServiceAccount reports whether a row's user is the token's.
func (p *Project) IsServiceAccount(user string) bool {
	account, user := p.Settings.ServiceAccount, strings.TrimSpace(user)
	return account != "" && len(user) == len(account) && strings.EqualFold(user, account)
}

// KeepsManagement reports whether filters let through all rows about design
// changes and API calls.
func KeepsManagement(filters api.Filters) bool {
	return filters == api.Filters{} || filters == api.Filters{LogType: "manage"}
}
