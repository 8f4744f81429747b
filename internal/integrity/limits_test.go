package integrity_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// countRechecks returns the times of the requests for a closed window, from now on.
func (s *site) countRechecks(fault simulator.Fault) func() []time.Time {
	var (
		mu    sync.Mutex
		times []time.Time
	)
	s.Server.SetFaults(func(r simulator.Request) simulator.Fault {
		if r.Form.Get("endTime") == "" {
			return ""
		}
		mu.Lock()
		defer mu.Unlock()
		times = append(times, time.Now())
		return fault
	})
	return func() []time.Time {
		mu.Lock()
		defer mu.Unlock()
		return slices.Clone(times)
	}
}

func TestAQuietProjectsRecheckTakesOneRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, rig.OrdinaryDay)
		s.First().RecheckInterval, s.First().RecheckHistory = day, 0
		for ago := 9 * day; ago > 0; ago -= time.Minute {
			s.Project.Log(simulator.Row{At: s.Server.Now().Add(-ago), Username: rig.ServiceAccount, Action: "Manage/Design ", Details: "Export Logging (API)"})
		}
		s.run()
		requests := s.countRechecks("")
		s.Pass(12 * time.Hour)
		s.restart()
		s.Pass(time.Minute)
		before := len(requests())
		s.Pass(13 * time.Hour)
		assert.Len(t, requests(), before+1, "a restart neither brings it forward nor puts it off")
	})
}

func TestHistoryIsSpreadOverItsPeriod(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, rig.OrdinaryDay)
		s.First().Start.Ago, s.First().RecheckInterval, s.First().RecheckHistory, s.First().Digests = 3650*day, 0, 10*time.Hour, false
		s.Start()
		s.Pass(time.Minute)
		requests := s.countRechecks("")
		s.Pass(5 * time.Hour)
		assert.InDelta(t, 10, len(requests()), 1)
		s.Pass(5 * time.Hour)
		assert.InDelta(t, 21, len(requests()), 1)
	})
}

func TestRechecksKeepToATenthAndDelayNoEntry(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.Settings.RequestsPerMinute, s.Settings.PollInterval, s.Settings.IdlePollInterval = 60, 10*time.Second, 10*time.Second
		s.First().RecheckInterval, s.First().RecheckHistory = time.Second, time.Second
		s.Start()
		s.Pass(2 * time.Minute)
		requests := s.countRechecks("")
		s.Pass(5 * time.Minute)
		assert.LessOrEqual(t, len(requests()), 30)
		assert.Greater(t, len(requests()), 15)

		s.countRechecks(simulator.Slow)
		for i := range 10 {
			s.Write(fmt.Sprint("fresh", i), 0)
			s.Pass(11 * time.Second)
			assert.Len(t, s.Pipeline.Where("redcap.record", fmt.Sprint("fresh", i)), 1)
		}
	})
}

func (s *site) storedBytes() (n int) {
	values, _ := s.Storage.Snapshot()
	for key, value := range values {
		if isIntegrityKey(key) {
			n += len(key) + len(value)
		}
	}
	return n
}

func TestStoredStateIsSmallAndWrittenIncrementally(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const days, perDay = 60, 24
		s := newSite(t, rig.OrdinaryDay)
		s.First().Start.Ago = days * day
		study := simulator.NewStudy(1)
		study.Backlog(s.Project, (days-8)*perDay, s.Server.Now().Add(-8*day), (days-8)*day)
		s.run()
		old := s.storedBytes()
		assert.Less(t, old, 300*days)

		const recent = 1500
		study.Backlog(s.Project, recent, s.Server.Now(), time.Minute)
		s.Pass(20 * time.Minute)
		assert.Less(t, s.storedBytes()-old, 20*recent)

		before := s.Storage.WrittenUnder("default/trail/")
		polls := s.RequestsDuring(3 * time.Hour)
		assert.Less(t, (s.Storage.WrittenUnder("default/trail/")-before)/polls, 1500)
		values, _ := s.Storage.Snapshot()
		for key, value := range values {
			for _, text := range []string{"weight", "coordinator", "Baseline", s.Project.Token()} {
				assert.NotContains(t, key+string(value), text)
			}
		}

		s.Stop()
		s.Pass(9 * day)
		s.run()
		assert.Less(t, s.storedBytes(), 300*(days+9), "old entries give way to summaries")
		assert.Empty(t, s.news())
	})
}

func TestACleanPassReadsTheStorageAFewTimesForEachDay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const days = 2
		s := newSite(t, rig.OrdinaryDay)
		s.Settings.PollInterval, s.Settings.IdlePollInterval = 2*time.Minute, 2*time.Minute
		s.First().Start.Ago, s.First().RecheckInterval, s.First().RecheckHistory, s.First().Digests = 0, days*day+time.Hour, 0, false
		s.Start()
		study := simulator.NewStudy(1)
		for range days * day / (2 * time.Minute) {
			s.Pass(2 * time.Minute)
			study.Backlog(s.Project, 50, s.Server.Now(), time.Minute)
		}
		s.Pass(50 * time.Minute)
		requests, before := s.countRechecks(""), s.Storage.Reads.Load()
		s.Pass(20 * time.Minute)
		assert.Greater(t, len(requests()), 2*days)
		assert.LessOrEqual(t, s.Storage.Reads.Load()-before, int64(5*(days+1)))
		assert.Empty(t, s.notices())
	})
}
