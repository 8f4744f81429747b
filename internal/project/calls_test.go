package project_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

func TestServiceAccount(t *testing.T) {
	for name, zone := range map[string]*time.Location{"right timezone": rig.Chicago, "wrong timezone": time.UTC} {
		for _, interval := range []time.Duration{time.Second, time.Minute} {
			t.Run(fmt.Sprint(name, "/", interval), func(t *testing.T) {
				rig.With(t, func(t *testing.T, r *rig.Rig) {
					r.Settings.Zone, r.Settings.PollInterval = zone, interval
					r.First().ServiceAccount, r.First().PageViews = "SVC_otelcol", true
					r.Write("1", 0)
					r.Start()
					r.Pass(7 * time.Minute)
					r.Stop()
					r.Start()
					r.Pipeline.Refuse(rig.ErrRefused)
					r.Write("2", 0)
					r.Pass(3 * time.Minute)
					r.Pipeline.Set(nil)
					r.FailWith(simulator.WrongToken)
					r.Pass(3 * time.Minute)
					r.Server.SetFaults(nil)
					r.Pass(6 * time.Minute)
					require.Empty(t, r.Pipeline.Where("user.name", rig.ServiceAccount))
					assert.Positive(t, r.Metric("otelcol_redcap_entries_skipped"))

					stolen := []string{"Export Logging (API)", "Export project information (API)", "Export users (API)"}
					for _, details := range stolen {
						r.Project.Log(simulator.Row{Username: rig.ServiceAccount, Action: "Manage/Design ", Details: details})
					}
					r.Pass(interval)
					var shipped []string
					for _, e := range r.Pipeline.Where("redcap.service_account", "true") {
						shipped = append(shipped, e.Text("redcap.details"))
					}
					slices.Sort(shipped)
					assert.Equal(t, stolen, shipped)
					r.Pass(10 * time.Minute)
					assert.Len(t, r.Pipeline.Where("user.name", rig.ServiceAccount), len(stolen))
				})
			})
		}
	}
}

// alarms returns the entries that the rule on a stolen token fires on.
func alarms(r *rig.Rig) []rig.Entry {
	return slices.DeleteFunc(r.Pipeline.Where("redcap.service_account", "true"), func(e rig.Entry) bool { return e.Text("redcap.own_call") != "" })
}

func steal(r *rig.Rig, ago time.Duration) {
	r.Project.Log(simulator.Row{At: r.Server.Now().Add(-ago), Username: rig.ServiceAccount, Action: "Manage/Design ", Details: "Export Logging (API)"})
}

// requireOnlyAThiefAlarms also checks that the credits so far hide no thief.
func requireOnlyAThiefAlarms(t *testing.T, r *rig.Rig) {
	t.Helper()
	require.Empty(t, alarms(r))
	steal(r, 0)
	r.Pass(10 * time.Minute)
	require.Len(t, alarms(r), 1)
}

func TestFailedRequestsRaiseNoAlarm(t *testing.T) {
	for _, fault := range simulator.Faults {
		t.Run(string(fault), func(t *testing.T) {
			rig.With(t, func(t *testing.T, r *rig.Rig) {
				r.First().ServiceAccount = rig.ServiceAccount
				r.FailWith(fault)
				r.Start()
				for range 2 {
					r.FailWith(fault)
					r.Pass(10 * time.Minute)
					r.Server.SetFaults(nil)
					r.Pass(20 * time.Minute)
				}
				if fault == simulator.GatewayTimeout {
					assert.NotEmpty(t, r.Pipeline.Where("redcap.own_call", "true"), "they are shipped all the same")
				}
				requireOnlyAThiefAlarms(t, r)
			})
		})
	}
}

func unaccounted(r *rig.Rig) []rig.Entry {
	return r.Pipeline.Where("redcap.operation", "receiver.unaccounted")
}

// watching runs a test once the receiver has polled for a while.
func watching(t *testing.T, test func(*testing.T, *rig.Rig)) {
	t.Helper()
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.First().ServiceAccount = rig.ServiceAccount
		r.Start()
		r.Pass(30*time.Minute + 10*time.Second)
		test(t, r)
	})
}

