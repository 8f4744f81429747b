package receiver

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/owncalls"
)

// unwatchedDesignAge is how long a look-up lasts where a filter hides design changes.
const unwatchedDesignAge = time.Hour

// lookups is what REDCap has said about a project. The dictionary and the events
// are fetched only when a row needs them, so a quiet project costs neither
// requests nor memory. A failure leaves the old answer, and never stops the log.
type lookups struct {
	project api.Project
	design  audit.Design

	ofProject, ofDictionary, ofEvents lookup
}

// lookup tracks one API method's answer.
type lookup struct {
	// fetched is zero if the answer is missing or out of date.
	fetched  time.Time
	failures int
	err      error
	retryAt  time.Time
	trouble  trouble
}

func newLookups(logger *zap.Logger) lookups {
	of := func(what, without string) lookup {
		return lookup{trouble: trouble{
			logger:    logger,
			failing:   "Cannot look up the " + what + "; entries ship all the same, but may lack " + without,
			recovered: "Recovered: the " + what + " can be looked up again",
		}}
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

// changedAt outdates the answers that are not newer than t.
func (l *lookups) changedAt(t time.Time) {
	for _, lookup := range l.each() {
		if !lookup.fetched.After(t) {
			lookup.fetched = time.Time{}
		}
	}
}

func (l *lookups) retrySoon() {
	for _, lookup := range l.each() {
		lookup.retryAt = time.Time{}
	}
}

// refresh runs fetch if the answer is wanting, and reports whether it got one.
func (p *project) refresh(ctx context.Context, l *lookup, method owncalls.Method, fetch func() (api.Call, error)) bool {
	if !l.fetched.IsZero() || time.Now().Before(l.retryAt) || ctx.Err() != nil {
		return false
	}
	call, err := fetch()
	p.called(method, call, err)
	if l.failures == 0 && api.OutcomeOf(err) == api.Malformed {
		// A busy server does this now and then, and the rows in hand cannot wait.
		call, err = fetch()
		p.called(method, call, err)
	}
	if l.err = err; err != nil {
		l.failures++
		l.retryAt = time.Now().Add(p.backoff(l.failures))
		return false
	}
	l.fetched, l.failures = call.Received, 0
	return true
}

// report logs the state of the look-ups. It is called only once the log itself has
// been read, so that a wrong token or an outage makes one message and not two.
func (l *lookups) report() {
	for _, lookup := range l.each() {
		if lookup.err != nil {
			lookup.trouble.report(lookup.err)
		} else {
			lookup.trouble.clear()
		}
	}
}

func (p *project) lookUpProject(ctx context.Context) {
	l := &p.lookups
	p.refresh(ctx, &l.ofProject, owncalls.Project, func() (api.Call, error) {
		project, call, err := p.receiver.client.Project(ctx, p.token)
		if err == nil {
			l.project, l.design.Classic = project, project.Classic
			p.receiver.roster.identified(p, p.streams[0].source())
		}
		return call, err
	})
}

// lookUpDesign reports whether it fetched something that the entry depends on.
func (p *project) lookUpDesign(ctx context.Context, entry *audit.Entry) bool {
	l, client := &p.lookups, p.receiver.client
	dictionary := entry.UsedDictionary && p.refresh(ctx, &l.ofDictionary, owncalls.Dictionary, func() (api.Call, error) {
		fields, call, err := client.Dictionary(ctx, p.token)
		if err == nil {
			l.design.Dictionary = audit.NewDictionary(convert(fields, func(f api.Field) audit.Field { return audit.Field(f) }))
		}
		return call, err
	})
	events := entry.UsedEvents && !l.design.Classic && p.refresh(ctx, &l.ofEvents, owncalls.Events, func() (api.Call, error) {
		events, call, err := client.Events(ctx, p.token)
		if err == nil {
			l.design.Events = convert(events, func(e api.Event) audit.Event { return audit.Event(e) })
		}
		return call, err
	})
	return dictionary || events
}

func convert[From, To any](items []From, f func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = f(item)
	}
	return converted
}
