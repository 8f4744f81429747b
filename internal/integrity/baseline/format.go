package baseline

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"

	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/shelf"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// A baseline is stored as a head, blocks of a day's entries, and pages of summaries. A
// block is written once, so a save costs little more than the entries that it adds.
const (
	headKey = "head"

	entrySize                   = 20
	shortestBlock, longestBlock = 48, 4096

	pageLength = 32 * wallclock.Day
)

// head is stored as a line of JSON, and then the loose entries.
type head struct {
	Epoch   int64            `json:"epoch"`
	KeyID   string           `json:"key_id"`
	Begin   wallclock.Minute `json:"begin"`
	Settled wallclock.Minute `json:"settled"`
	// Summarised is the latest day that has a summary.
	Summarised wallclock.Minute `json:"summarised,omitzero"`
	// Days has the number of blocks of each day that has entries.
	Days map[wallclock.Minute]int `json:"days"`
	// Places has the highest sequence delivered from each minute not yet settled.
	Places map[wallclock.Minute]int `json:"places"`
}

// Open returns the baseline on a shelf, or nil.
func Open(ctx context.Context, s *shelf.Shelf) (*Baseline, error) {
	data, err := s.Get(ctx, headKey)
	if err != nil || data == nil {
		return nil, err
	}
	b := New(s, 0, 0, 0)
	line, loose, _ := bytes.Cut(data, []byte("\n"))
	if json.Unmarshal(line, &b.head) != nil {
		return nil, checkpoint.ErrDamaged
	}
	b.loose, b.dirty = decodeEntries(nil, loose, 0), false
	return b, nil
}

// Flush puts the head on the shelf, if it has changed. Call it before each save.
func (b *Baseline) Flush() {
	if b.dirty {
		line, _ := json.Marshal(b.head) // None of its types can fail.
		b.shelf.Set(headKey, encodeEntries(append(line, '\n'), b.loose))
		b.dirty = false
	}
}

func (b *Baseline) blockKey(day wallclock.Minute, index int) string {
	return fmt.Sprintf("%x/%d.%d", b.head.Epoch, int64(day/wallclock.Day), index)
}

func (b *Baseline) writeBlocks(entries []Entry) {
	for len(entries) > 0 {
		day, n := DayOf(entries[0].Minute), 1
		for n < min(len(entries), longestBlock) && DayOf(entries[n].Minute) == day {
			n++
		}
		b.shelf.Set(b.blockKey(day, b.head.Days[day]), encodeEntries(b.keyed(n*entrySize), entries[:n]))
		b.head.Days[day]++
		entries = entries[n:]
	}
}

func (b *Baseline) readBlock(ctx context.Context, entries []Entry, day wallclock.Minute, index int) ([]Entry, error) {
	data, err := b.shelf.Get(ctx, b.blockKey(day, index))
	if err == nil && data == nil {
		err = fmt.Errorf("%w: entries of %s are missing", checkpoint.ErrDamaged, day)
	}
	var flags Flags
	data, sameKey := b.unkeyed(data)
	if !sameKey {
		flags = stale
	}
	return decodeEntries(entries, data, flags), err
}

// keyed returns the start of a block or page, which names the key of its hashes.
func (b *Baseline) keyed(room int) []byte {
	return append(append(make([]byte, 0, len(b.head.KeyID)+1+room), b.head.KeyID...), ' ')
}

func (b *Baseline) unkeyed(data []byte) (rest []byte, sameKey bool) {
	id, rest, _ := bytes.Cut(data, []byte(" "))
	return rest, string(id) == b.head.KeyID
}

//nolint:gosec // A minute fits 32 bits for thousands of years.
func encodeEntries(data []byte, entries []Entry) []byte {
	for i := range entries {
		e := &entries[i]
		data = binary.BigEndian.AppendUint32(data, uint32(e.Minute))
		data = binary.BigEndian.AppendUint64(data, e.uid<<16|uint64(e.user))
		data = binary.BigEndian.AppendUint32(data, e.details)
		data = append(binary.BigEndian.AppendUint16(data, e.extra), e.action, byte(e.Flags))
	}
	return data
}

