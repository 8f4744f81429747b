package baseline

import (
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/subset"
)

// A part that has gained rows has other sums, and so would one that has lost a row and gained two.
// To tell them apart, the rows are searched for those that make up the difference.

// lateInPart is what a part has gained.
type lateInPart struct {
	rows []*Row
	// withLookalikes has those, and any others that the part cannot tell from them.
	withLookalikes []*Row
	// searched is false if there were too many choices.
	searched bool
}

// measure makes one number of sums, such that the numbers of rows add up to that of their part.
type measure func(sums) uint64

func byAll(s sums) uint64     { return s.content + uint64(s.uids)<<32 }
func byContent(s sums) uint64 { return s.content }
func byUsers(s sums) uint64   { return uint64(s.users) << 32 }
func byCalls(s sums) uint64   { return uint64(s.callSum) << 32 }

// measures lists those by which the part's rows can be known, the surest first. The later ones
// allow for rows that have been relabelled or emptied too.
func (p *Part) measures() []measure {
	if p.is(oldKeyPart) {
		return []measure{byUsers}
	}
	return []measure{byAll, byContent, byUsers}
}

// findLate takes all the rows of the part's stretch, and the part that they make.
func (p *Part) findLate(all []*Row, seen *Part) lateInPart {
	late := lateInPart{searched: true}
	calls := slices.DeleteFunc(slices.Clone(all), func(row *Row) bool { return !p.countsAsCall(&row.Entry) })
	if len(calls) > p.calls {
		p.findMore(&late, calls, len(calls)-p.calls, byCalls, seen)
	}
	rows, more := without(all, calls), seen.rows-p.rows
	if p.is(format1Part) && seen.calls == p.calls {
		rows = slices.DeleteFunc(slices.Clone(rows), func(row *Row) bool { return row.flags.has(call) })
	}
	for _, by := range p.measures() {
		if more <= 0 || p.findMore(&late, rows, more, by, seen) {
			break
		}
	}
	return late
}

func (p *Part) valueOf(row *Row, by measure) uint64 {
	return by(p.sumsOf(&row.Entry))
}

// findMore adds to late a number of rows that make up the difference to what is seen, and reports
// whether there are such.
func (p *Part) findMore(late *lateInPart, rows []*Row, count int, by measure, seen *Part) bool {
	sum, areCalls := by(seen.sums)-by(p.sums), len(rows) > 0 && p.countsAsCall(&rows[0].Entry)
	// Rows before the part's first or after its last are surely new.
	var sure, possible []*Row
	for _, row := range rows {
		if at := uint8(row.Minute % partLength); p.size() == 0 || at < p.first || at > p.last { //nolint:gosec // A part has fewer than 256 minutes.
			sure, sum = append(sure, row), sum-p.valueOf(row, by)
		} else {
			possible = append(possible, row)
		}
	}
	picked, searched := p.pick(possible, count-len(sure), by, sum, func(picked []*Row) bool {
		return areCalls || p.summaryOf(slices.Concat(sure, picked)).users == seen.users-p.users
	})
	if picked == nil {
		late.searched = late.searched && searched
		return false
	}
	// Of rows that cannot be told apart, the last ones are taken, as identical rows are numbered in order.
	wanted := map[uint64]int{}
	for _, row := range picked {
		wanted[p.valueOf(row, by)]++
	}
	late.rows, late.withLookalikes = append(late.rows, sure...), append(late.withLookalikes, sure...)
	for _, row := range slices.Backward(possible) {
		value := p.valueOf(row, by)
		left, isAlike := wanted[value]
		if left > 0 {
			late.rows, wanted[value] = append(late.rows, row), left-1
		}
		// Calls that are alike are identical.
		if left > 0 || isAlike && !areCalls {
			late.withLookalikes = append(late.withLookalikes, row)
		}
	}
	return true
}

// pick returns as many of some rows as have a sum and are accepted, or nil. searched is false if
// there were too many choices to try them all.
func (p *Part) pick(rows []*Row, count int, by measure, sum uint64, accept func([]*Row) bool) (picked []*Row, searched bool) {
	if count < 0 || count > len(rows) {
		return nil, true
	}
	values := make([]uint64, len(rows))
	for i, row := range rows {
		values[i] = p.valueOf(row, by)
	}
	try := func(places []int) bool {
		chosen, total := make([]*Row, len(places)), uint64(0)
		for i, place := range places {
			chosen[i], total = rows[place], total+values[place]
		}
		if total == sum && accept(chosen) {
			picked = chosen
		}
		return picked != nil
	}
	if slices.ContainsFunc(likelyChoices(rows, values, count, sum), try) {
		return picked, true
	}
	_, searched = subset.BySum(values, count, sum, try)
	return picked, searched
}

// likelyChoices returns the places of rows that could have come together: one user's, one record's,
// or a run without others between.
func likelyChoices(rows []*Row, values []uint64, count int, sum uint64) (choices [][]int) {
	ofUser, ofSubject := map[uint32][]int{}, map[uint32][]int{}
	places, runSum := make([]int, len(rows)), uint64(0)
	for i, row := range rows {
		places[i], ofUser[row.user], ofSubject[row.subject] = i, append(ofUser[row.user], i), append(ofSubject[row.subject], i)
		if runSum += values[i]; i >= count {
			runSum -= values[i-count]
		}
		if i+1 >= count && runSum == sum && len(choices) == 0 {
			choices = append(choices, places[i+1-count:i+1])
		}
	}
	for _, groups := range []map[uint32][]int{ofUser, ofSubject} {
		for _, group := range groups {
			if len(group) == count {
				choices = append(choices, group)
			}
		}
	}
	return choices
}
