// Package keyed computes every hash that leaves the process. All have a secret key:
// patient data has few possible values, so anyone could reverse a plain hash by
// guessing. Text uses HMAC-SHA256. Rows, of which a backfill has millions, use the
// faster SipHash-2-4, with 128 bits of key and of output.
//
// Back ends and checkpoints keep these hashes, so their inputs cannot change.
package keyed

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"hash"

	"github.com/dchest/siphash"

	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
)

// Digest is the keyed hash of a row.
type Digest [16]byte

// Fingerprint returns the part of a row's digest that a checkpoint keeps.
func (d *Digest) Fingerprint() uint64 {
	return binary.BigEndian.Uint64(d[:])
}

// UID identifies one log entry.
type UID [16]byte

// Hasher hashes under one key. It is not safe for concurrent use.
type Hasher struct {
	mac    hash.Hash
	rowKey [2]uint64
	input  []byte
	// keyID is empty until it is first asked for.
	keyID string
}

// New returns a Hasher whose results are unrelated to those of any other secret
// or scope.
func New(secret, scope string) *Hasher {
	derive := hmac.New(sha256.New, []byte(secret))
	derive.Write([]byte("otelcol-redcap\x00" + scope))
	h := &Hasher{mac: hmac.New(sha256.New, derive.Sum(nil))}
	key := h.sum("k")
	h.rowKey = [2]uint64{binary.LittleEndian.Uint64(key), binary.LittleEndian.Uint64(key[8:])}
	return h
}

// KeyID tells keys apart without revealing them.
func (h *Hasher) KeyID() string {
	if h.keyID == "" {
		h.keyID = hex.EncodeToString(h.sum("i")[:4])
	}
	return h.keyID
}

// Text returns the stand-in for a record id or other text: 32 hex digits.
func (h *Hasher) Text(text string) string {
	return hex.EncodeToString(h.sum("t" + text)[:16])
}

func (h *Hasher) sum(text string) []byte {
	h.mac.Reset()
	h.mac.Write([]byte(text))
	return h.mac.Sum(nil)
}

// Row returns the row's digest. A run of spaces and line breaks counts as one
// space, so that it is the same for the row's CSV form, which has no line breaks.
func (h *Hasher) Row(row *logrow.Row) Digest {
	h.input = append(h.input[:0], 'r')
	for _, field := range row.Fields() {
		// The byte that ends a field never occurs in UTF-8.
		h.input = append(append(h.input, *field...), 0xff)
	}
	if hasBreakOrRun(h.input) {
		h.input = bytes.Join(bytes.FieldsFunc(h.input, func(r rune) bool { return r == ' ' || r == '\n' || r == '\r' }), []byte(" "))
	}
	return h.digest()
}

// hasBreakOrRun looks for two spaces in eight bytes at a time. bytes.Contains
// stops at every space, and takes longer than the hash.
func hasBreakOrRun(text []byte) bool {
	const ones = 0x0101010101010101
	found := bytes.IndexByte(text, '\n') >= 0 || bytes.IndexByte(text, '\r') >= 0
	for ; len(text) > 8 && !found; text = text[8:] {
		// A byte of pairs is zero where text has a space and then another.
		pairs := (binary.LittleEndian.Uint64(text) ^ ' '*ones) | (binary.LittleEndian.Uint64(text[1:]) ^ ' '*ones)
		found = (pairs-ones)&^pairs&(0x80*ones) != 0
	}
	return found || bytes.Contains(text, []byte("  "))
}

// UID returns the uid of a row that has the given number of identical rows
// before it in its minute.
func (h *Hasher) UID(row Digest, occurrence uint64) UID {
	// Most rows have no twin, and so need no second hash.
	if occurrence > 0 {
		h.input = binary.BigEndian.AppendUint64(append(append(h.input[:0], 'u'), row[:]...), occurrence)
		row = h.digest()
	}
	return UID(row)
}

func (h *Hasher) digest() (d Digest) {
	low, high := siphash.Hash128(h.rowKey[0], h.rowKey[1], h.input)
	binary.LittleEndian.PutUint64(d[:], low)
	binary.LittleEndian.PutUint64(d[8:], high)
	return d
}
