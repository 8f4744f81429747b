package checkpoint

import (
	"encoding/binary"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// hourSumSize is that of an hour's first minute and its two sums, as big-endian 32-bit numbers.
const hourSumSize = 12

type storedRecent struct {
	Since wallclock.Minute `json:"since,omitzero"`
	KeyID string           `json:"key_id,omitempty"`
	// Hours are packed, which keeps a busy project's under a kilobyte.
	Hours []byte `json:"hours,omitempty"`
}

func encodeRecent(r *cursor.Recent) storedRecent {
	stored := storedRecent{Since: r.Since, KeyID: r.KeyID}
	for _, hour := range r.Hours {
		for _, number := range []uint32{uint32(hour.Begin), hour.Cores, hour.Lengths} { //nolint:gosec // Minutes fit until the year 10000.
			stored.Hours = binary.BigEndian.AppendUint32(stored.Hours, number)
		}
	}
	return stored
}

func decodeRecent(stored storedRecent) cursor.Recent {
	r := cursor.Recent{Since: stored.Since, KeyID: stored.KeyID}
	for packed := range slices.Chunk(stored.Hours, hourSumSize) {
		if len(packed) == hourSumSize {
			number := binary.BigEndian.Uint32
			r.Hours = append(r.Hours, cursor.HourSum{Begin: wallclock.Minute(number(packed)), Cores: number(packed[4:]), Lengths: number(packed[8:])})
		}
	}
	return r
}