func decodeEntries(entries []Entry, data []byte, flags Flags) []Entry {
	for ; len(data) >= entrySize; data = data[entrySize:] {
		entries = append(entries, Entry{
			Minute: wallclock.Minute(binary.BigEndian.Uint32(data)),
			uid:    binary.BigEndian.Uint64(data[4:]) >> 16, user: binary.BigEndian.Uint16(data[10:]),
			details: binary.BigEndian.Uint32(data[12:]), extra: binary.BigEndian.Uint16(data[16:]),
			action: data[18], Flags: Flags(data[19]) | flags,
		})
	}
	return entries
}

// pages has the summaries that were read, by the first day of their page.
type pages map[wallclock.Minute]*[pageLength / wallclock.Day]Summary

func (p pages) summaryOf(day wallclock.Minute) *Summary {
	return &p[day-day%pageLength][day%pageLength/wallclock.Day]
}

func (b *Baseline) pageKey(first wallclock.Minute) string {
	return fmt.Sprintf("%x/s%d", b.head.Epoch, int64(first/pageLength))
}

// summary returns a day's, after reading its page unless loaded has it.
func (b *Baseline) summary(ctx context.Context, loaded pages, day wallclock.Minute) (*Summary, error) {
	first := day - day%pageLength
	if loaded[first] != nil {
		return loaded.summaryOf(day), nil
	}
	data, err := b.shelf.Get(ctx, b.pageKey(first))
	if err != nil {
		return nil, err
	}
	data, sameKey := b.unkeyed(data)
	loaded[first] = new([pageLength / wallclock.Day]Summary)
	for len(data) > 0 {
		at := wallclock.Minute(data[0]) * PartLength
		part := loaded.summaryOf(first + at%pageLength).PartAt(at)
		if data = part.decode(data[1:]); data == nil {
			return nil, fmt.Errorf("%w: the summaries from %s are cut short", checkpoint.ErrDamaged, first)
		}
		if !sameKey {
			part.flags |= stalePart
		}
	}
	return loaded.summaryOf(day), nil
}

// writePages stores each part that has entries, after its place in the page.
func (b *Baseline) writePages(changed pages) {
	for first, page := range changed {
		data := b.keyed(0)
		for at := wallclock.Minute(0); at < pageLength; at += PartLength {
			if part := page[at/wallclock.Day].PartAt(at); part.count > 0 {
				data = part.encode(append(data, byte(at/PartLength)))
			}
		}
		b.shelf.Set(b.pageKey(first), data)
	}
}

//nolint:gosec // Counts are not negative.
func (p *Part) encode(data []byte) []byte {
	for _, n := range [...]int{p.count, p.ownCalls, p.removed<<partFlagBits | int(p.flags)} {
		data = binary.AppendUvarint(data, uint64(n))
	}
	return binary.BigEndian.AppendUint64(append(data, p.first, p.last), uint64(p.details)<<32|uint64(p.uids)<<16|uint64(p.users))
}

// decode returns what follows the part, or nil if it is cut short.
//
//nolint:gosec // It reverses encode.
func (p *Part) decode(data []byte) []byte {
	for _, field := range [...]*int{&p.count, &p.ownCalls, &p.removed} {
		n, size := binary.Uvarint(data)
		if size <= 0 {
			return nil
		}
		*field, data = int(n), data[size:]
	}
	if len(data) < 10 {
		return nil
	}
	p.flags, p.removed = partFlags(p.removed&(1<<partFlagBits-1)), p.removed>>partFlagBits
	sums := binary.BigEndian.Uint64(data[2:])
	p.first, p.last, p.details, p.uids, p.users = data[0], data[1], uint32(sums>>32), uint16(sums>>16), uint16(sums)
	return data[10:]
}
