package simulation

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// promptly is how long a row may take while nothing holds its project up, idle polls apart.
const promptly = 30 * time.Minute

// pageView is the number of every page view, as none of its text leaves.
const pageView = -1

var noFilters = api.Filters{}

// rowKey is what a row and its redacted record have in common. Twins share it.
type rowKey struct {
	user, stamp string
	number      int
}

const stampLayout = "2006-01-02 15:04"

func keyOf(e rig.Entry, zone *time.Location) rowKey {
	number, _ := strconv.Atoi(e.Text("redcap.instance") + e.Text("redcap.export.report"))
	if e.Text("redcap.operation") == "page.view" {
		number = pageView
	}
	return rowKey{e.Text("user.name"), e.Timestamp().AsTime().In(zone).Format(stampLayout), number}
}

type writtenRow struct {
	simulator.Row
	key     rowKey
	written time.Time
	// required is set if the intended configuration asks for the row, and lost if no server has it any more.
	required, lost bool
	// needsRecheck is set if the row showed too late for the polls to find it.
	needsRecheck bool
	// prompt is set while nothing has happened that may hold the row up.
	prompt bool
	// imported is set if a script has written it with an old stamp, and tampered once an insider has picked it.
	imported, tampered bool
	// mustFire is the rule for which the row is a misdeed.
	mustFire string
}

// rowGroup is the rows with one key, and the records that have arrived for them.
type rowGroup struct {
	rows []*writtenRow
	uids map[string]bool
	// recent has the uids since they were last allowed to change, for each wording of the action.
	recent  map[string]map[string]bool
	excused bool
	// acknowledged is when a record was first accepted under the intended settings.
	acknowledged time.Time
	// changed is set once REDCap has rewritten or erased a row, and forms counts how often that may have given it another uid.
	changed bool
	forms   int
}

func (g *rowGroup) complete() bool {
	owed := 0
	for _, row := range g.rows {
		if row.required && !row.lost {
			owed++
		}
	}
	return g.excused || len(g.uids) >= owed
}

// lookupTruth is what the server has shown the receiver of a project. It goes back with a
// restored state.
type lookupTruth struct {
	// identified is set once the server has said which project this is.
	identified bool
	// asked is set once the receiver has asked for the log or the project.
	asked bool
	// currentReplies counts the replies of the log that came without lag.
	currentReplies int
	// sweeps counts the requests for the log that show that the receiver has a position.
	sweeps int
	// pageViewSweeps does so for the page views, which have a position of their own.
	pageViewSweeps int
}

// rowTruth is what was written in a project, and what has arrived of it.
type rowTruth struct {
	lookupTruth
	numbers int
	groups  map[rowKey]*rowGroup
	// waiting has the rows that have yet to arrive, oldest first.
	waiting []*writtenRow
	all     []*writtenRow
	keys    map[string]rowKey
	// lateStart, if set, is the latest that the position may begin, for a documented reason.
	// latePageViews is the same for the page views alone.
	lateStart, latePageViews time.Time
	// uidChanges counts the times that uids were allowed to change.
	uidChanges int
	// keyChanging is set from a new token that keys the uids until its first request. Rows that were
	// read before may still be delivered under the old key.
	keyChanging bool
	// These are set once that has happened (relabelled: on one of two servers), and mayHaveGaps once anything
	// has that could leave a gap.
	lookupFailed, moved, refiltered, relabelled, mayHaveGaps bool
	// newFilterUnread is set from a change of the filter until the log is read under it.
	newFilterUnread bool
	// rescoped is set once the project may have got a position with other uids.
	rescoped bool
}

func newRowTruth() rowTruth {
	return rowTruth{numbers: 1, groups: map[rowKey]*rowGroup{}, keys: map[string]rowKey{}}
}

func (r *rowTruth) nextNumber() int {
	r.numbers++
	return r.numbers
}

func (w *world) expect(p *project, row simulator.Row, number int) *writtenRow {
	written := &writtenRow{Row: row, key: rowKey{row.Username, row.At.Format(stampLayout), number}, written: time.Now()}
	// Before the first start, start_at decides. The minutes around it could go either way.
	afterStart := !w.firstStart.IsZero() || w.live.Now().Sub(row.At) < w.intended.startAgo-3*time.Hour
	written.required = afterStart && w.intended.asksFor(p, row)
	written.needsRecheck = row.Late > 4*time.Minute
	written.prompt = w.running && row.Late == 0 && row.Unreadable == nil && !w.changing
	r := &p.rows
	// A minute that the clock shows again may already be a gap.
	written.prompt = written.prompt && (!r.mayHaveGaps || written.key.stamp >= w.highestStamp)
	if r.groups[written.key] == nil {
		r.groups[written.key] = &rowGroup{uids: map[string]bool{}, recent: map[string]map[string]bool{}}
	}
	r.groups[written.key].rows = append(r.groups[written.key].rows, written)
	r.waiting, r.all = append(r.waiting, written), append(r.all, written)
	return written
}

