package digest

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"math/bits"
	"strings"

	"github.com/dchest/siphash"
)

// Covers reports whether digests cover the records of an operation.
func Covers(operation string) bool {
	return !strings.HasPrefix(operation, "receiver.") && !strings.HasPrefix(operation, "access.")
}

// Term is a record's share of a Sum: 128 bits, the low half first.
type Term [2]uint64

// Sum stands for a set of records. Equal sets have equal Sums.
type Sum struct {
	Count int64
	Terms Term
}

// Add puts a record in the set. The caller leaves out repeats.
func (s *Sum) Add(t Term) {
	s.Merge(Sum{Count: 1, Terms: t})
}

// Merge puts the records of another set in, which must have none in common.
func (s *Sum) Merge(other Sum) {
	low, carry := bits.Add64(s.Terms[0], other.Terms[0], 0)
	*s = Sum{Count: s.Count + other.Count, Terms: Term{low, s.Terms[1] + other.Terms[1] + carry}}
}

// Key hashes records and digests. It is not safe for concurrent use.
type Key struct {
	secret  []byte
	termKey [2]uint64
	input   []byte
}

// NewKey returns the key that comes from hash_key. Terms under an empty one still
// tell records apart, which is enough to count them.
func NewKey(hashKey string) *Key {
	k := &Key{secret: []byte(hashKey)}
	k.secret = k.mac("otelcol-redcap digest")
	termKey := k.mac("term")
	k.termKey = [2]uint64{binary.LittleEndian.Uint64(termKey), binary.LittleEndian.Uint64(termKey[8:])}
	return k
}

// ID tells keys apart without revealing them.
func (k *Key) ID() uint32 {
	return binary.BigEndian.Uint32(k.mac("id"))
}

// Term returns the term of a record. It does not allocate.
func (k *Key) Term(uid [16]byte, user, action string) Term {
	k.input = append(k.input[:0], uid[:]...)
	k.input = append(appendWords(k.input, user), 0xff) // That byte never occurs in UTF-8.
	k.input = appendWords(k.input, action)
	low, high := siphash.Hash128(k.termKey[0], k.termKey[1], k.input)
	return Term{low, high}
}

// appendWords drops spaces and control characters at the ends of text and makes one
// space of each run within. REDCap's CSV, back ends and spreadsheets all change them.
func appendWords(out []byte, text string) []byte {
	start := len(out)
	out = append(out, text...)
	n, afterSpace := start, true
	for _, c := range out[start:] {
		space := c <= ' '
		if !space || !afterSpace {
			out[n] = max(c, ' ')
			n++
		}
		afterSpace = space
	}
	if afterSpace && n > start {
		n--
	}
	return out[:n]
}

// mac is HMAC-SHA256 over parts that cannot run into each other.
func (k *Key) mac(parts ...string) []byte {
	h := hmac.New(sha256.New, k.secret)
	for _, part := range parts {
		h.Write(append(binary.AppendUvarint(nil, uint64(len(part))), part...))
	}
	return h.Sum(nil)
}