func TestARequestThatIsCutOffRaisesNothing(t *testing.T) {
	for name, end := range map[string]func(*rig.Rig){"crash": (*rig.Rig).Crash, "shutdown": (*rig.Rig).Stop} {
		t.Run(name, func(t *testing.T) {
			watching(t, func(t *testing.T, r *rig.Rig) {
				r.FailWith(simulator.Hang)
				r.Pass(70 * time.Second)
				end(r)
				r.Server.SetFaults(nil)
				r.Pass(time.Hour)
				r.Start()
				r.Pass(5 * time.Minute)
				assert.NotEmpty(t, r.Pipeline.Where("redcap.own_call", "true"))
				assert.Less(t, len(r.Pipeline.Where("redcap.own_call", "true")), 14)
				assert.Empty(t, unaccounted(r))
				requireOnlyAThiefAlarms(t, r)
			})
		})
	}
}

func TestCallsWhileStoppedAreShippedWithOneNotice(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		r.Stop()
		r.Pass(30 * 24 * time.Hour)
		first, last := r.Server.Now().Add(-20*24*time.Hour), r.Server.Now()
		steal(r, 20*24*time.Hour)
		steal(r, 0)
		r.Start()
		r.Pass(time.Hour)

		require.Len(t, unaccounted(r), 1)
		notice, minute := unaccounted(r)[0], func(t time.Time) string { return t.Truncate(time.Minute).UTC().Format(time.RFC3339) }
		assert.Equal(t, []string{"WARN", "2", minute(first), minute(last.Add(time.Minute))},
			[]string{notice.SeverityText(), notice.Text("redcap.count"), notice.Text("redcap.span.begin"), notice.Text("redcap.span.end")})
		assert.Len(t, r.Pipeline.Where("redcap.own_call", "true"), 2)
		requireOnlyAThiefAlarms(t, r)
	})
}

// fallBehind has the database stand still until it lags by most, and then keep that lag.
func fallBehind(r *rig.Rig, most time.Duration) {
	began := time.Now()
	r.Server.SetLag(func() time.Duration { return min(time.Since(began), most) })
}

func TestARestoredStateGivesOneNoticeAndNoAlarm(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		backup, _ := r.Storage.Snapshot()
		for range 3 {
			r.Pass(time.Hour)
			r.Stop()
			r.Start()
		}
		r.Stop()
		r.Restore(backup)
		r.Start()
		r.Pass(time.Minute)
		assert.Len(t, unaccounted(r), 1)
		requireOnlyAThiefAlarms(t, r)
	})
}

func TestAThiefIsFoundInTheMinuteOfAStart(t *testing.T) {
	for name, end := range map[string]func(*rig.Rig){"crash": (*rig.Rig).Crash, "shutdown": (*rig.Rig).Stop} {
		t.Run(name, func(t *testing.T) {
			watching(t, func(t *testing.T, r *rig.Rig) {
				r.Settings.PollInterval = time.Second
				for range 2 {
					end(r)
					r.Start()
					r.Pass(3 * time.Second)
				}
				steal(r, 0)
				r.Pass(2 * time.Second)
				assert.Len(t, alarms(r), 1)
				assert.Empty(t, unaccounted(r))
			})
		})
	}
}

func TestTheAlarmIsTheThiefsOwnRow(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		r.Pipeline.Refuse(rig.ErrRefused)
		r.Write("1", 0)
		r.Pass(20 * time.Minute)
		stolenAt := r.Server.Now()
		steal(r, 0)
		r.Pass(20 * time.Minute)
		r.Pipeline.Set(nil)
		r.Pass(10 * time.Minute)
		require.Len(t, alarms(r), 1)
		assert.Equal(t, stolenAt.Truncate(time.Minute).UTC(), alarms(r)[0].Timestamp().AsTime())
	})
}

