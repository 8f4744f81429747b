// Package record turns audit entries into OTLP log records that fit the limits of
// Splunk, Elasticsearch and Loki. docs/record.md describes the result.
package record

import (
	"encoding/hex"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/redcap-otel/otelcol-redcap/internal/arena"
	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/metadata"
)

// FullAt is the Size at which a batch must be sent. It leaves room for one more record
// of the largest size under 1 MB.
const FullAt = 930_000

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
	// OwnCall marks such a row that may be the receiver's all the same.
	OwnCall bool
	// Backfill marks history, and Late a row that a recheck found.
	Backfill, Late bool
	// Resend is not zero for a row that is shipped once more on request.
	Resend int
	// Seal is empty without digests.
	Seal string
	// FirstExport and IdentifiersPossible say what is known of an export's user.
	FirstExport, IdentifiersPossible bool
}

// Batch collects the records of one project.
type Batch struct {
	logs     plog.Logs
	records  plog.LogRecordSlice
	observed pcommon.Timestamp
	size     int

	line  []byte
	texts arena.Strings
}

// NewBatch returns an empty batch of records observed now.
func NewBatch(now time.Time) *Batch {
	logs := plog.NewLogs()
	scope := logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty()
	scope.Scope().SetName(metadata.ScopeName)
	return &Batch{logs: logs, records: scope.LogRecords(), observed: pcommon.NewTimestampFromTime(now)}
}

// Len returns the number of records.
func (b *Batch) Len() int {
	return b.records.Len()
}

// Size returns about how many bytes the records take in OTLP.
func (b *Batch) Size() int {
	return b.size
}

// Logs finishes the batch, which must not be used afterwards.
func (b *Batch) Logs(project Project) plog.Logs {
	resource := attributes{
		texts: []text{
			{"service.name", "redcap", maxName},
			{"service.instance.id", project.Host + "/" + project.Name, 2 * maxName},
			{"server.address", project.Host, maxName},
			{"redcap.project.name", project.Name, maxName},
			{"redcap.project.title", project.Title, maxName},
		},
		numbers: []number{{"redcap.project.id", project.ID}},
	}
	resource.writeTo(b.logs.ResourceLogs().At(0).Resource().Attributes())
	return b.logs
}

// Shipped returns an entry's user and action as its record has them.
func Shipped(e *audit.Entry) (user, action string) {
	return truncate(e.User, maxName), truncate(e.Action, maxAction)
}

// Add appends an entry's record.
func (b *Batch) Add(e *audit.Entry, o Occurrence) {
	b.line = hex.AppendEncode(b.line[:0], o.UID[:])
	uid := b.texts.Copy(b.line)
	all := attributes{
		texts: []text{
			{"log.record.uid", uid, maxName},
			{"user.name", e.User, maxName},
			{"redcap.action", e.Action, maxAction},
			{"redcap.operation", string(e.Operation), maxName},
			{"redcap.channel", string(e.Channel), maxName},
			{"redcap.record", e.Record, maxName},
			{"redcap.event", e.Event, maxName},
			{"redcap.event_unique_name", e.EventUniqueName, maxName},
			{"redcap.form", e.Form, maxName},
			{"redcap.pk", e.PK, maxName},
			{"redcap.target_user", e.TargetUser, maxName},
			{"redcap.role", e.Role, maxName},
			{"redcap.export.format", e.ExportFormat, maxName},
			{"redcap.export.report", e.ExportReport, maxName},
			{"redcap.seal", o.Seal, maxName},
			{"redcap.details", e.Details, maxDetails},
			{"redcap.reason", e.Reason, maxReason},
			{"redcap.data_values", e.DataValues, maxDataValues},
		},
		lists: []list{
			{"redcap.fields", e.Fields, maxFields},
			{"redcap.identifier_fields", e.IdentifierFields, maxIdentifierFields},
		},
		numbers: []number{
			{"redcap.arm", int64(e.Arm)},
			{"redcap.instance", int64(e.Instance)},
			{"redcap.sequence", int64(o.Sequence)},
			{"redcap.resend", int64(o.Resend)},
		},
		flags: []flag{
			{"redcap.redacted", e.Redacted},
			{"redcap.time_ambiguous", o.TimeAmbiguous},
			{"redcap.service_account", o.ServiceAccount},
			{"redcap.own_call", o.OwnCall},
			{"redcap.backfill", o.Backfill},
			{"redcap.late", o.Late},
			{"redcap.first_export", o.FirstExport},
			{"redcap.export.identifiers_possible", o.IdentifiersPossible},
		},
	}
	record := b.records.AppendEmpty()
	size := all.add(record.Attributes())
	b.line = appendBody(b.line[:0], e, uid)
	record.Body().SetStr(b.texts.Copy(b.line))
	size += len(b.line)
	record.SetTimestamp(pcommon.NewTimestampFromTime(o.Time))
	record.SetObservedTimestamp(b.observed)
	b.line = append(append(b.line[:0], "redcap."...), e.Operation...)
	record.SetEventName(b.texts.Copy(b.line))
	record.SetSeverityNumber(plog.SeverityNumberInfo)
	record.SetSeverityText("INFO")
	const timesAndSeverity = 35
	b.size += size + len(b.line) + timesAndSeverity
}
