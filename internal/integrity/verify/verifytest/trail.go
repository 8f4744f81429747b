// Package verifytest makes up what a back end would hold, for tests of redcap-verify.
package verifytest

import (
	"encoding/binary"
	"encoding/hex"
	"slices"
	"strconv"
	"time"

	"github.com/go-faster/jx"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
)

// HashKey is the key of a new Trail.
const HashKey = "a long random secret"

// Hour returns the start of the nth hour of 2 March 2026, in UTC.
func Hour(n int) time.Time {
	return time.Date(2026, time.March, 2, n, 0, 0, 0, time.UTC)
}

// Hours returns the span from one Hour up to another.
func Hours(from, to int) digest.Span {
	return digest.Span{Begin: Hour(from), End: Hour(to)}
}

// Row is a stored record.
type Row struct {
	Time            time.Time
	Server, Project string
	UID             [16]byte
	Operation       string
	User, Action    string
	Late            bool
	Shipment        int64
	Seal            digest.RecordSeal

	Sealed string
	Digest digest.Digest
}

// Attributes returns the row's attributes and its resource's, as names and values.
func (r *Row) Attributes() [][2]string {
	all := [][2]string{
		{"service.instance.id", r.Server + "/" + r.Project},
		{"server.address", r.Server},
		{"redcap.project.name", r.Project},
		{"log.record.uid", hex.EncodeToString(r.UID[:])},
		{"redcap.operation", r.Operation},
		{"user.name", r.User},
		{"redcap.action", r.Action},
	}
	if r.Late {
		all = append(all, [2]string{"redcap.late", "true"})
	}
	if r.Shipment != 0 {
		all = append(all, [2]string{"redcap.resend", strconv.FormatInt(r.Shipment, 10)})
	}
	if r.Seal != 0 {
		all = append(all, [2]string{"redcap.seal", r.Seal.String()})
	}
	if r.Sealed != "" {
		all = append(all, [][2]string{
			{"redcap.digest", r.Sealed},
			{"redcap.count", strconv.FormatInt(r.Digest.Set.Count, 10)},
			{"redcap.span.begin", r.Digest.Begin.Format(time.RFC3339)},
			{"redcap.span.end", r.Digest.End.Format(time.RFC3339)},
		}...)
	}
	return slices.DeleteFunc(all, func(a [2]string) bool { return a[1] == "" })
}

// JSONLines returns the rows as VictoriaLogs exports what came to it by OTLP.
func JSONLines(rows ...Row) []byte {
	const usualLength = 450
	lines := make([]byte, 0, usualLength*len(rows))
	var e jx.Encoder
	field := func(name, value string) {
		e.FieldStart(name)
		e.Str(value)
	}
	for i := range rows {
		r := &rows[i]
		e.Reset()
		e.ObjStart()
		field("_time", r.Time.Format(time.RFC3339))
		field("_msg", r.User+": "+r.Action+" ["+hex.EncodeToString(r.UID[:6])+"]")
		for _, a := range r.Attributes() {
			field(a[0], a[1])
		}
		e.ObjEnd()
		lines = append(append(lines, e.Bytes()...), '\n')
	}
	return lines
}

// Trail issues one project's records and its chain of digests.
type Trail struct {
	Server, Project string
	Key             *digest.Key
	// Last is the newest digest. Without it, the next begins a chain.
	Last digest.Link
	// Run goes into the records' seals.
	Run uint16
	// Format1 leaves out what that format did not have: seals, sketches and kept digests.
	Format1 bool
	// Kept has the records of the digests that a resend ships again.
	Kept []Row

	amendment digest.Link
	shipments int64
	serial    uint64
}

// NewTrail returns the trail of a project on redcap.example.org.
func NewTrail(project string) *Trail {
	return &Trail{Server: "redcap.example.org", Project: project, Key: digest.NewKey(HashKey)}
}

// Entry returns a record with a new uid.
func (t *Trail) Entry(at time.Time, user, action string) Row {
	t.serial++
	r := Row{Time: at, Server: t.Server, Project: t.Project, Operation: "record.update", User: user, Action: action}
	const scatter = 0x9e3779b97f4a7c15
	binary.BigEndian.PutUint64(r.UID[:], t.serial*scatter)
	binary.BigEndian.PutUint64(r.UID[8:], ^t.serial*scatter)
	if !t.Format1 {
		r.Seal = t.Key.SealRecord(t.Project, t.Key.Hash(r.UID, user, action).Term, at, t.Run)
	}
	return r
}

// Seal returns the entries followed by their digest. A Resend marks them as its own, and comes
// after the kept digests of its span.
func (t *Trail) Seal(kind digest.Kind, span digest.Span, entries ...Row) []Row {
	t.serial++
	number := Hour(0).UnixMilli() + int64(t.serial) //nolint:gosec // It is small.
	d := digest.Digest{Link: digest.Link{Number: number, Span: span}, Project: t.Project, Kind: kind, Previous: t.Last}
	if t.Last.Number != 0 {
		d.Amendment = t.amendment
	}
	if kind == digest.Resend {
		t.shipments++
		d.Shipment = t.shipments
	}
	if kind != digest.Next {
		t.amendment = d.Link
	}
	rows := slices.Clone(entries)
	for i, r := range rows {
		rows[i].Shipment = d.Shipment
		d.Set.Add(t.Key.Hash(r.UID, r.User, r.Action))
	}
	if d.Set = d.Set.Shortened(); t.Format1 {
		d.Set.Sketch = nil
	}
	for _, kept := range t.Kept {
		if kind == digest.Resend && !kept.Time.Before(span.Begin) && kept.Time.Before(span.End) {
			rows = append(rows, kept)
			d.Earlier.Add(kept.Digest.Number)
		}
	}
	t.Last = d.Link
	sealed := t.Key.Seal(d)
	row := Row{Time: span.Time(), Server: t.Server, Project: t.Project, UID: digest.UID(sealed), Operation: "receiver.digest", Sealed: sealed, Digest: d}
	if !t.Format1 {
		t.Kept = append(t.Kept, row)
	}
	return append(rows, row)
}

// Work returns an hour's entries, evenly spread, and its digest.
func (t *Trail) Work(hour, entries int) []Row {
	rows := make([]Row, entries)
	for i := range rows {
		at := Hour(hour).Add(time.Duration(i*60/entries) * time.Minute)
		rows[i] = t.Entry(at, []string{"avery", "zoë", "[survey respondent]"}[i%3], "Update record "+strconv.Itoa(i)+" (Baseline, Arm 1)")
	}
	return t.Seal(digest.Next, Hours(hour, hour+1), rows...)
}
