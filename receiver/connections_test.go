package receiver_test

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/receiver/receivertest"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
	"github.com/redcap-otel/otelcol-redcap/receiver"
)

// wrapper is an authenticator and a middleware that hides the transport under it, as
// real ones do. It is also the host that runs it.
type wrapper struct{ component.Component }

func (wrapper) RoundTripper(next http.RoundTripper) (http.RoundTripper, error) {
	return rig.Network(next.RoundTrip), nil
}

func (w wrapper) GetHTTPRoundTripper(context.Context) (func(context.Context, http.RoundTripper) (http.RoundTripper, error), error) {
	return func(_ context.Context, next http.RoundTripper) (http.RoundTripper, error) {
		return w.RoundTripper(next)
	}, nil
}

func (w wrapper) GetExtensions() map[component.ID]component.Component {
	return map[component.ID]component.Component{component.MustNewID("wrapper"): w}
}

// countingServer is a loopback server that counts its open connections.
type countingServer struct {
	*httptest.Server
	open atomic.Int64
}

func newCountingServer(t *testing.T, handler http.HandlerFunc, isHTTP2 bool) *countingServer {
	t.Helper()
	s := &countingServer{Server: httptest.NewUnstartedServer(handler)}
	s.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		switch state {
		case http.StateNew:
			s.open.Add(1)
		case http.StateClosed:
			s.open.Add(-1)
		default:
		}
	}
	if s.EnableHTTP2 = isHTTP2; isHTTP2 {
		s.StartTLS()
	} else {
		s.Start()
	}
	t.Cleanup(s.Close)
	return s
}

func TestShutdownClosesEveryConnection(t *testing.T) {
	for name, test := range map[string]struct {
		keys               map[string]any
		isHTTP2, isProxied bool
	}{
		"defaults":          {},
		"headers":           {keys: map[string]any{"headers": map[string]any{"X-Site": "a"}}},
		"auth":              {keys: map[string]any{"auth": map[string]any{"authenticator": "wrapper"}}},
		"middlewares":       {keys: map[string]any{"middlewares": []any{map[string]any{"id": "wrapper"}}}},
		"proxy":             {isProxied: true},
		"HTTP/2":            {isHTTP2: true},
		"HTTP/2 with pings": {isHTTP2: true, keys: map[string]any{"http2_read_idle_timeout": "1m"}},
	} {
		for moment, hangs := range map[string]bool{"after a reply": false, "during a request": true} {
			t.Run(name+" "+moment, func(t *testing.T) {
				r := rig.New(t, rig.OrdinaryDay, simulator.StudySpec())
				r.Write("1", time.Hour)
				var hanging atomic.Bool
				server := newCountingServer(t, func(w http.ResponseWriter, request *http.Request) {
					if !hangs {
						r.Server.ServeHTTP(w, request)
						return
					}
					// A server notices that its client has gone only once the body is read.
					_, _ = io.Copy(io.Discard, request.Body)
					hanging.Store(request.ProtoAtLeast(2, 0) == test.isHTTP2)
					<-request.Context().Done()
				}, test.isHTTP2)

				s := r.Settings
				s.Storage, s.RequestsPerMinute, s.HTTP = nil, 6000, confighttp.NewDefaultClientConfig()
				require.NoError(t, confmap.NewFromStringMap(test.keys).Unmarshal(&s.HTTP))
				s.HTTP.TLS.InsecureSkipVerify = true
				if test.isProxied {
					// The server answers in the proxy's place.
					s.HTTP.ProxyURL = server.URL
				}
				var err error
				s.Endpoint, err = url.Parse(server.URL + "/api/")
				require.NoError(t, err)
				running, err := receiver.New(receivertest.NewNopSettings(component.MustNewType("redcap")), s, r.Pipeline)
				require.NoError(t, err)
				require.NoError(t, running.Start(t.Context(), wrapper{}))
				require.Eventually(t, func() bool { return hanging.Load() || len(r.Pipeline.Stored()) > 0 }, time.Minute, time.Millisecond)
				require.Positive(t, server.open.Load())

				require.NoError(t, running.Shutdown(t.Context()))
				require.Eventually(t, func() bool { return server.open.Load() == 0 }, 5*time.Second, time.Millisecond, "a connection is left open")
			})
		}
	}
}
