package receiver

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

func TestOutageMakesOneMessageAndNoGap(t *testing.T) {
	for _, fault := range simulator.Faults {
		for _, fromTheStart := range []bool{false, true} {
			if fault == simulator.Slow {
				continue
			}
			t.Run(fmt.Sprint(fault, "/from the start ", fromTheStart), func(t *testing.T) {
				withRig(t, func(t *testing.T, r *rig) {
					if fromTheStart {
						r.failWith(fault)
					}
					r.start()
					r.failWith(fault)
					r.write("1", 0)
					assert.Less(t, r.requestsDuring(3*time.Hour), 130)
					assert.Empty(t, r.pipeline.records())
					assert.Equal(t, int64(1), r.metric("otelcol_redcap_failing"))
					assert.GreaterOrEqual(t, r.metric("otelcol_redcap_lag"), int64(3*3600))

					r.server.SetFaults(nil)
					r.pass(20 * time.Minute)
					r.requireExactlyOnce()
					assert.Empty(t, r.pipeline.where("redcap.operation", "receiver.gap"))
					assert.Len(t, r.logs.FilterLevelExact(zap.WarnLevel).All(), 1)
					assert.Len(t, r.messages("Recovered"), 1)
					assert.Equal(t, []componentstatus.Status{componentstatus.StatusRecoverableError, componentstatus.StatusOK}, r.reported())
					assert.Zero(t, r.metric("otelcol_redcap_failing"))
					assert.LessOrEqual(t, r.metric("otelcol_redcap_lag"), int64(60))
				})
			})
		}
	}
}

func TestBanPausesEveryProject(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		for i := range 50 {
			r.configure(fmt.Sprint(i), r.server.AddProject(simulator.Spec{}))
		}
		r.start()
		r.pass(5 * time.Minute)
		r.server.SetBanned(true)
		r.pass(time.Minute)
		assert.LessOrEqual(t, r.requestsDuring(time.Hour), 7)
		assert.Contains(t, r.messages("Cannot ship")[0].ContextMap()["error"], "administrator may have to lift a ban")

		r.write("1", 0)
		r.server.SetBanned(false)
		r.pass(20 * time.Minute)
		r.requireExactlyOnce()
	})
}

func TestWindowsShrinkToWhatTheServerManages(t *testing.T) {
	for _, fault := range []simulator.Fault{simulator.GatewayTimeout, simulator.OutOfMemory, simulator.Hang, simulator.Offline} {
		t.Run(string(fault), func(t *testing.T) {
			withRig(t, func(t *testing.T, r *rig) {
				simulator.NewStudy(1).Backlog(r.project, 6000, r.server.Now(), 20*time.Hour)
				failures := 0
				r.server.SetFaults(func(request simulator.Request) simulator.Fault {
					if request.Size() <= 300 {
						return ""
					}
					failures++
					return fault
				})
				r.start()
				r.pass(30 * time.Minute)
				r.requireExactlyOnce()
				assert.Empty(t, r.messages("gap"))
				assert.Less(t, failures, 15)
			})
		})
	}
}

func TestMinuteThatFailsAsJSONShipsAsCSV(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.settings.PollInterval = 10 * time.Second
		r.project.Log(simulator.Row{Username: "avery", Action: "Update record 1", Details: "notes = 'one\r\ntwo'", Record: "1"})
		r.start()
		bad := update("2", time.Time{})
		bad.Unreadable = []string{"json"}
		r.project.Log(bad)
		r.pass(15 * time.Minute)

		assert.Equal(t, []string{"1", "2"}, r.pipeline.records(), "CSV's form of a delivered row is not a new row")
		assert.Empty(t, r.messages("gap"))
		assert.Equal(t, 6, r.requestsDuring(time.Minute))
	})
}

func TestGapIsAnnouncedOnceRetriedAndFilled(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.write("before", 3*time.Hour)
		r.write("inside", 2*time.Hour)
		r.write("after", time.Hour)
		bad := r.server.Now().Add(-2 * time.Hour)
		var tries atomic.Int64
		r.server.SetFaults(func(request simulator.Request) simulator.Fault {
			if !request.Covers(bad) {
				return ""
			}
			tries.Add(1)
			return simulator.Empty
		})
		r.start()
		r.pass(2 * time.Minute)
		assert.Equal(t, []string{"before", "after"}, r.pipeline.records())
		assert.Equal(t, int64(1), r.metric("otelcol_redcap_open_gaps"))

		r.stop()
		r.start()
		tries.Store(0)
		r.pass(10 * time.Minute)
		assert.GreaterOrEqual(t, tries.Load(), int64(10))
		r.pass(5 * time.Hour)
		assert.Less(t, tries.Load(), int64(50))

		r.server.SetFaults(nil)
		r.pass(time.Hour)
		r.requireExactlyOnce()
		assert.Zero(t, r.metric("otelcol_redcap_open_gaps"))
		notices := r.pipeline.where("redcap.operation", "receiver.gap")
		require.Len(t, notices, 1)
		assert.Equal(t, plog.SeverityNumberWarn, notices[0].SeverityNumber())
		assert.Equal(t, bad.Truncate(time.Minute).UTC(), notices[0].Timestamp().AsTime())
	})
}

