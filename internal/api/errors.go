package api

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
)

// Outcome classifies a request. The values appear in metrics, so they are fixed.
type Outcome string

// The outcomes of a request.
const (
	OK           Outcome = "ok"
	Unreachable  Outcome = "unreachable"
	Timeout      Outcome = "timeout"
	Redirected   Outcome = "redirected"
	TokenRefused Outcome = "token_refused"
	NoRights     Outcome = "no_rights"
	Rejected     Outcome = "rejected"
	Banned       Outcome = "banned"
	ServerError  Outcome = "server_error"
	OutOfMemory  Outcome = "out_of_memory"
	TooLarge     Outcome = "too_large"
	Malformed    Outcome = "malformed"
)

var remedies = map[Outcome]string{
	Unreachable:  "check endpoint, tls and proxy_url, and that REDCap is up",
	Timeout:      "check that REDCap is up; if it is only slow, raise timeout",
	Redirected:   "set endpoint to the API URL that the project's API page shows; redirects are never followed, because the token would go with them",
	TokenRefused: "check the token, and that its user has the API Export right and is neither suspended nor expired",
	NoRights:     "give the token's user the Logging and API Export rights, and an export right other than No Access",
	Rejected:     "check endpoint, that the API is enabled, and that the project is not deleted, completed or offline",
	Banned:       "all requests to this server are paused; a REDCap administrator may have to lift a ban on this address; lower requests_per_minute, or find what else calls REDCap from this address",
	ServerError:  "if this lasts, ask REDCap's administrator to look at the server",
	OutOfMemory:  "if this lasts, ask REDCap's administrator to raise PHP's memory limit",
	TooLarge:     "export this part of the log from REDCap's Logging page",
	Malformed:    "if this lasts, check that endpoint is the API and not a login page, and that REDCap and its database are healthy",
}

// Error is a failed request. Its text never quotes the reply, which could hold
// patient data or echo the token.
type Error struct {
	Outcome Outcome
	Cause   string
	// Logged is set when REDCap began to send rows, and so wrote a log row for
	// the call. After other failures nobody can tell.
	Logged bool
}

func (e *Error) Error() string {
	return e.Cause + ": " + remedies[e.Outcome]
}

// OutcomeOf classifies the result of a Client method. It is empty for an error
// that says nothing about the server, such as a cancelled context.
func OutcomeOf(err error) Outcome {
	var failure *Error
	switch {
	case err == nil:
		return OK
	case errors.As(err, &failure):
		return failure.Outcome
	}
	return ""
}

func malformed(what string) *Error {
	return &Error{Outcome: Malformed, Cause: "REDCap answered 200 with " + what}
}

// explainReply classifies a reply that is not the data asked for, from its
// status and the start of its body.
func explainReply(resp *http.Response, head []byte) *Error {
	body := strings.ToLower(strings.TrimSpace(string(head)))
	failure := func(outcome Outcome, meaning string) *Error {
		return &Error{Outcome: outcome, Cause: fmt.Sprintf("%s (HTTP %d)", meaning, resp.StatusCode)}
	}
	switch status := resp.StatusCode; {
	case status == http.StatusTooManyRequests, strings.Contains(body, "has been banned"):
		return failure(Banned, "REDCap says that this address sent too many requests")
	case strings.Contains(body, "out of server memory"), strings.Contains(body, "allowed memory size"):
		return failure(OutOfMemory, "REDCap ran out of memory")
	case strings.Contains(body, "insufficient user privileges"):
		return failure(NoRights, "the token's user lacks a right")
	case status == http.StatusForbidden, status == http.StatusUnauthorized,
		strings.Contains(body, "do not have permissions to use the api"):
		return failure(TokenRefused, "REDCap refused the token")
	case status >= 500:
		return failure(ServerError, "REDCap or a proxy before it failed")
	case status >= 400:
		return failure(Rejected, "REDCap rejected the request")
	case status >= 300:
		return failure(Redirected, "REDCap answered with a redirect")
	case status != http.StatusOK:
		return failure(Malformed, "REDCap answered with an unexpected status")
	case body == "":
		return malformed("an empty body")
	case strings.HasPrefix(body, "error"), strings.Contains(body, `"error"`), strings.Contains(body, "<error>"):
		return malformed("an error message")
	case body[0] == '<':
		return malformed("a web page")
	}
	return malformed("something other than the data asked for")
}

// explainTransport classifies a request that got no whole reply.
func explainTransport(err error) *Error {
	var (
		withURL  *url.Error
		op       *net.OpError
		verify   *tls.CertificateVerificationError
		timedOut net.Error
	)
	if errors.As(err, &withURL) {
		err = withURL.Err
	}
	// net/http quotes the bytes that it could not parse.
	cause, _, _ := strings.Cut(err.Error(), `"`)
	cause = strings.TrimSpace(cause)
	switch {
	case errors.As(err, &op) && op.Op != "read", errors.As(err, &verify), errors.Is(err, http.ErrSchemeMismatch):
		return &Error{Outcome: Unreachable, Cause: "cannot reach REDCap (" + cause + ")"}
	case errors.Is(err, context.DeadlineExceeded), errors.As(err, &timedOut) && timedOut.Timeout():
		return &Error{Outcome: Timeout, Cause: "REDCap did not answer in time"}
	}
	// A worker that runs out of memory drops the connection like this.
	return &Error{Outcome: ServerError, Cause: "the connection to REDCap broke (" + cause + ")"}
}
