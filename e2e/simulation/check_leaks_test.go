package simulation

import (
	"bytes"
	"fmt"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// tokenPrefix begins each of the simulator's tokens.
const tokenPrefix = "5EED0000"

func (w *world) checkForLeaks(where string, text []byte) {
	for _, secret := range []string{planted, tokenPrefix} {
		if at := bytes.Index(text, []byte(secret)); at >= 0 {
			w.journal.violate(nothingLeaks, "%s has %q", where, text[max(at-40, 0):min(at+40, len(text))])
		}
	}
}

func (w *world) checkBatchForLeaks(logs plog.Logs) {
	text, err := new(plog.ProtoMarshaler).MarshalLogs(logs)
	require.NoError(w.t, err)
	if w.config.fullDetails {
		// The operator has asked for the patients' values, but not for the key.
		text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte(planted+" "), nil), []byte("id="+planted), nil)
	}
	w.checkForLeaks("a batch", text)
}

func (w *world) checkMetricsForLeaks() {
	var metrics metricdata.ResourceMetrics
	require.NoError(w.t, w.rig.Telemetry.Reader.Collect(w.t.Context(), &metrics))
	w.checkForLeaks("a metric", fmt.Append(nil, metrics))
}

// messages searches the receiver's messages, at every level.
type messages struct {
	world *world
}

func (m messages) Write(line []byte) (int, error) {
	m.world.checkForLeaks("a message", line)
	if bytes.Contains(line, []byte("clock was set back")) {
		m.world.checkRereadHasCause()
	}
	if !bytes.HasPrefix(line, []byte("debug")) {
		message, fields, _ := bytes.Cut(line, []byte("\t{"))
		m.world.journal.detail("%.90s {%.20s", message, fields)
	}
	return len(line), nil
}

func (w *world) newLogger() *zap.Logger {
	encoder := zapcore.NewConsoleEncoder(zapcore.EncoderConfig{LevelKey: "level", MessageKey: "message", EncodeLevel: zapcore.LowercaseLevelEncoder, EncodeDuration: zapcore.StringDurationEncoder})
	return zap.New(zapcore.NewCore(encoder, zapcore.AddSync(messages{w}), zap.DebugLevel))
}
