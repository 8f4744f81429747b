package simulation

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// catchUpTime is how long every job may take to catch up once the faults have ended.
// docs/delivery.md states it.
const catchUpTime = 3 * time.Hour

// world is everything around the receiver.
type world struct {
	t       *testing.T
	seed    uint64
	rig     *rig.Rig
	journal *journal
	random  *rand.Rand
	// began is on the server's clock. All other times are on the collector's, which nobody sets.
	began time.Time

	// mu guards the rest. The story holds it except while time passes or the receiver
	// starts or stops, and the receiver's goroutines take it in the network and the back end.
	mu sync.Mutex
	// intended is the configuration that every change is undone to.
	intended, config configuration
	projects         []*project
	agenda           []appointment

	servers
	backEnd
	operator
	happened
	alerts       alertChecker
	stateChecked time.Time
}

// happened says what has occurred at any time of a run, where the docs make an exception for it.
type happened struct {
	crashed, diskWasFull, refused, lagged, failedOver, readAgainUnderLag bool
	stateRestores                                                        int
	// baselineInDoubt is set once a baseline may lack a delivered row, or be under another key.
	baselineInDoubt bool
	// These are set by settings: recordsChanged by any under which a row's record has another uid, action or time.
	recordsChanged, retentionChanged, digestsInterrupted bool
	oldKeys                                              map[string]bool
}

// appointment is something that an event has left to be done later, such as ending its fault.
type appointment struct {
	at time.Time
	do func()
}

// nights are the moments at which the clocks change, and an ordinary day.
var nights = []time.Time{
	rig.OrdinaryDay, rig.OrdinaryDay, rig.OrdinaryDay,
	time.Date(2026, time.March, 8, 8, 0, 0, 0, time.UTC).In(rig.Chicago),
	time.Date(2026, time.November, 1, 7, 0, 0, 0, time.UTC).In(rig.Chicago),
	time.Date(2026, time.October, 25, 1, 0, 0, 0, time.UTC).In(rig.Zone("Europe/Berlin")),
}

func newWorld(t *testing.T, r *rules, seed uint64) *world {
	t.Helper()
	w := &world{t: t, seed: seed, random: rand.New(rand.NewPCG(seed, 0))}
	w.began = oneOf(w.random, nights...).Add(-w.between(-time.Hour, 5*time.Hour))
	w.rig = rig.New(t, w.began, simulator.Spec{})
	w.journal = &journal{now: w.rig.Server.Now, tracing: *trace}
	w.intended = drawConfiguration(w.random, w.began.Location())
	w.config, w.alerts = w.intended, newAlertChecker(r)
	w.oldKeys, w.dropsRepeats = map[string]bool{}, chance(w.random, 30)
	w.endpoint = w.addServer(w.rig.Server)
	w.live = w.endpoint
	for i := range 2 + w.random.IntN(2) {
		w.projects = append(w.projects, w.newProject(i))
	}
	w.rig.Network, w.rig.Logger = rig.Network(w.roundTrip), w.newLogger()
	w.rig.Pipeline.Set(w.consume)
	w.rig.Storage.Latency = storageLatency
	w.journal.note("%s", w.config)
	return w
}

// storageLatency differs by project. Each saves before its first request, so their goroutines
// never race for the request limit.
func storageLatency(key string) time.Duration {
	var index time.Duration
	_, _ = fmt.Sscanf(key, "p%d/", &index) // Other keys are no project's, and take no time.
	return index * 1009 * time.Microsecond
}

// event is something that happens. Its weight says how often, compared with the others.
type event struct {
	weight int
	happen func(*world)
}

// play runs a history. Each seed has its own choice of events, so that those few meet often.
func (w *world) play() {
	w.mu.Lock()
	defer w.mu.Unlock()
	var events []func(*world)
	for _, e := range slices.Concat(userEvents, pastEvents, insiderEvents, serverEvents, backEndEvents, operatorEvents) {
		if chance(w.random, 50) {
			events = append(events, slices.Repeat([]func(*world){e.happen}, e.weight)...)
		}
	}
	events = append(events, (*world).work)

	if chance(w.random, 30) {
		oneOf(w.random, serverEvents...).happen(w)
		w.pass(w.between(0, 10*time.Minute))
	}
	w.start()
	for range 8 + w.random.IntN(16) {
		w.pass(w.pause())
		oneOf(w.random, events...)(w)
	}
	w.pass(w.pause())
	for len(w.agenda) > 0 {
		w.pass(time.Until(w.agenda[0].at))
	}
	w.endLastingFaults()
	w.awaitCatchUp()
	if len(w.journal.violations) == 0 {
		w.checkProof()
	}
	w.stop()
	w.checkRequestLimit()
	w.checkMetricsForLeaks()
}

