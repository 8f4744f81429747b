package api

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const secret = "SECRET"

func clientOf(t *testing.T, address string) *Client {
	t.Helper()
	endpoint, err := url.Parse(address)
	require.NoError(t, err)
	client := NewClient(&http.Client{Transport: &http.Transport{}}, endpoint, 60_000, func(context.Context, Outcome, time.Duration) {})
	t.Cleanup(func() {
		client.Close()
		// The port may come round again, and must not inherit a ban.
		limiters.Lock()
		defer limiters.Unlock()
		delete(limiters.byServer, endpoint.Host)
	})
	return client
}

func serve(t *testing.T, handler http.HandlerFunc) *Client {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return clientOf(t, server.URL)
}

func reply(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

// raw answers with bytes that need not be HTTP, and hangs up.
func raw(bytes string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			_, _ = io.WriteString(conn, bytes)
			_ = conn.Close()
		}
	}
}

func TestLogRequest(t *testing.T) {
	forms := make(chan url.Values, 1)
	client := serve(t, func(w http.ResponseWriter, r *http.Request) {
		assert.NoError(t, r.ParseForm())
		forms <- r.PostForm
		_, _ = io.WriteString(w, "\ufeff [{\"record\":\"1\"}]\n")
	})
	begin, _, _ := wallclock.ParseStamp("2026-03-02 09:05")
	rows, call, err := client.Log(t.Context(), secret, LogQuery{Filters: Filters{"record", "a&b", "1 2", "7"}, Begin: begin, End: begin + 1})
	require.NoError(t, err)
	assert.Len(t, rows, 1)
	assert.False(t, call.Date.IsZero())
	assert.Equal(t, "beginTime=2026-03-02+09%3A05&content=log&dag=7&endTime=2026-03-02+09%3A06&format=json&logtype=record&record=1+2&returnFormat=json&token=SECRET&user=a%26b", (<-forms).Encode())
}

func TestFailuresAreClassifiedAndNeverQuoted(t *testing.T) {
	for name, test := range map[string]struct {
		handler http.HandlerFunc
		want    Outcome
	}{
		"wrong token":    {reply(403, `{"error":"SECRET is not valid"}`), TokenRefused},
		"no right":       {reply(400, "ERROR: Insufficient user privileges SECRET"), NoRights},
		"offline":        {reply(400, "<hash><error>SECRET</error></hash>"), Rejected},
		"ban":            {reply(429, secret), Banned},
		"gateway":        {reply(504, "[]"), ServerError},
		"memory":         {reply(200, "REDCap ran out of server memory. SECRET"), OutOfMemory},
		"no content":     {reply(204, ""), Malformed},
		"empty":          {reply(200, ""), Malformed},
		"null":           {reply(200, "null"), Malformed},
		"web page":       {reply(200, "<html>SECRET"), Malformed},
		"error object":   {reply(200, `{"error":"SECRET"}`), Malformed},
		"cut short":      {reply(200, `[{"details":"SECRET`), Malformed},
		"trailing error": {reply(200, `[] SECRET`), Malformed},
		"too large":      {reply(200, "["+strings.Repeat(" ", MaxWideReply)+"]"), TooLarge},
		"said too large": {raw("HTTP/1.1 200 OK\r\nContent-Length: 999999999\r\n\r\n[" + strings.Repeat(" ", 2*headSize)), TooLarge},
		"short body":     {raw("HTTP/1.1 200 OK\r\nContent-Length: 50\r\n\r\n[]"), ServerError},
		"not HTTP":       {raw("SECRET\r\n\r\n"), ServerError},
		"bad header":     {raw("HTTP/1.1 200 OK\r\n SECRET\r\nSECRET\r\n\r\n"), ServerError},
		"bad location":   {raw("HTTP/1.1 302 Found\r\nLocation: http://SECRET%zz/\r\n\r\n"), ServerError},
	} {
		t.Run(name, func(t *testing.T) {
			rows, _, err := serve(t, test.handler).Log(t.Context(), secret, LogQuery{})
			require.Error(t, err)
			assert.Nil(t, rows)
			assert.Equal(t, test.want, OutcomeOf(err))
			assert.NotContains(t, err.Error(), secret)
			assert.Contains(t, err.Error(), remedies[test.want])
		})
	}
}

func TestUnreachable(t *testing.T) {
	untrusted := httptest.NewTLSServer(reply(200, "[]"))
	_, _, err := clientOf(t, untrusted.URL).Log(t.Context(), secret, LogQuery{})
	assert.Equal(t, Unreachable, OutcomeOf(err))
	require.ErrorContains(t, err, "certificate")

	untrusted.Close()
	_, _, err = clientOf(t, untrusted.URL).Log(t.Context(), secret, LogQuery{})
	assert.Equal(t, Unreachable, OutcomeOf(err))
}

func TestRedirectIsNotFollowed(t *testing.T) {
	var requests atomic.Int64
	_, _, err := serve(t, func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
	}).Log(t.Context(), secret, LogQuery{})
	assert.Equal(t, Redirected, OutcomeOf(err))
	assert.Equal(t, int64(1), requests.Load())
}

func TestSingleMinuteMayBeLarge(t *testing.T) {
	_, call, err := serve(t, reply(200, "["+strings.Repeat(" ", MaxWideReply)+"]")).Log(t.Context(), secret, LogQuery{Indivisible: true})
	require.NoError(t, err)
	assert.Equal(t, int64(MaxWideReply+2), call.Size)
}

func TestLookupsTakeNumbersAndStrings(t *testing.T) {
	for _, body := range []string{
		`{"project_id":7,"project_title":"T","is_longitudinal":0,"creation_time":null}`,
		`{"project_id":"7","project_title":"T","is_longitudinal":"0"}`,
	} {
		project, _, err := serve(t, reply(200, body)).Project(t.Context(), secret)
		require.NoError(t, err)
		assert.Equal(t, Project{ID: 7, Title: "T", Classic: true}, project)
	}
	events, _, err := serve(t, reply(200, `[{"event_name":"A","arm_num":2,"unique_event_name":"a_arm_2"}]`)).Events(t.Context(), secret)
	require.NoError(t, err)
	assert.Equal(t, []Event{{"A", "a_arm_2", 2}}, events)
}
