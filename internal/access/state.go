package access

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// maxClues bounds what piles up while the users cannot be read.
const maxClues = 1000

// state is all that is known of one project's access. It does no I/O and is stored
// as it is, so its JSON names cannot change.
type state struct {
	Latest snapshot `json:"latest"`
	// Day is the number of the last day for which the users were stated.
	Day int64 `json:"day"`
	// Changes counts those found, so that one made twice gets two uids.
	Changes int `json:"changes"`
	// Reports have yet to be shipped, oldest first.
	Reports   []*report `json:"reports,omitempty"`
	Exporters timeline  `json:"exporters"`

	// Clues are newer than Latest, and so call for a reading.
	Clues []clue `json:"clues,omitempty"`
	// Noted has the rows that have served as clues and may be read again.
	Noted map[uint64]wallclock.Minute `json:"noted,omitempty"`
	// AheadTo is set from a reading during a backlog until the log has caught up.
	// Rows from before that minute are already in Latest, and those from before
	// Floor can explain nothing either.
	AheadTo wallclock.Minute `json:"ahead_to,omitzero"`
	Floor   wallclock.Minute `json:"floor,omitzero"`
	// MovedFrom is the address before the last move that Clues allow for.
	MovedFrom string `json:"moved_from,omitempty"`
}

// report is an access.change, or without Change an access.state.
type report struct {
	UID string    `json:"uid"`
	At  time.Time `json:"at"`
	// Minute is At on the server's wall clock, to compare with entries.
	Minute wallclock.Minute `json:"minute"`

	User       string   `json:"user"`
	Role       string   `json:"role,omitempty"`
	Group      string   `json:"group,omitempty"`
	Expiration string   `json:"expiration,omitempty"`
	Rights     []string `json:"rights,omitempty"`
	Change     *change  `json:"change,omitempty"`
	// Held is set while the log may yet show who made the change, and Waited once a
	// reply that was complete up to the reading has not shown it.
	Held   bool `json:"held,omitempty"`
	Waited bool `json:"waited,omitempty"`

	// refused is set if the pipeline has refused it for good, and sent once it needs no sending.
	refused, sent bool
}

// stretch is a reply of the log, none of which has been shipped.
type stretch struct {
	// Its new entries lie from begin to before end.
	begin, end place
	rows       []clueRow
	// asked is just after its last export that lists no fields, or zero.
	asked place
	// open is set if it reaches the present, which is now on the server's clock.
	open bool
	now  wallclock.Minute
	// leastNow is the least that the server's clock can show. It is before now while the offset
	// of the stamps has not been measured.
	leastNow wallclock.Minute
	// partial is set if the token cannot see every row that could explain a change, or the
	// server's clock is unknown. Otherwise the log so far has them all for each reading that
	// ended before completeBefore.
	partial        bool
	completeBefore wallclock.Minute
}

type clueRow struct {
	clue
	id uint64
	at place
}

func (s *state) begun() bool {
	return len(s.Latest.Users) > 0
}

// note takes in a stretch's clues, and removes from it those that an earlier try has had.
func (s *state) note(log *stretch) {
	log.rows = slices.DeleteFunc(log.rows, func(row clueRow) bool { return s.Noted[row.id] != 0 })
	for i := range log.rows {
		row := &log.rows[i]
		if s.Noted == nil {
			s.Noted = map[uint64]wallclock.Minute{}
		}
		s.Noted[row.id] = row.at.minute()
		s.weighForHeld(&row.clue)
		switch {
		case row.at.minute() < s.AheadTo, slices.Contains(s.Clues, row.clue):
		case len(s.Clues) < maxClues:
			s.Clues = append(s.Clues, row.clue)
		default:
			s.Clues[0] = anyoneAnything
		}
	}
}

// noteMove allows for a copy of the server that lacks some edits, and so has other rights
// without any row to explain them. It reports whether there has been a move.
func (s *state) noteMove(movedFrom string) (moved bool) {
	if movedFrom == s.MovedFrom {
		return false
	}
	s.MovedFrom, s.Clues = movedFrom, []clue{anyoneAnything}
	s.weighForHeld(&anyoneAnything)
	return true
}

func (s *state) weighForHeld(c *clue) {
	for _, r := range s.Reports {
		if r.Held {
			r.weigh(c)
		}
	}
}

func (s *state) holdsReports() bool {
	return slices.ContainsFunc(s.Reports, func(r *report) bool { return r.Held })
}

// forget drops the rows from before a minute, which will not be read again.
func (s *state) forget(before wallclock.Minute) {
	maps.DeleteFunc(s.Noted, func(_ uint64, minute wallclock.Minute) bool { return minute < before })
}

// occasion is when a reading was made, and how its reports get their uids.
type occasion struct {
	at     time.Time
	minute wallclock.Minute
	day    int64
	hash   func(text string) string
}

