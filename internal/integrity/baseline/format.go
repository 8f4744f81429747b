package baseline

import (
	"encoding/binary"
	"fmt"

	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

var errCutShort = fmt.Errorf("%w: a value of the baseline is cut short", checkpoint.ErrDamaged)

// decoder reads numbers from the front of data. Past the end it returns zeros and sets failed.
type decoder struct {
	data   []byte
	failed bool
}

// fixed reads a big-endian number of some bytes.
func (d *decoder) fixed(size int) (value uint64) {
	if len(d.data) < size {
		d.data, d.failed = nil, true
		return 0
	}
	for _, b := range d.data[:size] {
		value = value<<8 | uint64(b)
	}
	d.data = d.data[size:]
	return value
}

func (d *decoder) uvarint() uint64 {
	value, size := binary.Uvarint(d.data)
	if size <= 0 {
		d.data, d.failed = nil, true
		return 0
	}
	d.data = d.data[size:]
	return value
}

func (d *decoder) err() error {
	if d.failed {
		return errCutShort
	}
	return nil
}

func appendFixed(data []byte, value uint64, size int) []byte {
	var bytes [8]byte
	binary.BigEndian.PutUint64(bytes[:], value)
	return append(data, bytes[8-size:]...)
}

// Each entry begins with the number of its traits, shifted by these bits. The first entry that has
// a number is followed by the traits.
const (
	withSubject = 1 << iota
	withExtra
	traitsShift = iota
)

//nolint:gosec // The conversions keep every bit, and decodeEntries reverses them.
func encodeEntries(data []byte, entries []Entry) []byte {
	numbers, minute := map[traits]uint64{}, wallclock.Minute(0)
	for i := range entries {
		e := &entries[i]
		number, known := numbers[e.traits]
		if !known {
			number = uint64(len(numbers))
			numbers[e.traits] = number
		}
		data = binary.AppendUvarint(data, number<<traitsShift|uint64(min(e.subject, 1)*withSubject|min(e.extra, 1)*withExtra))
		if !known {
			data = appendFixed(appendFixed(data, uint64(e.user)<<32|uint64(e.wording), 8), uint64(e.shortUser), 2)
			data = binary.AppendUvarint(data, uint64(e.flags))
		}
		data, minute = binary.AppendUvarint(data, uint64(uint32(e.Minute-minute))), e.Minute
		data = appendFixed(appendFixed(data, e.uid, 6), uint64(e.details), 4)
		for _, hash := range [...]uint32{e.subject, e.extra} {
			if hash != 0 {
				data = appendFixed(data, uint64(hash), 4)
			}
		}
	}
	return data
}

// decodeEntries appends entries, and gives each of them more flags.
//
//nolint:gosec // It reverses encodeEntries.
func decodeEntries(entries []Entry, data []byte, version int, more flags) ([]Entry, error) {
	d := decoder{data: data}
	if version == 1 {
		return decodeFormat1Entries(entries, &d, more), d.err()
	}
	var (
		known  []traits
		minute uint32
	)
	for len(d.data) > 0 {
		lead := d.uvarint()
		number := lead >> traitsShift
		if number == uint64(len(known)) {
			known = append(known, traits{user: uint32(d.fixed(4)), wording: uint32(d.fixed(4)), shortUser: uint16(d.fixed(2)), flags: flags(d.uvarint()) | more})
		} else if number > uint64(len(known)) {
			return nil, errCutShort
		}
		minute += uint32(d.uvarint())
		e := Entry{Minute: wallclock.Minute(minute), traits: known[number], uid: d.fixed(6), details: uint32(d.fixed(4))}
		if lead&withSubject != 0 {
			e.subject = uint32(d.fixed(4))
		}
		if lead&withExtra != 0 {
			e.extra = uint32(d.fixed(4))
		}
		entries = append(entries, e)
	}
	return entries, d.err()
}

//nolint:gosec // Each number is read with its width.
func decodeFormat1Entries(entries []Entry, d *decoder, more flags) []Entry {
	for len(d.data) > 0 {
		e := Entry{Minute: wallclock.Minute(d.fixed(4)), uid: d.fixed(6)}
		e.shortUser, e.details, e.extra = uint16(d.fixed(2)), uint32(d.fixed(4)), uint32(d.fixed(2))
		d.fixed(1) // Eight bits of the action decide nothing.
		e.flags = flags(d.fixed(1)) | more | format1
		e.flags |= flagIf(e.flags&(call|skipped) == call, shippedAsOwn)
		entries = append(entries, e)
	}
	return entries
}

// counts and hashes list a Part's fields in the order in which they are stored.
func (p *Part) counts() [5]*int {
	return [...]*int{&p.calls, &p.rows, &p.records, &p.removed, &p.unknown}
}

func (p *Part) hashes() [8]*uint32 {
	return [...]*uint32{&p.callSum, &p.users, &p.uids, &p.wording, &p.subject, &p.extra, &p.others, &p.reported}
}

// encodePage stores each part that has rows: its place in the page, its flags and keys, its first
// and last minute, a bit for each count and hash that is not zero, and those.
//
//nolint:gosec // Counts are not negative, and a page has fewer than 256 parts.
func encodePage(data []byte, stored *page) []byte {
	for at := wallclock.Minute(0); at < pageLength; at += partLength {
		p := stored[at/wallclock.Day].partAt(at)
		if p.size() == 0 {
			continue
		}
		keys := uint64(p.keysOfAll/hasRecordKey)<<3 | uint64(p.keysOfAny/hasRecordKey)
		data = append(data, byte(at/partLength), byte(p.flags), byte(keys), p.first, p.last)
		var (
			present uint64
			values  []byte
		)
		for i, count := range p.counts() {
			if *count != 0 {
				present, values = present|1<<i, binary.AppendUvarint(values, uint64(*count))
			}
		}
		for i, hash := range p.hashes() {
			if *hash != 0 {
				present, values = present|1<<(len(p.counts())+i), appendFixed(values, uint64(*hash), 4)
			}
		}
		if data = append(binary.AppendUvarint(data, present), values...); p.rows > 0 {
			data = appendFixed(data, p.content>>contentShift, 6)
		}
	}
	return data
}

func decodePage(data []byte, version int, isStale bool) (*page, error) {
	d, read := decoder{data: data}, new(page)
	for len(d.data) > 0 {
		at := wallclock.Minute(d.fixed(1)) * partLength % pageLength //nolint:gosec // It is one byte.
		p := read[at/wallclock.Day].partAt(at)
		if version == 1 {
			p.decodeFormat1(&d)
		} else {
			p.decode(&d)
		}
		if isStale {
			p.flags |= oldKeyPart
		}
	}
	return read, d.err()
}

//nolint:gosec // It reverses encodePage.
func (p *Part) decode(d *decoder) {
	p.flags = partFlags(d.fixed(1))
	keys := flags(d.fixed(1))
	p.keysOfAll, p.keysOfAny = keys>>3*hasRecordKey, keys&7*hasRecordKey
	p.first, p.last = uint8(d.fixed(1)), uint8(d.fixed(1))
	present := d.uvarint()
	for i, count := range p.counts() {
		if present>>i&1 == 1 {
			*count = int(d.uvarint())
		}
	}
	for i, hash := range p.hashes() {
		if present>>(len(p.counts())+i)&1 == 1 {
			*hash = uint32(d.fixed(4))
		}
	}
	if p.rows > 0 {
		p.content = d.fixed(6) << contentShift
	}
}

//nolint:gosec // Each number is read with its width.
func (p *Part) decodeFormat1(d *decoder) {
	const flagBits = 3
	p.rows, p.calls = int(d.uvarint()), int(d.uvarint())
	removedAndFlags := d.uvarint()
	p.removed, p.flags = int(removedAndFlags>>flagBits), partFlags(removedAndFlags&(1<<flagBits-1))|format1Part
	p.first, p.last = uint8(d.fixed(1)), uint8(d.fixed(1))
	p.content, p.uids, p.users = d.fixed(4)<<32, uint32(d.fixed(2))<<16, uint32(d.fixed(2))<<16
}
