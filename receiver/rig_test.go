package receiver

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/receiver"
	"go.uber.org/goleak"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zaptest/observer"

	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
	"github.com/redcap-otel/otelcol-redcap/internal/token"
)

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m)
}

// tester is what testing.T and rapid.T have in common.
type tester interface {
	require.TestingT
	Helper()
	Cleanup(func())
}

const serviceAccount = "svc_otelcol"

var (
	chicago   = mustZone("America/Chicago")
	storageID = component.MustNewID("memory")
	// ordinaryDay is far from any change of the clocks.
	ordinaryDay = time.Date(2026, time.June, 10, 9, 0, 20, 0, chicago)
	// servers numbers the rigs' host names, as the request limit is kept by host.
	servers atomic.Int64
)

func mustZone(name string) *time.Location {
	zone, err := time.LoadLocation(name)
	if err != nil {
		panic(err)
	}
	return zone
}

// rig is a receiver between a simulated server and a pipeline, in virtual time.
// The collector's clock starts in the year 2000, so it is always wrong.
type rig struct {
	t        tester
	server   *simulator.Server
	project  *simulator.Project
	settings *settings.Settings
	// ahead is how far the server's clock is ahead of the collector's.
	ahead atomic.Int64

	storage   *memoryStorage
	pipeline  *pipeline
	logs      *observer.ObservedLogs
	logger    *zap.Logger
	telemetry *componenttest.Telemetry
	running   *logsReceiver

	mu       sync.Mutex
	statuses []componentstatus.Status
}

func withRig(t *testing.T, test func(*testing.T, *rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { test(t, newRig(t, ordinaryDay, simulator.StudySpec())) })
}

// newRig returns a rig whose server's clock shows now, in now's zone.
func newRig(t tester, now time.Time, spec simulator.Spec) *rig {
	r := &rig{t: t, storage: &memoryStorage{values: map[string][]byte{}}, pipeline: &pipeline{}, telemetry: componenttest.NewTelemetry()}
	r.ahead.Store(int64(time.Until(now)))
	r.server = simulator.New(simulator.Options{
		Zone: now.Location(),
		Now:  func() time.Time { return time.Now().Add(time.Duration(r.ahead.Load())) },
	})
	r.project = r.server.AddProject(spec)
	var core zapcore.Core
	core, r.logs = observer.New(zap.DebugLevel)
	r.logger = zap.New(core)

	defaults := settings.Project{Start: settings.Start{Ago: 24 * time.Hour}, FullDetails: true}
	r.settings = &settings.Settings{
		HTTP:     confighttp.ClientConfig{Timeout: time.Minute},
		Endpoint: &url.URL{Scheme: "https", Host: fmt.Sprintf("redcap-%d.test", servers.Add(1)), Path: "/api/"},
		Zone:     now.Location(), Storage: &storageID,
		PollInterval: time.Minute, Lookback: 5 * time.Minute, RequestsPerMinute: 300,
		Defaults: defaults,
	}
	r.configure("default", r.project)
	t.Cleanup(func() {
		r.stop()
		require.NoError(t, r.telemetry.Shutdown(context.Background()))
	})
	return r
}

func (r *rig) configure(name string, project *simulator.Project) {
	configured := r.settings.Defaults
	configured.Name, configured.Token = name, token.Source{Value: configopaque.String(project.Token())}
	r.settings.Projects = append(r.settings.Projects, configured)
}

// first returns the first project's settings, to change before a start.
func (r *rig) first() *settings.Project {
	return &r.settings.Projects[0]
}

func (r *rig) tryStart() error {
	set := receiver.Settings{ID: component.MustNewID("redcap"), TelemetrySettings: r.telemetry.NewTelemetrySettings()}
	set.Logger = r.logger
	var err error
	r.running, err = newLogsReceiver(set, r.settings, r.pipeline)
	require.NoError(r.t, err)
	r.running.transport = r.server
	return r.running.Start(context.Background(), r)
}

func (r *rig) start() {
	require.NoError(r.t, r.tryStart())
	synctest.Wait()
}

func (r *rig) stop() {
	if r.running != nil {
		require.NoError(r.t, r.running.Shutdown(context.Background()))
		r.running = nil
	}
}

// crash stops the receiver and loses whatever it writes from now on.
func (r *rig) crash() {
	r.storage.losing.Store(true)
	r.stop()
	r.storage.losing.Store(false)
}

// pass lets virtual time go by.
func (r *rig) pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// requestsDuring returns how many requests the server gets while d passes.
func (r *rig) requestsDuring(d time.Duration) int {
	before := r.server.Stats().Requests
	r.pass(d)
	return r.server.Stats().Requests - before
}

// write logs an update of a record, made some time ago.
func (r *rig) write(record string, ago time.Duration) {
	r.project.Log(update(record, r.server.Now().Add(-ago)))
}

func update(record string, at time.Time) simulator.Row {
	return simulator.Row{At: at, Username: "avery", Action: "Update record " + record, Details: "weight = '70'", Record: record}
}

func (r *rig) failWith(fault simulator.Fault) {
	r.server.SetFaults(func(simulator.Request) simulator.Fault { return fault })
}

// messages returns the log entries at info or above whose message has the text.
func (r *rig) messages(text string) []observer.LoggedEntry {
	return r.logs.FilterMessageSnippet(text).Filter(func(e observer.LoggedEntry) bool { return e.Level >= zap.InfoLevel }).All()
}

