package owncalls

import (
	"math"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Ledger holds one project's credits, oldest first. Its zero value is empty.
type Ledger struct {
	entries  []entry
	revision uint64
}

type entry struct {
	Credit
	// call is set while the call is under way.
	call Ticket
	// ripe credits may cover rows of the reply in hand. A call's row shows only in a
	// later reply, so until then its credit cannot hide another's.
	ripe bool
}

// Ticket stands for a call that is under way.
type Ticket uint64

// Begin records a call that is about to be made, and cannot be logged after until.
// Saved before the request leaves, the credit outlives a crash.
func (l *Ledger) Begin(method Method, sent, until time.Time) Ticket {
	l.revision++
	ticket := Ticket(l.revision)
	l.entries = append(l.entries, entry{Credit: Credit{Method: method, Calls: 1, Doubtful: true, Sent: sent, Until: until}, call: ticket})
	return ticket
}

// Logged ends a call that REDCap logged between two minutes.
func (l *Ledger) Logged(call Ticket, first, last wallclock.Minute) {
	l.end(call, func(c *Credit) {
		*c = Credit{Method: c.Method, First: min(first, last), Last: max(first, last), Calls: c.Calls}
	})
}

// Failed ends a call that REDCap may have logged between two times.
func (l *Ledger) Failed(call Ticket, sent, until time.Time) {
	l.end(call, func(c *Credit) { c.Sent, c.Until = sent, until })
}

// NeverLogged ends a call that has no row.
func (l *Ledger) NeverLogged(call Ticket) {
	l.end(call, func(c *Credit) { c.Calls = 0 })
}

func (l *Ledger) end(call Ticket, change func(*Credit)) {
	l.revision++
	if i := slices.IndexFunc(l.entries, func(e entry) bool { return e.call == call }); i >= 0 {
		change(&l.entries[i].Credit)
		if l.entries[i].call = 0; l.entries[i].Calls == 0 {
			l.entries = slices.Delete(l.entries, i, i+1)
		}
	}
}

// Place gives minutes to the credits that lack them.
func (l *Ledger) Place(minuteOf func(time.Time) wallclock.Minute) {
	for i := range l.entries {
		if c := &l.entries[i].Credit; !c.Sent.IsZero() {
			// The clocks may be put back in between.
			first, last := minuteOf(c.Sent), minuteOf(c.Until)
			c.First, c.Last, c.Sent, c.Until = min(first, last), max(first, last), time.Time{}, time.Time{}
		}
	}
}

// ReadAgain records that rows which were accounted for will come once more.
func (l *Ledger) ReadAgain(first, last wallclock.Minute) {
	l.revision++
	l.entries = append(l.entries, entry{Credit: Credit{Method: Any, First: first, Last: last, Calls: math.MaxInt32, Doubtful: true}})
}

// Ripen is called before a request for rows: its reply may show every call so far.
func (l *Ledger) Ripen() {
	kept := l.entries[:0]
	for _, e := range l.entries {
		e.ripe = true
		// A backfill makes thousands of calls before it reaches their rows.
		if n := len(kept) - 1; n >= 0 && !e.Doubtful && !kept[n].Doubtful && e.Method == kept[n].Method && e.First == kept[n].First && e.Last == kept[n].Last {
			kept[n].Calls += e.Calls
		} else {
			kept = append(kept, e)
		}
	}
	l.entries = kept
}

// Draft returns a copy to account with while the rows' batch may still be refused.
func (l *Ledger) Draft() *Ledger {
	return &Ledger{entries: slices.Clone(l.entries)}
}

// Account judges a row of the token's user, and uses up the call that covers it. minute
// is its stamp on the credits' clock, give or take leeway.
func (l *Ledger) Account(row *logrow.Row, minute, leeway wallclock.Minute) Verdict {
	use := func(method Method, doubtful bool, within wallclock.Minute) bool {
		for i := range l.entries {
			if e := &l.entries[i]; e.ripe && e.Method == method && e.Doubtful == doubtful && e.near(minute, within) {
				e.Calls--
				l.revision++
				return true
			}
		}
		return false
	}
	switch method := MethodOf(row); {
	case method == "":
		if MayBeEvents(row) && (use(Events, false, leeway) || use(Events, true, leeway)) {
			return MaybeOwn
		}
	case use(method, false, 0):
		return Own
	case use(method, true, leeway), use(Any, true, 0):
		return MaybeOwn
	case use(method, false, leeway+Stray):
		return Own
	}
	return Foreign
}

// Expire drops the credits that are used up, or whose minutes will not be read again.
func (l *Ledger) Expire(leeway wallclock.Minute, stillRead func(first, last wallclock.Minute) bool) {
	l.entries = slices.DeleteFunc(l.entries, func(e entry) bool {
		return e.call == 0 && e.Sent.IsZero() && (e.Calls == 0 || !stillRead(e.First-leeway-Stray, e.Last+leeway+Stray))
	})
}

// Credits returns what to save.
func (l *Ledger) Credits() (credits []Credit) {
	for _, e := range l.entries {
		if e.Calls > 0 {
			credits = append(credits, e.Credit)
		}
	}
	return credits
}

// Revision tells whether there is something new to save.
func (l *Ledger) Revision() uint64 {
	return l.revision
}

// Restore adds saved credits.
func (l *Ledger) Restore(credits []Credit) {
	for i, credit := range credits {
		l.entries = slices.Insert(l.entries, i, entry{Credit: credit})
	}
}
