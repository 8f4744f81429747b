package checkpoint

import (
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

type storedAccount struct {
	Awaited     []storedAwaited `json:"awaited,omitempty"`
	Reserved    int             `json:"reserved,omitempty"`
	Unaccounted storedStretch   `json:"unaccounted,omitzero"`
}

type storedAwaited struct {
	Method      owncalls.Method `json:"method"`
	Logged      int             `json:"logged,omitempty"`
	MaybeLogged int             `json:"maybe_logged,omitempty"`
	LeftOver    int             `json:"left_over,omitempty"`
}

type storedStretch struct {
	First wallclock.Minute `json:"first"`
	Last  wallclock.Minute `json:"last"`
	Rows  int              `json:"rows"`
}

// storedCredit is how formats 1 and 2 kept calls. They kept their minutes too, which
// counting has no use for.
type storedCredit struct {
	Method   owncalls.Method `json:"method"`
	Calls    int             `json:"calls"`
	Doubtful bool            `json:"doubtful,omitempty"`
}

// anyMethod is in a credit of those formats for rows that were to be read again. The
// position's set_back_from tells the same.
const anyMethod owncalls.Method = "any"

func encodeAccount(saved owncalls.Saved) storedAccount {
	stored := storedAccount{Reserved: saved.Reserved, Unaccounted: storedStretch(saved.Unaccounted)}
	for _, awaited := range saved.Awaited {
		stored.Awaited = append(stored.Awaited, storedAwaited(awaited))
	}
	return stored
}

func decodeAccount(stored storedAccount, credits []storedCredit) owncalls.Saved {
	saved := owncalls.Saved{Reserved: stored.Reserved, Unaccounted: owncalls.Stretch(stored.Unaccounted)}
	for _, awaited := range stored.Awaited {
		saved.Awaited = append(saved.Awaited, owncalls.Awaited(awaited))
	}
	for _, credit := range credits {
		switch {
		case credit.Method == anyMethod:
		case credit.Doubtful:
			saved.Awaited = append(saved.Awaited, owncalls.Awaited{Method: credit.Method, MaybeLogged: credit.Calls})
		default:
			saved.Awaited = append(saved.Awaited, owncalls.Awaited{Method: credit.Method, Logged: credit.Calls})
		}
	}
	return saved
}
