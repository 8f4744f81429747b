package receiver

import (
	"os"
	"sync"
	"weak"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
)

// headroom is memory that is held during a backfill and never used. A collector's
// live heap is only a few MB, and each batch allocates as much again, so without
// it Go collects garbage after every other batch, returns the pages to the system
// and faults them back in. That is two fifths of a backfill's CPU time. The usual
// remedy is GOGC, which a component must not set for the whole process.
type headroom [40 << 20]byte

var sharedHeadroom struct {
	sync.Mutex
	weak.Pointer[headroom]
}

// after returns what to hold from a reply of this size on: nil, or the one headroom
// of the process, which is freed when nobody holds it.
func (held *headroom) after(replySize int64, caughtUp bool) *headroom {
	switch {
	// A huge reply makes the heap large by itself, and an operator who has set GOGC
	// would get a multiple of this.
	case caughtUp, replySize > api.MaxWideReply, os.Getenv("GOGC") != "":
		return nil
	// It is kept through quiet stretches, as a second one would take real pages.
	case held != nil, replySize < 256<<10:
		return held
	}
	sharedHeadroom.Lock()
	defer sharedHeadroom.Unlock()
	h := sharedHeadroom.Value()
	if h == nil {
		h = new(headroom)
		sharedHeadroom.Pointer = weak.Make(h)
	}
	return h
}
