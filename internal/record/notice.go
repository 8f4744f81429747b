package record

import (
	"fmt"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
)

// Notice is a record that the receiver writes itself.
type Notice struct {
	// Entry gives the usual attributes, and with its Summary the body.
	Entry audit.Entry
	Occurrence
	Warn bool
	More []Attribute
}

// Attribute is a further attribute of a Notice. It returns about how long it is.
type Attribute func(record pcommon.Map) (size int)

// Text is absent if it is empty.
func Text(key, value string) Attribute {
	return (&attributes{texts: []text{{key, value, maxName}}}).add
}

// LongText is Text for a value that is longer than a name.
func LongText(key, value string) Attribute {
	return (&attributes{texts: []text{{key, value, maxDetails}}}).add
}

// List is absent if it is empty.
func List(key string, values []string) Attribute {
	return (&attributes{lists: []list{{key, values, maxIdentifierFields}}}).add
}

// Flag is absent if it is false.
func Flag(key string, value bool) Attribute {
	return (&attributes{flags: []flag{{key, value}}}).add
}

// Number is present even if it is zero.
func Number(key string, value int64) Attribute {
	return func(record pcommon.Map) int {
		record.PutInt(key, value)
		return len(key) + attributeFraming
	}
}

// NewNotice returns a notice about the time from begin until end. It lacks a time and a uid.
func NewNotice(operation audit.Operation, action, summary string, begin, end time.Time) Notice {
	return Notice{
		Entry: audit.Entry{Action: action, Operation: operation, Channel: audit.System, Summary: summary, Details: summary},
		More:  []Attribute{Text("redcap.span.begin", begin.UTC().Format(time.RFC3339)), Text("redcap.span.end", end.UTC().Format(time.RFC3339))},
	}
}

// AddNotice appends a notice's record.
func (b *Batch) AddNotice(n *Notice) {
	b.Add(&n.Entry, n.Occurrence)
	record := b.records.At(b.Len() - 1)
	for _, attribute := range n.More {
		b.size += attribute(record.Attributes())
	}
	if n.Warn {
		record.SetSeverityNumber(plog.SeverityNumberWarn)
		record.SetSeverityText("WARN")
	}
}

// DescribeEntries returns words for a notice's summary, such as "2 entries from … to …".
func DescribeEntries(count int64, begin, end time.Time) string {
	noun := "entries"
	if count == 1 {
		noun = "entry"
	}
	return fmt.Sprintf("%d %s from %s to %s", count, noun, begin.UTC().Format(time.RFC3339), end.UTC().Format(time.RFC3339))
}
