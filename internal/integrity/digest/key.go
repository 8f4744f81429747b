package digest

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"strings"

	"github.com/dchest/siphash"
)

// Covers reports whether digests cover the records of an operation.
func Covers(operation string) bool {
	return !strings.HasPrefix(operation, "receiver.") && !strings.HasPrefix(operation, "access.")
}

// Key hashes records and digests. It is not safe for concurrent use.
type Key struct {
	secret           []byte
	termKey, sealKey [2]uint64
	input            []byte
}

// NewKey returns the key that comes from hash_key. Terms under an empty one still
// tell records apart, which is enough to count them.
func NewKey(hashKey string) *Key {
	k := &Key{secret: []byte(hashKey)}
	k.secret = k.mac("otelcol-redcap digest")
	k.termKey, k.sealKey = k.sipKey("term"), k.sipKey("record seal")
	return k
}

func (k *Key) sipKey(purpose string) [2]uint64 {
	key := k.mac(purpose)
	return [2]uint64{binary.LittleEndian.Uint64(key), binary.LittleEndian.Uint64(key[8:])}
}

// ID tells keys apart without revealing them.
func (k *Key) ID() uint32 {
	return binary.BigEndian.Uint32(k.mac("id"))
}

// Hash returns the hashes of a record. It does not allocate.
func (k *Key) Hash(uid [16]byte, user, action string) Hash {
	k.input = append(k.input[:0], uid[:]...)
	k.input = append(appendWords(k.input, user), 0xff) // That byte never occurs in UTF-8.
	k.input = appendWords(k.input, action)
	low, high := siphash.Hash128(k.termKey[0], k.termKey[1], k.input)
	return Hash{Term: Term{low, high}, Public: siphash.Hash(0, 0, k.input)}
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
