package keyed

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
)

// Back ends and checkpoints hold these values. They were worked out with another
// implementation of HMAC, and must never change.
func TestReleasedHashes(t *testing.T) {
	assert.Equal(t, "9a6b44a6c847f3f5043cb73fe29b4546", New("secret", "record_ids").Text("12"))

	hasher := New("secret", "rows")
	digest := hasher.Row(&logrow.Row{Timestamp: "2026-03-02 09:15", Username: "avery", Action: "Update record 12 ", Details: "a = '1'", Record: "12"})
	assert.Equal(t, uint64(0xe205be625fbc87c2), digest.Fingerprint())
	assert.Equal(t, "f6d6901526b61b22d52b9156e1951dcd", hasher.UID(digest, 0).String())
	assert.Equal(t, "424b17030dd44f4d6c721547756c846f", hasher.UID(digest, 1).String())
}

func TestRowDigest(t *testing.T) {
	hasher := New("secret", "rows")
	digest := hasher.Row(&logrow.Row{Details: "one\r\ntwo"})
	assert.Equal(t, digest, hasher.Row(&logrow.Row{Details: "one two"}))
	assert.Equal(t, digest, hasher.Row(&logrow.Row{Details: "one  two"}))
	assert.NotEqual(t, digest, hasher.Row(&logrow.Row{Details: "one", Record: "two"}))
	assert.NotEqual(t, digest, New("other", "rows").Row(&logrow.Row{Details: "one two"}))
}
