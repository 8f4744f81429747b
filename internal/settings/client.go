package settings

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/config/configmiddleware"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/extension/extensionmiddleware"

	"github.com/redcap-otel/otelcol-redcap/internal/conceal"
)

// HTTPClient builds the client. Unlike confighttp's, its errors quote no secret, and its
// Transport is an [io.Closer] that closes every connection.
func (s *Settings) HTTPClient(ctx context.Context, extensions map[component.ID]component.Component, telemetry component.TelemetrySettings) (*http.Client, error) {
	client, err := closableClient(ctx, s.HTTP, extensions, telemetry)
	if err == nil {
		return client, nil
	}
	tls := s.HTTP.TLS
	for _, file := range [...]struct{ kind, path string }{{"ca", tls.CAFile}, {"cert", tls.CertFile}, {"key", tls.KeyFile}} {
		if _, err := os.Stat(file.path); err != nil && file.path != "" {
			return nil, fmt.Errorf("tls::%s_file: %w: give the path of a file that the collector's user may read, or the text itself under %[1]s_pem", file.kind, conceal.FileError(err))
		}
	}
	// What is left of the files exists, and its path is no secret.
	rest := s.HTTP
	rest.TLS.CAFile, rest.TLS.CertFile, rest.TLS.KeyFile = "", "", ""
	values := confmap.New()
	if values.Marshal(rest) != nil {
		return nil, errors.New("check tls, proxy_url and auth")
	}
	return nil, fmt.Errorf("check tls, proxy_url and auth: %w", conceal.Values(err, values))
}

// closableClient adds a last middleware, as nothing else is shown the transport under
// confighttp's wrappers, and they pass on no call to close connections.
func closableClient(ctx context.Context, config confighttp.ClientConfig, extensions map[component.ID]component.Component, telemetry component.TelemetrySettings) (*http.Client, error) {
	if extensions == nil && (config.Auth.HasValue() || len(config.Middlewares) > 0) {
		// confighttp would call them missing, though the configuration may well define them.
		return nil, errors.New("auth and middlewares need extensions, which only a collector runs")
	}
	id, closer := component.MustNewID("redcap_connection_closer"), &connectionCloser{}
	config.Middlewares = append(slices.Clip(config.Middlewares), configmiddleware.Config{ID: id})
	withCloser := map[component.ID]component.Component{id: closer}
	maps.Copy(withCloser, extensions)
	client, err := config.ToClient(ctx, withCloser, telemetry)
	if err != nil {
		return nil, err
	}
	client.Transport = struct {
		http.RoundTripper
		io.Closer
	}{client.Transport, closer}
	return client, nil
}

// connectionCloser closes all that a transport has dialled. Closing the idle ones is not
// enough: with HTTP/2, a connection is still busy just after its request was abandoned.
type connectionCloser struct {
	component.StartFunc
	component.ShutdownFunc
	closeAll context.CancelFunc
}

// GetHTTPRoundTripper makes it a client middleware.
func (c *connectionCloser) GetHTTPRoundTripper(context.Context) (extensionmiddleware.WrapHTTPRoundTripperFunc, error) {
	return c.attach, nil
}

func (c *connectionCloser) attach(ctx context.Context, base http.RoundTripper) (http.RoundTripper, error) {
	var open context.Context
	open, c.closeAll = context.WithCancel(context.WithoutCancel(ctx))
	// Should confighttp come to hide its transport, a leak is better than no start.
	if transport, ok := base.(*http.Transport); ok {
		dial := transport.DialContext
		transport.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := dial(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return &watchedConn{conn, context.AfterFunc(open, func() { _ = conn.Close() })}, nil
		}
	}
	return base, nil
}

func (c *connectionCloser) Close() error {
	c.closeAll()
	return nil
}

// watchedConn is forgotten by its connectionCloser once it is closed, so that none pile up.
type watchedConn struct {
	net.Conn
	forget func() bool
}

func (w *watchedConn) Close() error {
	w.forget()
	return w.Conn.Close()
}

// CheckProxy quotes nothing, since a proxy's URL often holds a password.
func CheckProxy(text string) error {
	if text == "" {
		return nil
	}
	proxy, err := url.ParseRequestURI(text) // As confighttp does.
	switch {
	case strings.Contains(text, "@") && (err != nil || proxy.Host != "" && strings.Contains(proxy.Path+proxy.RawQuery, "@")):
		return errors.New("it is not a URL: write it as http://user:password@proxy.example.org:3128, and percent-encode the password (% as %25, # as %23, / as %2F, ? as %3F, a space as %20)")
	case err != nil || proxy.Hostname() == "" || !slices.Contains([]string{"http", "https", "socks5", "socks5h"}, proxy.Scheme):
		return errors.New("it is not a proxy's URL: write it as http://proxy.example.org:3128, or with https or socks5")
	}
	return nil
}
