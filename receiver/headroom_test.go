package receiver

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestHeadroomIsSharedAndHeldOnlyInABackfill(t *testing.T) {
	const small, large, huge = 100, 1 << 20, 50 << 20
	t.Setenv("GOGC", "")
	var none *headroom
	held := none.after(large, false)
	// Plain comparisons, as a failure must not print 40 MiB.
	for name, ok := range map[string]bool{
		"a backfill takes it":     held != nil,
		"a second one shares it":  none.after(large, false) == held,
		"a quiet stretch keeps":   held.after(small, false) == held,
		"a quiet project has not": none.after(small, false) == nil,
		"catching up ends it":     held.after(large, true) == nil,
		"a huge reply ends it":    held.after(huge, false) == nil,
	} {
		assert.True(t, ok, name)
	}
	t.Setenv("GOGC", "200")
	assert.Nil(t, held.after(large, false))
}
