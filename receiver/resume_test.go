package receiver

import (
	"bytes"
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/configopaque"

	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

func TestPositionOutlivesATokenRotation(t *testing.T) {
	for _, hashKey := range []configopaque.String{"", "a key of the operator's"} {
		withRig(t, func(_ *testing.T, r *rig) {
			r.settings.HashKey = hashKey
			r.write("1", 0)
			r.write("1", 0)
			r.start()
			r.stop()

			r.write("1", 0)
			r.project.RotateToken(simulator.Token(77))
			r.first().Token.Value = configopaque.String(r.project.Token())
			r.start()
			r.pass(10 * time.Minute)
			r.requireExactlyOnce()
		})
	}
}

func TestRotationWithALateRowRepeatsRatherThanLoses(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.project.Log(simulator.Row{Late: time.Minute, Username: "blake", Action: "Delete record 2", Record: "2"})
		r.write("1", 0)
		r.start()
		r.stop()
		r.pass(time.Minute)
		r.project.RotateToken(simulator.Token(77))
		r.first().Token.Value = configopaque.String(r.project.Token())
		r.start()
		assert.Equal(t, []string{"1", "2", "1"}, r.pipeline.records())
	})
}

func TestUIDsSurviveALostCheckpointAndDifferBetweenProjects(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.settings.HashKey = "shared"
		other := r.server.AddProject(simulator.Spec{})
		r.configure("other", other)
		r.write("1", 0)
		other.Log(update("1", time.Time{}))
		r.storage.losing.Store(true)
		r.start()
		r.stop()
		r.start()

		uids := map[string]int{}
		for _, e := range r.pipeline.where("redcap.record", "1") {
			uids[e.uid()]++
		}
		require.Len(t, uids, 2)
		for _, sent := range uids {
			assert.Equal(t, 2, sent)
		}
	})
}

func TestNameThatMeansAnotherLogStartsAfresh(t *testing.T) {
	for name, change := range map[string]func(*rig){
		"server": func(r *rig) { r.settings.Endpoint.Path = "/test/api/" },
		"filter": func(r *rig) { r.first().Filters.User = "avery" },
		"project": func(r *rig) {
			other := r.server.AddProject(simulator.Spec{})
			other.Log(r.project.Rows()[0])
			r.first().Token.Value = configopaque.String(other.Token())
		},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, func(t *testing.T, r *rig) {
				r.write("old", time.Hour)
				r.start()
				r.stop()
				project, path := *r.first(), r.settings.Endpoint.Path

				change(r)
				r.start()
				r.stop()
				assert.Len(t, r.messages("position is not reused"), 1)
				assert.Equal(t, []string{"old", "old"}, r.pipeline.records())

				// Undone days later, beyond the reach of start_at.
				r.write("meanwhile", 0)
				r.pass(72 * time.Hour)
				*r.first(), r.settings.Endpoint.Path = project, path
				r.start()
				assert.Equal(t, []string{"old", "old", "meanwhile"}, r.pipeline.records())
			})
		})
	}
}

func TestUnusableCheckpointIsReportedAndKept(t *testing.T) {
	for name, test := range map[string]struct{ old, new, want string }{
		"damaged": {`"from":"2026`, `"from":"2027`, "is damaged"},
		"newer":   {`"version":1`, `"version":2`, "newer release"},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, func(t *testing.T, r *rig) {
				r.start()
				r.stop()
				values, _ := r.storage.snapshot()
				good := values["default/log"]
				bad := bytes.Replace(good, []byte(test.old), []byte(test.new), 1)
				require.NoError(t, r.storage.Set(context.Background(), "default/log", bad))

				r.write("1", 0)
				r.start()
				assert.Zero(t, r.requestsDuring(time.Hour))
				values, _ = r.storage.snapshot()
				assert.Equal(t, bad, values["default/log"])
				require.Len(t, r.messages("Cannot ship"), 1)
				assert.Contains(t, r.messages("Cannot ship")[0].ContextMap()["error"], test.want)

				require.NoError(t, r.storage.Set(context.Background(), "default/log", good))
				r.pass(6 * time.Minute)
				r.requireExactlyOnce()
			})
		})
	}
}

func TestNothingMoreShipsWhileSavingFails(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.start()
		r.storage.failing.Store(true)
		r.write("1", 0)
		r.pass(time.Minute)
		r.write("2", 0)
		r.pass(time.Hour)
		assert.Equal(t, []string{"1"}, r.pipeline.records())
		r.storage.failing.Store(false)
		r.pass(6 * time.Minute)
		r.requireExactlyOnce()
	})
}

func TestWrongTokenFixesNoPosition(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.configure("revoked", r.project)
		r.settings.Projects[1].Token.Value = configopaque.String(simulator.Token(77))
		r.start()
		r.pass(time.Hour)
		values, _ := r.storage.snapshot()
		assert.Contains(t, string(values["default/log"]), `"uid_scope"`)
		assert.NotContains(t, string(values["revoked/log"]), `"uid_scope"`, "it waits for the project's id")
	})
}

func TestStorageSetting(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		missing := component.MustNewID("file_storage")
		r.settings.Storage = &missing
		require.ErrorContains(t, r.tryStart(), `storage: "file_storage": no such extension`)
		r.stop()

		r.settings.Storage = nil
		r.write("1", 0)
		r.start()
		r.pass(10 * time.Minute)
		assert.Len(t, r.messages("storage is not set"), 1)
		r.requireExactlyOnce()
	})
}