func TestAThiefIsFoundWhileTheDatabaseStaysBehind(t *testing.T) {
	for _, lag := range []time.Duration{4 * time.Minute, 40 * time.Minute} {
		watching(t, func(t *testing.T, r *rig.Rig) {
			fallBehind(r, lag)
			r.Pass(time.Hour)
			r.Stop()
			r.Start()
			assert.Less(t, r.RequestsDuring(2*time.Hour), 160)
			require.Empty(t, alarms(r))
			steal(r, 0)
			r.Pass(lag + 25*time.Minute)
			assert.Len(t, alarms(r), 1)
			r.Server.SetLag(nil)
			r.Pass(time.Hour)
			assert.Len(t, alarms(r), 1)
			assert.Empty(t, unaccounted(r))
			assert.Empty(t, r.Messages("timezone"))
		})
	}
}

func TestAQuietProjectIsSavedOnceInADozenPolls(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		values, _ := r.Storage.Snapshot()
		before := r.Storage.WrittenUnder("default/log")
		assert.Equal(t, 130, r.RequestsDuring(130*time.Minute))
		assert.InDelta(t, 10, (r.Storage.WrittenUnder("default/log")-before)/len(values["default/log"]), 1)
	})
}

func TestCallsFromBeforeTheFirstStartRaiseNoAlarm(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.First().ServiceAccount = rig.ServiceAccount
		for _, ago := range []time.Duration{time.Hour, 3 * time.Minute, 5 * time.Second} {
			steal(r, ago)
		}
		r.Start()
		assert.Len(t, r.Pipeline.Where("redcap.own_call", "true"), 3)
		requireOnlyAThiefAlarms(t, r)
	})
}

func TestUnusualServersRaiseNoAlarm(t *testing.T) {
	// One request in three goes to a web node whose clock is ahead.
	nodes := func(ahead time.Duration, proxy bool) func(*rig.Rig) {
		return func(r *rig.Rig) {
			luck := rand.New(rand.NewPCG(1, 2))
			r.Network = rig.Network(func(request *http.Request) (*http.Response, error) {
				if luck.IntN(3) == 0 {
					r.Ahead.Add(int64(ahead))
					defer r.Ahead.Add(-int64(ahead))
					if proxy {
						r.DateAhead.Add(-int64(ahead))
						defer r.DateAhead.Add(int64(ahead))
					}
				}
				return r.Server.RoundTrip(request)
			})
		}
	}
	proxy := func(ahead time.Duration) func(*rig.Rig) { return func(r *rig.Rig) { r.DateAhead.Store(int64(ahead)) } }
	for name, test := range map[string]struct {
		spec    func(*simulator.Spec)
		arrange func(*rig.Rig)
		warning string
		// firstLooksLikeLag is set where stamps fall behind the Date header.
		firstLooksLikeLag bool
	}{
		"translated":           {spec: func(s *simulator.Spec) { s.Language = simulator.Chinese }},
		"other events wording": {spec: func(s *simulator.Spec) { s.EventsWording = "Download study schedule (API)" }},
		"fast proxy":           {arrange: proxy(3 * time.Minute), warning: "differ steadily"},
		"slow proxy":           {arrange: proxy(-22*time.Minute - 30*time.Second), warning: "differ steadily"},
		"slightly fast proxy":  {arrange: proxy(50 * time.Second)},
		"nodes":                {arrange: nodes(3*time.Minute, false), warning: "web nodes differ"},
		"nodes behind a proxy": {arrange: nodes(3*time.Minute, true), warning: "web nodes differ", firstLooksLikeLag: true},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				spec := simulator.StudySpec()
				if test.spec != nil {
					test.spec(&spec)
				}
				r := rig.New(t, rig.OrdinaryDay, spec)
				if r.First().ServiceAccount = rig.ServiceAccount; test.arrange != nil {
					test.arrange(r)
				}
				r.Start()
				study := simulator.NewStudy(1)
				for range 120 {
					r.Project.Log(study.Next())
					r.Pass(time.Minute)
				}
				requireOnlyAThiefAlarms(t, r)
				assert.LessOrEqual(t, len(r.Pipeline.Where("redcap.own_call", "true")), 1)
				assert.Zero(t, r.Pipeline.Repeats())
				assert.Len(t, r.Pipeline.Entries(), 120+len(r.Pipeline.Where("user.name", rig.ServiceAccount)))

				warnings := r.Logs.FilterLevelExact(zap.WarnLevel).All()
				if test.firstLooksLikeLag {
					warnings = slices.DeleteFunc(warnings, func(w observer.LoggedEntry) bool { return strings.Contains(w.Message, "probably lags") })
					assert.Less(t, len(r.Messages("probably lags")), 5)
				}
				require.Len(t, warnings, min(len(test.warning), 1))
				for _, warning := range warnings {
					assert.Contains(t, warning.Message, test.warning)
				}
			})
		})
	}
}

