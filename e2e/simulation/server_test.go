package simulation

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"sync/atomic"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// server is a REDCap at an address.
type server struct {
	*simulator.Server
	host string
}

// servers is REDCap's side of the world.
type servers struct {
	all []*server
	// live is where users work, and endpoint where the receiver asks. They differ during a move.
	live, endpoint *server
	faults         []*serverFault
	// replica is nil while the database keeps up.
	replica *replica
	// clockSetBack is set once the server's clock has been set back, and setBackFrom is the
	// latest that it had shown before.
	clockSetBack bool
	setBackFrom  time.Time
	// setBackBy is the sum of those steps.
	setBackBy time.Duration
	// forwardForgotten is set once a state has been restored from before the clock was set
	// forward. To that state, setting it back looks like less of a step forward.
	timesSetForward  int
	forwardForgotten bool
	// highestStamp is the latest minute that the server's clock has shown.
	highestStamp string
}

// serverFault strikes some requests of some projects.
type serverFault struct {
	projects []*project
	strike   func(*project, simulator.Request) simulator.Fault
}

// replica is a database that falls behind, stays there, and catches up.
type replica struct {
	began, recovers time.Time
	most            time.Duration
	// The lag grows and shrinks by these shares of the time that passes.
	growth, recovery float64
}

// ports keeps the runs of one process apart, as the request limit is kept by host and port.
// They begin above 80 and 443, which count as the same.
var ports atomic.Int64

func (w *world) addServer(s *simulator.Server) *server {
	added := &server{Server: s, host: fmt.Sprintf("redcap-%d.test:%d", len(w.all), 1024+ports.Add(1))}
	w.all = append(w.all, added)
	s.SetLag(w.lag)
	s.SetFaults(w.chooseFault)
	return added
}

// roundTrip is the network. No two projects' requests take the same time, so that their
// goroutines never race for the order.
func (w *world) roundTrip(request *http.Request) (*http.Response, error) {
	body, _ := io.ReadAll(request.Body)
	form, _ := url.ParseQuery(string(body))
	request.Body = io.NopCloser(bytes.NewReader(body))
	w.mu.Lock()
	target := w.all[slices.IndexFunc(w.all, func(s *server) bool { return s.host == request.URL.Host })]
	latency := 20 * time.Millisecond
	if p := w.projectWithToken(form.Get("token")); p != nil {
		latency += time.Duration(p.serverLuck.Int64N(int64(200 * time.Millisecond)))
	}
	w.mu.Unlock()
	select {
	case <-time.After(latency):
	case <-request.Context().Done():
		return nil, request.Context().Err()
	}
	return target.RoundTrip(request)
}

func (w *world) projectWithToken(token string) *project {
	if i := slices.IndexFunc(w.projects, func(p *project) bool { return p.token == token }); i >= 0 {
		return w.projects[i]
	}
	return nil
}

// chooseFault runs under the server's lock, which the story takes only while the
// receiver's goroutines wait.
func (w *world) chooseFault(request simulator.Request) (fault simulator.Fault) {
	w.mu.Lock()
	defer w.mu.Unlock()
	p := w.projectWithToken(request.Form.Get("token"))
	for _, f := range w.faults {
		// A slow server can fail as well.
		if (fault == "" || fault == simulator.Slow) && slices.Contains(f.projects, p) {
			fault = cmp.Or(f.strike(p, request), fault)
		}
	}
	w.journal.detail("%s asks for %s %s %s..%s %s %s", p.name, request.Content, request.Form.Get("logtype"),
		request.Form.Get("beginTime"), request.Form.Get("endTime"), request.Format, fault)
	failed := fault != "" && fault != simulator.Slow
	if failed {
		w.countFailure(p, request.Form.Get("logtype") == "page_view")
	}
	w.noteFirstPosition(p, request)
	p.rows.noteRequest(request, failed, w.lag() == 0 && w.config.filtersOf(p) == w.intended.filtersOf(p))
	if fault != "" {
		p.calls.doubt(recoveryTime + 2*w.config.idle)
	}
	if fault == simulator.Banned {
		troubleFor(0, w.projects...)
		// The other projects wait too, so their back-off makes no headway.
		for _, other := range w.projects {
			if other != p {
				other.requests.steadyFrom = time.Now()
			}
		}
	}
	return fault
}

