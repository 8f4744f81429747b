package digest

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"time"
)

// format is the first byte. It shows as a letter, so that no spreadsheet takes a
// digest for a number. Later formats count up from it.
const format = 0xd1

// The reasons for which a digest proves nothing.
var (
	ErrMalformed = errors.New("redcap.digest is not as the receiver writes it")
	ErrNewer     = errors.New("the digest was written by a newer release")
	ErrOtherKey  = errors.New("the digest was made with another hash_key")
	ErrForged    = errors.New("the digest was forged or edited")
)

// sealed is a digest's bytes, which redcap.digest has in hex: the format, these
// fields, the project's name, the sum of terms, and an HMAC of all that.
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
	numberCount = atAmendment + 3
)

const sealSize = 16

// Seal returns a digest's redcap.digest and its record's uid.
func (k *Key) Seal(d Digest) (text string, uid [16]byte) {
	numbers := [numberCount]int64{atKeyID: int64(k.ID()), atKind: int64(d.Kind), atCount: d.Sum.Count, atShipment: d.Shipment}
	for at, link := range map[int]Link{atLink: d.Link, atPrevious: d.Previous, atAmendment: d.Amendment} {
		if link.Number != 0 {
			numbers[at], numbers[at+1], numbers[at+2] = link.Number, link.Begin.Unix(), link.End.Unix()
		}
	}
	data := []byte{format}
	for _, n := range numbers {
		data = binary.AppendVarint(data, n)
	}
	data = append(data, d.Project...)

	sum := binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(nil, d.Sum.Terms[0]), d.Sum.Terms[1])
	k.cipher(data).Encrypt(sum, sum)
	uid = k.seal(data, sum)
	return hex.EncodeToString(append(append(data, sum...), uid[:]...)), uid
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
	d.Sum.Terms = Term{binary.LittleEndian.Uint64(s.sum), binary.LittleEndian.Uint64(s.sum[8:])}
	return d, nil
}

// Parse returns what can be read of a redcap.digest without the key: all but
// Sum.Terms, and none of it authenticated.
func Parse(text string) (Digest, error) {
	d, _, err := parse(text)
	return d, err
}

func parse(text string) (Digest, sealed, error) {
	data, err := hex.DecodeString(text)
	end := len(data) - aes.BlockSize - sealSize
	switch {
	case err != nil || end < 1 || data[0]>>4 != format>>4 || data[0] < format:
		return Digest{}, sealed{}, ErrMalformed
	case data[0] > format:
		return Digest{}, sealed{}, ErrNewer
	}
	var n [numberCount]int64
	rest := data[1:end]
	for i := range n {
		var size int
		if n[i], size = binary.Varint(rest); size <= 0 {
			return Digest{}, sealed{}, ErrMalformed
		}
		rest = rest[size:]
	}
	if n[atKind] < int64(Next) || n[atKind] > int64(Resend) || n[atLink] <= 0 || n[atLink+1] >= n[atLink+2] || n[atCount] < 0 {
		return Digest{}, sealed{}, ErrMalformed
	}
	link := func(at int) Link {
		if n[at] == 0 {
			return Link{}
		}
		return Link{n[at], Span{time.Unix(n[at+1], 0).UTC(), time.Unix(n[at+2], 0).UTC()}}
	}
	d := Digest{
		Link: link(atLink), Previous: link(atPrevious), Amendment: link(atAmendment), Project: string(rest),
		Kind: Kind(n[atKind]), Sum: Sum{Count: n[atCount]}, Shipment: n[atShipment], //nolint:gosec // It is checked above.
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