// requireComplete checks that each row of each user but the service account has
// exactly one uid. Repeats of a uid are allowed.
func (r *rig) requireComplete() {
	r.t.Helper()
	type content struct{ user, details, record string }
	want, got := map[content]int{}, map[content]int{}
	for _, row := range r.project.Rows() {
		if row.Username != serviceAccount {
			want[content{row.Username, row.Details, row.Record}]++
		}
	}
	byUID := map[string]content{}
	for _, entry := range r.pipeline.entries() {
		c := content{entry.text("user.name"), entry.text("redcap.details"), entry.text("redcap.record")}
		if earlier, repeat := byUID[entry.uid()]; repeat {
			require.Equal(r.t, earlier, c, "two different rows share a uid")
		} else if c.user != serviceAccount && entry.EventName() != "redcap.receiver.gap" {
			got[c]++
		}
		byUID[entry.uid()] = c
	}
	require.Equal(r.t, want, got)
}

func (r *rig) requireExactlyOnce() {
	r.t.Helper()
	r.requireComplete()
	require.Zero(r.t, r.pipeline.repeats())
}

// GetExtensions and Report make the rig the receiver's host.
func (r *rig) GetExtensions() map[component.ID]component.Component {
	return map[component.ID]component.Component{storageID: r.storage}
}

func (r *rig) Report(event *componentstatus.Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.statuses = append(r.statuses, event.Status())
}

func (r *rig) reported() []componentstatus.Status {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.statuses)
}

// entry is a record as the back end has it.
type entry struct {
	plog.LogRecord
	resource pcommon.Map
}

func (e entry) text(key string) string {
	value, found := e.Attributes().Get(key)
	if !found {
		value, found = e.resource.Get(key)
	}
	if !found {
		return ""
	}
	return value.AsString()
}

func (e entry) uid() string {
	return e.text("log.record.uid")
}

// pipeline is the next consumer.
type pipeline struct {
	mu      sync.Mutex
	batches []plog.Logs
	// decide, if set, says whether a batch is stored and what the receiver is told.
	decide func(context.Context, plog.Logs) (stored bool, err error)
}

var errRefused = errors.New("refused")

func (*pipeline) Capabilities() consumer.Capabilities {
	return consumer.Capabilities{}
}

func (p *pipeline) ConsumeLogs(ctx context.Context, logs plog.Logs) (err error) {
	p.mu.Lock()
	decide := p.decide
	p.mu.Unlock()
	stored := true
	if decide != nil {
		stored, err = decide(ctx, logs)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if stored {
		p.batches = append(p.batches, logs)
	}
	return err
}

func (p *pipeline) set(decide func(context.Context, plog.Logs) (bool, error)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.decide = decide
}

func (p *pipeline) refuse(err error) {
	p.set(func(context.Context, plog.Logs) (bool, error) { return false, err })
}

func (p *pipeline) stored() []plog.Logs {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.batches)
}

func entriesOf(batches ...plog.Logs) (entries []entry) {
	for _, batch := range batches {
		resource := batch.ResourceLogs().At(0)
		for _, record := range resource.ScopeLogs().At(0).LogRecords().All() {
			entries = append(entries, entry{record, resource.Resource().Attributes()})
		}
	}
	return entries
}

func (p *pipeline) entries() []entry {
	return entriesOf(p.stored()...)
}

// where returns the entries whose attribute has the value.
func (p *pipeline) where(key, value string) []entry {
	return slices.DeleteFunc(p.entries(), func(e entry) bool { return e.text(key) != value })
}

// records returns the record ids in the order of their arrival.
func (p *pipeline) records() (ids []string) {
	for _, e := range p.entries() {
		if id := e.text("redcap.record"); id != "" {
			ids = append(ids, id)
		}
	}
	return ids
}

func (p *pipeline) repeats() int {
	entries, uids := p.entries(), map[string]bool{}
	for _, e := range entries {
		uids[e.uid()] = true
	}
	return len(entries) - len(uids)
}

// memoryStorage is a storage extension and its own client.
type memoryStorage struct {
	component.StartFunc
	component.ShutdownFunc
	// losing makes writes vanish, and failing makes them fail.
	losing, failing atomic.Bool

	mu      sync.Mutex
	values  map[string][]byte
	written int
}

func (m *memoryStorage) GetClient(context.Context, component.Kind, component.ID, string) (storage.Client, error) {
	return m, nil
}

func (m *memoryStorage) Get(_ context.Context, key string) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.values[key], nil
}

func (m *memoryStorage) Set(ctx context.Context, key string, value []byte) error {
	return m.Batch(ctx, storage.SetOperation(key, value))
}

func (m *memoryStorage) Delete(ctx context.Context, key string) error {
	return m.Batch(ctx, storage.DeleteOperation(key))
}

func (m *memoryStorage) Batch(_ context.Context, operations ...*storage.Operation) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.failing.Load() {
		return errors.New("no space left")
	}
	for _, op := range operations {
		switch {
		case m.losing.Load():
		case op.Type == storage.Set:
			m.values[op.Key] = op.Value
			m.written += len(op.Value)
		default:
			delete(m.values, op.Key)
		}
	}
	return nil
}

func (*memoryStorage) Close(context.Context) error {
	return nil
}

func (m *memoryStorage) snapshot() (values map[string][]byte, written int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return maps.Clone(m.values), m.written
}
