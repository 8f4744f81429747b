package api

import (
	"context"
	"io"
	"net/url"

	"go.opentelemetry.io/collector/config/configopaque"

	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const (
	// maxReply is the largest reply accepted, for a window of a single minute.
	maxReply = 256 << 20
	// MaxWideReply applies to any wider window, which can be split instead. It
	// bounds memory during a backfill.
	MaxWideReply = 8 << 20
)

// Filters are the API's own. An empty one matches everything.
type Filters struct {
	LogType, User, Record, DAG string
}

// LogQuery asks for part of the log.
type LogQuery struct {
	Filters
	Begin wallclock.Minute
	// End is zero for "up to now". A reply includes second :00 of End.
	End wallclock.Minute
	CSV bool
	// Indivisible allows a reply of up to maxReply.
	Indivisible bool
}

// Log returns rows in the order sent, which is newest first.
func (c *Client) Log(ctx context.Context, token configopaque.String, query LogQuery) ([]*logrow.Row, Call, error) {
	// A Minute always formats well. REDCap answers a malformed time with
	// everything or nothing, and no error.
	form := url.Values{"content": {"log"}, "format": {"json"}, "beginTime": {query.Begin.String()}}
	if query.End != 0 {
		form.Set("endTime", query.End.String())
	}
	for _, filter := range [...]struct{ key, value string }{
		{"logtype", query.LogType}, {"user", query.User}, {"record", query.Record}, {"dag", query.DAG},
	} {
		if filter.value != "" {
			form.Set(filter.key, filter.value)
		}
	}

	req := request{token: token, form: form, limit: MaxWideReply, accepts: startsWith('[')}
	decode := decodeJSONRows
	if query.CSV {
		form.Set("format", "csv")
		req.accepts, decode = startsWithCSVHeader, decodeCSVRows
	}
	if query.Indivisible {
		req.limit = maxReply
	}
	var rows []*logrow.Row
	req.decode = func(body io.Reader) (err error) {
		rows, err = decode(body)
		return err
	}
	call, err := c.do(ctx, req)
	if err != nil {
		return nil, call, err
	}
	return rows, call, nil
}
