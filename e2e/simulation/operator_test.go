package simulation

import (
	"fmt"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// operator is the collector's side of the world.
type operator struct {
	running bool
	// starts counts the times that the collector was started.
	starts int
	// firstStart is zero until the receiver has run.
	firstStart time.Time
	// highestLimit is the highest requests_per_minute that has been in force.
	highestLimit int
	// changing is set while a setting waits to be undone, and moving while the server moves.
	changing, moving bool
	diskFull         int
	tokens           int
}

func (w *world) start() {
	if w.running {
		return
	}
	w.configure()
	w.running, w.highestLimit = true, max(w.highestLimit, w.config.requestsPerMinute)
	w.starts++
	if w.firstStart.IsZero() {
		w.firstStart = time.Now()
	}
	troubleFor(0, w.projects...)
	for _, p := range w.projects {
		p.calls.doubt(5 * time.Minute)
		p.requests.restart()
	}
	w.journal.detail("start")
	w.unlocked(w.rig.Start)
}

func (w *world) stop() {
	w.end(w.rig.Stop)
}

func (w *world) end(how func()) {
	w.running = false
	for _, p := range w.projects {
		p.calls.doubt(0)
	}
	w.unlocked(how)
}

// reload applies a change. While the collector is down, the change waits for its start.
func (w *world) reload(change func()) {
	running := w.running
	w.stop()
	change()
	if running {
		w.start()
	}
}

var operatorEvents = []event{
	{2, (*world).stopForAWhile},
	{2, (*world).crash},
	{1, (*world).reloadUnchanged},
	{2, (*world).backUpAndRestore},
	{1, (*world).rotateToken},
	{1, (*world).moveServer},
	{3, (*world).changeSetting},
	{1, (*world).fillDisk},
}

func (w *world) stopForAWhile() {
	if !w.running {
		return
	}
	w.stop()
	if chance(w.random, 25) {
		d := w.between(day, 21*day)
		w.journal.note("the collector is stopped for %s", d)
		// Days without a delivered row leave the recheck's reach, and others may outlive log_retention.
		w.forgetBaselines()
		for range 4 {
			w.work()
			w.pass(d / 4)
		}
		w.start()
		return
	}
	w.stayDown("the collector is stopped")
}

func (w *world) stayDown(what string) {
	d := w.between(0, oneOf(w.random, 10*time.Second, 5*time.Minute, time.Hour))
	troubleFor(d, w.projects...)
	w.lasting(d, what, w.start)
}

func (w *world) crash() {
	if w.running {
		w.crashed = true
		w.end(w.rig.Crash)
		w.stayDown("the collector has crashed")
	}
}

func (w *world) reloadUnchanged() {
	w.journal.note("reload")
	w.reload(func() {})
}

// backUpAndRestore copies the storage now, and puts the copy back later.
func (w *world) backUpAndRestore() {
	backup, _ := w.rig.Storage.Snapshot()
	var lookups []lookupTruth
	for _, p := range w.projects {
		lookups = append(lookups, p.rows.lookupTruth)
	}
	setForward := w.timesSetForward
	w.journal.note("the state is backed up")
	w.after(w.between(time.Minute, 2*time.Hour), func() {
		w.journal.note("the state is restored")
		w.reload(func() {
			w.replaceStorage(backup)
			w.stateRestores++
			w.forgetBaselines()
			w.forwardForgotten = w.forwardForgotten || w.timesSetForward > setForward
			for i, p := range w.projects {
				p.rows.rescoped = p.rows.rescoped || p.rows.moved && p.past.mayLookLikeAnotherLog()
				p.rows.restore(lookups[i])
				p.calls.mayBeUnaccounted, p.calls.rereads = true, p.calls.rereads+1
				p.access.forgetReports()
				p.access.restored = true
				p.calls.setBackUnseen = p.calls.setBackUnseen || w.clockSetBack && (p.rows.sweeps == 0 || w.forwardForgotten)
			}
		})
	})
}

func (w *world) replaceStorage(values map[string][]byte) {
	w.rig.Restore(values)
	w.rig.Storage.Latency = storageLatency
	w.rig.Storage.Failing.Store(w.diskFull > 0)
}

func (w *world) rotateToken() {
	p := w.anyProject()
	w.journal.note("%s gets a new token", p.name)
	w.tokens++
	rotate := func() {
		next := simulator.Token(1000 + w.tokens)
		for _, s := range w.all {
			p.in(s).RotateToken(next)
		}
		w.setToken(p, next)
		// Without hash_key, the token keys the uids.
		if w.config.hashKey == "" || w.intended.hashKey == "" || w.changing {
			p.rows.allowNewUIDs()
			p.rows.keyChanging = true
			w.forgetBaselines()
		}
		p.calls.mayBeUnaccounted = true
		p.calls.doubt(recoveryTime + 2*w.config.idle)
		troubleFor(0, p)
	}
	if p.tokenFile != "" {
		rotate()
	} else {
		w.reload(rotate)
	}
}

// moveServer copies REDCap to a new address. The copy may lack the last edits, and users
// may go there before the collector does, while some still work at the old address.
func (w *world) moveServer() {
	if w.moving {
		return
	}
	w.moving = true
	w.forgetBaselines()
	copied := w.addServer(w.live.Copy())
	untilUsersMove := w.between(0, oneOf(w.random, time.Second, 10*time.Minute))
	untilEndpointMoves := w.between(0, oneOf(w.random, time.Second, 40*time.Minute, 40*time.Minute, 4*time.Hour))
	w.journal.note("the server is copied; users move after %s, and endpoint %s later", untilUsersMove, untilEndpointMoves)
	troubleFor(untilUsersMove+untilEndpointMoves, w.projects...)
	minute := w.live.Now().Truncate(time.Minute)
	showsTheLastDays := func(row simulator.Row) bool {
		return row.At.Before(minute) && minute.Sub(row.At) < 2*day-5*time.Hour && copied.Now().Sub(row.At) > w.lag()
	}
	for range w.random.IntN(3) {
		w.writeLostRow()
	}
	w.pass(untilUsersMove)
	abandoned := w.live
	w.live = copied
	w.work()
	if chance(w.random, 40) {
		w.after(w.between(0, untilEndpointMoves+time.Second)/2, func() {
			live := w.live
			w.live = abandoned
			w.writeLostRow()
			w.live = live
		})
	}
	for _, p := range w.projects {
		p.access.unsure = true
	}
	w.after(untilEndpointMoves, func() {
		w.journal.detail("endpoint moves")
		w.reload(func() { w.endpoint, w.moving = copied, false })
		for _, p := range w.projects {
			p.calls.mayBeUnaccounted, p.calls.rereads = true, p.calls.rereads+1
			p.calls.doubt(recoveryTime) // The calls that the copy lacks are like failed ones.
			looksOld := !slices.ContainsFunc(p.in(copied).Rows(), showsTheLastDays)
			p.rows.noteMove(looksOld || p.past.mayLookLikeAnotherLog())
			// A log that is not recognised gets new uids, and its users are stated anew.
			p.access.mayStartAnew = p.access.mayStartAnew || p.rows.uidChanges > 0
		}
	})
}

func (w *world) writeLostRow() {
	p := w.anyProject()
	p.rows.lose(w.writeUpdate(p, simulator.Row{}))
}

func (w *world) changeSetting() {
	if w.changing {
		return
	}
	s, changed := oneOf(w.random, allSettings...), w.intended
	for range 10 {
		if changed == w.intended {
			s.draw(&changed, w.random, w.began.Location())
		}
	}
	w.changing = true
	w.switchTo(changed)
	w.lasting(w.faultLength(), fmt.Sprintf("%s is changed: %s", s.key, changed), func() {
		w.switchTo(w.intended)
		w.changing = false
	})
}

func (w *world) switchTo(next configuration) {
	previous := w.config
	w.reload(func() {
		w.config = next
		w.noteOtherSettings(previous, next)
		for _, p := range w.projects {
			p.calls.mayBeUnaccounted, p.calls.rereads = true, p.calls.rereads+1
			refiltered := next.filtersOf(p) != previous.filtersOf(p)
			p.rows.refiltered, p.rows.newFilterUnread = p.rows.refiltered || refiltered, p.rows.newFilterUnread || refiltered
			if next.hashKey != previous.hashKey || refiltered && p.rows.mayHaveAnotherScope() {
				p.rows.allowNewUIDs()
			}
			if refiltered || next.access != previous.access || next.hashKey != previous.hashKey {
				p.access.forgetReports()
			}
		}
	})
}

func (w *world) noteOtherSettings(previous, next configuration) {
	otherKey := previous.hashKey != next.hashKey
	if otherKey && previous.hashKey != w.intended.hashKey && previous.hashKey != "" {
		w.oldKeys[string(previous.hashKey)] = true
	}
	w.digestsInterrupted = w.digestsInterrupted || otherKey || previous.digests != next.digests
	w.recordsChanged = w.recordsChanged || otherKey || previous.zone != next.zone || previous.hashedIDs != next.hashedIDs ||
		previous.pageViews != next.pageViews || next.hashedIDs && previous.translations != next.translations
	w.retentionChanged = w.retentionChanged || previous.retention != next.retention
	otherRows := previous.filters != next.filters || previous.pageViews != next.pageViews || previous.startAgo != next.startAgo
	if otherKey || otherRows || previous.retention != next.retention {
		w.forgetBaselines()
	}
}

func (w *world) fillDisk() {
	w.diskWasFull = true
	d := w.faultLength()
	troubleFor(d, w.projects...)
	w.diskFull++
	w.rig.Storage.Failing.Store(true)
	w.lasting(d, "the disk is full", func() {
		w.diskFull--
		w.rig.Storage.Failing.Store(w.diskFull > 0)
	})
}
