package follow_test

import (
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

func TestOutageMakesOneMessageAndNoGap(t *testing.T) {
	for _, fault := range simulator.Faults {
		for _, fromTheStart := range []bool{false, true} {
			if fault == simulator.Slow {
				continue
			}
			t.Run(fmt.Sprint(fault, "/from the start ", fromTheStart), func(t *testing.T) {
				rig.With(t, func(t *testing.T, r *rig.Rig) {
					if fromTheStart {
						r.FailWith(fault)
					}
					r.Start()
					r.FailWith(fault)
					r.Write("1", 0)
					assert.Less(t, r.RequestsDuring(3*time.Hour), 130)
					assert.Empty(t, r.Pipeline.Records())
					assert.Equal(t, int64(1), r.Metric("otelcol_redcap_failing"))
					assert.GreaterOrEqual(t, r.Metric("otelcol_redcap_lag"), int64(3*3600))

					r.Server.SetFaults(nil)
					r.Pass(20 * time.Minute)
					r.RequireExactlyOnce()
					assert.Empty(t, r.Pipeline.Where("redcap.operation", "receiver.gap"))
					assert.Len(t, r.Logs.FilterLevelExact(zap.WarnLevel).All(), 1)
					assert.Len(t, r.Messages("Recovered"), 1)
					assert.Equal(t, []componentstatus.Status{componentstatus.StatusRecoverableError, componentstatus.StatusOK}, r.Reported())
					assert.Zero(t, r.Metric("otelcol_redcap_failing"))
					assert.LessOrEqual(t, r.Metric("otelcol_redcap_lag"), int64(60))
				})
			})
		}
	}
}

func TestBanPausesEveryProject(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		for i := range 50 {
			r.Configure(fmt.Sprint(i), r.Server.AddProject(simulator.Spec{}))
		}
		r.Start()
		r.Pass(5 * time.Minute)
		r.Server.SetBanned(true)
		r.Pass(time.Minute)
		assert.LessOrEqual(t, r.RequestsDuring(time.Hour), 7)
		assert.Contains(t, r.Messages("Cannot ship")[0].ContextMap()["error"], "administrator may have to lift a ban")

		r.Write("1", 0)
		r.Server.SetBanned(false)
		r.Pass(20 * time.Minute)
		r.RequireExactlyOnce()
	})
}

func TestWindowsShrinkToWhatTheServerManages(t *testing.T) {
	for _, fault := range []simulator.Fault{simulator.GatewayTimeout, simulator.OutOfMemory, simulator.Hang, simulator.Offline} {
		t.Run(string(fault), func(t *testing.T) {
			rig.With(t, func(t *testing.T, r *rig.Rig) {
				simulator.NewStudy(1).Backlog(r.Project, 6000, r.Server.Now(), 20*time.Hour)
				failures := 0
				r.Server.SetFaults(func(request simulator.Request) simulator.Fault {
					if request.Size() <= 300 {
						return ""
					}
					failures++
					return fault
				})
				r.Start()
				r.Pass(30 * time.Minute)
				r.RequireExactlyOnce()
				assert.Empty(t, r.Messages("gap"))
				assert.Less(t, failures, 20)
			})
		})
	}
}

func TestMinuteThatFailsAsJSONShipsAsCSV(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Settings.PollInterval = 10 * time.Second
		r.Project.Log(simulator.Row{Username: "avery", Action: "Update record 1", Details: "notes = 'one\r\ntwo'", Record: "1"})
		r.Start()
		bad := rig.Update("2", time.Time{})
		bad.Unreadable = []string{"json"}
		r.Project.Log(bad)
		r.Pass(15 * time.Minute)

		assert.Equal(t, []string{"1", "2"}, r.Pipeline.Records(), "CSV's form of a delivered row is not a new row")
		assert.Empty(t, r.Messages("gap"))
		assert.Equal(t, 6, r.RequestsDuring(time.Minute))
	})
}