func (w *world) addFault(d time.Duration, what string, f *serverFault) {
	w.faults = append(w.faults, f)
	w.lasting(d, what, func() { w.faults = slices.DeleteFunc(w.faults, func(other *serverFault) bool { return other == f }) })
}

// lag returns how far the database is behind. The server calls it while the story waits.
func (w *world) lag() time.Duration {
	r := w.replica
	if r == nil {
		return 0
	}
	now := time.Now()
	if !now.After(r.recovers) {
		return min(r.most, time.Duration(r.growth*float64(now.Sub(r.began))))
	}
	reached := min(r.most, time.Duration(r.growth*float64(r.recovers.Sub(r.began))))
	return max(reached-time.Duration(r.recovery*float64(now.Sub(r.recovers))), 0)
}

var serverEvents = []event{
	{4, (*world).outage},
	{1, (*world).completeProject},
	{2, (*world).flakyNode},
	{1, (*world).slowReplies},
	{1, (*world).smallServer},
	{1, (*world).unexportableStretch},
	{3, (*world).fallBehind},
	{1, (*world).setClock},
}

func (w *world) outage() {
	w.failAll(oneOf(w.random, simulator.Faults...), w.faultLength())
}

func (w *world) completeProject() {
	w.failAll(simulator.Offline, w.between(time.Hour, 6*time.Hour))
}

func (w *world) failAll(fault simulator.Fault, d time.Duration) {
	projects, names := w.someProjects()
	troubleFor(d, projects...)
	if fault != simulator.Slow {
		w.expectSteadyFailure(projects, d)
	}
	w.addFault(d, fmt.Sprintf("every request of %s meets %s", names, fault),
		&serverFault{projects, func(*project, simulator.Request) simulator.Fault { return fault }})
}

func (w *world) flakyNode() {
	projects, names := w.someProjects()
	fault, nodes, d := oneOf(w.random, simulator.Faults...), 2+w.random.IntN(3), w.faultLength()
	troubleFor(d, projects...)
	mayLeaveGaps(projects...)
	w.addFault(d, fmt.Sprintf("one in %d requests of %s meets %s", nodes, names, fault),
		&serverFault{projects, func(p *project, _ simulator.Request) simulator.Fault {
			if p.serverLuck.IntN(nodes) == 0 {
				return fault
			}
			return ""
		}})
}

// slowReplies are no trouble: the log must keep coming.
func (w *world) slowReplies() {
	p, logType := w.anyProject(), oneOf(w.random, "", "page_view")
	w.addFault(w.faultLength(), fmt.Sprintf("%s answers slowly for the log type %q", p.name, logType),
		&serverFault{[]*project{p}, func(_ *project, request simulator.Request) simulator.Fault {
			if request.Form.Get("logtype") == logType {
				return simulator.Slow
			}
			return ""
		}})
}

func (w *world) smallServer() {
	projects, names := w.someProjects()
	most, d := 8+w.random.IntN(60), w.faultLength()
	fault := oneOf(w.random, simulator.GatewayTimeout, simulator.OutOfMemory, simulator.Hang)
	troubleFor(d, projects...)
	mayLeaveGaps(projects...)
	w.addFault(d, fmt.Sprintf("more than %d rows of %s meet %s", most, names, fault),
		&serverFault{projects, func(_ *project, request simulator.Request) simulator.Fault {
			if request.Size() > most {
				return fault
			}
			return ""
		}})
}

// unexportableStretch holds up only its own rows. It is recent, or lies where a first
// start or a long stop will meet it.
func (w *world) unexportableStretch() {
	p, length := w.anyProject(), w.between(time.Second, oneOf(w.random, time.Minute, time.Hour, 3*day))
	last := w.live.Now().Add(-w.between(0, oneOf(w.random, 3*time.Minute, 12*time.Hour, 20*day)))
	first, fault := last.Add(-length), oneOf(w.random, simulator.GatewayTimeout, simulator.OutOfMemory, simulator.Empty)
	from, to := min(first.Format(stampLayout), last.Format(stampLayout)), max(first.Format(stampLayout), last.Format(stampLayout))
	troubleFor(0, p)
	mayLeaveGaps(p)
	w.addFault(w.between(10*time.Minute, 2*time.Hour), fmt.Sprintf("%s meets %s from %s to %s", p.name, fault, from, to),
		&serverFault{[]*project{p}, func(_ *project, request simulator.Request) simulator.Fault {
			end := request.Form.Get("endTime")
			if request.Content == "log" && request.Form.Get("beginTime") <= to && (end == "" || end > from) {
				return fault
			}
			return ""
		}})
}

