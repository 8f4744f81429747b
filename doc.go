// Package redcapreceiver is an OpenTelemetry Collector receiver that polls
// REDCap's Export Logging API and emits each entry as a log record.
package redcapreceiver