// asksFor applies the filters as REDCap's documentation describes them.
func (c configuration) asksFor(p *project, row simulator.Row) bool {
	f := c.filtersOf(p)
	if p.inGroup && row.DAG != 1 || f.User != "" && f.User != row.Username {
		return false
	}
	if row.Action == "Page View" {
		return c.hasPageViews(p)
	}
	action := map[string]string{"record": "Update record", "export": "Data export", "manage": "Manage/Design", "user": "Update user"}[f.LogType]
	return strings.HasPrefix(row.Action, action) && (f.Record == "" || f.Record == row.Record) && (f.DAG == "" || f.DAG == strconv.Itoa(row.DAG))
}

// watchRows notes which rows a lag hides, and checks that the others do not take long.
func (w *world) watchRows(p *project) {
	r, now := &p.rows, time.Now()
	r.waiting = slices.DeleteFunc(r.waiting, func(row *writtenRow) bool { return !row.required || row.lost || r.groups[row.key].complete() })
	// Only a receiver that has seen its own calls can tell that the database lags.
	noticesLag := w.intended.showsOwnCalls(p) && r.currentReplies >= 5 && w.config.showsOwnCalls(p)
	p.access.awaitsDaily = p.access.awaitsDaily || w.lag() > 3*time.Minute && (!noticesLag || w.moving)
	for _, row := range r.waiting {
		age := now.Sub(row.written)
		hiddenByLag := w.replica != nil && age > 3*time.Minute && age < w.lag()+row.Late+time.Minute
		hiddenAtMove := w.moving && w.lag()+row.Late > 0
		row.needsRecheck = row.needsRecheck || hiddenByLag && (!noticesLag || row.Late > 0) || hiddenAtMove
		beyondRechecks := w.intended.recheck == 0 || age > 6*day
		if row.imported {
			beyondRechecks = !w.isRechecked(p, row)
		}
		if row.needsRecheck && beyondRechecks || row.At.Before(r.lateStart) || row.key.number == pageView && row.At.Before(r.latePageViews) {
			row.required = false
		}
		if r.moved && r.uidChanges > 0 && r.hasLostLookalike(row) {
			row.required = false
		}
		// Once the clocks have gone back, REDCap shows a row only when they reach its stamp again.
		stampedAhead := row.key.stamp > w.live.Now().Format(stampLayout)
		row.prompt = row.prompt && !stampedAhead && row.required && w.running && row.written.After(p.troubleUntil)
		if row.prompt && age > promptly+w.config.idle {
			w.journal.violate(rowsArriveSoon, "%s: %v has not arrived after %s", p.name, row.key, age)
		}
	}
}

// hasLostLookalike reports whether a row passes, under a new key, for one that only the old server has.
func (r *rowTruth) hasLostLookalike(row *writtenRow) bool {
	return slices.ContainsFunc(r.all, func(other *writtenRow) bool {
		return other.lost && other.key.user == row.key.user && other.key.stamp == row.key.stamp
	})
}

// lose is for a row that has been erased, or that only a server has that is being left.
func (r *rowTruth) lose(row *writtenRow) {
	row.lost = true
}

func (r *rowTruth) giveAllAnotherForm() {
	for _, g := range r.groups {
		g.changed, g.forms = true, g.forms+1
	}
}

// giveChangedAnotherForm is for a restore. A row that returns to an earlier form may be a late twin of that form.
func (r *rowTruth) giveChangedAnotherForm() {
	for _, g := range r.groups {
		if g.changed {
			g.forms++
		}
	}
}

func (w *world) checkRow(p *project, e rig.Entry) {
	r, key, uid := &p.rows, keyOf(e, w.config.zone), e.UID()
	if earlier, repeat := r.keys[uid]; repeat && earlier != key {
		w.journal.violate(uidsStay, "%s: %v and %v share a uid", p.name, earlier, key)
	}
	r.keys[uid] = key
	g := r.groups[key]
	if g == nil {
		return
	}
	action := e.Text("redcap.action")
	if g.recent[action] == nil {
		g.recent[action] = map[string]bool{}
	}
	g.uids[uid], g.recent[action][uid] = true, true
	if uids := len(g.recent[action]); uids > len(g.rows)*(1+g.forms) {
		w.journal.violate(uidsStay, "%s: %v has %d rows but %d uids", p.name, key, len(g.rows), uids)
	}
}