func TestClockThatIsSetBackRaisesNoAlarm(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.First().ServiceAccount = rig.ServiceAccount
		r.Start()
		r.Pass(time.Hour)
		r.Ahead.Add(-int64(20 * time.Minute))
		r.Pass(2 * time.Hour)
		requireOnlyAThiefAlarms(t, r)
	})
}

func TestRestartWithAWrongTimezoneRaisesNoAlarm(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Settings.Zone, r.First().ServiceAccount = rig.Zone("Asia/Tokyo"), rig.ServiceAccount
		r.Start()
		for _, down := range []time.Duration{0, 30 * time.Hour} {
			r.Pass(10 * time.Minute)
			r.Stop()
			r.Pass(down)
			r.Start()
		}
		r.Pass(10 * time.Minute)
		requireOnlyAThiefAlarms(t, r)
		assert.Empty(t, r.Messages("probably lags"))
	})
}

func TestACrashExcusesNoCallOfAnotherKind(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		r.Crash()
		r.Pass(10 * time.Minute)
		stolen := []string{"Import users (API)", "Delete users (API)", "Export survey participants (API)"}
		for _, details := range stolen {
			r.Project.Log(simulator.Row{Username: rig.ServiceAccount, Action: "Manage/Design ", Details: details})
		}
		r.Start()
		r.Pass(time.Hour)
		assert.Len(t, alarms(r), len(stolen))
	})
}

func TestCallsWithoutRowsDoNotPileUp(t *testing.T) {
	for name, before := range map[string]func(*rig.Rig){
		"an outage while a gap stays open": func(r *rig.Rig) {
			r.Project.Log(simulator.Row{Username: "avery", Action: "Update record 1", Record: "1", Unreadable: []string{"json", "csv"}})
			r.Pass(time.Hour)
			r.FailWith(simulator.BadGateway)
			r.Pass(3 * time.Hour)
			r.Server.SetFaults(nil)
			r.Pass(3 * time.Hour)
			r.Stop()
		},
		"many crashes": func(r *rig.Rig) {
			r.FailWith(simulator.WrongToken)
			for range 20 {
				r.Crash()
				r.Start()
				r.Pass(10 * time.Second)
			}
			r.Crash()
			r.Server.SetFaults(nil)
		},
	} {
		t.Run(name, func(t *testing.T) {
			watching(t, func(t *testing.T, r *rig.Rig) {
				before(r)
				require.Empty(t, unaccounted(r))
				for range 26 {
					r.Pass(time.Minute)
					steal(r, 0)
				}
				r.Start()
				r.Pass(time.Hour)
				assert.Len(t, unaccounted(r), 1)
			})
		})
	}
}

func TestAServerThatFailsNowAndThenHidesNoThief(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.First().ServiceAccount, r.Settings.Lookback = rig.ServiceAccount, time.Hour
		requests := 0
		r.Server.SetFaults(func(simulator.Request) simulator.Fault {
			if requests++; requests%40 == 0 {
				return simulator.BadGateway
			}
			return ""
		})
		r.Start()
		r.Pass(24 * time.Hour)
		require.Empty(t, alarms(r))
		for range 10 {
			steal(r, 0)
			r.Pass(time.Minute)
		}
		assert.GreaterOrEqual(t, len(alarms(r)), 7, "only the failures of the last hour can excuse a call")
	})
}

func TestAThiefIsReportedWhileAClockThatWasSetBackComesRound(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		r.Pass(2 * time.Hour)
		r.Ahead.Add(-int64(40 * time.Minute))
		r.Pass(10 * time.Minute)
		stolenAt := r.Server.Now().Truncate(time.Minute).UTC().Format(time.RFC3339)
		steal(r, 0)
		r.Pass(2 * time.Hour)
		require.Len(t, unaccounted(r), 1)
		assert.LessOrEqual(t, unaccounted(r)[0].Text("redcap.span.begin"), stolenAt)
		assert.Greater(t, unaccounted(r)[0].Text("redcap.span.end"), stolenAt)
		requireOnlyAThiefAlarms(t, r)
	})
}

