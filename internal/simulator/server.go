// Package simulator is a stand-in for REDCap's API, for tests, benchmarks and the
// demo. It follows what is known of real servers, awkward parts included, and
// shares no code with the receiver, so that a mistake cannot cancel itself out.
package simulator

import (
	"bytes"
	"cmp"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"time"
)

// Options set up a Server. The zero value is a server in UTC with REDCap's defaults.
type Options struct {
	Zone *time.Location
	// Now is the server's clock.
	Now func() time.Time
	// Date is the clock behind the Date header, which a proxy may write. It defaults to Now.
	Date func() time.Time
	// BanAbove is the number of requests a minute that gets the caller banned.
	BanAbove int
}

// Server is a REDCap server. It is safe for concurrent use.
type Server struct {
	options Options

	mu       sync.Mutex
	projects map[string]*Project // by token
	lastID   int
	faults   func(Request) Fault
	banned   bool
	// written counts rows. While the database lags, replies have only the first replicated.
	written, replicated int
	lagging             bool
	// lag, if set, says how far behind the database is while it still moves.
	lag func() time.Duration
	// recent has the arrival times of the last minute's requests.
	recent []time.Time
	stats  Stats
}

// Stats counts requests.
type Stats struct {
	Requests int
	// BusiestMinute is the most requests in any 60 seconds.
	BusiestMinute int
	Bans          int
}

// New returns a server without projects.
func New(options Options) *Server {
	options.Zone = cmp.Or(options.Zone, time.UTC)
	options.BanAbove = cmp.Or(options.BanAbove, 600)
	if options.Now == nil {
		options.Now = time.Now
	}
	if options.Date == nil {
		options.Date = options.Now
	}
	return &Server{options: options, projects: map[string]*Project{}}
}

// Now returns the time on the server's clock, in its zone.
func (s *Server) Now() time.Time {
	return s.options.Now().In(s.options.Zone)
}

// Stats returns the counts so far.
func (s *Server) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.stats
}

// SetBanned bans the caller, or lifts the ban as an administrator would.
func (s *Server) SetBanned(banned bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.banned = banned
}

// ServeHTTP answers at any path that ends in /api/.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	reply := s.answer(r)
	if reply.delay > 0 {
		select {
		case <-time.After(reply.delay):
		case <-r.Context().Done():
			return
		}
	}
	w.Header().Set("Date", s.options.Date().UTC().Format(http.TimeFormat))
	w.Header().Set("Content-Type", cmp.Or(reply.contentType, "text/html; charset=utf-8"))
	w.Header().Set("Content-Length", strconv.Itoa(len(reply.body)))
	if reply.location != "" {
		w.Header().Set("Location", reply.location)
	}
	w.WriteHeader(reply.status)
	_, _ = w.Write(reply.body) // A caller that has hung up needs no answer.
}

// RoundTrip serves a request in process, which lets a test run in virtual time.
func (s *Server) RoundTrip(r *http.Request) (*http.Response, error) {
	defer r.Body.Close()
	body := &bytes.Buffer{}
	recorder := &httptest.ResponseRecorder{Body: body}
	s.ServeHTTP(recorder, r.Clone(r.Context()))
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	return &http.Response{
		StatusCode: recorder.Code, Header: recorder.Header(), Request: r,
		ContentLength: int64(body.Len()), Body: io.NopCloser(body),
	}, nil
}

// response is an answer that has yet to be sent.
type response struct {
	status      int
	contentType string
	location    string
	body        []byte
	delay       time.Duration
}

func (s *Server) answer(r *http.Request) response {
	r.Body = http.MaxBytesReader(nil, r.Body, 1<<20)
	_ = r.ParseForm() // What cannot be parsed has no token, and is refused for that.
	s.mu.Lock()
	defer s.mu.Unlock()
	errorFormat := cmp.Or(r.PostForm.Get("returnFormat"), r.PostForm.Get("format"))
	switch path := strings.TrimSuffix(r.URL.Path, "index.php"); {
	case !s.admit():
		return Banned.response(errorFormat)
	case strings.HasSuffix(path, "/api"):
		return response{status: http.StatusMovedPermanently, location: path + "/"}
	case !strings.HasSuffix(path, "/api/"):
		return response{status: http.StatusNotFound, body: []byte("<html><body>Not Found</body></html>")}
	case r.Method != http.MethodPost:
		return errorResponse(http.StatusNotImplemented, "xml", "The requested method is not implemented.")
	}

	project := s.projects[strings.ToUpper(r.PostForm.Get("token"))]
	if project == nil {
		return WrongToken.response(errorFormat)
	}
	request := project.parse(r.PostForm)
	var fault Fault
	if s.faults != nil {
		fault = s.faults(request)
	}
	if !fault.reachesProject() {
		return fault.response(errorFormat)
	}
	return fault.spoil(project.answer(request, errorFormat), errorFormat)
}

// admit counts a request and bans a caller that sends too many. The count goes by
// real elapsed time, whatever is done to the server's clock.
func (s *Server) admit() bool {
	now := time.Now()
	for len(s.recent) > 0 && now.Sub(s.recent[0]) >= time.Minute {
		s.recent = s.recent[1:]
	}
	s.recent = append(s.recent, now)
	s.stats.Requests++
	s.stats.BusiestMinute = max(s.stats.BusiestMinute, len(s.recent))
	if len(s.recent) > s.options.BanAbove && !s.banned {
		s.banned = true
		s.stats.Bans++
	}
	return !s.banned
}
