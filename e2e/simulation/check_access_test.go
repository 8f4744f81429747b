package simulation

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
)

// act is an edit of a user, and what they held after it.
type act struct {
	by, user string
	after    holdings
}

// accessTruth is who held what in a project, and what has been reported of it.
type accessTruth struct {
	acts []act
	// diary is the present name of the form that gets renamed, and forms numbers the new names.
	diary string
	forms int
	// hidden is set if the token cannot see these users.
	hidden bool

	// reported has each user's rights as of their newest record.
	reported map[string]*reportedRights
	uids     map[string]bool
	// selfGrantOwed is set from a self-grant that the receiver can see until its alert.
	selfGrantOwed bool
	// unsure is set once something has happened after which a change may name nobody, and
	// mayHaveDropped once a record about access may have been dropped.
	unsure, mayHaveDropped bool
	// mayStartAnew is set if a reading may have been a first again, which reports no removal.
	mayStartAnew bool
	// restored is set once the receiver's state has been restored from a backup.
	restored bool
	// awaitsDaily is set if only the daily records are sure to show what the users hold.
	awaitsDaily bool
}

type reportedRights struct {
	rights []string
	at     time.Time
	// acts is the least number of acts that the record's reading came after.
	acts int
}

func newAccessTruth(hidden bool) accessTruth {
	return accessTruth{diary: "diary", hidden: hidden, reported: map[string]*reportedRights{}, uids: map[string]bool{}}
}

func (a *accessTruth) record(by, user string, after holdings) {
	a.acts = append(a.acts, act{by, user, after})
}

func (a *accessTruth) now(user string) (h holdings) {
	for _, act := range a.acts {
		if act.user == user {
			h = act.after
		}
	}
	return h
}

// forgetReports is for a receiver that compares with an older reading, or with none.
func (a *accessTruth) forgetReports() {
	a.unsure, a.mayStartAnew = true, true
	for _, r := range a.reported {
		r.acts, r.at = 0, time.Time{}
	}
}

// watched are the rights that follow from holdings, sorted.
var watched = []string{"all_records", "api_export", "export_identifiers", "member"}

func (h holdings) list() (rights []string) {
	for i, held := range []bool{!h.grouped, h.apiExport, h.identifiers, true} {
		if held && h.member {
			rights = append(rights, watched[i])
		}
	}
	return rights
}

func watchedIn(e rig.Entry, key string) (rights []string) {
	for _, right := range watched {
		if strings.Contains(e.Text(key), `"`+right+`"`) {
			rights = append(rights, right)
		}
	}
	return rights
}

func minus(a, b []string) []string {
	return slices.DeleteFunc(slices.Clone(a), func(right string) bool { return slices.Contains(b, right) })
}

func (w *world) checkAccess(p *project, e rig.Entry) {
	a, user := &p.access, e.Text("redcap.target_user")
	if user == rig.ServiceAccount {
		return
	}
	var own []act
	for _, act := range a.acts {
		if act.user == user {
			own = append(own, act)
		}
	}
	rights := watchedIn(e, "redcap.rights")
	if !slices.ContainsFunc(own, func(act act) bool { return slices.Equal(act.after.list(), rights) }) {
		w.journal.violate(accessIsTrue, "%s: %s never held %s", p.name, user, rights)
	}
	if a.reported[user] == nil {
		a.reported[user] = &reportedRights{}
	}
	last, at := a.reported[user], e.Timestamp().AsTime()
	newest := !at.Before(last.at)
	if w.clockSetBack && at.Sub(last.at).Abs() <= w.setBackBy && !at.After(w.setBackFrom) && !last.at.After(w.setBackFrom) {
		// Only their arrival orders them, and a record that was refused or restored arrives late.
		newest, a.awaitsDaily = !a.uids[e.UID()] || last.at.IsZero(), a.awaitsDaily || p.rows.mayHaveGaps || a.restored
	}
	if e.Text("redcap.operation") == "access.change" && !a.uids[e.UID()] {
		since := 0
		if newest && !a.unsure {
			since = last.acts
		}
		last.acts = max(last.acts, w.checkChange(p, e, own, since))
	}
	if a.uids[e.UID()] = true; newest {
		last.rights, last.at = rights, at
	}
}

// checkChange looks for a run of a user's acts, from since on, that makes just this
// change. It returns the index of the earliest act with which such a run can end.
func (w *world) checkChange(p *project, e rig.Entry, acts []act, since int) (end int) {
	rights, gained, lost := watchedIn(e, "redcap.rights"), watchedIn(e, "redcap.rights_gained"), watchedIn(e, "redcap.rights_lost")
	author, isTrue := e.Text("user.name"), false
	for to := since + 1; to < len(acts); to++ {
		for from := since; from < to; from++ {
			before, after := acts[from].after.list(), acts[to].after.list()
			if !slices.Equal(after, rights) || !slices.Equal(minus(after, before), gained) || !slices.Equal(minus(before, after), lost) {
				continue
			}
			if !isTrue {
				isTrue, end = true, to
			}
			turned := slices.Concat(gained, lost)
			if slices.Contains(turned, "member") {
				turned = []string{"member"} // All the rest comes or goes with that.
			}
			if author == "" || p.past.rowsErasedWidely || madeAll(acts[from:to+1], author, turned) {
				return end
			}
		}
	}
	if isTrue {
		w.journal.violate(noInnocentNamed, "%s: %s", p.name, e.Body().Str())
	} else {
		w.journal.violate(accessIsTrue, "%s: no edits make %s", p.name, e.Body().Str())
	}
	return end
}

// madeAll reports whether the author made an act after the first, and turned each of the rights.
func madeAll(acts []act, author string, rights []string) bool {
	acted := false
	for i := 1; i < len(acts); i++ {
		if before, after := acts[i-1].after.list(), acts[i].after.list(); acts[i].by == author {
			acted, rights = true, minus(minus(rights, minus(after, before)), minus(before, after))
		}
	}
	return acted && len(rights) == 0
}

// outdated returns a user whose newest record does not show what they hold now.
func (a *accessTruth) outdated(watching bool) *debt {
	if !watching || a.hidden || a.mayHaveDropped {
		return nil
	}
	for _, user := range append([]string{insider}, members...) {
		var reported []string
		if r := a.reported[user]; r != nil {
			reported = r.rights
		}
		if held := a.now(user).list(); !slices.Equal(held, reported) && (held != nil || !a.mayStartAnew) {
			owed := &debt{checker: jobsCatchUp, text: fmt.Sprintf("%s holds %s, but the newest record says %s", user, held, reported)}
			// A restored state sees no change in a user who is back at what it knew.
			if a.awaitsDaily || a.restored && a.timesHeld(user, held) > 1 {
				owed.extraTime = day
			}
			return owed
		}
	}
	return nil
}

func (a *accessTruth) timesHeld(user string, rights []string) (times int) {
	for _, act := range a.acts {
		if act.user == user && slices.Equal(act.after.list(), rights) {
			times++
		}
	}
	return times
}
