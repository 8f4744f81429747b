// Package record turns audit entries into OTLP log records that fit the limits of
// Splunk, Elasticsearch and Loki. docs/record.md describes the result.
package record

import (
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/metadata"
)

// fullAt leaves room for one more record of the largest size under 1 MB.
const fullAt = 900_000

// Project describes the resource that a batch comes from.
type Project struct {
	Host, Name string
	// ID and Title are zero until known.
	ID    int64
	Title string
}

// Occurrence is what sets an entry apart from an identical one.
type Occurrence struct {
	UID           keyed.UID
	Time          time.Time
	TimeAmbiguous bool
	// Sequence is zero if unknown.
	Sequence int
	// ServiceAccount marks a row of the token's user that no call of the receiver explains.
	ServiceAccount bool
}

// Batch collects the records of one project.
type Batch struct {
	logs     plog.Logs
	records  plog.LogRecordSlice
	observed pcommon.Timestamp
	size     int

	attributes attributeList
	line       []byte
	eventNames map[audit.Operation]string
}

// NewBatch returns an empty batch of records observed now.
func NewBatch(now time.Time) *Batch {
	logs := plog.NewLogs()
	scope := logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty()
	scope.Scope().SetName(metadata.ScopeName)
	return &Batch{
		logs: logs, records: scope.LogRecords(), observed: pcommon.NewTimestampFromTime(now),
		eventNames: map[audit.Operation]string{},
	}
}

// Len returns the number of records.
func (b *Batch) Len() int {
	return b.records.Len()
}

// Full reports whether the batch should be sent.
func (b *Batch) Full() bool {
	return b.size >= fullAt
}

// Logs finishes the batch, which must not be used afterwards.
func (b *Batch) Logs(project Project) plog.Logs {
	list := &b.attributes
	list.reset()
	list.text("service.name", "redcap", maxName)
	list.text("service.instance.id", project.Host+"/"+project.Name, 2*maxName)
	list.text("server.address", project.Host, maxName)
	list.text("redcap.project.name", project.Name, maxName)
	list.number("redcap.project.id", project.ID)
	list.text("redcap.project.title", project.Title, maxName)
	list.writeTo(b.logs.ResourceLogs().At(0).Resource().Attributes())
	return b.logs
}

// Add appends an entry's record.
func (b *Batch) Add(e *audit.Entry, o Occurrence) {
	uid := o.UID.String()
	list := &b.attributes
	list.reset()
	list.text("log.record.uid", uid, maxName)
	list.text("user.name", e.User, maxName)
	list.text("redcap.action", e.Action, maxAction)
	list.text("redcap.operation", string(e.Operation), maxName)
	list.text("redcap.channel", string(e.Channel), maxName)
	list.text("redcap.record", e.Record, maxName)
	list.text("redcap.event", e.Event, maxName)
	list.text("redcap.event_unique_name", e.EventUniqueName, maxName)
	list.number("redcap.arm", int64(e.Arm))
	list.number("redcap.instance", int64(e.Instance))
	list.text("redcap.form", e.Form, maxName)
	list.text("redcap.pk", e.PK, maxName)
	list.names("redcap.fields", e.Fields, maxFields)
	list.names("redcap.identifier_fields", e.IdentifierFields, maxIdentifierFields)
	list.text("redcap.target_user", e.TargetUser, maxName)
	list.text("redcap.role", e.Role, maxName)
	list.text("redcap.export.format", e.ExportFormat, maxName)
	list.text("redcap.export.report", e.ExportReport, maxName)
	list.text("redcap.details", e.Details, maxDetails)
	list.text("redcap.reason", e.Reason, maxReason)
	list.text("redcap.data_values", e.DataValues, maxDataValues)
	list.number("redcap.sequence", int64(o.Sequence))
	list.flag("redcap.redacted", e.Redacted)
	list.flag("redcap.time_ambiguous", o.TimeAmbiguous)
	list.flag("redcap.service_account", o.ServiceAccount)
	list.flag("redcap.truncated", list.truncated)

	record := b.records.AppendEmpty()
	list.writeTo(record.Attributes())
	b.line = appendBody(b.line[:0], e, uid)
	record.Body().SetStr(string(b.line))
	record.SetTimestamp(pcommon.NewTimestampFromTime(o.Time))
	record.SetObservedTimestamp(b.observed)
	record.SetEventName(b.eventName(e.Operation))
	if e.Operation == audit.ReceiverGap {
		record.SetSeverityNumber(plog.SeverityNumberWarn)
		record.SetSeverityText("WARN")
	} else {
		record.SetSeverityNumber(plog.SeverityNumberInfo)
		record.SetSeverityText("INFO")
	}
	const timesSeverityAndName = 70
	b.size += list.size + len(b.line) + timesSeverityAndName
}

func (b *Batch) eventName(operation audit.Operation) string {
	name, found := b.eventNames[operation]
	if !found {
		name = "redcap." + string(operation)
		b.eventNames[operation] = name
	}
	return name
}
