// Package access reports who holds which rights in a project, and who changed them.
//
// The log says that a user was updated, but not how, so the users are read and
// compared. Every reading comes between a reply of the log and its shipping: the rows
// in hand are then older than the reading and say who acted, and their exports can be
// flagged with what it found. docs/access.md describes the result.
package access

import (
	"context"
	"encoding/binary"
	"hash/crc32"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/emit"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/logstate"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	// dailySpread is the part of a day in which daily readings fall due. It leaves
	// time for one that is held up to be made on the same day.
	dailySpread = 20 * wallclock.Hour
	// filteredAge is how long a reading lasts where a filter hides the rows that outdate it.
	filteredAge = time.Hour
	// patience is how long the first reading waits for the log to catch up. One made
	// in a backlog cannot tell the entries of its own minute from history.
	patience = time.Minute
	// These bound the wait after failed readings.
	firstRetry, longestRetry = 30 * time.Second, time.Hour
)

// Scheduler keeps the routine readings of all projects to a share of the request limit, so
// that the log keeps its delay.
type Scheduler interface {
	AllowRoutine(requests int) bool
}

// Watcher is a [ship.Flagger] and a follow.Previewer for one project.
type Watcher struct {
	project   *project.Project
	scheduler Scheduler
	stored    *logstate.Value[state]
	outbox    outbox
	trouble   *health.Trouble
	// slot is the time of day of the project's daily reading.
	slot wallclock.Minute

	// state belongs to the log last previewed, and the rest starts afresh with it.
	state *state
	run
}

// run is what a Watcher does not save.
type run struct {
	started   time.Time
	firstSeen wallclock.Minute
	// readAt is zero if a reading is owed.
	readAt      time.Time
	retry       schedule.Retry
	confined    bool
	lastReading readingTime
}

// readingTime places a reading in the log.
type readingTime struct {
	began, ended wallclock.Minute
	// earlierRows counts the rows about the dictionary, stamped from began on, that were in the log
	// before this reading. One more than that must be the row of the reading's own last call.
	earlierRows int
}

// New returns a Watcher that keeps its state in the project's store.
func New(p *project.Project, sender *emit.Sender, scheduler Scheduler) *Watcher {
	w := &Watcher{
		project: p, scheduler: scheduler, stored: newStored(p),
		slot: wallclock.Minute(crc32.ChecksumIEEE([]byte(p.Settings.Name))) % dailySpread,
		trouble: health.NewTrouble(p.Logger,
			"Cannot read the project's users; the log ships all the same, and changes of access are reported once they can be read",
			"Recovered: the project's users can be read again"),
	}
	w.outbox = newOutbox(p, sender, w.stored)
	return w
}

func newStored(p *project.Project) *logstate.Value[state] {
	return logstate.New[state](p.Store, "access", p.Logger)
}

// Preview reads the users if these entries or the time call for it. If that finds a change,
// it asks for the log again, since only a reply that holds the reading's own calls is known
// to hold the rows of everyone who could have made the change.
func (w *Watcher) Preview(ctx context.Context, cargo *ship.Cargo, fresh []cursor.Entry, open bool) (readAgain bool, _ error) {
	s, err := w.stored.Load(ctx, cargo.Log)
	if err != nil {
		return false, err
	}
	if s != w.state {
		w.state, w.run = s, run{started: time.Now(), firstSeen: cargo.Now}
	}
	log := w.scan(cargo, fresh, open)
	s.forget(cargo.From)
	s.note(log)
	news := s.noteMove(cargo.MovedFrom) || len(log.rows) > 0
	w.stored.Touch(news)
	calledFor := len(s.Clues) > 0 && (news || w.retry.Failures() == 0)
	didRead := (calledFor || w.routineDue(log) && w.scheduler.AllowRoutine(requestsPerReading)) && w.read(ctx, cargo, log)
	log.completeBefore = w.completeBefore(cargo, fresh, didRead)
	// After the clock was set back, a row from before does not show until the clock is at its
	// stamp again. That may take weeks, so no report waits for it.
	clockUnsure := !w.project.Server.Clock.Known() || cargo.Horizon <= cargo.SetBackFrom
	log.partial = cargo.Filters != api.Filters{} || cargo.Horizon == 0 || s.Latest.Confined != "" || clockUnsure
	w.stored.Touch(s.settle(log))
	if s.begun() && log.asked > s.Exporters.answered(log.end) {
		// Saved first, so that these exports get the same flags after a crash.
		s.Exporters.Asked = log.asked
		w.stored.Touch(true)
		if err := w.project.Store.Save(ctx); err != nil {
			return false, err
		}
	}
	oldest := cargo.From
	if len(fresh) > 0 {
		oldest = fresh[0].Minute
	} else if open {
		oldest = cargo.Now
	}
	return didRead && open && s.holdsReports(), w.outbox.sendAheadOf(ctx, s, oldest)
}