// failOver is the growth of a lag that is there at once, as when requests go to a replica that was behind. It takes back rows that have shown.
const failOver = 1e4

func (w *world) fallBehind() {
	// A clock that was set back hides a lag, as both make the newest rows look old.
	if w.replica != nil || w.clockSetBack {
		return
	}
	d := w.between(5*time.Minute, 3*time.Hour)
	r := &replica{
		began: time.Now(), recovers: time.Now().Add(d), most: w.between(time.Second, oneOf(w.random, 4*time.Minute, time.Hour, 3*time.Hour)),
		growth: oneOf(w.random, 1, 1, 0.5, 0.1, failOver), recovery: oneOf(w.random, 1e6, 1e6, 5, 1),
	}
	// The rows that a run begins with have only just been written.
	if r.growth == failOver && w.live.Now().Sub(w.began) < r.most+20*time.Minute {
		r.growth = 1
	}
	w.replica, w.lagged, w.failedOver = r, true, w.failedOver || r.growth == failOver
	w.journal.note("the database falls behind at %v times the clock's pace, by %s at most, and after %s catches up at %v", r.growth, r.most, d, r.recovery)
	d += time.Duration(float64(r.most)/r.recovery) + time.Second
	troubleFor(d, w.projects...)
	if r.growth == failOver {
		// It can pass for a clock that is set back, and what is then read again is not covered.
		for _, p := range w.projects {
			p.calls.mayBeUnaccounted = true
			p.calls.doubt(recoveryTime)
			// A gap that is tried before the next poll has shown the lag is closed by an empty reply.
			for _, row := range p.rows.waiting {
				row.needsRecheck = row.needsRecheck || p.rows.mayHaveGaps
			}
		}
	}
	w.after(d, func() { w.replica = nil })
}

// setClock is an administrator's correction. A clock that goes back and forth unseen
// leaves no trace, so after going back it only goes back.
func (w *world) setClock() {
	if w.replica != nil || slices.ContainsFunc(w.projects, func(p *project) bool { return p.rows.awaitsLateRow() }) {
		return
	}
	jump := w.between(time.Second, 20*time.Minute)
	if w.clockSetBack || chance(w.random, 50) {
		w.setBackBy += jump
		jump, w.clockSetBack = -jump, true
		if now := w.live.Now(); now.After(w.setBackFrom) {
			w.setBackFrom = now
		}
	} else {
		w.timesSetForward++
	}
	w.journal.note("the server's clock is set by %s", jump)
	w.rig.Ahead.Add(int64(jump))
	troubleFor(jump.Abs(), w.projects...)
	for _, p := range w.projects {
		p.calls.mayBeUnaccounted = true
		p.calls.setBackUnseen = p.calls.setBackUnseen || jump < 0 && (p.rows.sweeps == 0 && p.rows.asked || w.forwardForgotten)
		p.calls.doubt(recoveryTime + jump.Abs() + 2*w.config.idle)
		p.access.unsure = true
		// The first start is put on the clock as the receiver first finds it.
		if late := w.live.Now(); jump > 0 && p.rows.sweeps == 0 && p.rows.lateStart.Before(late) {
			p.rows.lateStart = late
		}
		if jump > 0 && p.rows.pageViewSweeps == 0 {
			p.rows.latePageViews = w.live.Now()
		}
		// A clock that goes back past start_at stamps new rows before it.
		if start := w.live.Now().Add(-jump); jump < 0 && w.intended.startAgo+time.Since(w.firstStart) < time.Minute-jump && p.rows.lateStart.Before(start) {
			p.rows.lateStart = start
		}
	}
}

// endLastingFaults mends the rows that REDCap could not export.
func (w *world) endLastingFaults() {
	for _, s := range w.all {
		for _, p := range w.projects {
			if stored := p.in(s); stored != nil {
				stored.Rewrite(func(row simulator.Row) bool { return row.Unreadable != nil }, func(row *simulator.Row) { row.Unreadable = nil })
			}
		}
	}
	w.refusals = nil
}
