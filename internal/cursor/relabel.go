package cursor

import (
	"slices"
	"strings"

	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// REDCap renders a row's action when the log is read, so renaming an event, an
// upgrade or a change of language alters rows that were delivered, and an upgrade adds
// keys. A row's uid covers all of that, so such a row is recognised by what stays.

// Core is a keyed hash of a row's user, details and record. Zero is unknown. A renamed
// record's rows are sent again: without the id, a late row could pass for one of them.
type Core uint32

// CoreOf returns a row's Core.
func CoreOf(row *logrow.Row, hasher *keyed.Hasher) Core {
	stable := logrow.Row{Username: row.Username, Details: row.Details}
	// A word without a digit may be no id, and change with the language.
	if id := subjectOf(row.Action); strings.ContainsAny(id, "0123456789") {
		stable.Action = id
	}
	digest := hasher.Row(&stable)
	return max(Core(digest.Fingerprint()>>32), 1)
}

// subjectOf returns the last word outside brackets, which is the id in a record's row.
func subjectOf(action string) string {
	depth, end := 0, -1
	for i := len(action) - 1; i >= 0; i-- {
		switch c := action[i]; {
		case end >= 0 && c == ' ':
			return action[i+1 : end]
		case c == ')':
			depth++
		case c == '(':
			depth--
		case end < 0 && depth <= 0 && c > ' ':
			end = i + 1
		}
	}
	return action[:max(end, 0)]
}

// withoutRelabelled removes from a minute's fresh entries those that stand in for
// delivered rows which the reply lacks.
func withoutRelabelled(fresh []Entry, tally *Tally, counts map[uint64]count, hasher *keyed.Hasher) []Entry {
	lacking := map[Core]int{}
	for i, fingerprint := range tally.Fingerprints {
		if n := counts[fingerprint]; n.seen < n.delivered {
			counts[fingerprint] = count{delivered: n.delivered - 1, seen: n.seen}
			lacking[tally.Cores[i]]++
		}
	}
	if len(lacking) == 0 {
		return fresh
	}
	return slices.DeleteFunc(fresh, func(e Entry) bool {
		core := CoreOf(e.Row, hasher)
		lacking[core]--
		return lacking[core] >= 0
	})
}

// Holds reports whether a reply has all the rows of a minute that a tally lists.
func Holds(reply *Reply, minute wallclock.Minute, tally *Tally, calendar *wallclock.Calendar, hasher *keyed.Hasher) bool {
	w := MinuteWindow(minute, false)
	fresh := func(tallies map[wallclock.Minute]*Tally) int {
		return len(New(Position{From: minute, Tallies: tallies}, calendar, 0).Sift(w, reply, hasher).Fresh)
	}
	return fresh(nil)-fresh(map[wallclock.Minute]*Tally{minute: tally}) == len(tally.Fingerprints)
}
