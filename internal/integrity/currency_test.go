package integrity_test

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

func (s *site) sinceLastRecheck() time.Duration {
	return time.Since(time.Unix(s.Metric("otelcol_redcap_last_recheck"), 0))
}

func TestAStaleReplicaIsNoErasure(t *testing.T) {
	for _, logType := range []string{"", "record"} {
		for name, isStale := range map[string]func(request int64) bool{
			"always":                 func(int64) bool { return true },
			"for one request in two": func(request int64) bool { return request%2 == 0 },
			"for two in three":       func(request int64) bool { return request%3 > 0 },
		} {
			t.Run(name+", log type "+logType, func(t *testing.T) {
				withSite(t, func(t *testing.T, s *site) {
					var lag, requests atomic.Int64
					s.Server.SetLag(func() time.Duration {
						if isStale(requests.Add(1)) {
							return time.Duration(lag.Load())
						}
						return 0
					})
					s.First().Filters.LogType = logType
					s.run()
					for range 200 {
						s.Write("busy", 0)
						s.Pass(time.Minute)
						if s.Server.Now().Hour() == 10 {
							lag.Store(int64(40 * time.Minute))
						}
					}
					lag.Store(0)
					assert.Empty(t, s.news())
					s.requireNoneLost()
				})
			})
		}
	}
}

func TestAFrozenReplicaMakesTheRecheckOverdue(t *testing.T) {
	for _, logType := range []string{"", "record"} {
		withSite(t, func(t *testing.T, s *site) {
			s.First().Filters.LogType = logType
			s.run()
			s.Pass(2 * time.Hour)
			s.Server.SetLagging(true)
			s.Pass(3 * day)
			assert.Greater(t, s.sinceLastRecheck(), 2*day)
			assert.NotEmpty(t, s.Messages("Rechecks and resends wait"))
			s.Server.SetLagging(false)
			assert.Empty(t, s.news())
			assert.Less(t, s.sinceLastRecheck(), 2*time.Hour)
		})
	}
}

func TestRowsThatKeepChangingHideNoOtherAndKeepTheirCause(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.First().RecheckInterval, s.First().RecheckHistory = 12*time.Hour, 0
		s.beside("3", 0, export)
		s.run()
		s.Pass(2 * time.Hour)
		s.Project.Erase(isExport)
		s.Project.DeleteRecordAndItsLog("avery", "3")
		for n := range 3 * 720 {
			s.Project.Rewrite(about("3"), func(row *simulator.Row) {
				if strings.HasPrefix(row.Action, "Update") {
					row.Action = fmt.Sprintf("Update record 3 (Day %d (Arm 1: Control))", n)
				}
			})
			s.Pass(2 * time.Minute)
		}
		assert.Greater(t, s.sinceLastRecheck(), 2*day)
		assert.NotEmpty(t, s.Messages("could not be rechecked"))
		assert.Len(t, s.notices(), 1)
		assert.Equal(t, []string{"WARN erased 1", "WARN rewritten details 1 data_removed"}, s.news())
		assert.Less(t, s.sinceLastRecheck(), settle)
	})
}

func TestRechecksSpareAServerThatFailsOnLargeWindows(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		simulator.NewStudy(1).Backlog(s.Project, 3000, s.Server.Now(), 3*day)
		s.run()
		var failures atomic.Int64
		s.Server.SetFaults(func(request simulator.Request) simulator.Fault {
			if request.Size() <= 20 {
				return ""
			}
			failures.Add(1)
			return simulator.GatewayTimeout
		})
		s.Pass(50 * time.Minute)
		assert.Positive(t, failures.Load())
		assert.Less(t, failures.Load(), int64(70), "in the ten minutes since the recheck began")
	})
}

func TestACauseOutlastsWeeksWithoutARecheck(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.Settings.PollInterval, s.Settings.IdlePollInterval = time.Hour, time.Hour
		s.First().RecheckInterval, s.First().RecheckHistory = 7*day, 0
		s.run()
		s.Pass(day)
		s.Project.EraseAllData("avery")
		s.Pass(8 * day)
		assert.Equal(t, []string{"WARN erased 7 project.erase_data"}, s.news(), "days are compared before they are summarised")
		s.Pass(20 * day)
		s.First().RecheckHistory = day
		s.restart()
		s.Pass(2 * day)
		assert.Equal(t, []string{"WARN erased 23 project.erase_data"}, s.news())
	})
}

func TestAShippedCauseCountsThoughTheClockIsMisjudged(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		// The filter hides the calls, and the lag keeps the one look at them from measuring the clock.
		s.Settings.Zone, s.First().Filters.LogType = rig.Zone("Pacific/Honolulu"), "record"
		s.Server.SetLagging(true)
		s.run()
		s.Server.SetLagging(false)
		s.Project.DeleteRecordAndItsLog("registrar", "4")
		assert.Equal(t, []string{"WARN rewritten details 1 data_removed"}, s.news())
	})
}
