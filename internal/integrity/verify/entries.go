package verify

import (
	"math/bits"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
)

// entry is all that is kept of one copy of a record: 48 bytes, and no pointer for the garbage
// collector to follow.
type entry struct {
	// hash is under the first key.
	hash digest.Hash
	seal digest.RecordSeal
	at   instant
	// origin is an index into the verifier's origins.
	origin uint32
	// uid is as much as a record's body shows.
	uid [6]byte
	// inexact is set if the export may have moved the time by a minute, or by the hour that its zone repeats.
	inexact bool
	counted countedBy
}

// countedBy says which kinds of digest have counted a record.
type countedBy uint8

const (
	// bySealingDigest is a digest whose records were all shipped with a seal.
	bySealingDigest countedBy = 1 << iota
	// byOlderDigest is one whose records were shipped by a release without seals.
	byOlderDigest
	// byResend says nothing of seals, as a store that drops repeats has the earlier copies.
	byResend
)

// origin is what copies have in common that were shipped together and exported together.
type origin struct {
	shipment
	file int
}

// shipment is how a copy came to be shipped, as far as its attributes tell. It only guides the
// search for a digest's records, so nothing is lost if someone has changed them.
type shipment struct {
	resend int64
	run    uint16
	late   bool
}

const chunkBits = 13

// chunked is a list that grows in chunks, as a slice would need twice its size to grow.
type chunked[T any] struct {
	chunks [][]T
	count  int
}

func (l *chunked[T]) add(item T) {
	if l.count>>chunkBits == len(l.chunks) {
		var chunk []T
		if l.count > 0 {
			chunk = make([]T, 0, 1<<chunkBits)
		}
		l.chunks = append(l.chunks, chunk)
	}
	last := &l.chunks[len(l.chunks)-1]
	*last = append(*last, item)
	l.count++
}

func (l *chunked[T]) at(index uint32) *T {
	return &l.chunks[index>>chunkBits][index&(1<<chunkBits-1)]
}

// all yields each item with its index.
func (l *chunked[T]) all(yield func(uint32, *T) bool) {
	for index := uint32(0); int(index) < l.count; index++ {
		if !yield(index, l.at(index)) {
			return
		}
	}
}

// moveTo frees each chunk as it goes.
func (l *chunked[T]) moveTo(other *chunked[T]) {
	for i, chunk := range l.chunks {
		for _, item := range chunk {
			other.add(item)
		}
		l.chunks[i] = nil
	}
	*l = chunked[T]{}
}

// entries has a project's copies.
type entries struct {
	chunked[entry]
	// oldTerms has, for each key after the first, the term of every entry.
	oldTerms []chunked[digest.Term]
}

// term returns an entry's term under the key with an index.
func (l *entries) term(index uint32, key int) digest.Term {
	if key == 0 {
		return l.at(index).hash.Term
	}
	return *l.oldTerms[key-1].at(index)
}

func (l *entries) moveTo(other *entries) {
	l.chunked.moveTo(&other.chunked)
	for i := range l.oldTerms {
		l.oldTerms[i].moveTo(&other.oldTerms[i])
	}
}

// distinct numbers the records among some entries, so that all copies of one get the same
// number. It takes 4 bytes a slot where a map takes 25, which counts when one span has most of
// an export.
type distinct struct {
	entries *entries
	// firsts has the first copy of each record, and slots one more than a record's number.
	firsts, slots []uint32
}

func (d *distinct) reset(size int) {
	slots := 1 << bits.Len(uint(size+size/2))
	if slots > cap(d.slots) {
		d.slots = make([]uint32, slots)
	}
	d.firsts, d.slots = d.firsts[:0], d.slots[:slots]
	clear(d.slots)
}

// numberOf returns the number of an entry's record. They count from zero.
func (d *distinct) numberOf(index uint32) int {
	term, mask := d.entries.at(index).hash.Term, uint64(len(d.slots)-1) //nolint:gosec // There is a slot.
	slot := term[0] & mask
	for d.slots[slot] != 0 && d.entries.at(d.firsts[d.slots[slot]-1]).hash.Term != term {
		slot = (slot + 1) & mask
	}
	if d.slots[slot] == 0 {
		d.firsts = append(d.firsts, index)
		d.slots[slot] = uint32(len(d.firsts)) //nolint:gosec // An index fits too.
	}
	return int(d.slots[slot]) - 1
}

// count returns how many records the entries are copies of.
func (d *distinct) count(indexes []uint32) int64 {
	d.reset(len(indexes))
	for _, index := range indexes {
		d.numberOf(index)
	}
	return int64(len(d.firsts))
}
