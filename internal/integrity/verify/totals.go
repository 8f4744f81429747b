package verify

import (
	"cmp"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
)

// total is a digest that states all records of its span.
type total struct {
	*claim
	// expected includes the additions since.
	expected digest.Sum
	weighed  bool
	holds    bool
	// found counts all distinct records in the span, own those of the total's own
	// shipment, and late those that were only shipped afterwards.
	found, own, late int64
}

// totalsOf returns the totals in order of issue, without any Resend that a later
// Addition has overtaken.
func totalsOf(claims []claim) []*total {
	var additions []*claim
	var widest instant
	for i := range claims {
		if c := &claims[i]; c.kind == digest.Addition {
			additions, widest = append(additions, c), max(widest, c.end-c.begin)
		}
	}
	slices.SortFunc(additions, func(a, b *claim) int { return cmp.Compare(a.begin, b.begin) })

	var totals []*total
	for i := range claims {
		t := &total{claim: &claims[i], expected: claims[i].sum}
		usable := t.kind != digest.Addition
		at, _ := slices.BinarySearchFunc(additions, t.begin-min(widest, t.begin), func(c *claim, at instant) int { return cmp.Compare(c.begin, at) })
		for ; usable && at < len(additions) && additions[at].begin < t.end; at++ {
			switch addition := additions[at]; {
			case addition.number <= t.number:
			case addition.within(t.span):
				t.expected.Merge(addition.sum)
			case addition.overlaps(t.span) && t.kind == digest.Resend:
				usable = false
			}
		}
		if usable {
			totals = append(totals, t)
		}
	}
	return totals
}

// scale adds up records, and compares the sums.
type scale struct {
	*timeline
	distinct
	keyed bool
}

func (s *scale) equal(a, b digest.Sum) bool {
	return a.Count == b.Count && (!s.keyed || a.Terms == b.Terms)
}

// gather fills distinct with the records of a span, and returns their entries.
func (s *scale) gather(in span, shipment uint32) []uint32 {
	indexes := s.in(in)
	s.reset(len(indexes))
	for _, index := range indexes {
		e, m := s.entries.at(index), s.marksOf(index)
		*m |= anyCopy
		if e.shipment == shipment {
			*m |= ownCopy
		}
		if e.late {
			*m |= lateCopy
		}
		if e.vouched {
			*m |= vouchedCopy
		}
	}
	return indexes
}

// sum adds up the gathered records that have any of the marks.
func (s *scale) sum(wanted marks) (sum digest.Sum) {
	for e, m := range s.records {
		if m&wanted != 0 {
			sum.Add(e.term)
		}
	}
	return sum
}

// weigh finds out, once, whether a total holds, and marks the records it vouches for.
func (s *scale) weigh(t *total) {
	if t.weighed {
		return
	}
	t.weighed = true
	indexes := s.gather(t.span, t.shipment)
	readings := []marks{anyCopy, ownCopy}
	if t.kind == digest.Resend {
		readings = append(readings, ownCopy|lateCopy)
	}
	for _, reading := range readings {
		if t.holds = s.equal(s.sum(reading), t.expected); t.holds {
			for _, index := range indexes {
				if reading == anyCopy || *s.marksOf(index)&reading != 0 {
					s.entries.at(index).vouched = true
				}
			}
			return
		}
	}
	t.found, t.own = s.sum(anyCopy).Count, s.sum(ownCopy).Count
	for _, m := range s.records {
		if t.kind == digest.Next && (m&lateCopy != 0 || m&ownCopy == 0) {
			t.late++
		}
	}
}

// hasChanged reports whether a total has lost records, and expects others than are
// vouched for in its span now. Then the log has changed since, and there is no telling
// which of the remaining records the total counted.
func (s *scale) hasChanged(t *total) bool {
	if t.holds || t.own >= t.expected.Count {
		return false
	}
	s.gather(t.span, 0)
	return !s.equal(s.sum(vouchedCopy), t.expected)
}
