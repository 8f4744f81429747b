// Package baseline remembers what a query's log held when it was delivered, and says how a later
// reading differs from that, and whether the log accounts for it.
//
// For recent days it keeps an [Entry] for each row, and for older ones a [Part] for every four
// hours. Both hold only hashes, and every hash of text that could be patient data is keyed. An
// [Addition] puts delivered rows in. [Baseline.Compare] sets a [Reading] against them: by itself it
// only names suspects, and with the [Evidence] of a second reading it makes changes of them.
//
// Only loading and storing do I/O, and nothing reads a clock. docs/recheck.md gives the reasoning.
package baseline

import (
	"encoding/binary"
	"hash/crc32"
	"strings"

	"github.com/dchest/siphash"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Entry is what is remembered of a row: enough to recognise it, and to tell which
// part of it has changed.
type Entry struct {
	Minute wallclock.Minute
	// uid is the first 48 bits of the row's. While it is the same, so is all else.
	uid uint64
	traits
	// subject stands for the record or user in the action. For a call it names the method.
	details, subject uint32
	// extra stands for reason and data values. It is zero if there are none.
	extra uint32
}

// traits is the part of an Entry that many rows have in common.
type traits struct {
	// user is under the baseline's own key, so it recognises rows after the uids' key has changed.
	user uint32
	// wording stands for what was done.
	wording uint32
	// shortUser is the unkeyed hash by which format 1 knew a user.
	shortUser uint16
	flags     flags
}

// flags are stored, so their values cannot change. Format 1 had the first eight.
type flags uint32

const (
	// skipped is set if the row was left out as one of the receiver's calls.
	skipped flags = 1 << iota
	// call is set if the row reads like a call of the receiver's kinds, whoever made it.
	call
	// removed is set if the details read [*DATA REMOVED*].
	removed
	_
	// gone is set once the row has been reported as missing. If it comes back, it is not late.
	gone
	// oldKey is set if the hashes are under an earlier key.
	oldKey
	// mayRepeat is set if the row turned up at a place in its minute that a delivered one had. Either
	// it came late, or it is that row in a new form, so that two entries stand for one row.
	mayRepeat
	// uidNotShipped is set if the row was shipped under another uid than it has now.
	uidNotShipped
	// format1 is set if only the uid, details, shortUser and 16 bits of extra are known.
	format1
	// hidden is set with gone if the token could not see its own calls then, as in a group. The
	// row is reported again if it is still missing when the token can.
	hidden
	// retired marks no row, but a uid that was shipped for a row which has another now.
	retired
	// late is set if a recheck found the row.
	late
	// These are as in [audit.ActionParts].
	aboutRecord
	changesData
	unknownWording
	subjectGuessed
	// These say which optional keys the row had.
	hasRecordKey
	hasReasonKey
	hasDataValuesKey
	// shippedAsOwn is set if the row is a call that was shipped although it may be the receiver's.
	shippedAsOwn

	extraKeys    = hasReasonKey | hasDataValuesKey
	optionalKeys = hasRecordKey | extraKeys
	// ofDelivery are the flags that say how a row was delivered, and not how it reads.
	ofDelivery = skipped | shippedAsOwn | uidNotShipped | late
)

// has reports whether any of the flags is set.
func (f flags) has(wanted flags) bool {
	return f&wanted != 0
}

func flagIf(condition bool, f flags) flags {
	if condition {
		return f
	}
	return 0
}

// describer makes the entries of rows. It is not safe for concurrent use.
type describer struct {
	hasher  *keyed.Hasher
	userKey [2]uint64

	scratch logrow.Row
	// Neighbouring rows mostly share these, so the last of each is kept with its hashes.
	username, phrase, words string
	last                    traits
}

// describe returns the entry of a row, and the parts of its action.
func (d *describer) describe(from *cursor.Entry) (Entry, audit.ActionParts) {
	row := from.Row
	action := audit.SplitAction(row)
	if row.Username != d.username || d.last.user == 0 {
		d.username, d.last.shortUser = row.Username, shortHash(row.Username)
		d.last.user = uint32(siphash.Hash(d.userKey[0], d.userKey[1], []byte(row.Username))) //nolint:gosec // It is cut short on purpose.
	}
	if action.Phrase != d.phrase || action.Words != d.words || d.last.wording == 0 {
		d.phrase, d.words, d.last.wording = action.Phrase, action.Words, d.hash(action.Phrase, action.Words)
	}
	e := Entry{Minute: from.Minute, uid: shortUID(from.UID), traits: d.last, details: d.hash(row.Details, "")}
	e.flags = flagIf(audit.HasDataRemoved(row), removed) | flagIf(action.AboutRecord, aboutRecord) | flagIf(action.ChangesData, changesData) |
		flagIf(action.Phrase == "", unknownWording) | flagIf(action.SubjectGuessed, subjectGuessed) |
		flagIf(row.Keys&logrow.RecordKey != 0, hasRecordKey) | flagIf(row.Keys&logrow.ReasonKey != 0, hasReasonKey) |
		flagIf(row.Keys&logrow.DataValuesKey != 0, hasDataValuesKey)
	if method := owncalls.MethodOf(row); method != "" && !action.AboutRecord {
		e.flags, e.subject = e.flags|call, crc32.ChecksumIEEE([]byte(method))
	} else if action.Subject != "" || action.OtherKey != "" {
		e.subject = d.hash(action.Subject, action.OtherKey)
	}
	if row.Reason != "" || row.DataValues != "" {
		e.extra = d.hash(row.Reason, row.DataValues) | 1
	}
	return e, action
}

// hash goes through Hasher.Row, which gives a row's CSV form the same hash.
func (d *describer) hash(first, second string) uint32 {
	d.scratch.Action, d.scratch.Details = first, second
	digest := d.hasher.Row(&d.scratch)
	return uint32(digest.Fingerprint()) //nolint:gosec // It is cut short on purpose.
}

func shortUID(uid keyed.UID) uint64 {
	return binary.BigEndian.Uint64(uid[:]) >> 16
}

// shortHash is FNV-1a, folded.
func shortHash(name string) uint16 {
	hash := uint32(2166136261)
	for i := range len(name) {
		hash = (hash ^ uint32(name[i])) * 16777619
	}
	return uint16(hash ^ hash>>16) //nolint:gosec // It is cut short on purpose.
}

// Row is a row of a reading.
type Row struct {
	Entry
	source *cursor.Entry
	// id is the subject as text, and arm that of its event. The id is patient data, and is never stored.
	id  string
	arm int
	// mayBeRename is set if the row updates a record and sets its id, or no value at all.
	mayBeRename bool
}

// Describe prepares rows for a comparison, given the key of their uids.
func (b *Baseline) Describe(hasher *keyed.Hasher, entries []cursor.Entry) []Row {
	d, rows := b.useKey(hasher), make([]Row, len(entries))
	for i := range entries {
		e, action := d.describe(&entries[i])
		rows[i] = Row{Entry: e, source: &entries[i], id: action.Subject, arm: action.Arm, mayBeRename: action.MayAnnounceRename(entries[i].Row)}
	}
	return rows
}

// WithoutText lets go of the reply that rows are from, so that they can be kept as evidence.
func WithoutText(rows []Row) []Row {
	for i := range rows {
		rows[i].source, rows[i].id = nil, strings.Clone(rows[i].id)
	}
	return rows
}
