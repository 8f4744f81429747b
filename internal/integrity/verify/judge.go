package verify

import (
	"cmp"
	"encoding/hex"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
)

// maxUIDs is how many of a span's unvouched records are named.
const maxUIDs = 10

// trial is the judging of one project.
type trial struct {
	scale
	project *project
	period  span
	totals  []*total
	// judges has the newest total of each segment, or nil.
	judges []*total
	// judged reaches from the first total to the last.
	judged  span
	verdict Project
}

func judge(p *project, keyed bool, period span) Project {
	t := &trial{
		scale:   scale{newTimeline(p, period), distinct{entries: &p.entries}, keyed},
		project: p, period: period, totals: totalsOf(p.claims),
		verdict: Project{Server: p.server, Name: p.name, Digests: len(p.claims)},
	}
	t.dropCutTotals()
	t.appointJudges()
	t.checkTotals()
	t.checkLeftovers()
	t.checkChain()
	t.conclude()
	return t.verdict
}

// dropCutTotals leaves out the span that an export of "the last 7 days" begins
// within. Whoever removed its first records could as well have removed all of it.
func (t *trial) dropCutTotals() {
	isCut := func(total *total) bool { return total.begin < t.project.exported.begin }
	t.verdict.Continues = slices.ContainsFunc(t.totals, func(total *total) bool {
		return total.kind == digest.Next && total.previous != link{} && total.begin <= t.project.exported.begin
	})
	if t.verdict.Continues {
		t.totals = slices.DeleteFunc(t.totals, func(total *total) bool {
			if !isCut(total) {
				return false
			}
			t.weigh(total)
			return !total.holds && total.found < total.expected.Count
		})
	}
}

func (t *trial) appointJudges() {
	t.judges = make([]*total, t.segments())
	for _, total := range t.totals {
		t.judged = t.judged.including(total.span)
		for segment, end := t.across(total.span); segment < end; segment++ {
			t.judges[segment] = total
		}
	}
}

func (t *trial) find(s span, f Finding) {
	if f.Span = s.public(); s.overlaps(t.period) {
		t.verdict.Findings = append(t.verdict.Findings, f)
	}
}

func (t *trial) checkTotals() {
	reported := map[*total]bool{}
	for _, total := range t.judges {
		if total == nil || reported[total] {
			continue
		}
		if t.weigh(total); total.holds {
			continue
		}
		reported[total] = true
		fault := Altered
		if total.found < total.expected.Count {
			fault = Missing
		} else if total.found > total.expected.Count {
			fault = Added
		}
		t.find(total.span, Finding{Fault: fault, Found: total.found, Expected: total.expected.Count, Late: total.late, Resent: total.kind == digest.Resend})
	}
}

// checkLeftovers looks at the records that a total holds without.
func (t *trial) checkLeftovers() {
	// Most exports have none, and then no earlier total needs weighing.
	var suspect []span
	for segment, judge := range t.judges {
		if s := t.span(segment); judge != nil && judge.holds && slices.ContainsFunc(t.in(s), func(i uint32) bool { return !t.entries.at(i).vouched }) {
			suspect = append(suspect, s)
		}
	}
	suspects := union(slices.Clone(suspect))
	earlier := slices.DeleteFunc(slices.Clone(t.totals), func(total *total) bool { return !suspects.touch(total.span) })
	for _, total := range earlier {
		t.weigh(total)
	}
	var changed []span
	for _, total := range earlier {
		if t.hasChanged(total) {
			changed = append(changed, total.span)
		}
	}
	excused := union(changed)
	for _, s := range suspect {
		f := Finding{Fault: Unvouched}
		t.gather(s, 0)
		for e, m := range t.records {
			if m&vouchedCopy != 0 {
				continue
			}
			if f.Found++; m&lateCopy != 0 || m&ownCopy == 0 {
				f.Late++
			}
			if len(f.UIDs) < maxUIDs {
				f.UIDs = append(f.UIDs, hex.EncodeToString(e.uid[:]))
			}
		}
		slices.Sort(f.UIDs)
		switch first, _ := t.across(s); {
		case f.Found == 0 || !s.overlaps(t.period):
		case t.judges[first].kind == digest.Resend && excused.cover(s):
			t.verdict.Superseded += f.Found
		default:
			t.find(s, f)
		}
	}
}

// conclude works out what is proven, and counts the records on every side of that.
func (t *trial) conclude() {
	v := &t.verdict
	slices.SortStableFunc(v.Findings, func(a, b Finding) int { return cmp.Or(a.Begin.Compare(b.Begin), cmp.Compare(a.Fault, b.Fault)) })
	var faulty, resend, proven []span
	for _, f := range v.Findings {
		if faulty = append(faulty, spanOf(f.Span)); f.Fault.mendable() {
			resend = append(resend, spanOf(f.Span))
		}
	}
	unproven := union(faulty)
	var older, newer span
	for segment, judge := range t.judges {
		s := t.span(segment)
		if !s.within(t.period) {
			continue
		}
		copies := t.gather(s, 0)
		switch records := t.sum(anyCopy).Count; {
		case judge != nil && judge.holds && !unproven.touch(s):
			proven = append(proven, s)
			v.Records, v.Repeats = v.Records+t.sum(vouchedCopy).Count, v.Repeats+int64(len(copies))-records
		case s.begin >= t.judged.end:
			v.Newer.Records, newer = v.Newer.Records+records, newer.including(t.extent(copies))
		case s.end <= t.judged.begin:
			v.Older.Records, older = v.Older.Records+records, older.including(t.extent(copies))
		}
	}
	v.Older.Edge, v.Older.Farthest = t.judged.begin.time(), older.begin.time()
	v.Newer.Edge, v.Newer.Farthest = t.judged.end.time(), (max(newer.end, 1) - 1).time()
	v.Proven, v.Resend = union(proven).public(), t.unasked(union(resend)).public()
}

// unasked widens each span that seems to have been sent again already, as the receiver
// does that once for a span. It takes in the next digest's span, or else the one before.
func (t *trial) unasked(resend spans) spans {
	begins, ends := map[instant]bool{}, map[instant]bool{}
	for i := range t.project.claims {
		if c := &t.project.claims[i]; c.kind == digest.Resend {
			begins[c.begin], ends[c.end] = true, true
		}
	}
	for i, s := range resend {
		for begins[s.begin] && ends[s.end] && !t.judged.within(s) {
			if first, end := t.across(s); s.end < t.judged.end {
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
		at := t.entries.at(index).at
		all = all.including(span{at, at + 1})
	}
	return all
}