// advance moves on to a snapshot that was made after log was read. It reports
// whether there is anything to save.
func (s *state) advance(next *snapshot, log *stretch, on occasion) (changed bool) {
	previous, first, daily := &s.Latest, !s.begun(), s.owes(on.day)
	changed = daily || len(s.Clues) > 0 || !log.open || !next.equal(previous)
	after := log.end
	if !log.open {
		after, s.AheadTo = placeOf(log.now+1, 0), log.leastNow
	}
	if first {
		s.Exporters.Since, s.Floor = after, s.AheadTo
	}
	for i := range next.Users {
		is := &next.Users[i]
		if is.Hidden {
			continue
		}
		was := previous.find(is.Name)
		if was != nil || !first && (previous.Confined == "" || previous.Confined == is.GroupID) {
			s.reportChange(next, is, compare(previous, next, was, is), on)
		} else { // Not added, only seen for the first time.
			s.Exporters.set(is.Name, slices.Contains(next.rightsOf(is), exportIdentifiers), after)
		}
		// A back end that refuses these must not make them pile up, a day at a time.
		if was == nil || daily && !s.owesStateOf(is.Name) {
			r := s.report(next, is, on)
			r.UID = on.hash(fmt.Sprintf("access.state %d %d %s", on.day, s.Changes, r.content()))
		}
	}
	for i := range previous.Users {
		if was := &previous.Users[i]; next.find(was.Name) == nil {
			s.reportChange(next, &user{Name: was.Name, Expired: true}, compare(previous, next, was, nil), on)
		}
	}
	s.Latest, s.Clues = *next, nil
	if daily {
		s.Day = on.day
	}
	return changed
}

func (s *state) owesStateOf(name string) bool {
	return slices.ContainsFunc(s.Reports, func(r *report) bool { return r.refused && r.Change == nil && r.User == name })
}

// owes reports whether the users have yet to be stated for a day. The day before
// comes round again when summer time ends.
func (s *state) owes(day int64) bool {
	return day != s.Day && day != s.Day-1
}

func (s *state) reportChange(next *snapshot, u *user, c *change, on occasion) {
	if c == nil {
		return
	}
	s.Changes++
	r := s.report(next, u, on)
	r.Change, r.Held = c, true
	r.UID = on.hash(fmt.Sprintf("access.change %d %d %s %q %q %q", s.Exporters.Since, s.Changes, r.content(), c.Gained, c.Lost, c.Forms))
	for i := range s.Clues {
		r.weigh(&s.Clues[i])
	}
}

func (s *state) report(next *snapshot, u *user, on occasion) *report {
	r := &report{At: on.at.UTC(), Minute: on.minute, User: u.Name, Role: u.Role, Group: u.Group, Expiration: u.Expiration, Rights: next.rightsOf(u)}
	s.Reports = append(s.Reports, r)
	return r
}

func (r *report) content() string {
	return fmt.Sprintf("%q %q %q %q %q", r.User, r.Role, r.Group, r.Expiration, r.Rights)
}

// settle dates the held changes by a stretch, and lets go of those that the log has
// no more to say about. It reports whether there is anything to save.
func (s *state) settle(log *stretch) (changed bool) {
	for _, r := range s.Reports {
		if !r.Held {
			continue
		}
		holds := slices.Contains(s.Latest.rightsOf(s.Latest.find(r.User)), exportIdentifiers)
		if at, known := r.tookEffect(log, holds); known {
			changed = s.Exporters.set(r.User, holds, max(at, s.Exporters.answered(log.end))) || changed
		}
		if log.open {
			changed = r.release(log) || changed
		}
	}
	if log.open && s.AheadTo != 0 {
		s.AheadTo, s.Floor, changed = 0, 0, true
	}
	return changed
}

// release lets go of a held change once the log can say no more about who made it. It
// reports whether there is anything to save.
func (r *report) release(log *stretch) (changed bool) {
	blame := &r.Change.Blame
	clockCorrected := r.Minute > log.now+2*wallclock.Hour
	switch {
	case log.partial, clockCorrected:
		blame.Several = true // One candidate of several may look like the only one.
	case blame.Several, r.Waited, r.Change.Aspects == ofLapse:
	case r.Minute >= log.completeBefore:
		return false
	case r.Change.awaitsRow():
		r.Waited = true // REDCap writes the row a moment after it has made the change.
		return true
	}
	r.Held = false
	return true
}

// tookEffect places the gain or loss of a right. Where the rows leave a choice, it
// takes the longest time that the right may have been held.
func (r *report) tookEffect(log *stretch, gained bool) (at place, known bool) {
	for i := range log.rows {
		if row := &log.rows[i]; row.explains(r)&^ofGroup != 0 && (!gained || !known) {
			at, known = row.at, true
		}
	}
	switch {
	case known:
		return at, true
	case r.Change.Blame.Explained&^ofGroup != 0:
		return log.begin, true // Its row has been shipped.
	case gained:
		return log.begin, log.open
	}
	return log.end, log.open
}
