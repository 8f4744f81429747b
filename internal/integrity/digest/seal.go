package digest

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"slices"
	"time"
)

// The format is the first byte. It shows as a letter, so that no spreadsheet takes a
// digest for a number. Later formats count up.
const (
	format1 = 0xd1
	format2 = 0xd2
)

// The reasons for which a digest proves nothing.
var (
	ErrMalformed = errors.New("redcap.digest is not as the receiver writes it")
	ErrNewer     = errors.New("the digest was written by a newer release")
	ErrOtherKey  = errors.New("the digest was made with another hash_key")
	ErrForged    = errors.New("the digest was forged or edited")
)

// sealed is a digest's bytes, which redcap.digest has in hex: the format, these
// fields, the sketches, the project's name, the sum of terms, and an HMAC of all that.
type sealed struct {
	claim []byte
	// sum is enciphered under a key that depends on the claim. It takes hash_key to
	// get it back and add it to another.
	sum, seal []byte
	keyID     uint32
}

// The numbers that follow the format, each as a varint. Times are Unix seconds.
const (
	atKeyID = iota
	atKind
	atCount
	atShipment
	// A Link is its number, begin and end.
	atLink
	atPrevious  = atLink + 3
	atAmendment = atPrevious + 3
	// Format 1 ends before these.
	atEarlier     = atAmendment + 3
	atSketchWords = atEarlier + 1
	numberCount   = atSketchWords + 1
)

const sealSize = 16

// Seal returns a digest's redcap.digest.
func (k *Key) Seal(d Digest) string {
	numbers := [numberCount]int64{
		atKeyID: int64(k.ID()), atKind: int64(d.Kind), atCount: d.Set.Count, atShipment: d.Shipment,
		atEarlier: d.Earlier.Count, atSketchWords: int64(len(d.Set.Sketch)),
	}
	for at, link := range map[int]Link{atLink: d.Link, atPrevious: d.Previous, atAmendment: d.Amendment} {
		if link.Number != 0 {
			numbers[at], numbers[at+1], numbers[at+2] = link.Number, link.Begin.Unix(), link.End.Unix()
		}
	}
	data := []byte{format2}
	for _, n := range numbers {
		data = binary.AppendVarint(data, n)
	}
	words := d.Set.Sketch
	if d.Earlier.Count != 0 {
		words = slices.Concat(words, d.Earlier.Sketch[:])
	}
	for _, word := range words {
		data = binary.LittleEndian.AppendUint64(data, word)
	}
	data = append(data, d.Project...)

	sum := binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(nil, d.Set.Terms[0]), d.Set.Terms[1])
	k.cipher(data).Encrypt(sum, sum)
	seal := k.seal(data, sum)
	return hex.EncodeToString(append(append(data, sum...), seal[:]...))
}

// UID returns the uid of the record of a digest that was sealed here.
func UID(text string) (uid [16]byte) {
	_, s, _ := parse(text)
	copy(uid[:], s.seal)
	return uid
}

// Open returns the digest that a redcap.digest states. With ErrOtherKey or ErrForged
// it still returns what [Parse] does.
func (k *Key) Open(text string) (Digest, error) {
	d, s, err := parse(text)
	if err != nil {
		return d, err
	}
	if s.keyID != k.ID() {
		return d, ErrOtherKey
	}
	if seal := k.seal(s.claim, s.sum); !hmac.Equal(seal[:], s.seal) {
		return d, ErrForged
	}
	k.cipher(s.claim).Decrypt(s.sum, s.sum)
	d.Set.Terms = Term{binary.LittleEndian.Uint64(s.sum), binary.LittleEndian.Uint64(s.sum[8:])}
	return d, nil
}

// Parse returns what can be read of a redcap.digest without the key: all but
// Set.Terms, and none of it authenticated.
func Parse(text string) (Digest, error) {
	d, _, err := parse(text)
	return d, err
}

func parse(text string) (Digest, sealed, error) {
	data, err := hex.DecodeString(text)
	end := len(data) - aes.BlockSize - sealSize
	switch {
	case err != nil || end < 1 || data[0]>>4 != format1>>4 || data[0] < format1:
		return Digest{}, sealed{}, ErrMalformed
	case data[0] > format2:
		return Digest{}, sealed{}, ErrNewer
	}
	var n [numberCount]int64
	rest, numbers := data[1:end], numberCount
	if data[0] == format1 {
		numbers = atEarlier
	}
	for i := range numbers {
		var size int
		if n[i], size = binary.Varint(rest); size <= 0 {
			return Digest{}, sealed{}, ErrMalformed
		}
		rest = rest[size:]
	}
	if n[atKind] < int64(Next) || n[atKind] > int64(Resend) || n[atLink] <= 0 || n[atLink+1] >= n[atLink+2] || n[atCount] < 0 {
		return Digest{}, sealed{}, ErrMalformed
	}
	if words := n[atSketchWords]; words < 0 || words > longestSketch || 8*words > int64(len(rest)) {
		return Digest{}, sealed{}, ErrMalformed
	}
	set := Set{Count: n[atCount]}
	for range n[atSketchWords] {
		set.Sketch, rest = append(set.Sketch, binary.LittleEndian.Uint64(rest)), rest[8:]
	}
	earlier := Digests{Count: n[atEarlier]}
	for i := 0; i < len(earlier.Sketch) && earlier.Count != 0; i++ {
		if len(rest) < 8 {
			return Digest{}, sealed{}, ErrMalformed
		}
		earlier.Sketch[i], rest = binary.LittleEndian.Uint64(rest), rest[8:]
	}
	link := func(at int) Link {
		if n[at] == 0 {
			return Link{}
		}
		return Link{n[at], Span{time.Unix(n[at+1], 0).UTC(), time.Unix(n[at+2], 0).UTC()}}
	}
	d := Digest{
		Link: link(atLink), Previous: link(atPrevious), Amendment: link(atAmendment), Project: string(rest),
		Kind: Kind(n[atKind]), Set: set, Shipment: n[atShipment], Earlier: earlier, //nolint:gosec // It is checked above.
	}
	s := sealed{claim: data[:end], sum: data[end:][:aes.BlockSize], seal: data[end+aes.BlockSize:]}
	s.keyID = uint32(n[atKeyID]) //nolint:gosec // The seal covers every bit.
	return d, s, nil
}

func (k *Key) cipher(claim []byte) cipher.Block {
	block, _ := aes.NewCipher(k.mac("sum", string(claim))) // It fails only on a key's length.
	return block
}

func (k *Key) seal(claim, sum []byte) [sealSize]byte {
	return [sealSize]byte(k.mac("seal", string(claim), string(sum)))
}
