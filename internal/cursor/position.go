package cursor

import (
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Position is everything about a cursor that must survive a restart.
type Position struct {
	// From is the minute before which all is delivered, gaps apart.
	From wallclock.Minute
	// Tallies say what was delivered from each later minute and each gap.
	Tallies map[wallclock.Minute]*Tally
	// Undated counts, by fingerprint, delivered rows whose stamp is unreadable.
	Undated map[uint64]Undated
	// Gaps are what could not be exported or delivered.
	Gaps Gaps
	// Mark is the server's clock when From last had room to move.
	Mark Mark
	// SetBackFrom is the latest Date from which the server's clock was set back.
	// Until it gets there again, the log holds stamps from the future.
	SetBackFrom time.Time
}

// Tally lists the rows delivered from one minute. It is only ever appended to,
// which lets a checkpoint save just the new part.
type Tally struct {
	// Fingerprints has one element for each delivered row, identical ones too.
	Fingerprints []uint64
	// Cores has an element for each of those too.
	Cores []Core
	// KeyID names the key that made the fingerprints.
	KeyID string
	// Shape is a checksum of the rows' usernames and lengths. It needs no key, so
	// it recognises the rows after the key has changed, and reveals no value.
	Shape uint32
}

func (t *Tally) add(row *logrow.Row, fingerprint uint64, hasher *keyed.Hasher) {
	t.Fingerprints, t.Cores = append(t.Fingerprints, fingerprint), append(t.Cores, CoreOf(row, hasher))
	t.Shape += shapeOf(row)
}

// Undated is a set of identical rows that belong to no known minute.
type Undated struct {
	Delivered int
	// Until is the latest minute that they could belong to.
	Until wallclock.Minute
}

// Mark ties a settled minute to the server's clock and the collector's.
type Mark struct {
	Settled        wallclock.Minute
	Date, Received time.Time
}

// passed reports whether a minute will not be read again.
func (p *Position) passed(m wallclock.Minute) bool {
	return m < p.From && !p.Gaps.Contain(m)
}

// shapeOf is a row's term in a Tally's Shape, by FNV-1a.
func shapeOf(row *logrow.Row) uint32 {
	const prime = 16777619
	shape := uint32(len(row.Action)+len(row.Details)) * prime //nolint:gosec // A checksum may wrap.
	for i := range len(row.Username) {
		shape = (shape ^ uint32(row.Username[i])) * prime
	}
	return shape ^ shape>>15
}
