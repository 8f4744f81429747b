package digest

import (
	"encoding/binary"
	"strconv"
	"strings"
	"time"

	"github.com/dchest/siphash"
)

// RecordSeal is the value of redcap.seal, or zero for none. Its high 16 bits name the run that
// shipped the copy: they change at a start and at a second reading, which helps to tell shipments apart.
// The rest is a keyed hash.
type RecordSeal uint64

// recordSealPrefix keeps a spreadsheet from taking a seal for a number.
const recordSealPrefix = "s"

const runShift = 48

// SealRecord returns the seal of a project's record that a run ships with a timestamp. It takes
// only the minute, since spreadsheets drop the seconds.
func (k *Key) SealRecord(project string, term Term, timestamp time.Time, run uint16) RecordSeal {
	input := binary.LittleEndian.AppendUint16(k.input[:0], run)
	for _, word := range [...]uint64{term[0], term[1], uint64(timestamp.Unix() / 60)} { //nolint:gosec // Any bits will do.
		input = binary.LittleEndian.AppendUint64(input, word)
	}
	input = append(input, strings.TrimSpace(project)...)
	k.input = input // The next call uses its room again.
	hash := siphash.Hash(k.sealKey[0], k.sealKey[1], input)
	return RecordSeal(uint64(run)<<runShift | hash>>(64-runShift) | 1)
}

// Run returns the run that the seal names.
func (s RecordSeal) Run() uint16 {
	return uint16(s >> runShift)
}

// String returns the seal as it is shipped.
func (s RecordSeal) String() string {
	var text [17]byte
	return string(strconv.AppendUint(append(text[:0], recordSealPrefix...), uint64(s), 16))
}

// ParseRecordSeal reverses String. Empty text is no seal, and any other text that is not one
// gives a seal that no record has.
func ParseRecordSeal(text string) RecordSeal {
	const neverRight = 2 // SealRecord sets the lowest bit.
	if text == "" {
		return 0
	}
	digits, prefixed := strings.CutPrefix(text, recordSealPrefix)
	if value, err := strconv.ParseUint(digits, 16, 64); prefixed && err == nil && value != 0 {
		return RecordSeal(value)
	}
	return neverRight
}
