package verify

import (
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/subset"
)

// reportChain finds the digests that are missing or prove nothing, and the parts of
// the period asked for that have none.
func (t *trial) reportChain() {
	flawed := t.reportFlaws()
	missing := union(slices.Concat(t.holes(), t.lostDigests()))
	for _, s := range missing {
		for _, part := range flawed.rest(s) {
			t.find(part.clip(t.period), Finding{Fault: DigestMissing})
		}
	}
	if t.coveredSpan.empty() {
		return
	}
	// An end of the period that was not asked for lies where the chain ends.
	asked := t.period
	if asked.begin == 0 {
		asked.begin = min(t.chainSpan.begin, asked.end)
	}
	if asked.end == endOfAllTime {
		asked.end = t.chainSpan.end
	}
	for _, part := range union(slices.Concat(missing, flawed, t.segmentsWhere(true))).rest(asked) {
		t.find(part, Finding{Fault: NotCovered})
	}
}

// holes returns the time within the chain that no digest covers.
func (t *trial) holes() []span {
	return slices.DeleteFunc(t.segmentsWhere(false), func(s span) bool { return !s.within(t.chainSpan) })
}

func (t *trial) segmentsWhere(covered bool) (found []span) {
	for segment := range t.covered {
		if t.covered[segment] == covered {
			found = append(found, t.span(segment))
		}
	}
	return found
}

// lostDigests returns the spans of the digests that others show to have been issued.
func (t *trial) lostDigests() (lost []span) {
	var unkept []span
	for _, named := range t.namedButAbsent() {
		switch {
		case t.resentSince(named):
			unkept = append(unkept, named.clip(t.period))
		// Whatever the export has from before a lost first digest lost its digests too.
		case named.end == t.chainSpan.begin:
			lost = append(lost, named.including(t.uncoveredHoursBefore(t.chainSpan.begin)))
		default:
			lost = append(lost, named.span)
		}
	}
	t.verdict.ByResendAlone = union(unkept).public()
	for _, c := range t.resends {
		if !t.hasEarlierDigests[c] && !t.mayBeCut(c) {
			lost = append(lost, c.span)
		}
	}
	return lost
}

// namedButAbsent leaves out the digests that the export's time range explains the absence of.
func (t *trial) namedButAbsent() (absent []link) {
	note := func(named link) {
		if !named.empty() && !t.project.has(named) && t.project.exported.holds(named.stamp()) {
			absent = append(absent, named)
		}
	}
	for i := range t.project.claims {
		note(t.project.claims[i].previous)
	}
	for _, named := range t.project.amendments {
		note(named)
	}
	return absent
}

// findEarlierDigests notes each Resend whose kept digests are all in the export.
func (t *trial) findEarlierDigests() {
	t.hasEarlierDigests = map[*claim]bool{}
	if len(t.resends) == 0 {
		return
	}
	bySegment := make([][]*claim, t.segments())
	for _, c := range t.claims {
		segment := t.segmentAt(c.stamp(), 0)
		bySegment[segment] = append(bySegment[segment], c)
	}
	for _, resend := range t.resends {
		first, end := t.across(resend.span)
		var vectors [][]uint64
		for _, c := range slices.Concat(bySegment[first:end]...) {
			if c.number < resend.number && c.key == resend.key {
				var one digest.Digests
				one.Add(c.number)
				vectors = append(vectors, one.Sketch[:])
			}
		}
		// There can be others too, from before an upgrade or a restored state. Among too many, only a count can be had.
		enough, tooMany := int64(len(vectors)) >= resend.earlier.Count, len(vectors) > subset.XORCapacity(len(resend.earlier.Sketch))
		t.hasEarlierDigests[resend] = enough && (tooMany || subset.ByXOR(vectors, resend.earlier.Sketch[:]) != nil)
	}
}

// uncoveredHoursBefore returns the whole hours that have the entries before a cut, back to where
// a digest covers them.
func (t *trial) uncoveredHoursBefore(cut instant) span {
	first, _ := t.across(span{cut, cut})
	for first > 0 && !t.covered[first-1] {
		first--
	}
	older := t.extent(t.in(span{t.cuts[first], cut}))
	if older.empty() {
		return older
	}
	return span{max(hourOf(older.begin).begin, t.cuts[first]), cut}
}

// reportFlaws returns the spans that it has reported.
func (t *trial) reportFlaws() spans {
	var otherKey, reported []span
	seen := map[span]bool{}
	for _, f := range t.project.flaws {
		switch {
		case f.fault == OtherKey:
			otherKey = append(otherKey, f.span)
		case !seen[f.span]:
			seen[f.span] = true
			t.find(f.span, Finding{Fault: f.fault, Place: f.place})
		}
		reported = append(reported, f.span)
	}
	for _, s := range union(otherKey) {
		t.find(s, Finding{Fault: OtherKey})
	}
	return union(reported)
}

// markCovered notes which segments have a digest that states all their entries.
func (t *trial) markCovered() {
	t.covered = make([]bool, t.segments())
	for _, c := range t.claims {
		if c.kind == digest.Addition {
			continue
		}
		t.coveredSpan = t.coveredSpan.including(c.span)
		if c.kind == digest.Next {
			t.chainSpan = t.chainSpan.including(c.span)
		}
		for segment, end := t.across(c.span); segment < end; segment++ {
			t.covered[segment] = true
		}
	}
	if t.chainSpan.empty() {
		t.chainSpan = t.coveredSpan
	}
}
