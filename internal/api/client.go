// Package api talks to REDCap. It keeps to the request limit, accepts only whole,
// well-formed replies, and turns everything else into an [Error] that is safe to log.
package api

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/collector/config/configopaque"
)

// Client calls one REDCap server. It is safe for concurrent use.
type Client struct {
	http      *http.Client
	endpoint  string
	limiter   *limiter
	perMinute int
	observe   func(context.Context, Outcome, time.Duration)
}

// NewClient takes over httpClient. All Clients of one server together send at
// most the lowest of their perMinute requests. observe sees each request's end.
func NewClient(httpClient *http.Client, endpoint *url.URL, perMinute int, observe func(context.Context, Outcome, time.Duration)) *Client {
	httpClient.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Client{
		http:      httpClient,
		endpoint:  endpoint.String(),
		limiter:   joinLimiter(endpoint, perMinute),
		perMinute: perMinute,
		observe:   observe,
	}
}

// Close releases the client. No call may be running or follow.
func (c *Client) Close() {
	c.limiter.leave(c.perMinute)
	c.http.CloseIdleConnections()
}

// Call describes one request, whether or not it succeeded.
type Call struct {
	// Sent and Received are on the collector's clock.
	Sent, Received time.Time
	// Date is the server's clock, or zero if it did not say.
	Date time.Time
	// Size is the number of bytes read.
	Size int64
}

// request is one API method call.
type request struct {
	token configopaque.String
	form  url.Values
	limit int64
	// accepts tells data from an error message by the first bytes.
	accepts func(head []byte) bool
	// decode must read to the end. It returns an error that does not quote the reply.
	decode func(io.Reader) error
}

func (c *Client) do(ctx context.Context, req request) (Call, error) {
	if err := c.limiter.acquire(ctx); err != nil {
		return Call{}, err
	}
	call := Call{Sent: time.Now()}
	retryAfter, err := c.exchange(ctx, req, &call)
	call.Received = time.Now()
	c.limiter.release(OutcomeOf(err), retryAfter)
	if err != nil && ctx.Err() != nil {
		return call, ctx.Err()
	}
	c.observe(ctx, OutcomeOf(err), call.Received.Sub(call.Sent))
	return call, err
}

func (c *Client) exchange(ctx context.Context, req request, call *Call) (retryAfter time.Duration, err error) {
	req.form.Set("token", string(req.token))
	req.form.Set("returnFormat", "json")
	post, err := http.NewRequestWithContext(ctx, http.MethodPost, c.endpoint, strings.NewReader(req.form.Encode()))
	if err != nil {
		return 0, explainTransport(err)
	}
	post.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	resp, err := c.http.Do(post)
	if err != nil {
		return 0, explainTransport(err)
	}
	defer resp.Body.Close()
	call.Date, _ = http.ParseTime(resp.Header.Get("Date")) // Zero if absent or unreadable.
	seconds, _ := strconv.ParseUint(resp.Header.Get("Retry-After"), 10, 31)
	return time.Duration(seconds) * time.Second, readReply(resp, req, &call.Size)
}

// headSize is enough of a reply to recognise any of REDCap's error messages.
const headSize = 1024

var byteOrderMark = []byte("\xef\xbb\xbf")

func readReply(resp *http.Response, req request, size *int64) error {
	body := &meter{reader: resp.Body, limit: req.limit, size: size}
	buffered := bufio.NewReaderSize(body, headSize)
	if mark, _ := buffered.Peek(len(byteOrderMark)); bytes.Equal(mark, byteOrderMark) {
		_, _ = buffered.Discard(len(mark)) // Peek has buffered it.
	}
	head, _ := buffered.Peek(headSize) // The meter keeps any error.
	if resp.StatusCode != http.StatusOK || !req.accepts(bytes.TrimSpace(head)) {
		if resp.StatusCode == http.StatusOK && body.err != nil {
			return explainTransport(body.err)
		}
		return explainReply(resp, head)
	}

	err := errTooLarge
	if resp.ContentLength <= req.limit {
		err = req.decode(buffered)
	}
	var failure *Error
	switch {
	case errors.Is(err, errTooLarge), errors.Is(body.err, errTooLarge):
		failure = &Error{Outcome: TooLarge, Cause: fmt.Sprintf("REDCap's reply has more than %d MiB or %d rows", req.limit>>20, maxRows)}
	case body.err != nil:
		failure = explainTransport(body.err)
	case err != nil:
		failure = malformed(err.Error())
	default:
		return nil
	}
	failure.Logged = true
	return failure
}

var errTooLarge = errors.New("reply too large")

// meter counts a reply's bytes, stops at a limit, and keeps the first error, so
// that a broken connection is not taken for bad syntax or for the end.
type meter struct {
	reader io.Reader
	limit  int64
	size   *int64
	err    error
}

func (m *meter) Read(p []byte) (int, error) {
	if m.err != nil {
		return 0, m.err
	}
	n, err := m.reader.Read(p)
	if *m.size += int64(n); *m.size > m.limit {
		err = errTooLarge
	}
	if !errors.Is(err, io.EOF) {
		m.err = err
	}
	return n, err
}

func startsWith(first byte) func([]byte) bool {
	return func(head []byte) bool { return len(head) > 0 && head[0] == first }
}
