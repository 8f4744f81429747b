// Package rig runs the whole receiver between a simulated server and a pipeline, in
// virtual time. Only tests import it.
package rig

import (
	"context"
	"fmt"
	"net/http"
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
	"go.opentelemetry.io/collector/receiver"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zaptest/observer"

	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
	"github.com/redcap-otel/otelcol-redcap/internal/token"
	redcap "github.com/redcap-otel/otelcol-redcap/receiver"
)

// Tester is what testing.T and rapid.T have in common.
type Tester interface {
	require.TestingT
	Helper()
	Cleanup(func())
}

// ServiceAccount is the user of the simulator's tokens.
const ServiceAccount = "svc_otelcol"

var (
	// Chicago is the zone of most rigs.
	Chicago   = Zone("America/Chicago")
	storageID = component.MustNewID("memory")
	// OrdinaryDay is far from any change of the clocks.
	OrdinaryDay = time.Date(2026, time.June, 10, 9, 0, 20, 0, Chicago)
	// servers numbers the rigs' host names, as the request limit is kept by host.
	servers atomic.Int64
)

// Zone loads a zone that must exist.
func Zone(name string) *time.Location {
	zone, err := time.LoadLocation(name)
	if err != nil {
		panic(err)
	}
	return zone
}

// Rig is a receiver between a simulated server and a pipeline, in virtual time.
// The collector's clock starts in the year 2000, so it is always wrong.
type Rig struct {
	t        Tester
	Server   *simulator.Server
	Project  *simulator.Project
	Settings *settings.Settings
	// Network carries the requests. It is the Server unless a test puts something between.
	Network http.RoundTripper
	// Ahead is how far the server's clock is ahead of the collector's, and DateAhead
	// how far the Date header is ahead of the server's.
	Ahead, DateAhead atomic.Int64

	Storage   *Storage
	Pipeline  *Pipeline
	Logs      *observer.ObservedLogs
	Logger    *zap.Logger
	Telemetry *componenttest.Telemetry
	running   receiver.Logs

	mu       sync.Mutex
	statuses []componentstatus.Status
}

// With runs a test on an ordinary day of the study project.
func With(t *testing.T, test func(*testing.T, *Rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { test(t, New(t, OrdinaryDay, simulator.StudySpec())) })
}

// New returns a rig whose server's clock shows now, in now's zone.
func New(t Tester, now time.Time, spec simulator.Spec) *Rig {
	r := &Rig{t: t, Storage: NewStorage(), Pipeline: &Pipeline{}, Telemetry: componenttest.NewTelemetry()}
	r.Ahead.Store(int64(time.Until(now)))
	r.Server = simulator.New(simulator.Options{
		Zone: now.Location(),
		Now:  func() time.Time { return time.Now().Add(time.Duration(r.Ahead.Load())) },
		Date: func() time.Time { return time.Now().Add(time.Duration(r.Ahead.Load() + r.DateAhead.Load())) },
	})
	r.Project, r.Network = r.Server.AddProject(spec), r.Server
	var core zapcore.Core
	core, r.Logs = observer.New(zap.DebugLevel)
	r.Logger = zap.New(core)

	defaults := settings.Project{Start: settings.Start{Ago: 24 * time.Hour}, FullDetails: true}
	r.Settings = &settings.Settings{
		HTTP:     confighttp.ClientConfig{Timeout: time.Minute},
		Endpoint: &url.URL{Scheme: "https", Host: fmt.Sprintf("redcap-%d.test", servers.Add(1)), Path: "/api/"},
		Zone:     now.Location(), Storage: &storageID,
		PollInterval: time.Minute, Lookback: 5 * time.Minute, RequestsPerMinute: 300,
		Defaults: defaults,
	}
	r.Configure("default", r.Project)
	t.Cleanup(func() {
		r.Stop()
		require.NoError(t, r.Telemetry.Shutdown(context.Background()))
	})
	return r
}

// Configure adds a project with the default settings.
func (r *Rig) Configure(name string, project *simulator.Project) {
	configured := r.Settings.Defaults
	configured.Name, configured.Token = name, token.Source{Value: configopaque.String(project.Token())}
	r.Settings.Projects = append(r.Settings.Projects, configured)
}

// First returns the first project's settings, to change before a start.
func (r *Rig) First() *settings.Project {
	return &r.Settings.Projects[0]
}

// TryStart starts a new receiver.
func (r *Rig) TryStart() error {
	set := receiver.Settings{ID: component.MustNewID("redcap"), TelemetrySettings: r.Telemetry.NewTelemetrySettings()}
	set.Logger = r.Logger
	var err error
	r.running, err = redcap.New(set, r.Settings, r.Pipeline)
	require.NoError(r.t, err)
	r.running.(interface{ UseTransport(http.RoundTripper) }).UseTransport(r.Network)
	return r.running.Start(context.Background(), r)
}

// Start starts a new receiver, and lets it do what it can at once.
func (r *Rig) Start() {
	require.NoError(r.t, r.TryStart())
	synctest.Wait()
}

// Stop shuts the receiver down, if one runs.
func (r *Rig) Stop() {
	if r.running != nil {
		require.NoError(r.t, r.running.Shutdown(context.Background()))
		r.running = nil
	}
}

// Crash stops the receiver and loses whatever it writes from now on.
func (r *Rig) Crash() {
	r.Storage.Losing.Store(true)
	r.Stop()
	r.Storage.Losing.Store(false)
}

// Restore replaces the storage by one that holds a snapshot's values.
func (r *Rig) Restore(values map[string][]byte) {
	r.Storage = NewStorage()
	for key, value := range values {
		require.NoError(r.t, r.Storage.Set(context.Background(), key, value))
	}
}

// MoveTo restarts the receiver with a new address, at which server answers.
func (r *Rig) MoveTo(server *simulator.Server) {
	r.Stop()
	r.Settings.Endpoint.Host, r.Network = "new."+r.Settings.Endpoint.Host, server
	r.Start()
}

// Pass lets virtual time go by.
func (r *Rig) Pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// RequestsDuring returns how many requests the server gets while d passes.
func (r *Rig) RequestsDuring(d time.Duration) int {
	before := r.Server.Stats().Requests
	r.Pass(d)
	return r.Server.Stats().Requests - before
}

// Write logs an update of a record, made some time ago.
func (r *Rig) Write(record string, ago time.Duration) {
	r.Project.Log(Update(record, r.Server.Now().Add(-ago)))
}

// Update returns a row about a changed record.
func Update(record string, at time.Time) simulator.Row {
	return simulator.Row{At: at, Username: "avery", Action: "Update record " + record, Details: "weight = '70'", Record: record}
}

// FailWith fails every request from now on.
func (r *Rig) FailWith(fault simulator.Fault) {
	r.Server.SetFaults(func(simulator.Request) simulator.Fault { return fault })
}

// GetExtensions makes the rig the receiver's host.
func (r *Rig) GetExtensions() map[component.ID]component.Component {
	return map[component.ID]component.Component{storageID: r.Storage}
}

// Report implements [componentstatus.Reporter].
func (r *Rig) Report(event *componentstatus.Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.statuses = append(r.statuses, event.Status())
}

// Reported returns the component statuses so far.
func (r *Rig) Reported() []componentstatus.Status {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.statuses)
}

// Network is a function as an [http.RoundTripper].
type Network func(*http.Request) (*http.Response, error)

// RoundTrip implements [http.RoundTripper].
func (n Network) RoundTrip(request *http.Request) (*http.Response, error) {
	return n(request)
}