func TestGapIsAnnouncedOnceRetriedAndFilled(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Write("before", 3*time.Hour)
		r.Write("inside", 2*time.Hour)
		r.Write("after", time.Hour)
		bad := r.Server.Now().Add(-2 * time.Hour)
		var tries atomic.Int64
		r.Server.SetFaults(func(request simulator.Request) simulator.Fault {
			if !request.Covers(bad) {
				return ""
			}
			tries.Add(1)
			return simulator.Empty
		})
		r.Start()
		r.Pass(2 * time.Minute)
		assert.Equal(t, []string{"before", "after"}, r.Pipeline.Records())
		assert.Equal(t, int64(1), r.Metric("otelcol_redcap_open_gaps"))

		r.Stop()
		r.Start()
		tries.Store(0)
		r.Pass(10 * time.Minute)
		assert.GreaterOrEqual(t, tries.Load(), int64(10))
		r.Pass(5 * time.Hour)
		assert.Less(t, tries.Load(), int64(50))

		r.Server.SetFaults(nil)
		r.Pass(time.Hour)
		r.RequireExactlyOnce()
		assert.Zero(t, r.Metric("otelcol_redcap_open_gaps"))
		notices := r.Pipeline.Where("redcap.operation", "receiver.gap")
		require.Len(t, notices, 1)
		assert.Equal(t, plog.SeverityNumberWarn, notices[0].SeverityNumber())
		assert.Equal(t, bad.Truncate(time.Minute).UTC(), notices[0].Timestamp().AsTime())
	})
}

func TestAFailOverToAReplicaClosesNoGap(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.First().RecheckInterval = 0
		r.Start()
		r.Pass(10 * time.Minute)
		bad := r.Server.Now()
		r.Write("inside", 0)
		r.Server.SetFaults(func(request simulator.Request) simulator.Fault {
			if request.Covers(bad) {
				return simulator.Empty
			}
			return ""
		})
		r.Pass(40 * time.Minute)
		require.Equal(t, int64(1), r.Metric("otelcol_redcap_open_gaps"))

		r.Server.SetLag(func() time.Duration { return 3 * time.Hour })
		r.Pass(5 * time.Minute)
		r.Server.SetFaults(nil)
		r.Pass(2 * time.Hour)
		r.Server.SetLag(nil)
		r.Pass(time.Hour)
		assert.Equal(t, []string{"inside"}, r.Pipeline.Records())
	})
}

func TestGapNearThePresentKeepsItsLateRows(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Start()
		bad := r.Server.Now()
		late := rig.Update("late", bad)
		late.Late = 4*time.Minute + 30*time.Second
		r.Project.Log(rig.Update("prompt", bad), late)
		r.Server.SetFaults(func(request simulator.Request) simulator.Fault {
			if request.Covers(bad) {
				return simulator.GatewayTimeout
			}
			return ""
		})
		r.Pass(2 * time.Minute)
		require.Len(t, r.Messages("kept as a gap"), 1)
		r.Server.SetFaults(nil)
		r.Pass(10 * time.Minute)
		r.RequireExactlyOnce()
		assert.Len(t, r.Messages("gap is filled"), 1)
	})
}

func TestFlakyNodeIsNoBadWindow(t *testing.T) {
	for seed := range uint64(6) {
		fault := []simulator.Fault{simulator.BadGateway, simulator.Empty, simulator.GatewayTimeout}[seed%3]
		t.Run(fmt.Sprint(seed, fault), func(t *testing.T) {
			rig.With(t, func(t *testing.T, r *rig.Rig) {
				simulator.NewStudy(1).Backlog(r.Project, 1500, r.Server.Now(), 23*time.Hour)
				requests, luck := 0, rand.New(rand.NewPCG(seed, 0))
				r.Server.SetFaults(func(simulator.Request) simulator.Fault {
					// The load balancer goes round in turn, or picks at random.
					if requests++; seed == 0 && requests%3 == 0 || seed > 0 && luck.IntN(3) == 0 {
						return fault
					}
					return ""
				})
				r.Start()
				assert.Less(t, r.RequestsDuring(2*time.Minute), 60)
				r.RequireExactlyOnce()
				r.Pass(2 * time.Hour)
				assert.Len(t, r.Messages("high failure rate"), 1)
				assert.Empty(t, r.Messages("gap"))

				r.Server.SetFaults(nil)
				r.Pass(time.Hour)
				assert.Len(t, r.Messages("first try again"), 1)
			})
		})
	}
}

