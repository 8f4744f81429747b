// Package keyed computes every hash that leaves the process. All are HMAC-SHA256:
// patient data has few possible values, so anyone could reverse a plain hash by
// guessing.
//
// Back ends and checkpoints keep these hashes, so their inputs cannot change.
package keyed

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"hash"
	"strings"

	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
)

// Digest is a keyed hash.
type Digest [sha256.Size]byte

// Fingerprint returns the part of a row's digest that a checkpoint keeps.
func (d *Digest) Fingerprint() uint64 {
	return binary.BigEndian.Uint64(d[16:])
}

// UID identifies one log entry.
type UID [16]byte

// String returns the uid in hexadecimal.
func (u UID) String() string {
	return hex.EncodeToString(u[:])
}

// Hasher hashes under one key. It is not safe for concurrent use.
type Hasher struct {
	mac   hash.Hash
	input []byte
	sum   Digest
}

// New returns a Hasher whose results are unrelated to those of any other secret
// or scope.
func New(secret, scope string) *Hasher {
	derive := hmac.New(sha256.New, []byte(secret))
	derive.Write([]byte("otelcol-redcap\x00" + scope))
	return &Hasher{mac: hmac.New(sha256.New, derive.Sum(nil))}
}

// KeyID tells keys apart without revealing them.
func (h *Hasher) KeyID() string {
	return h.Text("")[:8]
}

// Text returns the stand-in for a record id or other text: 32 hex digits.
func (h *Hasher) Text(text string) string {
	h.input = append(append(h.input[:0], 't'), text...)
	sum := h.digest()
	return hex.EncodeToString(sum[:16])
}

// Row returns the row's digest, which is the same for its JSON and CSV forms.
func (h *Hasher) Row(row *logrow.Row) Digest {
	h.input = append(h.input[:0], 'r')
	for _, field := range row.Fields() {
		text := Canonical(*field)
		h.input = append(binary.AppendUvarint(h.input, uint64(len(text))), text...)
	}
	return h.digest()
}

// UID returns the uid of a row that has the given number of identical rows
// before it in its minute.
func (h *Hasher) UID(row Digest, occurrence uint64) UID {
	// Most rows have no twin, and so need no second hash.
	if occurrence > 0 {
		h.input = binary.BigEndian.AppendUint64(append(append(h.input[:0], 'u'), row[:]...), occurrence)
		row = h.digest()
	}
	return UID(row[:16])
}

func (h *Hasher) digest() Digest {
	h.mac.Reset()
	h.mac.Write(h.input)
	h.mac.Sum(h.sum[:0])
	if cap(h.input) > 4<<10 {
		h.input = nil // Or every project would hold on to its largest row.
	}
	return h.sum
}

// Canonical removes the differences in white space between REDCap's formats:
// CSV turns line breaks into spaces.
func Canonical(text string) string {
	if text == "" {
		return ""
	}
	if strings.IndexByte(text, '\n') < 0 && strings.IndexByte(text, '\r') < 0 && !strings.Contains(text, "  ") {
		return strings.Trim(text, " ")
	}
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool {
		return r == ' ' || r == '\n' || r == '\r'
	}), " ")
}