// awaitCatchUp goes on for a while after all is done, as a false alarm may still come.
func (w *world) awaitCatchUp() {
	w.journal.note("all faults have ended")
	ended := time.Now()
	for w.pass(10 * time.Minute); ; w.pass(10 * time.Minute) {
		owed := w.firstOwed(ended)
		if owed == nil {
			w.pass(w.config.idle + 15*time.Minute)
			return
		}
		if time.Since(ended) > catchUpTime+owed.extraTime {
			w.journal.violate(owed.checker, "%s", owed.text)
			return
		}
	}
}

// debt is something that the receiver has yet to do.
type debt struct {
	checker checker
	text    string
	// extraTime is what the docs allow it beyond catchUpTime.
	extraTime time.Duration
}

// firstOwed returns nil once the receiver has caught up.
func (w *world) firstOwed(since time.Time) *debt {
	for _, p := range w.projects {
		for _, owed := range []*debt{p.rows.missing(max(w.config.recheck, w.config.recheckHistory)), w.unfiredOnThePast(p), p.access.outdated(w.config.access), w.alerts.unfired(p), w.lateDigest(p, since)} {
			if owed != nil {
				owed.text = p.name + ": " + owed.text
				return owed
			}
		}
	}
	return w.unhealthyMetric(since)
}

// pass lets time go by, keeps the appointments, and runs the checkers that watch all along.
func (w *world) pass(d time.Duration) {
	for end := time.Now().Add(d); ; {
		for len(w.agenda) > 0 && !w.agenda[0].at.After(time.Now()) {
			next := w.agenda[0]
			w.agenda = w.agenda[1:]
			next.do()
		}
		step := time.Until(end)
		if step <= 0 {
			return
		}
		if w.running || w.lag() > 0 {
			step = min(step, time.Minute)
		}
		if len(w.agenda) > 0 {
			step = min(step, time.Until(w.agenda[0].at))
		}
		w.unlocked(func() { w.rig.Pass(step) })
		w.highestStamp = max(w.highestStamp, w.live.Now().Format(stampLayout))
		for _, p := range w.projects {
			w.watchRows(p)
			w.watchDoubt(p)
		}
		w.checkStateSize()
	}
}

func (w *world) unlocked(do func()) {
	w.mu.Unlock()
	defer w.mu.Lock()
	do()
}

func (w *world) after(d time.Duration, do func()) {
	at := time.Now().Add(d)
	i := slices.IndexFunc(w.agenda, func(a appointment) bool { return a.at.After(at) })
	if i < 0 {
		i = len(w.agenda)
	}
	w.agenda = slices.Insert(w.agenda, i, appointment{at, do})
}

// lasting notes the beginning of something, and ends it after d.
func (w *world) lasting(d time.Duration, what string, end func()) {
	w.journal.note("%s, for %s", what, d)
	w.after(d, func() {
		w.journal.detail("end of: %s", what)
		end()
	})
}

func (w *world) between(least, most time.Duration) time.Duration {
	return (least + time.Duration(w.random.Int64N(int64(most-least)))).Round(time.Second)
}

// pause returns the time between two events: mostly short, so that they overlap.
func (w *world) pause() time.Duration {
	return w.between(0, oneOf(w.random, 10*time.Second, 2*time.Minute, 10*time.Minute, 10*time.Minute, 45*time.Minute))
}

// faultLength returns how long a fault lasts.
func (w *world) faultLength() time.Duration {
	return w.between(time.Second, oneOf(w.random, 10*time.Second, 5*time.Minute, 20*time.Minute, 20*time.Minute, 2*time.Hour))
}

// someProjects returns one project or all, and says which.
func (w *world) someProjects() (projects []*project, names string) {
	if chance(w.random, 40) {
		return w.projects, "all projects"
	}
	p := w.anyProject()
	return []*project{p}, p.name
}

func (w *world) anyProject() *project {
	return oneOf(w.random, w.projects...)
}

// randomFor returns a source of its own for a part that the receiver's goroutines call,
// so that their order changes nothing else.
func (w *world) randomFor(index int, part uint64) *rand.Rand {
	return rand.New(rand.NewPCG(w.seed, part<<8+uint64(index)))
}

func (w *world) projectNamed(name string) *project {
	i := slices.IndexFunc(w.projects, func(p *project) bool { return p.name == name })
	if i < 0 {
		panic(fmt.Sprintf("a record of the unknown project %q", name))
	}
	return w.projects[i]
}
