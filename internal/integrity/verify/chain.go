package verify

import (
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
)

// checkChain finds the digests that are missing or prove nothing, and the parts of
// the period asked for that have none.
func (t *trial) checkChain() {
	flawed := t.checkFlaws()
	var absent []span
	for segment, judge := range t.judges {
		if s := t.span(segment); judge == nil && s.within(t.judged) {
			absent = append(absent, s)
		}
	}
	for i := range t.project.claims {
		if named := t.project.claims[i].previous; t.isLost(named) {
			// Whatever the export has from before a lost first digest lost its digests too.
			if named.end == t.judged.begin {
				named.span = named.including(t.hoursBefore(t.judged.begin))
			}
			absent = append(absent, named.span)
		}
	}
	for _, named := range t.project.amendments {
		if t.isLost(named) {
			absent = append(absent, named.span)
		}
	}
	missing := union(absent)
	for _, s := range missing {
		for _, part := range flawed.rest(s) {
			t.find(part.clip(t.period), Finding{Fault: DigestMissing})
		}
	}

	// An end of the period that was not asked for lies where the digests end.
	asked := t.period
	if asked.begin == 0 {
		asked.begin = min(t.judged.begin, asked.end)
	}
	if asked.end == endOfAllTime {
		asked.end = t.judged.end
	}
	if !t.judged.empty() {
		for _, part := range union(slices.Concat(missing, flawed, spans{t.judged})).rest(asked) {
			t.find(part, Finding{Fault: NotCovered})
		}
	}
}

// isLost reports whether a digest that another names should be in the export, and
// nothing newer has taken its place.
func (t *trial) isLost(named link) bool {
	if named.empty() || t.project.has(named) || !t.project.exported.holds(instantOf(named.public().Time())) {
		return false
	}
	first, end := t.across(named.span)
	return slices.ContainsFunc(t.judges[first:end], func(judge *total) bool { return judge == nil || judge.number <= named.number })
}

// hoursBefore returns the whole hours that have the entries before a cut.
func (t *trial) hoursBefore(cut instant) span {
	older := t.extent(t.in(span{0, cut}))
	if older.empty() {
		return older
	}
	return span{hourOf(older.begin).begin, cut}
}

// checkFlaws returns the spans that it has reported.
func (t *trial) checkFlaws() spans {
	if len(t.project.flaws) == 0 {
		return nil
	}
	var restated, otherKey, reported []span
	for segment, judge := range t.judges {
		if judge != nil && judge.holds && judge.kind == digest.Resend {
			restated = append(restated, t.span(segment))
		}
	}
	mended, seen := union(restated), map[span]bool{}
	for _, f := range t.project.flaws {
		switch {
		case mended.cover(f.span):
			continue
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
