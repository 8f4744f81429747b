package verify

import (
	"encoding/hex"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
)

// This file holds the second rule: each record is one that the receiver shipped.

// maxUIDs is how many of a span's foreign records are named.
const maxUIDs = 10

// reportForeignRecords looks only where no other finding stands, since a digest that is missing
// or does not add up leaves all of its records uncounted.
func (t *trial) reportForeignRecords() {
	faulty := t.faulty()
	for segment, covered := range t.covered {
		s := t.span(segment)
		if !covered || !s.overlaps(t.period) || faulty.touch(s) {
			continue
		}
		foreign := t.foreignIn(s)
		if len(foreign) == 0 {
			continue
		}
		f := Finding{Fault: Added, Found: t.records.count(foreign)}
		for _, index := range t.records.firsts {
			if from := t.shipmentOf(index); from.late || from.resend != 0 {
				f.Late++
				f.WithoutDigests = f.WithoutDigests || t.project.entries.at(index).seal == 0 && !t.resentSince(link{span: s})
			}
			if len(f.UIDs) < maxUIDs {
				f.UIDs = append(f.UIDs, hex.EncodeToString(t.project.entries.at(index).uid[:]))
			}
		}
		slices.Sort(f.UIDs)
		t.find(s, f)
	}
}

// foreignIn returns the entries of a span that the receiver cannot be shown to have shipped.
func (t *trial) foreignIn(s span) (foreign []uint32) {
	var stripped []uint32
	for _, index := range t.in(s) {
		switch e := t.project.entries.at(index); {
		case e.seal != 0 && t.keyed:
			if !t.hasRightSeal(index) {
				foreign = append(foreign, index)
			}
		case e.counted == 0:
			foreign = append(foreign, index)
		case e.seal != 0 || e.counted&(bySealingDigest|byOlderDigest) != bySealingDigest:
		case t.fileHasSeals[t.origins[e.origin].file]:
			stripped = append(stripped, index)
		default:
			t.verdict.SealsLeftOut = true
		}
	}
	return append(foreign, t.withoutSealedTwin(stripped, s)...)
}

// withoutSealedTwin leaves out the entries that have a sealed copy with the same time. Those are
// from a run without digests, which a later one has repeated.
func (t *trial) withoutSealedTwin(unsealed []uint32, s span) []uint32 {
	if len(unsealed) == 0 {
		return nil
	}
	type copyAt struct {
		term digest.Term
		at   instant
	}
	sealed := map[copyAt]bool{}
	for _, index := range t.in(s) {
		if e := t.project.entries.at(index); e.seal != 0 {
			sealed[copyAt{e.hash.Term, e.at}] = true
		}
	}
	return slices.DeleteFunc(unsealed, func(index uint32) bool {
		e := t.project.entries.at(index)
		return sealed[copyAt{e.hash.Term, e.at}]
	})
}

func (t *trial) hasRightSeal(index uint32) bool {
	e := t.project.entries.at(index)
	if e.seal == 0 || !t.keyed {
		return false
	}
	offsets := []time.Duration{0}
	if e.inexact {
		offsets = []time.Duration{0, time.Minute, -time.Minute, time.Hour}
	}
	for i, key := range t.keys {
		for _, by := range offsets {
			if key.SealRecord(t.project.name, t.project.entries.term(index, i), e.at.time().Add(by), e.seal.Run()) == e.seal {
				return true
			}
		}
	}
	return false
}