// completeBefore says which readings of the users can be explained by now. If a reading ended
// before the minute that it returns, every row that was written before that reading has been
// seen. didRead is set if the last reading came after this reply.
func (w *Watcher) completeBefore(cargo *ship.Cargo, fresh []cursor.Entry, didRead bool) wallclock.Minute {
	server, last := w.project.Server, &w.lastReading
	byStamps := server.Calendar.Settled(cargo.Horizon, server.Clock.Leeway())
	// The dictionary is a reading's last call.
	rows := 0
	for i := len(fresh) - 1; i >= 0 && fresh[i].Minute >= last.began && last.began != 0; i-- {
		if row := fresh[i].Row; owncalls.MethodOf(row) == owncalls.Dictionary && w.project.MayBeOwn(row) {
			rows++
		}
	}
	if didRead {
		last.earlierRows = rows
	}
	// Where the clock shows the same minutes twice, an earlier row does not show until the
	// clock is back at its stamp.
	if rows > last.earlierRows && !server.Calendar.MayRepeat(last.began) {
		return max(byStamps, last.ended+1)
	}
	return byStamps
}

// Shipped sends the reports that had to wait for a backlog.
func (w *Watcher) Shipped(ctx context.Context, open bool) error {
	if !open {
		return nil
	}
	return w.outbox.sendAll(ctx, w.state)
}

// scan finds the clues in a reply. It does not parse the history in a backfill.
func (w *Watcher) scan(cargo *ship.Cargo, fresh []cursor.Entry, open bool) *stretch {
	log := &stretch{begin: placeOf(cargo.Now, 0), end: placeOf(cargo.Now, 0), open: open, now: cargo.Now, leastNow: cargo.Now}
	if _, measured := w.project.Server.Clock.Offset(); !measured {
		log.leastNow = w.project.Server.Clock.LeastWallAt(time.Now())
	}
	// In an hour that the clock repeats, a later row can have an earlier stamp.
	log.leastNow = w.project.Server.Calendar.Settled(log.leastNow, 0)
	floor := w.state.Floor
	if !w.state.begun() {
		floor = w.firstSeen
	}
	// The rows of a gap are not shown here, so they could say anything. One in the present
	// minute becomes a new clue when that minute ends.
	for _, gap := range cargo.Gaps {
		if gap.End > max(cargo.From, floor) {
			id := uint64(min(gap.End, cargo.Now)) //nolint:gosec // A minute is positive.
			log.rows = append(log.rows, clueRow{anyoneAnything, id, placeOf(gap.End-1, 0)})
		}
	}
	if len(fresh) == 0 {
		return log
	}
	last := &fresh[len(fresh)-1]
	log.begin, log.end = placeOf(fresh[0].Minute, fresh[0].Sequence), max(log.end, placeOf(last.Minute, last.Sequence+1))
	parser := w.project.NewParser()
	for i := range fresh {
		entry := &fresh[i]
		if entry.Minute < floor {
			continue
		}
		parsed := parser.Parse(entry.Row)
		if listsNoFields(parsed) {
			log.asked = placeOf(entry.Minute, entry.Sequence+1)
		}
		if c, found := clueIn(parsed); found {
			log.rows = append(log.rows, clueRowOf(c, entry))
		}
	}
	return log
}

