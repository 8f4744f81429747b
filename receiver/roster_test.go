package receiver

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componentstatus"

	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

func TestTokenDirectoryIsFollowedWithoutARestart(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		directory := filepath.Join(t.TempDir(), "tokens")
		put := func(name, text string) {
			require.NoError(t, os.WriteFile(filepath.Join(directory, name), []byte(text), 0o600))
		}
		r.settings.Projects, r.settings.TokenDirectory = nil, directory
		r.start()
		require.Len(t, r.messages("Cannot list token_directory"), 1)

		require.NoError(t, os.Mkdir(directory, 0o700))
		put("trial", "\ufeff"+r.project.Token()+"\r\n")
		put("notes.txt", "not a token")
		r.write("added", 0)
		r.pass(time.Minute)

		r.project.RotateToken(simulator.Token(77))
		put("trial", r.project.Token())
		r.write("rotated", 0)
		r.pass(time.Minute)

		// A directory that cannot be listed says nothing about what is in it.
		require.NoError(t, os.Rename(directory, directory+".away"))
		r.pass(time.Minute)
		assert.Empty(t, r.messages("Project removed"))
		require.NoError(t, os.Rename(directory+".away", directory))

		require.NoError(t, os.Remove(filepath.Join(directory, "trial")))
		require.NoError(t, os.Remove(filepath.Join(directory, "notes.txt")))
		r.pass(time.Minute)
		r.write("while removed", 0)
		assert.Zero(t, r.requestsDuring(48*time.Hour))
		statuses := r.reported()
		assert.Equal(t, componentstatus.StatusOK, statuses[len(statuses)-1])

		put("trial", r.project.Token())
		r.pass(time.Minute)
		assert.Equal(t, []string{"added", "rotated", "while removed"}, r.pipeline.records())
		r.requireExactlyOnce()
		assert.Equal(t, r.settings.Endpoint.Host+"/trial", r.pipeline.entries()[0].text("service.instance.id"))
	})
}

func TestWarnings(t *testing.T) {
	for message, arrange := range map[string]func(*rig){
		"Two names mean the same project": func(r *rig) {
			r.configure("twin", r.project)
			r.configure("filtered", r.project)
			r.settings.Projects[2].Filters.LogType = "export"
		},
		"timezone disagrees": func(r *rig) {
			r.settings.Zone, r.first().Filters.LogType, r.first().Start.At = time.UTC, "export", settings.Beginning
		},
		"above REDCap's default limit": func(r *rig) { r.settings.RequestsPerMinute = 601 },
		"cannot sustain poll_interval": func(r *rig) { r.settings.PollInterval, r.settings.RequestsPerMinute = time.Second, 59 },
	} {
		t.Run(message, func(t *testing.T) {
			withRig(t, func(t *testing.T, r *rig) {
				arrange(r)
				r.start()
				r.pass(5 * time.Minute)
				assert.Len(t, r.messages(message), 1)
			})
		})
	}
}

func TestCurrentProjectIsServedAmongBackfillsAndHangs(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		hanging := map[*simulator.Project]bool{}
		r.settings.Defaults.Start = settings.Start{At: settings.Beginning}
		for i := range 120 {
			project := r.server.AddProject(simulator.Spec{})
			hanging[project] = i%6 == 0
			r.configure(fmt.Sprint("other-", i), project)
		}
		r.server.SetFaults(func(request simulator.Request) simulator.Fault {
			if hanging[request.Project] {
				return simulator.Hang
			}
			return ""
		})
		r.start()
		r.pass(5 * time.Minute)
		for i := range 20 {
			r.write(fmt.Sprint(i), 0)
			r.pass(70 * time.Second)
			require.Len(t, r.pipeline.records(), i+1)
		}
		assert.LessOrEqual(t, r.server.Stats().BusiestMinute, 300)
	})
}
