package simulator

import (
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var ten = time.Date(2026, time.March, 2, 10, 0, 0, 0, time.UTC)

func call(t *testing.T, s *Server, method, path, query string) (status int, body string) {
	t.Helper()
	form, err := url.ParseQuery(query + "&content=log&format=csv&token=" + Token(1))
	require.NoError(t, err)
	request := httptest.NewRequestWithContext(t.Context(), method, path, strings.NewReader(form.Encode()))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	reply, err := s.RoundTrip(request)
	require.NoError(t, err)
	defer reply.Body.Close()
	text, err := io.ReadAll(reply.Body)
	require.NoError(t, err)
	return reply.StatusCode, string(text)
}

// users returns the usernames in the reply to a log request.
func users(t *testing.T, s *Server, query string) string {
	t.Helper()
	_, body := call(t, s, http.MethodPost, "/api/", query)
	var names []string
	for _, line := range strings.Split(strings.TrimSpace(body), "\n")[1:] {
		names = append(names, strings.Split(line, ",")[1])
	}
	return strings.Join(names, " ")
}

func newServer(spec Spec) *Server {
	s := New(Options{Now: func() time.Time { return ten.Add(time.Hour) }})
	s.AddProject(spec).Log(
		Row{At: ten.Add(-time.Second), Username: "a", Action: "Data export "},
		Row{At: ten, Username: "b", Action: "Create record 1", Record: "1", DAG: 4},
		Row{At: ten.Add(5 * time.Minute), Username: "c", Action: "Update record 2", Record: "2"},
		Row{At: ten.Add(5*time.Minute + time.Second), Username: "d", Action: "Lock/Unlock Record 2", Record: "2"},
		Row{At: ten.Add(6 * time.Minute), Username: "page", Action: "Page View"},
		Row{At: ten.Add(59 * time.Minute), Username: "late", Late: 2 * time.Minute},
	)
	return s
}

func TestWindowsAndFilters(t *testing.T) {
	for query, want := range map[string]string{
		"beginTime=2026-03-02 10:00&endTime=2026-03-02 10:05": "c b",
		"beginTime=2026-03-02 10:05":                          "d c",
		"beginTime=2026-03-02T10:05":                          "d c b a",
		"endTime=tomorrow":                                    "",
		"logtype=page_view":                                   "page",
		"logtype=record":                                      "c b",
		"logtype=record_add":                                  "b",
		"logtype=lock_record&record=1":                        "d",
		"record=2":                                            "d c",
		"dag=4":                                               "b",
		"user=a":                                              "a",
	} {
		assert.Equal(t, want, users(t, newServer(Spec{}), query), query)
	}
	assert.Equal(t, "b", users(t, newServer(Spec{DAG: 4}), ""))
}

func TestACallShowsInTheNextReply(t *testing.T) {
	s := newServer(Spec{})
	for _, want := range []string{"", "svc_otelcol", "svc_otelcol svc_otelcol"} {
		assert.Equal(t, want, users(t, s, "logtype=manage"))
	}
}

func TestBadRequests(t *testing.T) {
	for _, test := range []struct {
		method, path, query string
		status              int
		body                string
	}{
		{http.MethodGet, "/api/", "", 501, "<hash><error>"},
		{http.MethodPost, "/api", "", 301, ""},
		{http.MethodPost, "/api/", "token=x&returnFormat=json", 403, `{"error":"You do not have permissions to use the API"}`},
		{http.MethodPost, "/api/", "content=event", 400, "ERROR: "},
	} {
		status, body := call(t, newServer(Spec{}), test.method, test.path, test.query)
		assert.Equal(t, test.status, status)
		assert.Contains(t, body, test.body)
	}
}

func TestBanLastsUntilLifted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newServer(Spec{})
		status := func() int {
			status, _ := call(t, s, http.MethodPost, "/api/", "content=version")
			return status
		}
		for range 600 {
			require.Equal(t, http.StatusOK, status())
		}
		assert.Equal(t, http.StatusTooManyRequests, status())
		time.Sleep(24 * time.Hour)
		assert.Equal(t, http.StatusTooManyRequests, status())
		s.SetBanned(false)
		assert.Equal(t, http.StatusOK, status())
	})
}

func TestReplayServesTheRecording(t *testing.T) {
	const recording = `[{"timestamp":"2026-03-02 10:01","username":"b","action":" ","details":"x"},` +
		`{"timestamp":"2026-03-02 10:01","username":"a","action":"","details":""},{"timestamp":"2026-03-02 10:00","username":"a","action":"","details":""}]`
	rows, shape, err := ParseRecording([]byte(recording), time.UTC)
	require.NoError(t, err)
	s := New(Options{})
	s.AddProject(Spec{Shape: shape}).Log(rows...)
	_, body := call(t, s, http.MethodPost, "/api/", "format=json")
	assert.JSONEq(t, recording, body)
}
