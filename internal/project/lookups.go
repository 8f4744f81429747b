package project

import (
	"cmp"
	"context"
	"time"

	"go.opentelemetry.io/collector/config/configopaque"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
)

const (
	// doubtedAge is how old an answer may get after a row that only may have changed
	// it, so that a chatty module costs few requests.
	doubtedAge = 15 * time.Minute
	// lookupTries is for a server that fails now and then, as the rows in hand cannot wait long.
	lookupTries = 5
)

// lookups is what REDCap has said about a project. The dictionary and the events
// are fetched only when a row needs them, so a quiet project costs neither
// requests nor memory. A failure leaves the old answer, and never stops the log.
type lookups struct {
	info   api.Project
	design audit.Design
	// missing has the names that exports listed and the dictionary lacked even then.
	missing map[string]bool

	ofProject, ofDictionary, ofEvents lookup
}

// lookup tracks one API method's answer.
type lookup struct {
	// fetched is zero if the answer is missing or out of date.
	fetched time.Time
	// doubted is set if the answer may be out of date.
	doubted bool
	err     error
	retry   schedule.Retry
	trouble *health.Trouble
}

func newLookups(logger *zap.Logger) lookups {
	of := func(what, without string) lookup {
		return lookup{trouble: health.NewTrouble(logger,
			"Cannot look up the "+what+"; entries ship all the same, but may lack "+without,
			"Recovered: the "+what+" can be looked up again",
		)}
	}
	return lookups{
		ofProject:    of("project", "its id and title"),
		ofDictionary: of("data dictionary", "field names"),
		ofEvents:     of("list of events", "unique event names"),
	}
}

func (l *lookups) each() [3]*lookup {
	return [...]*lookup{&l.ofProject, &l.ofDictionary, &l.ofEvents}
}

// Info returns what is known of the project. Its ID is zero until then.
func (p *Project) Info() api.Project {
	return p.lookups.info
}

// NewParser returns a parser with the project's policy, which sees later look-ups.
func (p *Project) NewParser() *audit.Parser {
	shared := p.Server.Settings
	policy := audit.Policy{FullDetails: p.Settings.FullDetails, SafePhrases: shared.SafePhrases, Translations: shared.Translations}
	if p.Settings.HashRecordIDs {
		policy.HashRecord = keyed.New(string(shared.HashKey), "record_ids").Text
	}
	return audit.NewParser(policy, &p.lookups.design)
}

// RetryLookupsSoon ends their back-off, for when the server's trouble was not theirs alone.
func (p *Project) RetryLookupsSoon() {
	for _, lookup := range p.lookups.each() {
		lookup.retry.Hurry()
	}
}

// ReportLookups logs the state of the look-ups. Call it only once the log itself has
// been read, so that a wrong token or an outage makes one message and not two.
func (p *Project) ReportLookups() {
	for _, lookup := range p.lookups.each() {
		lookup.trouble.Note(lookup.err)
	}
}

// LookupError returns why an answer is wanting, if one is.
func (p *Project) LookupError() error {
	l := &p.lookups
	return cmp.Or(l.ofProject.err, l.ofDictionary.err, l.ofEvents.err)
}

// refresh makes the request if the answer is wanting, and reports whether it got one.
func (p *Project) refresh(ctx context.Context, l *lookup, method owncalls.Method, request Request) bool {
	if !l.fetched.IsZero() && (!l.doubted || time.Since(l.fetched) < doubtedAge) || l.retry.Waiting() || ctx.Err() != nil {
		return false
	}
	call, err := p.Call(ctx, method, request)
	try := 1
	for ; try < lookupTries && l.retry.Failures() == 0 && (api.OutcomeOf(err) == api.Malformed || api.OutcomeOf(err) == api.ServerError); try++ {
		if try == 1 || schedule.Sleep(ctx, p.Backoff.After(try-1)) {
			call, err = p.Call(ctx, method, request)
		}
	}
	if api.OutcomeOf(err) == "" {
		return false // The storage or shutdown stood in the way, not REDCap.
	}
	if l.err = err; err != nil {
		l.retry.Fail(p.Backoff)
		return false
	}
	p.Server.Reliability.Answered(try > 1)
	l.fetched, l.doubted = call.Received, false
	l.retry.Reset()
	return true
}

// LookUpInfo fetches the project's id and title, unless they are up to date.
func (p *Project) LookUpInfo(ctx context.Context) {
	l := &p.lookups
	fetched := p.refresh(ctx, &l.ofProject, owncalls.Project, func(client *api.Client, token configopaque.String) (api.Call, error) {
		info, call, err := client.Project(ctx, token)
		if err == nil {
			l.info, l.design.Classic = info, info.Classic
		}
		return call, err
	})
	if !fetched {
		return
	}
	if twin := p.Server.Names.claim(p.Settings.Name, p.Source(p.Settings.Filters)); twin != "" {
		p.Logger.Warn("Two names mean the same project and filter, so its entries are shipped twice; remove one",
			zap.String("other", twin), zap.Int64("project_id", l.info.ID))
	}
}

// LookUpDictionary fetches the fields unless they are up to date, and reports whether it did.
func (p *Project) LookUpDictionary(ctx context.Context) bool {
	l := &p.lookups
	return p.refresh(ctx, &l.ofDictionary, owncalls.Dictionary, func(client *api.Client, token configopaque.String) (api.Call, error) {
		fields, call, err := client.Dictionary(ctx, token)
		if err == nil {
			l.design.Dictionary = audit.NewDictionary(convert(fields, func(f api.Field) audit.Field { return audit.Field(f) }))
		}
		return call, err
	})
}

// LookUpEvents fetches the events unless they are up to date, and reports whether it did.
func (p *Project) LookUpEvents(ctx context.Context) bool {
	l := &p.lookups
	return !l.design.Classic && p.refresh(ctx, &l.ofEvents, owncalls.Events, func(client *api.Client, token configopaque.String) (api.Call, error) {
		events, call, err := client.Events(ctx, token)
		if err == nil {
			l.design.Events = convert(events, func(e api.Event) audit.Event { return audit.Event(e) })
		}
		return call, err
	})
}

func convert[From, To any](items []From, f func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = f(item)
	}
	return converted
}