func (r *rowTruth) missing(recheckInterval time.Duration) *debt {
	for _, row := range r.waiting {
		if row.required && !row.lost && !r.groups[row.key].complete() {
			return &debt{checker: rowsArrive, text: fmt.Sprintf("%v has not arrived", row.key), extraTime: recheckInterval}
		}
	}
	return nil
}

// excuse allows the loss of a record that the back end has refused for itself, under drop.
func (r *rowTruth) excuse(key rowKey) {
	if g := r.groups[key]; g != nil {
		g.excused = true
	}
}

// allowNewUIDs is for the documented cases in which a repeat has another uid.
func (r *rowTruth) allowNewUIDs() {
	r.uidChanges++
	for _, g := range r.groups {
		clear(g.recent)
	}
}

func (r *rowTruth) noteRequest(request simulator.Request, failed, current bool) {
	if r.keyChanging {
		r.keyChanging = false
		r.allowNewUIDs()
	}
	if request.Content == "log" && request.Form.Get("logtype") != "manage" && request.Form.Get("logtype") != "page_view" {
		r.sweeps++
		r.newFilterUnread = r.newFilterUnread && failed
	}
	switch {
	case request.Form.Get("logtype") == "page_view":
		r.pageViewSweeps++
	case request.Content == "project":
		r.identified, r.lookupFailed = r.identified || !failed, r.lookupFailed || failed
		lostItsPosition := r.sweeps == 0 && len(r.keys) > 0
		if failed && (r.newFilterUnread || lostItsPosition) {
			r.rescoped = true
			r.allowNewUIDs()
		}
	case request.Content == "log" && request.Form.Get("logtype") == "" && request.Form.Get("endTime") == "" && !failed && current:
		r.currentReplies++
	}
}

// noteFirstPosition looks at a request that may come before the project has a position.
func (w *world) noteFirstPosition(p *project, request simulator.Request) {
	r, now := &p.rows, w.rig.Server.Now()
	// A relative start_at goes by timezone alone if the token's own calls do not show at first.
	byWrongZone := w.config.zone != w.began.Location() && (p.inGroup || w.lag() > 0 || now.Before(w.setBackFrom) && r.asked)
	if byWrongZone && r.pageViewSweeps == 0 && request.Form.Get("logtype") == "page_view" {
		r.latePageViews = now.Add(16 * time.Hour)
	}
	switch {
	case r.sweeps > 0 || request.Content != "log" && request.Content != "project":
	case byWrongZone:
		r.lateStart, p.access.awaitsDaily = now.Add(16*time.Hour), true
	// A start counts as the first only if it lasted until the project had its turn.
	case (w.config.startAgo != w.intended.startAgo || !r.asked && w.starts > 1) && r.lateStart.Before(now):
		r.lateStart = now
	}
	r.asked = r.asked || request.Content == "log" || request.Content == "project"
}

// mayHaveAnotherScope reports whether a new position could give the same rows other uids.
func (r *rowTruth) mayHaveAnotherScope() bool {
	return r.lookupFailed || r.moved
}

// noteMove is told whether the copy has no row of the days before it was made, as an old copy would.
func (r *rowTruth) noteMove(looksOld bool) {
	r.moved = true
	if looksOld || r.lookupFailed || r.refiltered || r.relabelled || !r.identified {
		r.rescoped = true
		r.allowNewUIDs()
	}
}

func (r *rowTruth) restore(then lookupTruth) {
	lacksPosition := then.sweeps == 0 || then.pageViewSweeps == 0 && r.pageViewSweeps > 0
	r.lookupTruth = then
	if r.rescoped || r.lookupFailed || r.moved && (r.refiltered || r.relabelled || !then.identified || lacksPosition) {
		r.rescoped = true
		r.allowNewUIDs()
	}
}

func (r *rowTruth) awaitsLateRow() bool {
	return slices.ContainsFunc(r.waiting, func(row *writtenRow) bool { return row.Late > 0 })
}

func mayLeaveGaps(projects ...*project) {
	for _, p := range projects {
		p.rows.mayHaveGaps = true
	}
}
