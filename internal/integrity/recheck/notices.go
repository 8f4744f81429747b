package recheck

import (
	"cmp"
	"fmt"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/record"
)

// noticeOf returns the record of a finding, stamped now. Its uid depends on the finding
// and the pass alone.
func (t *trail) noticeOf(q *query, p *pass, f finding) record.Notice {
	_, last := t.cuts.Calendar.Instants(f.Last)
	span := digest.Span{Begin: t.cuts.Instant(f.First), End: last.Add(time.Minute)}
	operation, action, what, changed := audit.ReceiverRewritten, "Log entries rewritten", "other details than when shipped", "details"
	switch f.Kind {
	case baseline.Erased:
		operation, action, what, changed = audit.ReceiverErased, "Log entries erased", "no longer in REDCap's log", ""
	case baseline.Relabelled:
		what, changed = "another action or record key than when shipped", "action"
	default:
	}
	summary := fmt.Sprintf("%s %s: %s (query: %s); explained by %s", entries(int64(f.Count)), describe(span), what, q.name, cmp.Or(f.Cause, "nothing"))

	n := notice(operation, action, summary, span, int64(f.Count))
	hasher := q.stream.Cargo().Hasher
	n.UID = hasher.UID(hasher.Row(&logrow.Row{Timestamp: fmt.Sprint(p.Started.UnixNano()), Action: string(operation), Details: summary}), 0)
	// Rows that the token can no longer see are not gone.
	n.Time, n.Warn = t.now(), f.Kind != baseline.Relabelled && f.Cause != visibility
	n.More = append(n.More, record.Text("redcap.changed", changed), record.Text("redcap.explained_by", string(f.Cause)))
	return n
}

// digestNotice returns the record of a digest that is sealed as text.
func digestNotice(text string) record.Notice {
	d, _ := digest.Parse(text) // The chain has sealed it.
	summary := entries(d.Sum.Count) + " " + describe(d.Span)
	switch d.Kind {
	case digest.Addition:
		summary += ", besides those stated before"
	case digest.Resend:
		summary += ", sent once more"
	default:
	}
	n := notice(audit.ReceiverDigest, "Digest", summary, d.Span, d.Sum.Count)
	n.UID, n.Time = digest.UID(text), d.Time()
	n.More = append(n.More, record.Text("redcap.digest", text))
	return n
}

func notice(operation audit.Operation, action, summary string, span digest.Span, count int64) record.Notice {
	n := record.NewNotice(operation, action, summary, span.Begin, span.End)
	n.More = append(n.More, record.Number("redcap.count", count))
	return n
}

func instant(t time.Time) string {
	return t.UTC().Format(time.RFC3339)
}

func describe(span digest.Span) string {
	return "from " + instant(span.Begin) + " to " + instant(span.End)
}

func entries(n int64) string {
	if n == 1 {
		return "1 entry"
	}
	return fmt.Sprintf("%d entries", n)
}