func TestMarkersThatNeverShowGiveOneWarning(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.First().ServiceAccount = rig.ServiceAccount
		r.Server.SetFaults(func(request simulator.Request) simulator.Fault {
			return map[string]simulator.Fault{"version": simulator.WebPage}[request.Content]
		})
		r.Start()
		r.Pass(2 * time.Hour)
		require.Empty(t, r.Messages("calls for REDCap's version"))
		r.Pass(10 * time.Hour)
		assert.Len(t, r.Messages("calls for REDCap's version"), 1)
	})
}

func TestAnOffsetThatChangesDuringALagRaisesNoAlarm(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := rig.New(t, time.Date(2026, time.November, 1, 0, 10, 0, 0, rig.Chicago), simulator.StudySpec())
		r.Settings.Zone, r.First().ServiceAccount = time.UTC, rig.ServiceAccount
		r.Start()
		r.Pass(time.Hour)
		fallBehind(r, 10*time.Minute)
		r.Stop()
		r.Start()
		r.Pass(5 * time.Hour)
		r.Server.SetLag(nil)
		r.Pass(3 * time.Hour)
		requireOnlyAThiefAlarms(t, r)
	})
}

// With a wrong timezone, the change of the clocks puts each marker where the one of an hour before is.
func TestAMarkerIsNotTakenForThatOfAnHourBefore(t *testing.T) {
	for _, lag := range []time.Duration{55 * time.Minute, 70 * time.Minute} {
		for restarts := range 4 {
			synctest.Test(t, func(t *testing.T) {
				r := rig.New(t, time.Date(2026, time.March, 8, 0, 10, 0, 0, rig.Chicago), simulator.StudySpec())
				r.Settings.Zone, r.First().ServiceAccount = time.UTC, rig.ServiceAccount
				r.Start()
				r.Pass(time.Hour)
				fallBehind(r, lag)
				for range restarts {
					r.Pass(10 * time.Minute)
					r.Stop()
					r.Start()
				}
				r.Pass(30 * time.Hour)
				r.Server.SetLag(nil)
				r.Pass(3 * time.Hour)
				requireOnlyAThiefAlarms(t, r)
			})
		}
	}
}

func TestQuickRestartsDuringALagRaiseNoAlarm(t *testing.T) {
	for _, lag := range []time.Duration{70 * time.Second, 85 * time.Second, 100 * time.Second} {
		watching(t, func(t *testing.T, r *rig.Rig) {
			fallBehind(r, lag)
			r.Pass(10 * time.Minute)
			for _, run := range []time.Duration{33 * time.Second, 48 * time.Second, 20 * time.Minute} {
				r.Stop()
				r.Start()
				r.Pass(run)
			}
			r.Server.SetLag(nil)
			r.Pass(20 * time.Minute)
			requireOnlyAThiefAlarms(t, r)
		})
	}
}

func TestALagAtASteadyPaceIsNotTakenForAnOffset(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		r.Stop()
		r.Settings.PollInterval = time.Second
		r.FailWith(simulator.Slow)
		r.Start()
		fallBehind(r, 23*time.Minute)
		r.Pass(time.Hour)
		r.Stop()
		r.First().Filters.LogType = "record" // Its first start measures the offset.
		r.Start()
		r.Pass(time.Hour)
		assert.Len(t, r.Messages("timezone cannot be checked"), 1)
	})
}

func TestRefusedRowsBeforeTheFirstMarkerRaiseNoAlarm(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		r.Stop()
		steal(r, 0)
		r.Write("1", 0)
		r.Pipeline.RefuseWhere("redcap.operation", "log.export")
		r.Start()
		r.Pass(time.Hour)
		r.Pipeline.Set(nil)
		r.Pass(3 * time.Hour)
		assert.Len(t, unaccounted(r), 1)
		requireOnlyAThiefAlarms(t, r)
	})
}

