package project

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"go.opentelemetry.io/collector/config/configopaque"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	// slowRequest is how long a request may take before its project counts as slow.
	slowRequest = 10 * time.Second
	// longestQueue is how long a request may have waited for the limit before a crash.
	longestQueue = 5 * time.Minute
)

// Request is one call of an API method.
type Request func(client *api.Client, token configopaque.String) (api.Call, error)

// Call makes a request, and accounts for the log row that it writes.
func (p *Project) Call(ctx context.Context, method owncalls.Method, request Request) (api.Call, error) {
	var ticket owncalls.Ticket
	if p.accountsForCalls() {
		now := time.Now()
		ticket = p.Ledger.Begin(method, now, now.Add(longestQueue+p.Server.Settings.HTTP.Timeout))
		if err := p.Store.Save(ctx); err != nil {
			p.Ledger.NeverLogged(ticket)
			return api.Call{}, err
		}
	}
	call, err := request(p.Server.Client, p.token)
	if call.Received.Sub(call.Sent) >= slowRequest || api.OutcomeOf(err) == api.Timeout {
		p.slowCalls++
	}
	if p.echo.called(method, call, err); err == nil {
		p.Server.Clock.Observe(call)
	}
	if ticket != 0 {
		p.account(ticket, call, err)
	}
	return call, err
}

func (p *Project) account(ticket owncalls.Ticket, call api.Call, err error) {
	var failure *api.Error
	errors.As(err, &failure)
	took := call.Received.Sub(call.Sent)
	switch {
	case err == nil || failure != nil && failure.Logged:
		// The call's own Date is from the web node that stamped its row.
		date := cmp.Or(call.Date, p.Server.Clock.At(call.Received)).In(p.Server.Settings.Zone)
		p.Ledger.Logged(ticket, wallclock.Of(date.Add(-took-time.Second)), wallclock.Of(date.Add(took+time.Second)))
	case call.Sent.IsZero() || failure != nil && failure.NeverLogged():
		p.Ledger.NeverLogged(ticket)
	case failure == nil:
		// Shutdown cut it off, but the server carries on.
		p.Ledger.Failed(ticket, call.Sent, call.Received.Add(p.Server.Settings.HTTP.Timeout))
	default:
		// A server that was given up on may take as long again.
		p.Ledger.Failed(ticket, call.Sent, call.Received.Add(took))
	}
	if err == nil {
		p.Ledger.Place(func(t time.Time) wallclock.Minute { return wallclock.Of(p.Server.Clock.At(t)) })
	}
}

// SlowCalls counts the calls that were slow or timed out.
func (p *Project) SlowCalls() int {
	return p.slowCalls
}

// accountsForCalls reports whether the log will have rows for credits to excuse.
func (p *Project) accountsForCalls() bool {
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
