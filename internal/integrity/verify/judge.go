package verify

import (
	"cmp"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
)

// trial is the judging of one project.
type trial struct {
	*reading
	*timeline
	project *project
	period  span
	records distinct

	// claims are those of the project that are judged, in order of issue, and resends those of that kind.
	claims, resends   []*claim
	hasEarlierDigests map[*claim]bool
	// covered is set for each segment that a Next or a Resend covers.
	covered []bool
	// chainSpan reaches from the first Next to the last. coveredSpan includes the Resends too.
	chainSpan, coveredSpan span

	verdict Project
}

func judge(p *project, r *reading, period span) Project {
	t := &trial{
		reading: r, timeline: newTimeline(p, period), project: p, period: period, records: distinct{entries: &p.entries},
		verdict: Project{Server: p.server, Name: p.name, Digests: len(p.claims)},
	}
	for i := range p.claims {
		c := &p.claims[i]
		t.claims = append(t.claims, c)
		if c.kind == digest.Resend {
			t.resends = append(t.resends, c)
		}
		t.verdict.Continues = t.verdict.Continues || c.kind == digest.Next && c.begin <= p.exported.begin && !p.beginsChain(c)
	}
	t.findEarlierDigests()
	t.addUpDigests()
	t.dropCutClaims()
	t.markCovered()
	t.reportDigests()
	t.reportChain()
	t.reportForeignRecords()
	t.conclude()
	return t.verdict
}

func (t *trial) find(s span, f Finding) {
	if f.Span = s.public(); s.overlaps(t.period) {
		t.verdict.Findings = append(t.verdict.Findings, f)
	}
}

// faulty returns the spans of the findings so far.
func (t *trial) faulty() spans {
	return t.spansOf(func(*Finding) bool { return true })
}

func (t *trial) spansOf(wanted func(*Finding) bool) spans {
	var list []span
	for _, f := range t.verdict.Findings {
		if wanted(&f) {
			list = append(list, spanOf(f.Span))
		}
	}
	return union(list)
}

// conclude works out what is proven, and counts the records on every side of that.
func (t *trial) conclude() {
	v := &t.verdict
	slices.SortStableFunc(v.Findings, func(a, b Finding) int { return cmp.Or(a.Begin.Compare(b.Begin), cmp.Compare(a.Fault, b.Fault)) })
	faulty := t.faulty()
	var (
		proven       []span
		older, newer span
	)
	for segment, covered := range t.covered {
		s := t.span(segment)
		if !s.within(t.period) {
			continue
		}
		copies := t.in(s)
		switch records := t.records.count(copies); {
		case covered && !faulty.touch(s):
			proven = append(proven, s)
			v.Records, v.Repeats = v.Records+records, v.Repeats+int64(len(copies))-records
		case covered:
		case s.begin >= t.chainSpan.end:
			v.Newer.Records, newer = v.Newer.Records+records, newer.including(t.extent(copies))
		case s.end <= t.chainSpan.begin:
			v.Older.Records, older = v.Older.Records+records, older.including(t.extent(copies))
		}
	}
	v.Older.Edge, v.Older.Farthest = t.chainSpan.begin.time(), older.begin.time()
	v.Newer.Edge, v.Newer.Farthest = t.chainSpan.end.time(), (max(newer.end, 1) - 1).time()
	v.Proven, v.Resend = union(proven).public(), t.widenIfResent(t.spansOf((*Finding).mendable)).public()
}

// widenIfResent widens each span that seems to have been sent again already, as the receiver
// does that once for a span. It takes in the next digest's span, or else the one before.
func (t *trial) widenIfResent(resend spans) spans {
	begins, ends := map[instant]bool{}, map[instant]bool{}
	for _, c := range t.resends {
		begins[c.begin], ends[c.end] = true, true
	}
	for i, s := range resend {
		for begins[s.begin] && ends[s.end] && !t.coveredSpan.within(s) {
			if first, end := t.across(s); s.end < t.coveredSpan.end {
				s.end = t.cuts[end+1]
			} else {
				s.begin = t.cuts[first-1]
			}
		}
		resend[i] = s
	}
	return union(resend)
}

func (t *trial) extent(indexes []uint32) (all span) {
	for _, index := range indexes {
		at := t.project.entries.at(index).at
		all = all.including(span{at, at + 1})
	}
	return all
}