// routineDue reports whether a reading is wanted that no new row calls for.
func (w *Watcher) routineDue(log *stretch) bool {
	s := w.state
	switch {
	case w.retry.Waiting(), !log.open && time.Since(w.started) < patience:
		return false
	case w.readAt.IsZero(), s.owes(w.day(log.now)), s.Latest.lapsedBy(log.now):
		return true
	}
	return w.project.Settings.Filters != api.Filters{} && (log.asked != 0 && log.open || time.Since(w.readAt) >= filteredAge)
}

func (w *Watcher) day(now wallclock.Minute) int64 {
	return int64((now - w.slot) / wallclock.Day)
}

// read makes a reading, and reports whether it worked. A failure changes nothing but the
// time of the next.
func (w *Watcher) read(ctx context.Context, cargo *ship.Cargo, log *stretch) bool {
	p, s, began := w.project, w.state, w.project.Now()
	next, err := read(ctx, p, &s.Latest, p.Settings.ServiceAccount, log.now)
	// A busy server sends a bad reply now and then, and the exports in hand cannot wait.
	passing := w.retry.Failures() == 0 && health.ReasonOf(err) == health.Reason(api.Malformed)
	if passing || err == nil && next.designChangedMeanwhile(&s.Latest) {
		next, err = read(ctx, p, &s.Latest, p.Settings.ServiceAccount, log.now)
	}
	now := time.Now()
	if err != nil {
		w.readAt = time.Time{}
		w.retry.Fail(p.Backoff.Between(firstRetry, longestRetry))
		if ctx.Err() == nil {
			w.trouble.Report(err)
		}
		return false
	}
	w.trouble.Clear()
	if next.Confined != "" && !w.confined {
		p.Logger.Warn("The token's user is in a data access group, so only that group's users are watched; take it out of the group")
	}
	w.readAt, w.confined = now, next.Confined != ""
	w.retry.Reset()
	w.lastReading = readingTime{began: began, ended: p.Now()}
	w.stored.Touch(s.advance(next, log, occasion{at: p.Server.Clock.At(now), minute: w.lastReading.ended, day: w.day(log.now), hash: cargo.Hasher.Text}))
	return true
}

// Flag sets redcap.export.identifiers_possible, and takes up the clues that no preview has seen.
func (w *Watcher) Flag(_ context.Context, cargo *ship.Cargo, parsed *audit.Entry, parcel *ship.Parcel) {
	if listsNoFields(parsed) {
		s := w.stored.Of(cargo.Log)
		parcel.Record.IdentifiersPossible = s != nil && s.Exporters.held(parsed.User, placeOf(parcel.Minute, parcel.Sequence))
		return
	}
	if cargo.Previewed || cargo.Resend != 0 {
		return
	}
	c, found := clueIn(parsed)
	if !found {
		return
	}
	w.readAt = time.Time{}
	// An entry that is shipped ahead of the position will not be in the next preview either.
	if s := w.stored.Of(cargo.Log); s != nil && parcel.Minute >= cargo.From {
		s.note(&stretch{rows: []clueRow{clueRowOf(c, parcel.Entry)}})
		w.stored.Touch(true)
	}
}

func clueRowOf(c clue, entry *cursor.Entry) clueRow {
	return clueRow{c, binary.BigEndian.Uint64(entry.UID[:]), placeOf(entry.Minute, entry.Sequence)}
}

func listsNoFields(e *audit.Entry) bool {
	return e.Operation == audit.DataExport && len(e.Fields)+len(e.UnknownFields) == 0
}
