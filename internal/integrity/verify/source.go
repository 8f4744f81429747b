package verify

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify/export"
)

const exportUTC = "export the times in UTC, in ISO 8601"

// rowLimits are where back ends end a search unless told otherwise.
var rowLimits = []int{500, 1000, 5000, 10_000, 50_000}

// source takes in the records of one file, and watches for what the file may
// have done to them.
type source struct {
	*Verifier
	name string
	// file is its index among the files read.
	file    int
	seen    map[*project]bool
	last    *project
	extent  span
	failure error

	// These are lines, or zero: the first entry, and the first time in an assumed zone.
	firstEntry, firstAssumed int
	hasUser, hasAction       bool
	// A digest tells when it is stamped, and so whether the file's times are read rightly.
	wellTimed, malformed int
	// illTimed and unreadable are about the first digest that was not.
	illTimed, unreadable *export.Problem
}

// Read takes in one export. An error is an [*export.Problem].
func (v *Verifier) Read(name string, in io.Reader) error {
	s := &source{Verifier: v, name: name, file: len(v.fileHasSeals), seen: map[*project]bool{}}
	v.fileHasSeals = append(v.fileHasSeals, false)
	summary, err := export.Read(name, in, v.options.Options, s.take)
	if err = cmp.Or(s.failure, err); err != nil {
		return err
	}
	if s.malformed > 1 && s.wellTimed == 0 && s.illTimed == nil {
		return s.unreadable
	}
	for p := range s.seen {
		p.exported = p.exported.including(s.extent)
	}
	v.report.Unrelated += summary.Unrelated
	if slices.Contains(rowLimits, summary.Rows) {
		v.remark("%s has exactly %d rows, which is where many searches stop", name, summary.Rows)
	}
	v.doubts.general = cmp.Or(v.doubts.general, summary.Doubt, s.timeDoubt())
	if s.firstEntry > 0 && (!s.hasUser || !s.hasAction) {
		v.doubts.generalText = cmp.Or(v.doubts.generalText, s.problem(s.firstEntry, "no record in the file has user.name, or none has redcap.action: export both"))
	}
	return nil
}

func (s *source) problem(line int, text string) *export.Problem {
	return &export.Problem{File: s.name, Line: line, Text: text}
}

func (s *source) timeDoubt() *export.Problem {
	switch {
	case s.illTimed != nil:
		return s.illTimed
	case s.firstAssumed == 0:
	case s.wellTimed > 0:
		s.remark("%s has times with no offset; they were read as UTC, or by their zone's abbreviation, which its digests confirm", s.name)
	default:
		s.remark("%s has times with no offset; they were read as UTC, or by their zone's abbreviation", s.name)
		return s.problem(s.firstAssumed, "the time has no offset: add --timezone with the zone that the export shows, or "+exportUTC)
	}
	return nil
}

func (s *source) take(r *export.Record) {
	s.records++
	at := instantOf(r.Time)
	s.extent = s.extent.including(span{at, at + 1})
	if r.Certainty == export.InAssumedZone && s.firstAssumed == 0 {
		s.firstAssumed = r.Line
	}
	switch r.Kind {
	case export.Entry:
		s.takeEntry(r, at)
	case export.Digest:
		s.takeDigest(r, at)
	case export.Notice:
		if r.Project != "" {
			s.project(r)
		}
	}
}

func (s *source) project(r *export.Record) *project {
	id := identity{r.Server, r.Project}
	if s.last == nil || s.last.identity != id {
		if s.last = s.projects[id]; s.last == nil {
			s.last = &project{identity: id, file: s.name, line: r.Line}
			s.last.entries.oldTerms = make([]chunked[digest.Term], len(s.keys)-1)
			s.projects[id] = s.last
		}
		s.seen[s.last] = true
	}
	return s.last
}

