package verify

import (
	"cmp"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
)

// This file holds the first rule: each digest adds up.

// outcome is what has been found out about a claim.
type outcome struct {
	addsUp bool
	// For a claim that does not add up: found counts the records in its span, and thorough is set
	// if no choice among them was left untried.
	found    int64
	thorough bool
}

// addUpDigests marks the records that the claims count.
func (t *trial) addUpDigests() {
	var additions []*claim
	for _, c := range t.claims {
		if c.kind == digest.Addition {
			additions = append(additions, c)
		}
	}
	slices.SortStableFunc(additions, func(a, b *claim) int { return cmp.Compare(a.begin, b.begin) })
	for _, c := range t.claims {
		if c.kind == digest.Addition || !c.overlaps(t.period) && !t.mayBeCut(c) {
			continue
		}
		// Together with the additions since, it usually states just what its span has.
		together := []*claim{c}
		first, _ := slices.BinarySearchFunc(additions, c.begin, func(a *claim, at instant) int { return cmp.Compare(a.begin, at) })
		for ; first < len(additions) && additions[first].begin < c.end; first++ {
			if a := additions[first]; a.within(c.span) && a.number > c.number && a.key == c.key {
				together = append(together, a)
			}
		}
		if !t.addUp(together...) && len(together) > 1 {
			t.addUp(c)
		}
	}
	for _, a := range additions {
		if !a.addsUp && (a.overlaps(t.period) || t.mayBeCut(a)) {
			t.addUp(a)
		}
	}
}

// addUp reports whether the first claim's span has the records of all the claims, taking it that
// they have none in common.
func (t *trial) addUp(claims ...*claim) bool {
	first := claims[0]
	s := search{keyed: t.keyed}
	for _, c := range claims {
		s.want = s.want.Union(c.set)
	}
	indexes := t.in(first.span)
	if !t.keyed && len(s.want.Sketch) == 0 {
		// A count cannot tell whether a resend has supplied a missing record or another one, so only
		// the digest's own shipment counts. But a store may have dropped a resend's copies as repeats.
		own := slices.DeleteFunc(slices.Clone(indexes), func(index uint32) bool { return t.shipmentOf(index).resend != first.shipment })
		if first.kind != digest.Resend || t.records.count(own) == s.want.Count {
			indexes = own
		}
	}
	s.candidates = t.candidates(indexes, first.key)
	places, thorough := s.run()
	if places == nil {
		first.outcome = outcome{found: int64(len(s.candidates)), thorough: thorough}
		return false
	}
	var by countedBy
	for _, c := range claims {
		c.outcome, by = outcome{addsUp: true}, by|c.counts()
	}
	isCounted := make([]bool, len(s.candidates))
	for _, place := range places {
		isCounted[place] = true
	}
	for _, index := range indexes {
		if isCounted[t.records.numberOf(index)] {
			t.project.entries.at(index).counted |= by
		}
	}
	return true
}

// counts returns the mark that the claim leaves on its records.
func (c *claim) counts() countedBy {
	switch {
	case c.set.Count == 0:
		return 0
	case c.kind == digest.Resend:
		return byResend
	case len(c.set.Sketch) == 0:
		return byOlderDigest
	}
	return bySealingDigest
}

// candidates returns the records of some entries, in the order of their numbers in t.records.
func (t *trial) candidates(indexes []uint32, key int) []candidate {
	t.records.reset(len(indexes))
	candidates, shipments := make([]candidate, 0, len(indexes)), []shipment(nil)
	for _, index := range indexes {
		number := t.records.numberOf(index)
		if number == len(candidates) {
			first := t.project.entries.at(index)
			candidates = append(candidates, candidate{term: t.project.entries.term(index, key), public: first.hash.Public, at: first.at})
		}
		from := t.shipmentOf(index)
		bit := slices.Index(shipments, from)
		if bit < 0 {
			bit = len(shipments)
			// Any further shipments share the last bit.
			if bit < 63 {
				shipments = append(shipments, from)
			}
		}
		c := &candidates[number]
		c.shipments, c.original = c.shipments|1<<bit, c.original || from.resend == 0
	}
	return candidates
}

func (t *trial) shipmentOf(index uint32) shipment {
	return t.origins[t.project.entries.at(index).origin].shipment
}

// mayBeCut reports whether an export of "the last 7 days" could have begun within a claim's span.
func (t *trial) mayBeCut(c *claim) bool {
	return t.verdict.Continues && c.begin < t.project.exported.begin
}

// dropCutClaims leaves out those that lack records because the export begins within them. Whoever
// removed a first span's first records could as well have removed all of it.
func (t *trial) dropCutClaims() {
	t.claims = slices.DeleteFunc(t.claims, func(c *claim) bool {
		if c.addsUp || !t.mayBeCut(c) {
			return false
		}
		return c.found < c.set.Count || !slices.ContainsFunc(t.in(c.span), func(index uint32) bool { return !t.hasRightSeal(index) })
	})
}

// reportDigests makes a finding of each claim that does not add up.
func (t *trial) reportDigests() {
	// A span has several claims after a restored state or a resend, which mostly fail alike.
	type kindOfFinding struct {
		span
		mendable bool
	}
	reported := map[kindOfFinding]bool{}
	for _, c := range t.claims {
		if c.addsUp || !c.overlaps(t.period) {
			continue
		}
		f := Finding{Fault: Missing, Found: c.found, Expected: c.set.Count, OfResend: c.kind == digest.Resend, Undecided: !c.thorough}
		isStrange := func(index uint32) bool { return !t.hasRightSeal(index) && t.project.entries.at(index).counted == 0 }
		switch {
		// Without the key, a count cannot show that a resend has not mended it.
		case t.resentSince(c.link) && (t.keyed || len(c.set.Sketch) > 0):
			f.Fault = Gone
		case c.found >= c.set.Count && slices.ContainsFunc(t.in(c.span), isStrange):
			f.Fault = Altered
		}
		if kind := (kindOfFinding{c.span, f.mendable()}); !reported[kind] {
			reported[kind] = true
			t.find(c.span, f)
		}
	}
}

// resentSince reports whether all of a digest's span has been sent once more since it was issued,
// and all that was sent has arrived.
func (t *trial) resentSince(l link) bool {
	var resent []span
	for _, c := range t.resends {
		if c.number > l.number && c.overlaps(l.span) && c.addsUp && t.hasEarlierDigests[c] {
			resent = append(resent, c.span)
		}
	}
	return union(resent).cover(l.span)
}
