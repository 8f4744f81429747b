// Package baseline remembers what a query's log held when it was delivered, and says
// how a later reading differs. For the last week it keeps 20 bytes an entry, and for
// each day before a summary. Every hash of text that could be patient data is keyed.
//
// Comparing does no I/O and reads no clock. docs/recheck.md gives the reasoning.
package baseline

import (
	"encoding/binary"
	"strings"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Entry is what is remembered of a row: enough to recognise it, and to tell which
// part of it has changed.
type Entry struct {
	Minute wallclock.Minute
	// uid is the first 48 bits of the row's. While it is the same, so is all else.
	uid     uint64
	details uint32
	// extra stands for reason and data values, which come and go with upgrades. It is
	// zero if there are none.
	extra uint16
	// user has no key, so it recognises rows after the key has changed.
	user   uint16
	action uint8
	Flags  Flags
}

// Flags are stored, so their values cannot change.
type Flags uint8

// The flags of an Entry.
const (
	// Skipped is set if one of the receiver's calls accounted for the row.
	Skipped Flags = 1 << iota
	// OwnCall is set if the row reads like one of the receiver's calls.
	OwnCall
	// Removed is set if REDCap has removed the details with their record.
	Removed
	// annotated is set if a module has added to the row what rights changed.
	annotated
	// gone is set once the row has been missed. It may come back, as when the token's
	// user leaves a group, and is then not late.
	gone
	// stale is set if the hashes are under an earlier key.
	stale
	// displacing is set if the row turned up in a place that a delivered one had. It
	// came late, or is that row rewritten while its minute was still being polled.
	displacing
	// reworded is set if the row was shipped under another uid.
	reworded

	// unshipped are the flags of a uid that no record has.
	unshipped = Skipped | reworded
)

// Has reports whether all of the flags are set.
func (f Flags) Has(flags Flags) bool {
	return f&flags == flags
}

// Describer makes the entries of rows. It is not safe for concurrent use.
type Describer struct {
	Hasher *keyed.Hasher
	// IsOwnCall reports whether a row reads like one of the receiver's calls.
	IsOwnCall func(*logrow.Row) bool

	scratch logrow.Row
}

// Describe returns the entry of a row. Unless whole is set, it leaves out what only
// serves to compare entries one by one, which a summary has no use for.
//
//nolint:gosec // Hashes are cut short on purpose.
func (d *Describer) Describe(from *cursor.Entry, whole bool) Entry {
	row := from.Row
	e := Entry{
		Minute: from.Minute, uid: binary.BigEndian.Uint64(from.UID[:]) >> 16,
		details: uint32(d.hash(row.Details, "")), user: hashUser(row.Username),
	}
	if d.IsOwnCall(row) {
		e.Flags |= OwnCall
	}
	if strings.TrimSpace(row.Details) == "[*DATA REMOVED*]" {
		e.Flags |= Removed
	}
	if !whole {
		return e
	}
	e.action = uint8(d.hash("", row.Action))
	if row.Reason != "" || row.DataValues != "" {
		e.extra = uint16(d.hash(row.Reason, row.DataValues)) | 1
	}
	aboutRights := strings.HasPrefix(row.Details, "user = '") || strings.HasPrefix(row.Details, "role = '")
	if aboutRights && strings.Contains(row.Details, "changes = {") {
		e.Flags |= annotated
	}
	return e
}

// hash goes through Hasher.Row, which gives a row's CSV form the same hash.
func (d *Describer) hash(first, second string) uint64 {
	d.scratch.Action, d.scratch.Details = first, second
	digest := d.Hasher.Row(&d.scratch)
	return digest.Fingerprint()
}

// hashUser is FNV-1a, folded.
func hashUser(name string) uint16 {
	hash := uint32(2166136261)
	for i := range len(name) {
		hash = (hash ^ uint32(name[i])) * 16777619
	}
	return uint16(hash ^ hash>>16) //nolint:gosec // It is cut short on purpose.
}
