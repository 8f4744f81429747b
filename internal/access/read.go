package access

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"go.opentelemetry.io/collector/config/configopaque"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// requestsPerReading is how many calls read makes.
const requestsPerReading = 4

// caller makes a request with a project's token, as one of the receiver's own.
type caller interface {
	Call(ctx context.Context, method owncalls.Method, request project.Request) (api.Call, error)
}

// read asks REDCap for the snapshot that follows previous. The users come first, so
// that a missing right costs one request.
func read(ctx context.Context, line caller, previous *snapshot, account string, now wallclock.Minute) (*snapshot, error) {
	var r reading
	if err := fetch(ctx, line, owncalls.Users, (*api.Client).Users, &r.users); err != nil {
		return nil, blameRight(err)
	}
	if err := fetch(ctx, line, owncalls.RoleAssignments, (*api.Client).RoleAssignments, &r.assignments); err != nil {
		return nil, blameRight(err)
	}
	if err := fetch(ctx, line, owncalls.Roles, (*api.Client).Roles, &r.roles); err != nil {
		return nil, blameRight(err)
	}
	if err := fetch(ctx, line, owncalls.Dictionary, (*api.Client).Dictionary, &r.fields); err != nil {
		return nil, err
	}
	s, err := r.interpret(previous, account, now)
	return s, health.Because(health.Reason(api.Malformed), err)
}

func fetch[T any](ctx context.Context, line caller, method owncalls.Method,
	list func(*api.Client, context.Context, configopaque.String) ([]T, api.Call, error), into *[]T,
) error {
	_, err := line.Call(ctx, method, func(client *api.Client, token configopaque.String) (call api.Call, err error) {
		*into, call, err = list(client, ctx, token)
		return call, err
	})
	return err
}

// blameRight replaces the remedy of a refusal, whatever its wording: the same token
// has just read the log, so what it lacks is the right to read the users.
func blameRight(err error) error {
	var failure *api.Error
	if errors.As(err, &failure) && slices.Contains([]api.Outcome{api.NoRights, api.Rejected, api.TokenRefused}, failure.Outcome) {
		return health.Because(health.Reason(api.NoRights),
			fmt.Errorf("%s: give the token's user the User Rights right (read-only will do from REDCap 14.1), or set access to false", failure.Cause))
	}
	return err
}
