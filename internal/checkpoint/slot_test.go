package checkpoint

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

type memory struct {
	storage.Client
	values map[string][]byte
}

func (m memory) Get(_ context.Context, key string) ([]byte, error) {
	return m.values[key], nil
}

func (m memory) Batch(_ context.Context, operations ...*storage.Operation) error {
	for _, op := range operations {
		if m.values[op.Key] = op.Value; op.Type == storage.Delete {
			delete(m.values, op.Key)
		}
	}
	return nil
}

var update = flag.Bool("update", false, "write the sample of an unreleased format")

// sample uses every part of the present format.
func sample() *Checkpoint {
	c := thirdSample()
	hour := c.Position.From - c.Position.From%wallclock.Hour
	c.Origin.Recent = cursor.Recent{
		Since: hour - 70, KeyID: "0a1b2c3d",
		Hours: []cursor.HourSum{{Begin: hour - wallclock.Hour, Lengths: 4}, {Begin: hour, Cores: 1 << 31, Lengths: 5}},
	}
	return c
}

// thirdSample uses every part of format 3.
func thirdSample() *Checkpoint {
	c := secondSample()
	from := c.Position.From
	c.Position.Gaps[0].End = from - 40
	c.Asides = []Source{{Server: "old.example.org/api/", ProjectID: 101, Filters: "beef"}}
	c.Origin.First = Landmark{Minute: from - 50, Core: 8, KeyID: "0a1b2c3d"}
	c.OwnCalls.Awaited[0].LeftOver, c.OwnCalls.Reserved = 3, 12
	c.OwnCalls.Unaccounted = owncalls.Stretch{First: from - 20, Last: from - 10, Rows: 11}
	return c
}

// secondSample uses every part of format 2.
func secondSample() *Checkpoint {
	c := firstSample()
	from := c.Position.From
	c.NotAfter, c.FirstStart, c.Active, c.Echo = from-99, from-55, from-3, Echo{Heard: true, Horizon: from + 4, Offset: -3, Zone: "America/Chicago"}
	c.Position.Gaps[1].Refused = true
	c.Position.Tallies[from].Cores[0], c.Position.Tallies[from].Cores[chunkLength+1] = 5, 6
	c.Origin = Origin{Created: from - 9000, Newest: Landmark{Minute: from - 3, Core: 7, KeyID: "0a1b2c3d"}, MovedFrom: "old.example.org/api/"}
	c.OwnCalls.Awaited = append(c.OwnCalls.Awaited, owncalls.Awaited{Method: owncalls.Users, MaybeLogged: 1})
	return c
}

// firstSample uses every part of format 1.
func firstSample() *Checkpoint {
	date := time.Date(2026, time.March, 2, 15, 20, 30, 0, time.UTC)
	from := wallclock.Of(date) - 6*wallclock.Hour - 5
	bulk := &cursor.Tally{KeyID: "0a1b2c3d", Shape: 7, Cores: make([]cursor.Core, chunkLength+2)}
	for i := range uint64(chunkLength + 2) {
		bulk.Fingerprints = append(bulk.Fingerprints, ^i)
	}
	return &Checkpoint{
		Source:   Source{Server: "redcap.example.org/api/", ProjectID: 101, Filters: "f00d"},
		Created:  date.Add(-time.Hour),
		UIDScope: "redcap.example.org/api/101",
		OwnCalls: owncalls.Saved{Awaited: []owncalls.Awaited{{Method: owncalls.Log, Logged: 2}}},
		Position: &cursor.Position{
			From:        from,
			Tallies:     map[wallclock.Minute]*cursor.Tally{from: bulk, from + 1: {Fingerprints: []uint64{1, 1, 2}, Cores: make([]cursor.Core, 3), KeyID: "0a1b2c3d", Shape: 9}},
			Undated:     map[uint64]cursor.Undated{1 << 63: {Delivered: 2, Until: from + 6}},
			Gaps:        cursor.Gaps{{Begin: from - 90, End: from - 89, Announced: true}, {Begin: from - 30, End: from - 29}},
			Mark:        cursor.Mark{Settled: from, Date: date, Received: date.Add(time.Second)},
			SetBackFrom: date.Add(time.Minute),
		},
	}
}

func saved(t *testing.T) (memory, *Slot) {
	t.Helper()
	m := memory{values: map[string][]byte{}}
	slot := NewStore(m, "trial/a").Slot("log")
	require.NoError(t, slot.Save(t.Context(), sample()))
	return m, slot
}

func TestEveryReleasedFormatOpensWhole(t *testing.T) {
	samples := map[int]*Checkpoint{1: firstSample(), 2: secondSample(), 3: thirdSample(), 4: sample()}
	if *update {
		current, _ := saved(t)
		file, err := json.MarshalIndent(current.values, "", "  ")
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(fmt.Sprintf("../../testdata/checkpoints/v%d.json", version), append(file, '\n'), 0o600))
	}
	for released := 1; released <= version; released++ {
		file, err := os.ReadFile(fmt.Sprintf("../../testdata/checkpoints/v%d.json", released))
		require.NoError(t, err)
		var m memory
		require.NoError(t, json.Unmarshal(file, &m.values))
		loaded, err := NewStore(m, "trial/a").Slot("log").Load(t.Context())
		require.NoError(t, err)
		assert.Equal(t, samples[released], loaded)

		if released == version {
			current, _ := saved(t)
			assert.Equal(t, m.values, current.values, "a change of format needs a new version and a new sample")
		}
	}
}

func TestChunksFollowTheirTally(t *testing.T) {
	m, slot := saved(t)
	rekeyed := sample()
	rekeyed.Position.Tallies[rekeyed.Position.From].Fingerprints[0] = 42
	require.NoError(t, slot.Save(t.Context(), rekeyed))
	loaded, err := slot.Load(t.Context())
	require.NoError(t, err)
	assert.Equal(t, rekeyed, loaded)

	clear(loaded.Position.Tallies)
	require.NoError(t, slot.Save(t.Context(), loaded))
	assert.Len(t, m.values, 1)
}

func TestDamageIsNoticed(t *testing.T) {
	m, slot := saved(t)
	for key, good := range m.values {
		flipped := bytes.Clone(good)
		flipped[len(good)/2] ^= 1
		for _, bad := range [][]byte{{}, []byte("null"), good[:len(good)-1], flipped} {
			m.values[key] = bad
			_, err := slot.Load(t.Context())
			require.ErrorIs(t, err, ErrDamaged)
		}
		m.values[key] = good
	}
	m.values[slot.key] = []byte(`{"crc":"another type","version":99}`)
	_, err := slot.Load(t.Context())
	require.ErrorIs(t, err, ErrNewer)
}