func TestGapNearThePresentKeepsItsLateRows(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.start()
		bad := r.server.Now()
		late := update("late", bad)
		late.Late = 4*time.Minute + 30*time.Second
		r.project.Log(update("prompt", bad), late)
		r.server.SetFaults(func(request simulator.Request) simulator.Fault {
			if request.Covers(bad) {
				return simulator.GatewayTimeout
			}
			return ""
		})
		r.pass(2 * time.Minute)
		require.Len(t, r.messages("kept as a gap"), 1)
		r.server.SetFaults(nil)
		r.pass(10 * time.Minute)
		r.requireExactlyOnce()
		assert.Len(t, r.messages("gap is filled"), 1)
	})
}

func TestFailedLookupsDoNotStopTheLog(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.server.SetFaults(func(request simulator.Request) simulator.Fault {
			if request.Content == "log" {
				return ""
			}
			return simulator.GatewayTimeout
		})
		row := simulator.Row{Username: "avery", Action: "Update record 1 (Week 4 (Arm 2: B))", Details: "dob = '1'", Record: "1"}
		r.project.Log(row)
		r.start()
		r.pass(10 * time.Minute)
		r.server.SetFaults(nil)
		r.pass(10 * time.Minute)
		r.project.Log(row)
		r.pass(time.Minute)

		var got [][]string
		for _, e := range r.pipeline.where("redcap.record", "1") {
			got = append(got, []string{e.text("redcap.project.id"), e.text("redcap.fields"), e.text("redcap.event"), e.text("redcap.event_unique_name")})
		}
		assert.Equal(t, [][]string{{"", "", "Week 4", ""}, {"101", `["dob"]`, "Week 4", "week_4_arm_2"}}, got)
		assert.Len(t, r.messages("Cannot look up"), 3)
		assert.Empty(t, r.reported())
	})
}

func TestDesignChangeAppliesToTheRowsAfterIt(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		change := func(id string) simulator.Row {
			return simulator.Row{Username: "avery", Action: "Update record " + id, Details: "weight = '1', ssn = '2'", Record: id}
		}
		r.project.Log(change("1"))
		r.start()
		r.project.SetFields([]simulator.Field{{Name: "ssn", Form: "vitals", Identifier: true}})
		r.project.Log(change("2"), simulator.Row{Username: "avery", Action: "Manage/Design ", Details: "Upload data dictionary"}, change("3"))
		r.pass(time.Minute)

		assert.Equal(t, `["weight"]`, r.pipeline.where("redcap.record", "2")[0].text("redcap.fields"))
		assert.Equal(t, `["ssn"]`, r.pipeline.where("redcap.record", "3")[0].text("redcap.identifier_fields"))
	})
}

func TestServiceAccount(t *testing.T) {
	for name, zone := range map[string]*time.Location{"right timezone": chicago, "wrong timezone": time.UTC} {
		for _, interval := range []time.Duration{time.Second, time.Minute} {
			t.Run(fmt.Sprint(name, "/", interval), func(t *testing.T) {
				withRig(t, func(t *testing.T, r *rig) {
					r.settings.Zone, r.settings.PollInterval = zone, interval
					r.first().ServiceAccount, r.first().PageViews = "SVC_otelcol", true
					r.write("1", 0)
					r.start()
					r.pass(7 * time.Minute)
					r.crash()
					r.start()
					r.pipeline.refuse(errRefused)
					r.write("2", 0)
					r.pass(3 * time.Minute)
					r.pipeline.set(nil)
					r.failWith(simulator.WrongToken)
					r.pass(3 * time.Minute)
					r.server.SetFaults(nil)
					r.pass(6 * time.Minute)
					require.Empty(t, r.pipeline.where("user.name", serviceAccount))
					assert.Positive(t, r.metric("otelcol_redcap_entries_skipped"))

					stolen := []string{"Export Logging (API)", "Export project information (API)", "Export users (API)"}
					for _, details := range stolen {
						r.project.Log(simulator.Row{Username: serviceAccount, Action: "Manage/Design ", Details: details})
					}
					r.pass(interval)
					var shipped []string
					for _, e := range r.pipeline.where("redcap.service_account", "true") {
						shipped = append(shipped, e.text("redcap.details"))
					}
					slices.Sort(shipped)
					assert.Equal(t, stolen, shipped)
					r.pass(10 * time.Minute)
					assert.Len(t, r.pipeline.where("user.name", serviceAccount), len(stolen))
				})
			})
		}
	}
}
