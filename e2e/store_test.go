package e2e

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/open-telemetry/opentelemetry-collector-contrib/extension/storage/filestorage"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/extension"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
	"github.com/redcap-otel/otelcol-redcap/internal/store"
)

// With a bare file name SQLite has no busy timeout, so it fails an operation that meets another.
func TestThirtyProjectsOfTwoReceiversShareOneSQLiteFile(t *testing.T) {
	t.Parallel()
	const projects, entriesEach = 30, 10
	s := newSite(t, simulator.StudySpec())
	tokens := [...]string{t.TempDir(), t.TempDir()}
	for i := range projects {
		project := s.server.AddProject(simulator.StudySpec())
		s.study.Backlog(project, entriesEach, s.server.Now(), time.Hour)
		require.NoError(t, os.WriteFile(filepath.Join(tokens[i%2], fmt.Sprint("study-", i)), []byte(project.Token()), 0o600))
	}
	sink := newSink(t, s)
	const shared = `endpoint: "${env:REDCAP_ENDPOINT}", timezone: "${env:REDCAP_TIMEZONE}", service_account: "${env:REDCAP_SERVICE_ACCOUNT}",
    storage: db_storage, poll_interval: 1s, requests_per_minute: 6000`
	collector := s.collect(t, inRepo("e2e/testdata/otlp.yaml"), fmt.Sprintf(`yaml:
receivers:
  redcap/a: {%[1]s, token_directory: %[2]q}
  redcap/b: {%[1]s, token_directory: %[3]q}
extensions: {db_storage: {driver: sqlite, datasource: state.db}}
service: {extensions: [db_storage], pipelines: {logs: {receivers: [redcap/a, redcap/b]}}}`, shared, tokens[0], tokens[1]))

	sink.awaitDistinct(t, projects*entriesEach)
	s.awaitPolls(t, projects)
	collector.stop(t)
	assert.Zero(t, strings.Count(collector.output(), "SQLITE_BUSY"))
}

// The tests below run the real file_storage in the test's own process, so damage
// that gets past the store ends them with a crash.

const storedKeys = 150

// fileStorage is a host with one extension, and the file that a receiver gets from it.
type fileStorage struct {
	extension extension.Extension
	receiver  component.ID
	path      string
}

func newFileStorage(t *testing.T, recreate bool) *fileStorage {
	t.Helper()
	factory := filestorage.NewFactory()
	config := factory.CreateDefaultConfig().(*filestorage.Config)
	config.Directory, config.Timeout, config.Recreate = t.TempDir(), time.Millisecond, recreate
	created, err := factory.Create(t.Context(), extension.Settings{ID: component.NewID(factory.Type()), TelemetrySettings: componenttest.NewNopTelemetrySettings()}, config)
	require.NoError(t, err)
	return &fileStorage{created, component.MustNewIDWithName("redcap", "site-a/é"), filepath.Join(config.Directory, "receiver_redcap_site-a~002F~00E9")}
}

func (f *fileStorage) GetExtensions() map[component.ID]component.Component {
	return map[component.ID]component.Component{component.MustNewID("file_storage"): f.extension}
}

func (f *fileStorage) open(t *testing.T) (storage.Client, error) {
	t.Helper()
	id := component.MustNewID("file_storage")
	return store.Open(t.Context(), f, &id, f.receiver, zap.NewNop())
}

// fill returns a sound file with branch pages, long values and free pages.
func (f *fileStorage) fill(t *testing.T) []byte {
	t.Helper()
	client, err := f.open(t)
	require.NoError(t, err)
	for i := range storedKeys {
		size := 150
		if i%50 == 0 {
			size = 9000
		}
		require.NoError(t, client.Set(t.Context(), fmt.Sprintf("project-%d/log", i), bytes.Repeat([]byte("v"), size)))
	}
	require.NoError(t, client.Close(t.Context()))
	sound, err := os.ReadFile(f.path)
	require.NoError(t, err)
	return sound
}

// damaged returns copies of a file that are cut short, or have a stretch wiped or scrambled.
func damaged(sound []byte) map[string][]byte {
	random := rand.NewChaCha8([32]byte{})
	used := len(bytes.TrimRight(sound, "\x00"))
	copies := map[string][]byte{"wiped whole": make([]byte, len(sound))}
	for at := 0; at < used; at += 2048 {
		copies[fmt.Sprint("cut at ", at)] = sound[:at]
		copies[fmt.Sprint("wiped from ", at)] = append(bytes.Clone(sound[:at]), make([]byte, len(sound)-at)...)
		wiped, scrambled := bytes.Clone(sound), bytes.Clone(sound)
		clear(wiped[at:][:512])
		_, _ = random.Read(scrambled[at+8+at/2048%5*8:][:16])
		copies[fmt.Sprint("wiped at ", at)], copies[fmt.Sprint("scrambled at ", at)] = wiped, scrambled
	}
	return copies
}

