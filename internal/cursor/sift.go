package cursor

import (
	"cmp"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/serverclock"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Reply is a whole, well-formed answer to a Window.
type Reply struct {
	// Rows are newest first.
	Rows []*logrow.Row
	// Size is in bytes.
	Size int64
	// Sent and Received are on the collector's clock; only differences are used.
	Sent, Received time.Time
	// Date is the server's clock, or zero.
	Date time.Time
	// Now is the estimate of the server's wall clock. Later stamps are shipped but
	// prove nothing.
	Now wallclock.Minute
	// Horizon, if not zero, is the newest stamp that the database is known to have. Date
	// then proves nothing beyond it. Lagging is set while it is known to be behind.
	Horizon wallclock.Minute
	Lagging bool
	// Proof is what the rows of other replies have shown of the server's clock.
	Proof serverclock.Proof
	// Change is the latest measurement that has changed the offset of the stamps.
	Change serverclock.Change
	// Spread is how far the clocks that stamp rows differ. It adds to the lookback.
	Spread wallclock.Minute
}

// Entry is a row that has not been delivered.
type Entry struct {
	Row *logrow.Row
	UID keyed.UID
	// Minute and Second are the row's stamp. An Undated row borrows a neighbour's.
	Minute  wallclock.Minute
	Second  int
	Undated bool
	// Sequence is the row's place in its minute, from 1, or 0 if it is Undated.
	Sequence int

	// Owed is for the caller to set, on an entry that it passes over undelivered.
	Owed bool

	fingerprint uint64
}

// Fingerprint is the same for identical rows.
func (e *Entry) Fingerprint() uint64 {
	return e.fingerprint
}

// Read is a sifted reply.
type Read struct {
	// Fresh is what remains to be delivered, oldest first.
	Fresh []Entry

	// owed has the minute of each entry that has been passed over, in order.
	owed           []wallclock.Minute
	window         Window
	size           int64
	hasher         *keyed.Hasher
	keyID          string
	sent, received time.Time
	// shown is the least that the server's wall clock showed, and settled the
	// minute before which this reply is final.
	shown, settled wallclock.Minute
	// until is the last minute that the reply can have rows from.
	until wallclock.Minute
}

// Sift finds the rows of a reply that have not been delivered.
func (c *Cursor) Sift(w Window, reply *Reply, hasher *keyed.Hasher) *Read {
	dated, undated, newest := place(w, reply)
	if !w.Open() && reply.Date.Before(c.position.SetBackFrom) {
		newest = 0 // Only an open window stops at the server's now.
	}
	read := &Read{
		window: w, size: reply.Size, hasher: hasher, keyID: hasher.KeyID(),
		sent: reply.Sent, received: reply.Received,
		shown: c.floor.Shown(reply.Date, reply.Received.Sub(reply.Sent), newest, min(reply.Now, cmp.Or(reply.Horizon, reply.Now)), reply.Proof),
		until: min(w.limit(), max(reply.Now, w.Begin)+1),
	}
	if reply.Lagging {
		read.sent = time.Time{} // No later reply can show that this one was complete.
	}
	c.spread = reply.Spread
	read.settled = c.settled(read.shown, 0)
	if read.settled > c.position.Mark.Settled && !reply.Date.IsZero() {
		c.position.Mark = Mark{Settled: read.settled, Date: reply.Date, Received: reply.Received}
		c.revision++
	}

	// Fresh entries overwrite the front of dated, behind where it is being read.
	read.Fresh = dated[:0]
	counts := map[uint64]count{}
	for len(dated) > 0 {
		n := 1
		for n < len(dated) && dated[n].Minute == dated[0].Minute {
			n++
		}
		if len(counts) > 1024 {
			counts = map[uint64]count{} // Clearing costs as much as the map's largest size.
		}
		clear(counts)
		c.siftMinute(dated[:n], counts, hasher, read)
		dated = dated[n:]
	}
	if len(c.refused) > 0 && !w.Gap {
		read.Fresh = slices.DeleteFunc(read.Fresh, func(e Entry) bool { return c.refused[e.Minute][e.fingerprint] })
	}
	// Undated rows go first, so that From cannot pass their unknown minutes.
	read.Fresh = slices.Insert(read.Fresh, 0, c.siftUndated(undated, hasher, read)...)
	return read
}

// place returns the window's rows, oldest first, and the newest believable stamp.
func place(w Window, reply *Reply) (dated, undated []Entry, newest wallclock.Minute) {
	var (
		stamp    string
		readable bool
		last     = Entry{Minute: min(w.Begin, reply.Now)}
	)
	dated = make([]Entry, 0, len(reply.Rows))
	for _, row := range slices.Backward(reply.Rows) {
		if row.Timestamp != stamp {
			stamp = row.Timestamp
			minute, second, ok := wallclock.ParseStamp(stamp)
			if readable = ok; ok {
				last.Minute, last.Second = minute, second
			}
		}
		last.Row, last.Undated = row, !readable
		switch {
		case !readable:
			undated = append(undated, last)
			continue
		case last.Minute >= w.Begin && last.Minute < w.limit():
			dated = append(dated, last)
		}
		if last.Minute <= reply.Now {
			newest = max(newest, last.Minute)
		}
	}
	byMinute := func(a, b Entry) int { return cmp.Compare(a.Minute, b.Minute) }
	if !slices.IsSortedFunc(dated, byMinute) {
		slices.SortStableFunc(dated, byMinute)
	}
	return dated, undated, newest
}

// count is how many identical rows were delivered, and how many a reply has shown so far.
type count struct {
	delivered, seen uint32
}

func (c *Cursor) siftMinute(rows []Entry, counts map[uint64]count, hasher *keyed.Hasher, read *Read) {
	minute, earlier := rows[0].Minute, len(read.Fresh)
	tally := c.position.Tallies[minute]
	if tally != nil {
		if tally.KeyID != read.keyID {
			tally = rekey(tally, rows, hasher)
			c.position.Tallies[minute] = tally
			c.revision++
		}
		for _, fingerprint := range tally.Fingerprints {
			counts[fingerprint] = count{delivered: counts[fingerprint].delivered + 1}
		}
	}
	for i, entry := range rows {
		digest := hasher.Row(entry.Row)
		entry.fingerprint = digest.Fingerprint()
		n := counts[entry.fingerprint]
		if n.seen >= n.delivered {
			entry.UID, entry.Sequence = hasher.UID(digest, uint64(n.seen)), i+1
			read.Fresh = append(read.Fresh, entry)
		}
		n.seen++
		counts[entry.fingerprint] = n
	}
	if tally != nil && len(read.Fresh) > earlier {
		read.Fresh = read.Fresh[:earlier+len(withoutRelabelled(read.Fresh[earlier:], tally, counts, hasher))]
	}
}

// rekey carries a tally over to a new key, as after a token's rotation. The rows delivered
// are the minute's oldest, unless one appeared late among them. Then their shape differs, which
// is the checksum of users and lengths in [Tally], and the whole minute is sent again.
func rekey(old *Tally, rows []Entry, hasher *keyed.Hasher) *Tally {
	n := min(len(rows), len(old.Fingerprints))
	oldest, later := rows[:n], rows[n:]
	tally := &Tally{KeyID: hasher.KeyID()}
	var shape uint32
	for _, entry := range oldest {
		shape += shapeOf(entry.Row)
	}
	if shape != old.Shape {
		return tally
	}
	// A late row may stand in the place of a delivered one of the same shape, which is then among
	// the later rows. So a row is sent again if a later one has its shape and is not its twin.
	laterOfShape := map[uint32]map[uint64]bool{}
	for _, entry := range later {
		digest, shape := hasher.Row(entry.Row), shapeOf(entry.Row)
		if laterOfShape[shape] == nil {
			laterOfShape[shape] = map[uint64]bool{}
		}
		laterOfShape[shape][digest.Fingerprint()] = true
	}
	for _, entry := range oldest {
		digest, alike := hasher.Row(entry.Row), laterOfShape[shapeOf(entry.Row)]
		if onlyTwins := len(alike) == 1 && alike[digest.Fingerprint()]; len(alike) == 0 || onlyTwins {
			tally.add(entry.Row, digest.Fingerprint(), hasher)
		}
	}
	return tally
}

// siftUndated counts rows with unreadable stamps for as long as replies hold them.
func (c *Cursor) siftUndated(rows []Entry, hasher *keyed.Hasher, read *Read) (fresh []Entry) {
	p := &c.position
	seen := map[uint64]int{}
	for _, entry := range rows {
		digest := hasher.Row(entry.Row)
		entry.fingerprint = digest.Fingerprint()
		if seen[entry.fingerprint]++; seen[entry.fingerprint] > p.Undated[entry.fingerprint].Delivered {
			// With no minute in the row, From sets it apart from twins long before.
			entry.UID = hasher.UID(digest, uint64(p.From)<<32|uint64(seen[entry.fingerprint])) //nolint:gosec // Both are positive.
			fresh = append(fresh, entry)
		}
	}
	for fingerprint, known := range p.Undated {
		// A reply that covers every minute they could be in has them all. Any that
		// it lacks are behind From, and must not hide a new twin.
		if read.window.Begin <= p.From && known.Until <= read.until {
			known.Delivered = min(known.Delivered, seen[fingerprint])
		}
		if seen[fingerprint] > 0 {
			known.Until = max(known.Until, read.until)
		}
		if known != p.Undated[fingerprint] {
			p.Undated[fingerprint] = known
			c.revision++
		}
	}
	return fresh
}