func TestCallsThatChangeAProjectAlwaysRaiseTheAlarm(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		r.Stop()
		for _, details := range []string{"Delete events (API)", "Import instrument-event mappings (API)"} {
			r.Project.Log(simulator.Row{Username: rig.ServiceAccount, Action: "Manage/Design ", Details: details})
		}
		r.First().RecheckInterval = time.Hour
		r.Start()
		r.Pass(time.Hour)
		r.Project.Log(simulator.Row{Username: rig.ServiceAccount, Action: "Manage/Design ", Details: "Import users (API)", Late: 10 * time.Minute})
		r.Pass(3 * time.Hour)
		assert.Len(t, alarms(r), 3)
	})
}

func TestAThiefsCallForTheVersionIsNotTakenForAMarker(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		// A failure calls for a marker, and the reply that would hold its row is held back.
		r.FailWith(simulator.GatewayTimeout)
		r.Pass(time.Minute)
		marked := false
		r.Server.SetFaults(func(request simulator.Request) simulator.Fault {
			marked = marked || request.Content == "version"
			return ""
		})
		r.Server.SetLagging(true)
		for !marked {
			r.Pass(time.Second)
		}
		r.Project.Log(simulator.Row{Username: rig.ServiceAccount, Action: "Manage/Design ", Details: "Export REDCap version (API)"})
		r.Server.SetLagging(false)
		r.Pass(time.Hour)
		assert.Len(t, alarms(r), 1)
	})
}

func TestTwoNamesWithOneTokenGiveAWarningAndNoAlarm(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Settings.Defaults.ServiceAccount, r.Settings.Defaults.Filters.LogType = rig.ServiceAccount, "export"
		r.Configure("exports", r.Project)
		r.First().ServiceAccount, r.First().Filters.LogType = rig.ServiceAccount, "manage"
		r.Start()
		r.Pass(time.Hour)
		assert.Empty(t, alarms(r))
		assert.Len(t, r.Messages("Two names have the same token"), 1)
	})
}

func TestACrashAfterTheClockWentForwardAndBackRaisesNoAlarm(t *testing.T) {
	for polls := range 13 {
		watching(t, func(t *testing.T, r *rig.Rig) {
			r.Pass(time.Duration(polls) * time.Minute)
			r.Ahead.Add(int64(12 * time.Minute))
			r.Pass(4 * time.Minute)
			r.Ahead.Add(-int64(3 * time.Minute))
			r.Crash()
			r.Start()
			r.Pass(time.Hour)
			assert.Empty(t, alarms(r))
		})
	}
}

func TestARestoreMomentsAfterAStartRaisesNoAlarm(t *testing.T) {
	for lag := 5 * time.Second; lag < 2*time.Minute; lag += 15 * time.Second {
		watching(t, func(t *testing.T, r *rig.Rig) {
			r.Stop()
			backup, _ := r.Storage.Snapshot()
			r.Pass(10 * time.Minute)
			r.Server.SetLag(func() time.Duration { return lag })
			r.Start()
			r.Pass(18 * time.Second)
			r.Stop()
			r.Restore(backup)
			r.Start()
			r.Pass(20 * time.Minute)
			r.Server.SetLag(nil)
			r.Pass(time.Hour)
			requireOnlyAThiefAlarms(t, r)
		})
	}
}

func TestAThiefIsFoundSoonAfterALagAtTheFirstStart(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.First().ServiceAccount = rig.ServiceAccount
		r.Server.SetLagging(true)
		r.Start()
		r.Pass(2 * time.Hour)
		r.Server.SetLagging(false)
		r.Pass(30 * time.Minute)
		requireOnlyAThiefAlarms(t, r)
	})
}

func TestAMarkerWhoseRowIsLostHoldsCoveredTimeUpOnlyBriefly(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		r.Stop()
		r.Pipeline.Refuse(rig.ErrRefused)
		r.Write("1", 0)
		r.Start()
		r.Project.Erase(func(row simulator.Row) bool { return strings.Contains(row.Details, "version") })
		r.Pipeline.Set(nil)
		r.Pass(45 * time.Minute)
		requireOnlyAThiefAlarms(t, r)
	})
}
