package access_test

import (
	"context"
	"encoding/json"
	"flag"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

var newSample = flag.String("sample", "", "write a sample of the stored format to this file")

// TestTheStoredFormatOpensWhole starts on storage left by a collector that had shipped
// an export by casey, had a gain by blake refused, and could not read the users after
// drew edited a role.
func TestTheStoredFormatOpensWhole(t *testing.T) {
	staffed(t, func(t *testing.T, r *rig.Rig) {
		r.Settings.Endpoint.Host = "sample.test"
		r.First().Start.Ago = 30 * day
		dump(r, "casey", 20*day)
		if *newSample != "" {
			start(r)
			r.Pipeline.Refuse(rig.ErrRefused)
		} else {
			r.Pass(poll / 2)
		}
		r.Project.SetRights("avery", "blake", identified)
		r.Pass(poll)
		failing(r, "user", simulator.Unavailable)
		r.Project.SetRole("drew", "Monitors", withKey("design", 1))
		r.Pass(poll)
		if *newSample != "" {
			values, _ := r.Storage.Snapshot()
			delete(values, "heartbeat")
			file, err := json.MarshalIndent(values, "", "  ")
			require.NoError(t, err)
			require.NoError(t, os.WriteFile(*newSample, append(file, '\n'), 0o600))
			return
		}

		var values map[string][]byte
		file, err := os.ReadFile("testdata/v1.json")
		require.NoError(t, err)
		require.NoError(t, json.Unmarshal(file, &values))
		for key, value := range values {
			require.NoError(t, r.Storage.Set(t.Context(), key, value))
		}
		r.Server.SetFaults(nil)
		dump(r, "blake", 0)
		dump(r, "casey", 0)
		start(r)
		assert.Equal(t, []string{"avery>blake +export_identifiers", "drew>casey +design"}, changes(r))
		assert.Empty(t, states(r))
		assert.Equal(t, "yn", possible(r))
		firsts := r.Pipeline.Where("redcap.first_export", "true")
		require.Len(t, firsts, 1)
		assert.Equal(t, "blake", firsts[0].Text("user.name"))
	})
}

func TestAnUnchangedReadingWritesNothing(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		r.Stop()
		stored := func() *byte {
			values, _ := r.Storage.Snapshot()
			for key, value := range values {
				if strings.HasPrefix(key, "default/access/") {
					return &value[0]
				}
			}
			return nil
		}
		before := stored()
		require.NotNil(t, before)
		start(r)
		r.Pass(10 * poll)
		assert.Equal(t, 2, readings(r))
		assert.Same(t, before, stored())
	})
}

func TestARecordRefusedForGoodHoldsNothingUp(t *testing.T) {
	for _, drop := range []bool{false, true} {
		staffed(t, func(t *testing.T, r *rig.Rig) {
			r.Settings.DropOnPermanentError = drop
			r.Pipeline.Set(func(_ context.Context, logs plog.Logs) (bool, error) {
				for _, e := range rig.EntriesOf(logs) {
					if e.Text("redcap.target_user") == "casey" {
						return false, consumererror.NewPermanent(rig.ErrRefused)
					}
				}
				return true, nil
			})
			r.Write("1", 0)
			start(r)
			r.Pass(10 * poll)
			// Only drop repeats an accepted record, to prove that the pipeline works.
			assert.Equal(t, map[bool]int{false: 0, true: 3}[drop], r.Pipeline.Repeats())
			assert.Equal(t, 2, len(states(r))-r.Pipeline.Repeats())
			assert.Equal(t, []string{"1"}, r.Pipeline.Records())
			assert.Len(t, r.Messages(map[bool]string{false: "about access", true: "Records are lost"}[drop]), 1)

			r.Pipeline.Set(nil)
			r.Pass(10 * poll)
			assert.Equal(t, map[bool]int{false: 3, true: 2}[drop], len(states(r))-r.Pipeline.Repeats())
		})
	}
}