func TestDamagedFileStorage(t *testing.T) {
	t.Parallel()
	sound := newFileStorage(t, false).fill(t)
	refused := 0
	for name, data := range damaged(sound) {
		f := newFileStorage(t, false)
		require.NoError(t, os.WriteFile(f.path, data, 0o600))
		client, err := f.open(t)
		if err == nil {
			// The damage is in a free page, a spare meta page or a value, which has a checksum.
			for i := range storedKeys - 1 {
				value, err := client.Get(t.Context(), fmt.Sprintf("project-%d/log", i))
				require.NoError(t, err, name)
				if !strings.HasPrefix(name, "scrambled") {
					require.NotEmpty(t, value, name)
				}
			}
			require.NoError(t, client.Close(t.Context()))
			continue
		}
		refused++
		require.ErrorContains(t, err, f.path+": the database is damaged", name)
		require.ErrorContains(t, err, "restore it from a backup", name)
		left, err := os.ReadFile(f.path)
		require.NoError(t, err)
		require.True(t, bytes.Equal(data, left), name)
	}
	assert.Greater(t, refused, 50)
}

func TestFileStorageDamagedWhileOpen(t *testing.T) {
	t.Parallel()
	sound := newFileStorage(t, false).fill(t)
	for _, data := range [][]byte{nil, sound[:3*4096], make([]byte, len(sound)), append(bytes.Clone(sound[:8192]), make([]byte, len(sound)-8192)...)} {
		f := newFileStorage(t, false)
		require.NoError(t, os.WriteFile(f.path, sound, 0o600))
		client, err := f.open(t)
		require.NoError(t, err)
		// Being touched is no damage, and sets this write apart from the next in time.
		require.NoError(t, os.Chtimes(f.path, time.Time{}, time.Now().Add(-time.Hour)))
		require.NoError(t, client.Set(t.Context(), "a/log", []byte("a")))

		require.NoError(t, os.WriteFile(f.path, data, 0o600))
		require.NoError(t, os.Chtimes(f.path, time.Time{}, time.Now().Add(time.Second)))
		require.ErrorContains(t, client.Set(t.Context(), "a/log", []byte("b")), "restore it from a backup")
		require.NoError(t, client.Close(t.Context()))
		left, err := os.ReadFile(f.path)
		require.NoError(t, err)
		assert.True(t, bytes.Equal(data, left))
	}
}

func TestFileStorageRecreateKeepsTheDamagedFile(t *testing.T) {
	t.Parallel()
	f := newFileStorage(t, true)
	require.NoError(t, os.WriteFile(f.path, f.fill(t)[:3*4096], 0o600))
	client, err := f.open(t)
	require.NoError(t, err)
	require.NoError(t, client.Close(t.Context()))
	backups, err := filepath.Glob(f.path + ".*.backup")
	require.NoError(t, err)
	assert.Len(t, backups, 1)
}

func TestFileStorageHeldByAnotherCollector(t *testing.T) {
	t.Parallel()
	f := newFileStorage(t, false)
	first, err := f.open(t)
	require.NoError(t, err)
	_, err = f.open(t)
	require.ErrorContains(t, err, f.path+" is locked by another collector")
	require.NoError(t, first.Close(t.Context()))
}

func TestASoundFileIsNeverCalledDamaged(t *testing.T) {
	t.Parallel()
	f, random := newFileStorage(t, false), rand.New(rand.NewPCG(1, 2))
	for round := range 60 {
		client, err := f.open(t)
		require.NoError(t, err)
		operations := make([]*storage.Operation, random.IntN(1000))
		for i := range operations {
			// The file grows and shrinks in turn.
			key := fmt.Sprintf("project-%d/log", random.IntN(1500))
			if operations[i] = storage.DeleteOperation(key); round%20 < 5 {
				operations[i] = storage.SetOperation(key, make([]byte, 1<<random.IntN(14)))
			}
		}
		require.NoError(t, client.Batch(t.Context(), operations...))
		require.NoError(t, client.Close(t.Context()))
	}
}
