// Package api talks to REDCap. It keeps to the request limit, accepts only whole,
// well-formed replies, and turns everything else into an [Error] that is safe to log.
package api

import (
	"context"
	"errors"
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

// Close releases the client, and closes its transport if that is an [io.Closer]. No call
// may be running or follow.
func (c *Client) Close() {
	c.limiter.leave(c.perMinute)
	if transport, ok := c.http.Transport.(io.Closer); ok {
		_ = transport.Close() // Nothing is left to send.
	}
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
	wait, err := c.exchange(ctx, req, &call)
	call.Received = time.Now()
	c.limiter.release(OutcomeOf(err), wait)
	if err != nil && ctx.Err() != nil {
		return call, ctx.Err()
	}
	c.observe(ctx, OutcomeOf(err), call.Received.Sub(call.Sent))
	return call, err
}

func (c *Client) exchange(ctx context.Context, req request, call *Call) (wait time.Duration, err error) {
	req.form.Set("token", string(req.token))
	req.form.Set("returnFormat", "json")
	var got progress
	post, err := http.NewRequestWithContext(got.trace(ctx), http.MethodPost, c.endpoint, strings.NewReader(req.form.Encode()))
	if err != nil {
		return 0, explainTransport(err)
	}
	post.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	resp, err := c.http.Do(post)
	if err != nil {
		return 0, got.explain(err)
	}
	defer resp.Body.Close()
	call.Date = parseDate(resp.Header.Get("Date"))
	return retryAfter(resp.Header.Get("Retry-After"), call.Date), readReply(resp, req, &call.Size)
}

// retryAfter reads Retry-After, in seconds or as a date. A date is on the server's
// clock, so it is measured from the server's now if that is known.
func retryAfter(header string, now time.Time) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 31); err == nil || errors.Is(err, strconv.ErrRange) {
		return time.Duration(seconds) * time.Second
	}
	if now.IsZero() {
		now = time.Now()
	}
	if until := parseDate(header); !until.IsZero() {
		return until.Sub(now)
	}
	return 0
}

// parseDate also takes the forms that PHP's date function gives. It returns zero for
// a header that is absent or unreadable.
func parseDate(header string) time.Time {
	if date, err := http.ParseTime(header); err == nil {
		return date
	}
	for _, layout := range []string{"Mon, 2 Jan 2006 15:04:05 -0700", "Mon, 2 Jan 2006 15:04:05 GMT", "Mon, 2 Jan 2006 15:04:05 UTC", time.RFC3339} {
		if date, err := time.Parse(layout, header); err == nil {
			return date.UTC()
		}
	}
	return time.Time{}
}
