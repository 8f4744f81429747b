package record

import "go.opentelemetry.io/collector/pdata/plog"

// Copy is one record with its resource. It is kept as OTLP, because the record's strings
// would keep its whole reply and batch in memory.
type Copy []byte

// CopyLast returns the last record of a batch's Logs, which must have one.
func CopyLast(logs plog.Logs) Copy {
	from, one := logs.ResourceLogs().At(0), plog.NewLogs()
	to := one.ResourceLogs().AppendEmpty()
	from.Resource().CopyTo(to.Resource())
	fromScope, toScope := from.ScopeLogs().At(0), to.ScopeLogs().AppendEmpty()
	fromScope.Scope().CopyTo(toScope.Scope())
	fromScope.LogRecords().At(fromScope.LogRecords().Len() - 1).CopyTo(toScope.LogRecords().AppendEmpty())
	encoded, _ := new(plog.ProtoMarshaler).MarshalLogs(one) // Any logs have an encoding.
	return encoded
}

// Logs returns the record as a batch of its own.
func (c Copy) Logs() plog.Logs {
	logs, _ := new(plog.ProtoUnmarshaler).UnmarshalLogs(c) // CopyLast has encoded them.
	return logs
}
