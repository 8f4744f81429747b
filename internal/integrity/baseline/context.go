package baseline

import (
	"cmp"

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
	// lastPossibleRename has each record's latest row that may have given it its id.
	lastPossibleRename map[uint32]wallclock.Minute
	// wordings has those of the rows that read as they were delivered.
	wordings map[uint32]bool
	// asDelivered has the uid of each row that has lost its details and was delivered like that.
	asDelivered map[uint64]bool

	// knownRows counts the known rows that are no calls, and inOtherWords those of them whose wording has changed.
	knownRows, inOtherWords int
	callsInOtherWords       bool
}

// recordInArm is a record's subject and its arm. A record can be renamed or deleted in one arm alone.
type recordInArm struct {
	subject uint32
	arm     int
}

func newReadingContext(days []day, rows []Row) readingContext {
	c := readingContext{
		unchanged: map[recordInArm]wallclock.Minute{}, withValues: map[recordInArm]wallclock.Minute{},
		lastPossibleRename: map[uint32]wallclock.Minute{}, wordings: map[uint32]bool{}, asDelivered: map[uint64]bool{},
	}
	for _, d := range days {
		if d.summary == nil {
			c.noteEntries(d, rows)
		} else {
			c.noteSummary(d, rows)
		}
	}
	for i := range rows {
		if rows[i].mayBeRename {
			c.lastPossibleRename[rows[i].subject] = rows[i].Minute
		}
	}
	return c
}

func (c *readingContext) noteEntries(d day, rows []Row) {
	known := make(map[uint64]flags, len(d.entries))
	for i := range d.entries {
		if e := &d.entries[i]; !e.flags.has(retired | gone) {
			known[e.uid] = e.flags
			c.knownRows += countIf(!e.flags.has(call))
		}
	}
	for _, row := range pointersTo(rowsIn(rows, wallclock.Span{Begin: d.begin, End: d.begin + wallclock.Day})) {
		// A late row may have been put there after the cause.
		if delivery, isUnchanged := known[row.uid]; isUnchanged && !delivery.has(late) {
			c.noteUnchanged(row)
		}
	}
}

// noteSummary goes by the parts that are unchanged. In any other, a row may be a late one.
func (c *readingContext) noteSummary(d day, rows []Row) {
	for at := d.begin; at < d.begin+wallclock.Day; at += partLength {
		part, now := d.summary.partAt(at), pointersTo(rowsIn(rows, wallclock.Span{Begin: at, End: at + partLength}))
		c.knownRows += part.size() - part.calls
		if seen := part.summaryOf(now); seen.rows == part.rows && seen.uids == part.uids {
			for _, row := range now {
				// The calls have no sum of uids, so they may be in other words all the same.
				if !row.flags.has(call) {
					c.noteUnchanged(row)
				}
			}
		}
	}
}

func (c *readingContext) noteUnchanged(row *Row) {
	c.wordings[row.wording] = true
	key := recordInArm{row.subject, row.arm}
	if row.flags.has(changesData) {
		c.oldestData, c.unchanged[key] = cmp.Or(c.oldestData, row.Minute), cmp.Or(c.unchanged[key], row.Minute)
	}
	if row.flags.has(removed) {
		c.asDelivered[row.uid] = true
	} else if row.flags.has(changesData) {
		c.withValues[key] = cmp.Or(c.withValues[key], row.Minute)
	}
}

// fewestReworded rows must agree before they count as a change of REDCap's wording. One or two could
// be an export that someone has disguised.
const fewestReworded = 3

func (c *readingContext) showsRewording() bool {
	return c.callsInOtherWords || c.inOtherWords >= fewestReworded && 2*c.inOtherWords >= c.knownRows
}
