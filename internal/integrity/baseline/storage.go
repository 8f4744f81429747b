package baseline

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"

	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/shelf"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// A baseline is stored as a head, blocks of a day's entries, and pages of summaries. New entries
// go into small blocks, so that a save writes little more than what it adds. Those are merged into
// ever larger ones, so that a day takes few reads.
const (
	headKey = "head"

	// Blocks have this many entries.
	shortestBlock, longestBlock = 48, 1 << 16

	pageLength = 32 * wallclock.Day
)

// head is stored as a line of JSON, and then the loose entries.
type head struct {
	Epoch int64  `json:"epoch"`
	KeyID string `json:"key_id"`
	// UserKey keys the hashes of usernames. They are no patient data, so it can be stored with
	// them. It only has to be unknown to whoever edits REDCap's log.
	UserKey string           `json:"user_key"`
	Begin   wallclock.Minute `json:"begin"`
	Settled wallclock.Minute `json:"settled"`
	// Summarised is the latest day that has a summary.
	Summarised wallclock.Minute `json:"summarised,omitzero"`
	// Blocks has the lengths of the blocks of each day that has entries. Those of format 1 are zero.
	Blocks map[wallclock.Minute][]int `json:"blocks"`
	// Places has, for each minute not yet settled, how many of its places delivered rows have taken.
	Places map[wallclock.Minute]int `json:"places"`
}

// Open returns the baseline on a shelf, or nil.
func Open(ctx context.Context, s *shelf.Shelf) (*Baseline, error) {
	data, version, err := s.GetWithVersion(ctx, headKey)
	if err != nil || data == nil {
		return nil, err
	}
	b := New(s, 0, 0, 0)
	line, loose, _ := bytes.Cut(data, []byte("\n"))
	stored := struct {
		*head
		// Days has the number of blocks of each day, in format 1.
		Days map[wallclock.Minute]int `json:"days"`
	}{head: &b.head}
	if json.Unmarshal(line, &stored) != nil {
		return nil, checkpoint.ErrDamaged
	}
	for day, blocks := range stored.Days {
		b.head.Blocks[day] = make([]int, blocks)
	}
	b.loose, err = decodeEntries(nil, loose, version, 0)
	b.dirty = false
	return b, err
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

// writeBlocks adds entries after those that their days have.
func (b *Baseline) writeBlocks(entries []Entry) {
	for len(entries) > 0 {
		day, n := DayOf(entries[0].Minute), 1
		for n < min(len(entries), longestBlock) && DayOf(entries[n].Minute) == day {
			n++
		}
		b.shelf.Set(b.blockKey(day, len(b.head.Blocks[day])), encodeEntries(b.keyed(), entries[:n]))
		b.head.Blocks[day], entries, b.dirty = append(b.head.Blocks[day], n), entries[n:], true
		delete(b.cachedDays, day)
	}
}

// readBlocks returns the entries of a day's blocks, from an index on.
func (b *Baseline) readBlocks(ctx context.Context, day wallclock.Minute, first int) (entries []Entry, err error) {
	for index := first; index < len(b.head.Blocks[day]); index++ {
		data, version, err := b.shelf.GetWithVersion(ctx, b.blockKey(day, index))
		if err != nil {
			return nil, err
		}
		if data == nil {
			return nil, fmt.Errorf("%w: entries of %s are missing", checkpoint.ErrDamaged, day)
		}
		data, sameKey := b.unkeyed(data)
		if entries, err = decodeEntries(entries, data, version, flagIf(!sameKey, oldKey)); err != nil {
			return nil, err
		}
	}
	return entries, nil
}

// dropBlocks deletes a day's blocks, from an index on.
func (b *Baseline) dropBlocks(day wallclock.Minute, first int) {
	for index := first; index < len(b.head.Blocks[day]); index++ {
		b.shelf.Delete(b.blockKey(day, index))
	}
	b.head.Blocks[day], b.dirty = b.head.Blocks[day][:first], true
	delete(b.cachedDays, day)
}

// mergeBlocks joins each day's last blocks. Those of today are joined once they are together half
// as long as the one before, so that an entry is written again only a few times.
func (b *Baseline) mergeBlocks(ctx context.Context, now wallclock.Minute) error {
	for day, lengths := range b.head.Blocks {
		first, total := len(lengths), 0
		for ; first > 0; first-- {
			length := lengths[first-1]
			tooEarly := day >= DayOf(now) && total > 0 && length > 2*total
			if length == 0 || total+length > longestBlock || tooEarly {
				break
			}
			total += length
		}
		if len(lengths)-first < 2 {
			continue
		}
		entries, err := b.readBlocks(ctx, day, first)
		if err != nil {
			return err
		}
		b.dropBlocks(day, first)
		b.writeBlocks(entries)
	}
	return nil
}

// keyed returns the start of a block or page, which names the key of its hashes.
func (b *Baseline) keyed() []byte {
	return []byte(b.head.KeyID + " ")
}

func (b *Baseline) unkeyed(data []byte) (rest []byte, sameKey bool) {
	id, rest, _ := bytes.Cut(data, []byte(" "))
	return rest, string(id) == b.head.KeyID
}

// page has the summaries of a stretch of pageLength.
type page [pageLength / wallclock.Day]summary

// pages has the pages that were read, by their first day.
type pages map[wallclock.Minute]*page

func (p pages) summaryOf(day wallclock.Minute) *summary {
	return &p[day-day%pageLength][day%pageLength/wallclock.Day]
}

func (b *Baseline) pageKey(first wallclock.Minute) string {
	return fmt.Sprintf("%x/s%d", b.head.Epoch, int64(first/pageLength))
}

// summary returns a day's, after reading its page unless loaded has it.
func (b *Baseline) summary(ctx context.Context, loaded pages, day wallclock.Minute) (*summary, error) {
	first := day - day%pageLength
	if loaded[first] == nil {
		data, version, err := b.shelf.GetWithVersion(ctx, b.pageKey(first))
		if err != nil {
			return nil, err
		}
		data, sameKey := b.unkeyed(data)
		read, err := decodePage(data, version, !sameKey)
		if err != nil {
			return nil, err
		}
		loaded[first] = read
	}
	return loaded.summaryOf(day), nil
}

func (b *Baseline) writePages(changed pages) {
	for first, page := range changed {
		b.shelf.Set(b.pageKey(first), encodePage(b.keyed(), page))
	}
}
