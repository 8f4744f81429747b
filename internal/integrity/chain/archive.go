package chain

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/shelf"
)

// pageLength is the time whose digests are stored together.
const pageLength = 16 * 24 * time.Hour

// archive keeps the digests that were issued under one key, so that a resend can supply a lost one.
// A new digest in its place could state only what REDCap still has.
type archive struct {
	shelf   *shelf.Shelf
	keyID   uint32
	project string
	logger  *zap.Logger
}

func pageOf(stamp time.Time) int64 {
	return stamp.Unix() / int64(pageLength/time.Second)
}

func (a archive) key(page int64) string {
	return fmt.Sprintf("%x/%d", a.keyID, page)
}

// read takes a damaged page for an empty one. redcap-verify then says which digests were not kept.
func (a archive) read(ctx context.Context, page int64) ([]digest.Digest, error) {
	data, err := a.shelf.Get(ctx, a.key(page))
	var digests []digest.Digest
	if err == nil {
		digests, err = decodePage(data, a.project)
	}
	if errors.Is(err, checkpoint.ErrDamaged) {
		a.logger.Warn("Some kept digests are damaged, so a resend cannot supply them", zap.Error(err))
		return nil, nil
	}
	return digests, err
}

// add changes nothing if it fails.
func (a archive) add(ctx context.Context, digests []digest.Digest) error {
	pages := map[int64][]digest.Digest{}
	for _, d := range digests {
		page := pageOf(d.Time())
		if _, found := pages[page]; !found {
			var err error
			if pages[page], err = a.read(ctx, page); err != nil {
				return err
			}
		}
		pages[page] = append(pages[page], d)
	}
	for page, all := range pages {
		a.shelf.Set(a.key(page), encodePage(all))
	}
	return nil
}

// overlapping returns the digests whose spans overlap one.
func (a archive) overlapping(ctx context.Context, span digest.Span) (found []digest.Digest, err error) {
	for page := pageOf(span.Begin); page <= pageOf(span.End.Add(2*longestSpan)); page++ {
		all, err := a.read(ctx, page)
		if err != nil {
			return nil, err
		}
		for _, d := range all {
			if d.Begin.Before(span.End) && d.End.After(span.Begin) {
				found = append(found, d)
			}
		}
	}
	return found, nil
}

// numbers has those of a digest, in the order of numbersOf.
type numbers [14]int64

func numbersOf(d *digest.Digest) (n numbers) {
	for i, l := range [...]digest.Link{d.Link, d.Previous, d.Amendment} {
		if l.Number != 0 {
			n[3*i], n[3*i+1], n[3*i+2] = l.Number, l.Begin.Unix(), l.End.Unix()
		}
	}
	copy(n[9:], []int64{int64(d.Kind), d.Shipment, d.Earlier.Count, d.Set.Count, int64(len(d.Set.Sketch))})
	return n
}

// hashesOf lists the words of those of a digest's hashes that stand for anything.
func hashesOf(d *digest.Digest) (words []*uint64) {
	add := func(hash []uint64) {
		for i := range hash {
			words = append(words, &hash[i])
		}
	}
	if d.Set.Count != 0 {
		add(d.Set.Terms[:])
		add(d.Set.Sketch)
	}
	if d.Earlier.Count != 0 {
		add(d.Earlier.Sketch[:])
	}
	return words
}

// next returns the numbers of an empty digest of the following hour.
func (n numbers) next() numbers {
	const hour = 3600
	return numbers{n[0] + 1000*hour, n[2], n[2] + hour, n[0], n[1], n[2], n[6], n[7], n[8], int64(digest.Next)}
}

// encodePage stores how each digest differs from what the one before suggests: a bit for each number
// that does, those differences, and then its hashes. A quiet hour takes about four bytes.
func encodePage(digests []digest.Digest) (data []byte) {
	var last numbers
	for i := range digests {
		d := &digests[i]
		var (
			differing   uint64
			differences []byte
		)
		expected := last.next()
		last = numbersOf(d)
		for place, n := range last {
			if n != expected[place] {
				differing, differences = differing|1<<place, binary.AppendVarint(differences, n-expected[place])
			}
		}
		data = append(binary.AppendUvarint(data, differing), differences...)
		for _, word := range hashesOf(d) {
			data = binary.LittleEndian.AppendUint64(data, *word)
		}
	}
	return data
}

func decodePage(data []byte, project string) (digests []digest.Digest, err error) {
	var n numbers
	for len(data) > 0 {
		differing, size := binary.Uvarint(data)
		n = n.next()
		for place := 0; place < len(n) && size > 0; place++ {
			if differing>>place&1 == 1 {
				var difference int64
				data = data[size:]
				difference, size = binary.Varint(data)
				n[place] += difference
			}
		}
		if size <= 0 || n[13] < 0 || n[13] > int64(len(data)) {
			return nil, checkpoint.ErrDamaged
		}
		data = data[size:]
		d := digest.Digest{
			Link: link{n[0], n[1], n[2]}.asLink(), Previous: link{n[3], n[4], n[5]}.asLink(), Amendment: link{n[6], n[7], n[8]}.asLink(),
			Project: project, Kind: digest.Kind(n[9]), Shipment: n[10], //nolint:gosec // It was a Kind.
			Earlier: digest.Digests{Count: n[11]}, Set: digest.Set{Count: n[12], Sketch: make([]uint64, n[13])},
		}
		for _, word := range hashesOf(&d) {
			if len(data) < 8 {
				return nil, checkpoint.ErrDamaged
			}
			*word, data = binary.LittleEndian.Uint64(data), data[8:]
		}
		digests = append(digests, d)
	}
	return digests, nil
}
