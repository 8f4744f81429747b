package baseline

import (
	"cmp"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// readingContext is what a whole reading shows. A cause is believed only if all of its known effect
// is there, and these are the rows that could show that it is not.
type readingContext struct {
	// oldestData is the stamp of the oldest delivered row that changes data and is still there, or zero.
	oldestData wallclock.Minute
	// unchanged has, for each record, the oldest row that changes its data and reads as it was
	// delivered. withValues leaves out the rows that have lost their details.
	unchanged, withValues map[recordInArm]wallclock.Minute
	// lastUpdate has each record's latest update.
	lastUpdate map[uint32]wallclock.Minute
	// wordings has those of the rows that read as they were delivered.
	wordings map[uint32]bool
	// asDelivered has the uid of each row that has lost its details and was delivered like that.
	asDelivered map[uint64]bool

	// others counts the known rows that are no calls, and reworded those of them in other words now.
	others, reworded int
	callsReworded    bool
}

// recordInArm is a record's subject and its arm. A record can be renamed or deleted in one arm alone.
type recordInArm struct {
	subject uint32
	arm     int
}

// newReadingContext leaves the maps empty unless there will be differences to judge.
func newReadingContext(days []day, rows []Row, toJudge bool) readingContext {
	c := readingContext{
		unchanged: map[recordInArm]wallclock.Minute{}, withValues: map[recordInArm]wallclock.Minute{},
		lastUpdate: map[uint32]wallclock.Minute{}, wordings: map[uint32]bool{}, asDelivered: map[uint64]bool{},
	}
	for _, d := range days {
		if d.summary != nil {
			c.noteSummary(d, rows)
			continue
		}
		if c.oldestData == 0 || toJudge {
			c.noteEntries(d, rows, toJudge)
		}
	}
	for i := 0; i < len(rows) && toJudge; i++ {
		if rows[i].isUpdate {
			c.lastUpdate[rows[i].subject] = rows[i].Minute
		}
	}
	return c
}

func (c *readingContext) noteEntries(d day, rows []Row, toJudge bool) {
	known := make(map[uint64]flags, len(d.entries))
	for i := range d.entries {
		if e := &d.entries[i]; !e.flags.has(retired | gone) {
			known[e.uid] = e.flags
			c.others += countIf(!e.flags.has(call))
		}
	}
	for _, row := range rowsIn(rows, wallclock.Span{Begin: d.begin, End: d.begin + wallclock.Day}) {
		delivery, isUnchanged := known[row.uid]
		// A late row may have been put there after the cause.
		if !isUnchanged || delivery.has(late) {
			continue
		}
		if row.flags.has(changesData) {
			c.oldestData = cmp.Or(c.oldestData, row.Minute)
		}
		if !toJudge {
			continue
		}
		c.wordings[row.wording] = true
		key := recordInArm{row.subject, row.arm}
		if row.flags.has(changesData) {
			c.unchanged[key] = cmp.Or(c.unchanged[key], row.Minute)
		}
		if row.flags.has(removed) {
			c.asDelivered[row.uid] = true
		} else if row.flags.has(changesData) {
			c.withValues[key] = cmp.Or(c.withValues[key], row.Minute)
		}
	}
}

// noteSummary goes by the parts that have as many rows about records as they had. In any other,
// such a row may be a late one.
func (c *readingContext) noteSummary(d day, rows []Row) {
	for at := d.begin; at < d.begin+wallclock.Day; at += partLength {
		part := d.summary.partAt(at)
		c.others += part.size() - part.calls
		if part.records == 0 || c.oldestData != 0 {
			continue
		}
		now := rowsIn(rows, wallclock.Span{Begin: at, End: at + partLength})
		first := slices.IndexFunc(now, func(r Row) bool { return r.flags.has(changesData) })
		if first >= 0 && part.summaryOf(pointersTo(now)).users == part.users {
			c.oldestData = now[first].Minute
		}
	}
}

// fewestReworded rows must agree before they count as a change of REDCap's wording. One or two could
// be an export that someone has disguised.
const fewestReworded = 3

func (c *readingContext) showsRewording() bool {
	return c.callsReworded || c.reworded >= fewestReworded && 2*c.reworded >= c.others
}
