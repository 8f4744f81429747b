package receiver

import (
	"errors"
	"slices"
	"sync"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
)

// reason names the cause of a failure in metrics: an api.Outcome, or one of these.
type reason string

const (
	reasonTokenFile  reason = "token_file"
	reasonCheckpoint reason = "checkpoint"
	reasonPipeline   reason = "pipeline"
)

// failure is an error that did not come from a request.
type failure struct {
	reason reason
	error
}

func reasonOf(err error) reason {
	var f failure
	if errors.As(err, &f) {
		return f.reason
	}
	return reason(api.OutcomeOf(err))
}

// trouble logs each cause of a run of failures once, and then the recovery.
type trouble struct {
	logger             *zap.Logger
	failing, recovered string
	// status is nil if the log ships all the same.
	status *status
	logged []reason
}

func (t *trouble) report(err error) {
	cause := reasonOf(err)
	fields := []zap.Field{zap.String("reason", string(cause)), zap.Error(err)}
	if slices.Contains(t.logged, cause) {
		t.logger.Debug("Still failing", fields...)
		return
	}
	t.logger.Warn(t.failing, fields...)
	if t.logged = append(t.logged, cause); len(t.logged) == 1 && t.status != nil {
		t.status.fail(err)
	}
}

func (t *trouble) clear() {
	if len(t.logged) > 0 {
		t.logger.Info(t.recovered)
		t.forget()
	}
}

// forget ends the trouble without a recovery, for a project that is removed.
func (t *trouble) forget() {
	if len(t.logged) > 0 && t.status != nil {
		t.status.recover()
	}
	t.logged = nil
}

// status reports a recoverable error while anything is failing, and only on a
// change. Never a permanent one: the collector does not let that status recover.
type status struct {
	mu      sync.Mutex
	host    component.Host
	failing int
}

func (s *status) fail(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failing++; s.failing == 1 && s.host != nil {
		componentstatus.ReportStatus(s.host, componentstatus.NewRecoverableErrorEvent(err))
	}
}

func (s *status) recover() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failing--; s.failing == 0 && s.host != nil {
		componentstatus.ReportStatus(s.host, componentstatus.NewEvent(componentstatus.StatusOK))
	}
}

// close ends the reports, as a component that is stopping has no other status.
func (s *status) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.host = nil
}