func TestAStretchThatCannotBeExportedIsOneGapAndHoldsNothingUp(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		const day = 24 * time.Hour
		r.First().ServiceAccount, r.First().Start.Ago = rig.ServiceAccount, 30*day
		first, last, island := r.Server.Now().Add(-29*day), r.Server.Now().Add(-26*day), r.Server.Now().Add(-28*day)
		for record, ago := range map[string]time.Duration{"inside": 27 * day, "island": 28*day - 6*time.Hour, "just after": 26*day - time.Hour, "now": 0} {
			r.Write(record, ago)
		}
		r.Server.SetFaults(func(request simulator.Request) simulator.Fault {
			for at := first; at.Before(last); at = at.Add(time.Minute) {
				if onIsland := at.After(island) && at.Before(island.Add(12*time.Hour)); !onIsland && request.Covers(at) {
					return simulator.GatewayTimeout
				}
			}
			return ""
		})
		r.Start()
		assert.Less(t, r.RequestsDuring(5*time.Minute), 200)
		assert.Contains(t, r.Pipeline.Records(), "now")
		assert.Less(t, r.RequestsDuring(55*time.Minute), 250)
		assert.Contains(t, r.Pipeline.Records(), "just after")
		assert.Less(t, r.RequestsDuring(day), 1440+400)
		assert.ElementsMatch(t, []string{"island", "just after", "now"}, r.Pipeline.Records())
		assert.Equal(t, int64(2), r.Metric("otelcol_redcap_open_gaps"))
		assert.Len(t, r.Pipeline.Where("redcap.operation", "receiver.gap"), 1)

		r.Server.SetFaults(nil)
		r.Pass(70 * time.Minute)
		r.RequireExactlyOnce()
		assert.Zero(t, r.Metric("otelcol_redcap_open_gaps"))
	})
}

func writeUnreadable(r *rig.Rig, ago time.Duration) {
	r.Project.Log(simulator.Row{At: r.Server.Now().Add(-ago), Username: "avery", Action: "Update record bad", Record: "bad", Unreadable: []string{"json", "csv"}})
}

func TestEntriesBetweenScatteredBadMinutesArrive(t *testing.T) {
	for every, within := range map[int]time.Duration{45: 40 * time.Minute, 20: time.Hour, 5: 16 * time.Hour} {
		t.Run(fmt.Sprint(every), func(t *testing.T) {
			rig.With(t, func(t *testing.T, r *rig.Rig) {
				for minute := 12 * 60; minute > 10; minute-- {
					ago := time.Duration(minute)*time.Minute - 30*time.Second
					if minute%every == 0 {
						writeUnreadable(r, ago)
					} else if minute%5 == 2 {
						r.Write(fmt.Sprint(minute), ago)
					}
				}
				r.Start()
				r.Pass(within)
				assert.Len(t, r.Pipeline.Where("redcap.operation", "record.update"), 142)
			})
		})
	}
}

func TestAGapThatGrowsAtThePresentIsAnnouncedAgainAsAWhole(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.Start()
		r.Pass(30*time.Minute + 10*time.Second)
		for range 90 {
			writeUnreadable(r, 0)
			r.Pass(time.Minute)
		}
		end := r.Server.Now().Truncate(time.Minute).UTC().Format(time.RFC3339)
		r.Pass(time.Hour)
		notices := r.Pipeline.Where("redcap.operation", "receiver.gap")
		require.Len(t, notices, 2)
		assert.Equal(t, notices[0].Text("redcap.span.begin"), notices[1].Text("redcap.span.begin"))
		assert.Equal(t, end, notices[1].Text("redcap.span.end"))
		assert.NotEqual(t, notices[0].UID(), notices[1].UID())
	})
}
