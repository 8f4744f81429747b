package simulation

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify"
	"github.com/redcap-otel/otelcol-redcap/internal/rig"
)

// altering changes the stored records of an operation, or of any if that is empty.
func altering(operation string, change func(*world, rig.Entry) (keep bool)) func(*world) {
	return func(w *world) {
		w.alter = func(e rig.Entry) bool {
			return operation != "" && e.Text("redcap.operation") != operation || change(w, e)
		}
	}
}

func lose(*world, rig.Entry) bool {
	return false
}

func put(key, value string) func(*world, rig.Entry) bool {
	return func(_ *world, e rig.Entry) bool {
		e.Attributes().PutStr(key, value)
		return true
	}
}

func remove(key string) func(*world, rig.Entry) bool {
	return func(_ *world, e rig.Entry) bool {
		e.Attributes().Remove(key)
		return true
	}
}

// losingWorkAfterTheFaults adds rows that no fault excuses, as few seeds have any.
func losingWorkAfterTheFaults(w *world) {
	altering("record.update", lose)(w)
	w.after(12*time.Hour, w.work)
}

// repeatingRequests has the server get each request several times.
func repeatingRequests(w *world) {
	w.rig.Network = rig.Network(func(request *http.Request) (response *http.Response, err error) {
		body, _ := io.ReadAll(request.Body)
		for try := 0; try < 8 && err == nil; try++ {
			request.Body = io.NopCloser(bytes.NewReader(body))
			response, err = w.roundTrip(request)
		}
		return response, err
	})
}

// plantingInNames moves a patient's value to where the receiver does not expect one.
func plantingInNames(w *world) {
	w.rig.Network = rig.Network(func(request *http.Request) (*http.Response, error) {
		response, err := w.roundTrip(request)
		if err == nil {
			body, _ := io.ReadAll(response.Body)
			body = bytes.ReplaceAll(body, []byte("coordinator"), []byte(planted))
			response.Body, response.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
		}
		return response, err
	})
}

// losingNotices adds an insider, as few seeds have one who must be found out.
func losingNotices(w *world) {
	w.alter = func(e rig.Entry) bool {
		return !slices.Contains([]string{"receiver.erased", "receiver.rewritten"}, e.Text("redcap.operation"))
	}
	w.after(2*time.Hour, w.tamper)
}

// repeatingNotices has each notice of an erasure arrive several times, each time as a new one.
func repeatingNotices(w *world) {
	altering("receiver.erased", func(w *world, e rig.Entry) bool {
		for range 5 {
			w.receive(w.projectNamed(e.Text("redcap.project.name")), e)
			put("log.record.uid", e.UID()+"+")(w, e)
		}
		return true
	})(w)
	w.after(2*time.Hour, w.tamper)
}

// A checker that cannot fail proves nothing, so each is shown a receiver that breaks its promise.
func TestEachCheckerCanFail(t *testing.T) {
	r, records := loadRules(t), 0
	for c, tamper := range map[checker]func(*world){
		rowsArrive:     altering("record.update", lose),
		rowsArriveSoon: losingWorkAfterTheFaults,
		uidsStay: altering("record.update", func(w *world, e rig.Entry) bool {
			records++
			return put("log.record.uid", fmt.Sprint(records))(w, e)
		}),
		noFalseAlarm:    altering("", remove("redcap.own_call")),
		misdeedsFire:    altering("", remove("redcap.service_account")),
		accessIsTrue:    altering("access.change", put("redcap.rights_gained", `["member", "api_export"]`)),
		noInnocentNamed: altering("access.change", put("user.name", "statistician")),
		limitIsKept:     repeatingRequests,
		failuresAreFew:  repeatingRequests,
		stateIsBounded: altering("", func(w *world, e rig.Entry) bool {
			_ = w.rig.Storage.Set(t.Context(), "junk"+e.UID(), make([]byte, 20_000)) // The disk may be full.
			return true
		}),
		nothingLeaks: plantingInNames,
		jobsCatchUp:  altering("receiver.digest", lose),

		historyIsQuiet:  altering("receiver.digest", put("redcap.operation", "receiver.erased")),
		tamperingFires:  losingNotices,
		oneNoticeEach:   repeatingNotices,
		wholeCopyPasses: altering("record.update", put("redcap.action", "Update record 0")),
		wrongCopyFails:  func(w *world) { w.alterReport = func(p *verify.Project) { p.Findings = nil } },
		resendMends:     func(w *world) { w.alterReport = func(p *verify.Project) { p.Resend = nil } },
	} {
		t.Run(string(c), func(t *testing.T) {
			for seed := range uint64(40) {
				if slices.ContainsFunc(simulate(t, r, seed, tamper).violations, func(v violation) bool { return v.checker == c }) {
					assert.Empty(t, simulate(t, r, seed, nil).violations, "the seed must pass without the tampering")
					return
				}
			}
			require.Fail(t, "no seed made it fail")
		})
	}
}