func (s *source) takeEntry(r *export.Record, at instant) {
	entries := &s.project(r).entries
	entries.add(entry{
		hash: s.keys[0].Hash(r.UID, r.User, r.Action), seal: r.Seal, uid: [6]byte(r.UID[:]), at: at, inexact: r.Certainty != export.Exact,
		origin: s.indexOf(origin{shipment{resend: r.Shipment, run: r.Seal.Run(), late: r.Late}, s.file}),
	})
	for i, key := range s.keys[1:] {
		entries.oldTerms[i].add(key.Hash(r.UID, r.User, r.Action).Term)
	}
	s.fileHasSeals[s.file] = s.fileHasSeals[s.file] || r.Seal != 0
	s.firstEntry = cmp.Or(s.firstEntry, r.Line)
	s.hasUser, s.hasAction = s.hasUser || r.User != "", s.hasAction || r.Action != ""

	doubt := func(at instant, ofText bool, text string) {
		s.doubts.add(doubtKey{r.Project, at / hour, ofText}, export.Problem{File: s.name, Line: r.Line, Text: text})
	}
	switch {
	case r.TextDoubt != "":
		doubt(at, true, r.TextDoubt)
	case r.Project == "" && (r.User == "" || r.Action == ""):
		doubt(at, true, "the record has lost attributes that it shares with its neighbours: with logcli, add --include-common-labels")
	}
	switch {
	case r.Certainty == export.Rounded:
		s.doubts.general = cmp.Or(s.doubts.general, s.problem(r.Line, "the time is a number that has lost digits: "+exportUTC))
	case r.Certainty == export.InRepeatedHour:
		for _, reading := range []instant{at, at + hour} {
			doubt(reading, false, "the time has no offset, and is in an hour that the zone repeats: "+exportUTC)
		}
	case r.Shipment == export.UnknownShipment:
		doubt(at, false, "redcap.resend is not as shipped: give the file as the back end wrote it")
	}
}

func (s *source) takeDigest(r *export.Record, at instant) {
	d, key, err := s.open(r.Sealed)
	if errors.Is(err, digest.ErrNewer) {
		if s.failure == nil {
			s.failure = s.problem(r.Line, "the digest was written by a newer release: use its redcap-verify")
		}
		return
	}
	if r.Project == "" {
		r.Project = strings.TrimSpace(d.Project)
	}
	p, claimed := s.project(r), spanOf(d.Span)
	// Spreadsheets drop the seconds.
	offset := r.Time.Sub(d.Time())
	inPlace := offset.Abs() <= time.Minute || r.Certainty == export.InRepeatedHour && (offset+time.Hour).Abs() <= time.Minute
	switch {
	case inPlace:
		s.wellTimed++
	case errors.Is(err, digest.ErrMalformed):
		s.malformed++
		s.unreadable = cmp.Or(s.unreadable, s.problem(r.Line, "no redcap.digest in the file is as the receiver writes it: export the field whole and unchanged"))
	case err == nil && s.illTimed == nil:
		s.illTimed = s.problem(r.Line, describeOffset(offset, r.Certainty))
	}

	ours := strings.TrimSpace(d.Project) == r.Project
	if err == nil && ours {
		c := claim{link: linkOf(d.Link), previous: linkOf(d.Previous), set: d.Set, shipment: d.Shipment, key: key, kind: d.Kind}
		if earlier := d.Earlier; d.Kind == digest.Resend {
			c.earlier = &earlier
		}
		p.claims = append(p.claims, c)
		if named, n := linkOf(d.Amendment), len(p.amendments); !named.empty() && (n == 0 || p.amendments[n-1] != named) {
			p.amendments = append(p.amendments, named)
		}
		if agrees(r, &d) {
			return
		}
	}
	if errors.Is(err, digest.ErrOtherKey) {
		p.flaws = append(p.flaws, flaw{span: claimed, fault: OtherKey})
		return
	}
	// A forged span could have any length, and would be sent again.
	if longest := 32 * day; err != nil && (!inPlace || claimed.end-claimed.begin > longest) {
		claimed = hourOf(at)
	}
	p.flaws = append(p.flaws, flaw{claimed, DigestAltered, fmt.Sprintf("%s, line %d", s.name, r.Line)})
}

func describeOffset(offset time.Duration, certainty export.Certainty) string {
	direction := "later"
	if offset < 0 {
		direction = "earlier"
	}
	text := fmt.Sprintf("the row's time reads %s %s than its digest was stamped: ", offset.Abs().Round(time.Minute), direction)
	switch {
	case certainty == export.Exact:
		return text + "export each record's own time, not that of its arrival"
	case certainty == export.Rounded:
		return text + exportUTC
	case offset.Abs() > 26*time.Hour:
		return text + "check --date-order, or " + exportUTC
	}
	return text + "give --timezone the zone that the export shows, such as America/Chicago, or " + exportUTC
}

// agrees compares the attributes that people read with what is sealed. One that is
// not in the form it was shipped in has been through the export, and tells nothing.
func agrees(r *export.Record, d *digest.Digest) bool {
	differs := func(text string, sealed time.Time) bool {
		t, err := time.Parse(time.RFC3339, text)
		return err == nil && !t.Equal(sealed)
	}
	count, err := strconv.ParseInt(r.Count, 10, 64)
	return (err != nil || count == d.Set.Count) && !differs(r.Begin, d.Begin) && !differs(r.End, d.End)
}
