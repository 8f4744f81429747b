package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"hash/crc32"
	"time"

	"go.opentelemetry.io/collector/extension/xextension/storage"
)

const (
	// heartbeatKey has no slash, and so is no project's.
	heartbeatKey     = "heartbeat"
	heartbeatVersion = 1

	longestBeat = 15 * time.Second
	// silence is how long another collector must be silent to count as gone.
	silence = 4 * longestBeat
)

// ErrShared is what [Watch] reports.
var ErrShared = errors.New("another collector is using the same storage table, so entries are shipped twice and the two together can exceed requests_per_minute and get the address banned: " +
	"run only one (one replica, and the strategy Recreate); if they read different projects, give their receivers ids that differ in more than case")

// Watch notices another collector on the same storage, which a database does not
// lock. It calls report with [ErrShared] when one is there, and with nil once it has
// gone. It returns when ctx ends, or at once if client's storage cannot be shared.
func Watch(ctx context.Context, client storage.Client, pollInterval time.Duration, report func(error)) {
	if _, isPrivate := client.(private); isPrivate {
		return
	}
	own := beat{instance: rand.Text()}
	var others rivals
	ticker := time.NewTicker(min(pollInterval, longestBeat))
	defer ticker.Stop()
	for {
		was := others.present
		// Storage that fails is reported by those who keep checkpoints in it.
		if data, err := client.Get(ctx, heartbeatKey); err == nil {
			found, ok := decodeBeat(data)
			others.observe(found, ok && found.instance != own.instance, time.Now())
			own.count++
			_ = client.Set(ctx, heartbeatKey, own.encode())
		}
		switch {
		case others.present && !was:
			report(ErrShared)
		case was && !others.present:
			report(nil)
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

// rivals tells a living collector from a predecessor, whose last beat stays in
// storage: only the living write one beat and then another.
type rivals struct {
	last    map[string]uint64
	heard   time.Time
	present bool
}

func (r *rivals) observe(b beat, isForeign bool, now time.Time) {
	count, known := r.last[b.instance]
	switch {
	case isForeign && b.count > count:
		if r.last == nil {
			r.last = map[string]uint64{}
		}
		r.last[b.instance], r.heard = b.count, now
		r.present = r.present || known
	case now.Sub(r.heard) > silence:
		*r = rivals{}
	}
}

// beat is one write by one run of a receiver.
type beat struct {
	instance string
	count    uint64
}

func (b beat) encode() []byte {
	text := fmt.Appendf(nil, "%d %s %d", heartbeatVersion, b.instance, b.count)
	return fmt.Appendf(text, " %08x", crc32.ChecksumIEEE(text))
}

func decodeBeat(data []byte) (b beat, ok bool) {
	var version int
	_, err := fmt.Sscanf(string(data), "%d %s %d", &version, &b.instance, &b.count)
	return b, err == nil && string(b.encode()) == string(data)
}
