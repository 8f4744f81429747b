package keyed

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
)

// Back ends and checkpoints hold these values. They were worked out with other
// implementations of HMAC and SipHash, and must never change.
func TestReleasedHashes(t *testing.T) {
	assert.Equal(t, "9a6b44a6c847f3f5043cb73fe29b4546", New("secret", "record_ids").Text("12"))

	hasher := New("secret", "rows")
	digest := hasher.Row(&logrow.Row{Timestamp: "2026-03-02 09:15", Username: "avery", Action: "Update record 12 ", Details: "a = '1'", Record: "12"})
	assert.Equal(t, uint64(0xd04316bbde4790c4), digest.Fingerprint())
	assert.Equal(t, "d04316bbde4790c4a473d82e38421b61", fmt.Sprintf("%x", hasher.UID(digest, 0)))
	assert.Equal(t, "61ce54d4a79ea24f0bed81eb6f7b7fbd", fmt.Sprintf("%x", hasher.UID(digest, 1)))
}

func TestRowDigest(t *testing.T) {
	hasher := New("secret", "rows")
	digest := hasher.Row(&logrow.Row{Details: "one\r\ntwo"})
	assert.Equal(t, digest, hasher.Row(&logrow.Row{Details: "one two"}))
	for n := range 20 {
		word := strings.Repeat("x", n)
		assert.Equal(t, hasher.Row(&logrow.Row{DataValues: word + " "}), hasher.Row(&logrow.Row{DataValues: word + "  "}), n)
	}
	assert.NotEqual(t, digest, hasher.Row(&logrow.Row{Details: "one", Record: "two"}))
	assert.NotEqual(t, digest, New("other", "rows").Row(&logrow.Row{Details: "one two"}))
}
