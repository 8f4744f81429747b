package verify

import (
	"math/bits"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
)

// entry is all that is kept of a record: 32 bytes, and no pointer for the garbage
// collector to follow.
type entry struct {
	term digest.Term
	// uid is as much as a record's body shows.
	uid  [6]byte
	late bool
	// vouched is set once a digest that holds has counted the record.
	vouched bool
	at      instant
	// shipment numbers the values of redcap.resend from 1.
	shipment uint32
}

const chunkBits = 13

// entries grows in chunks, as a slice would need twice its size to grow.
type entries struct {
	chunks [][]entry
	count  int
}

func (l *entries) add(e entry) {
	if l.count>>chunkBits == len(l.chunks) {
		var chunk []entry
		if l.count > 0 {
			chunk = make([]entry, 0, 1<<chunkBits)
		}
		l.chunks = append(l.chunks, chunk)
	}
	last := &l.chunks[len(l.chunks)-1]
	*last = append(*last, e)
	l.count++
}

func (l *entries) at(index uint32) *entry {
	return &l.chunks[index>>chunkBits][index&(1<<chunkBits-1)]
}

// all yields each entry with its index.
func (l *entries) all(yield func(uint32, *entry) bool) {
	for index := uint32(0); int(index) < l.count; index++ {
		if !yield(index, l.at(index)) {
			return
		}
	}
}

// moveTo frees each chunk as it goes.
func (l *entries) moveTo(other *entries) {
	for i, chunk := range l.chunks {
		for _, e := range chunk {
			other.add(e)
		}
		l.chunks[i] = nil
	}
	*l = entries{}
}

// marks say what kinds of copy a record has.
type marks uint8

const (
	anyCopy marks = 1 << iota
	ownCopy
	lateCopy
	vouchedCopy
)

// distinct finds the copies of each record among some entries. It takes 5 bytes a
// slot where a map takes 25, which counts when one span has most of an export.
type distinct struct {
	entries *entries
	first   []uint32
	marks   []marks
}

func (d *distinct) reset(size int) {
	slots := 1 << bits.Len(uint(size+size/2))
	if slots > cap(d.first) {
		d.first, d.marks = make([]uint32, slots), make([]marks, slots)
	}
	d.first, d.marks = d.first[:slots], d.marks[:slots]
	clear(d.marks)
}

// marksOf returns the marks of an entry's record. If they are zero, the record is
// new, and the caller must set some.
func (d *distinct) marksOf(index uint32) *marks {
	term, mask := d.entries.at(index).term, uint64(len(d.first)-1) //nolint:gosec // There is a slot.
	slot := term[0] & mask
	for d.marks[slot] != 0 && d.entries.at(d.first[slot]).term != term {
		slot = (slot + 1) & mask
	}
	if d.marks[slot] == 0 {
		d.first[slot] = index
	}
	return &d.marks[slot]
}

// records yields one copy of each record, with the marks of all.
func (d *distinct) records(yield func(*entry, marks) bool) {
	for slot, m := range d.marks {
		if m != 0 && !yield(d.entries.at(d.first[slot]), m) {
			return
		}
	}
}
