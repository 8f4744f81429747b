package integrity_test

import (
	"bytes"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/config/configopaque"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

func otherDetails(row *simulator.Row) { row.Details += " and more" }

func TestEachChangeIsReportedOnce(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*site)
		want   []string
	}{
		"nothing":               {func(*site) {}, nil},
		"recent rows erased":    {func(s *site) { s.Project.Erase(about("2", "3", "5")) }, []string{"WARN erased 3"}},
		"old rows erased":       {func(s *site) { s.Project.Erase(about("12", "20")) }, []string{"WARN erased 2"}},
		"recent details":        {func(s *site) { s.Project.Rewrite(about("2", "4"), otherDetails) }, []string{"WARN rewritten details 2"}},
		"old details":           {func(s *site) { s.Project.Rewrite(about("20"), otherDetails) }, []string{"WARN rewritten details 1"}},
		"recent record renamed": {func(s *site) { s.Project.RenameRecord("avery", "3", "x") }, []string{"INFO rewritten action 1 record.update"}},
		"old record renamed":    {func(s *site) { s.Project.RenameRecord("avery", "20", "x") }, []string{"INFO rewritten action 1 record.update"}},
		"event renamed": {
			func(s *site) { s.Project.RenameEvent("avery", "Baseline", "Day 0") },
			[]string{"INFO rewritten action 30 design.change"},
		},
		"upgrade": {
			func(s *site) { s.Project.SetShape(simulator.FourKeys) },
			[]string{"INFO rewritten action 30"},
		},
		"recent log erasure": {func(s *site) { s.Project.DeleteRecordAndItsLog("avery", "3") }, []string{"WARN rewritten details 1 data_removed"}},
		"old log erasure":    {func(s *site) { s.Project.DeleteRecordAndItsLog("avery", "20") }, []string{"WARN rewritten details 1 data_removed"}},
		"all data erased": {
			func(s *site) { s.Project.EraseAllData("avery") },
			[]string{"WARN erased 30 project.erase_data"},
		},
		"retention": {func(s *site) { s.Project.Retain(s.Server.Now().Add(-25*day - time.Hour)) }, []string{"WARN erased 5 retention"}},
		"retention and tampering": {
			func(s *site) { s.Project.Erase(about("30", "29", "20")) },
			[]string{"WARN erased 1", "WARN erased 2 retention"},
		},
		"the oldest of the recent rows erased": {func(s *site) { s.Project.Erase(about("7")) }, []string{"WARN erased 1"}},
		"every shipped row erased": {
			func(s *site) { s.Project.Erase(func(row simulator.Row) bool { return row.Record != "" }) },
			[]string{"WARN erased 30 retention"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			withSite(t, func(t *testing.T, s *site) {
				s.run()
				c.change(s)
				assert.Equal(t, c.want, s.news())
				s.restart()
				assert.Empty(t, s.news())
				assert.Zero(t, s.Pipeline.Repeats())
				assert.Equal(t, map[string][]string{"recent details": {"4", "2"}, "old details": {"20"}}[name], s.recordsWith("redcap.late"))
				assert.Empty(t, s.Pipeline.Where("user.name", rig.ServiceAccount))
				s.requireWhole()
			})
		})
	}
}

func TestANoticeNamesItsSpan(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.run()
		s.Project.Erase(about("2", "3"))
		s.Pass(settle)
		require.Len(t, s.notices(), 1)
		notice := s.notices()[0]
		assert.Equal(t, "2026-06-07T14:00:00Z", notice.Text("redcap.span.begin"))
		assert.Equal(t, "2026-06-08T14:01:00Z", notice.Text("redcap.span.end"))
		assert.WithinRange(t, notice.Timestamp().AsTime(), rig.OrdinaryDay, s.Server.Now())
		assert.EqualValues(t, 2, s.Metric("otelcol_redcap_recheck_findings"))
		assert.InDelta(t, time.Now().Unix(), s.Metric("otelcol_redcap_last_recheck"), 3600)
	})
}

func TestLateRowsAreShipped(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.run()
		twin := s.row("3", 3*day+20*time.Minute)
		s.Project.Log(twin, s.row("recent", time.Hour), s.row("old", 20*day))
		assert.Empty(t, s.news())
		s.restart()
		assert.Empty(t, s.news())
		assert.ElementsMatch(t, []string{"3", "recent", "old"}, s.recordsWith("redcap.late"))
		assert.Zero(t, s.Pipeline.Repeats())
		assert.EqualValues(t, 3, s.Metric("otelcol_redcap_recheck_findings"))
		s.requireNoneLost()
		s.requireWhole()

		s.lose(func(e rig.Entry) bool { return e.Text("redcap.record") == "recent" })
		assert.NotEmpty(t, s.verdict().Findings, "the digests cover late rows")
	})
}

func TestAChangedUserIsAnErasureAndALateRow(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.run()
		s.Project.Rewrite(about("3", "20"), func(row *simulator.Row) { row.Username = "blake" })
		assert.Equal(t, []string{"WARN erased 2"}, s.news())
		assert.Len(t, s.Pipeline.Where("user.name", "blake"), 2)
		s.requireWhole()
	})
}

func TestARestoreIsExplainedButAWipeIsNot(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.run()
		assert.Empty(t, s.news())
		s.Project.Restore(s.Server.Now().Add(-2*day - 6*time.Hour))
		for _, line := range s.news() {
			assert.Regexp(t, `^WARN erased \d+ restore$`, line)
		}
		assert.Equal(t, 1, s.noticed)

		s.Project.Erase(func(simulator.Row) bool { return true })
		assert.Regexp(t, `(?m)^WARN erased \d+$`, strings.Join(s.news(), "\n"))
	})
}

func TestRowsThatAGroupHidesAreNotErasedAndThenNotLate(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.Project.Rewrite(about("2", "3"), func(row *simulator.Row) { row.DAG = 2 })
		s.run()
		s.Project.AssignGroup("avery", rig.ServiceAccount, "Site A")
		news := s.news()
		require.Len(t, news, 1)
		assert.Regexp(t, `^WARN erased \d+ visibility$`, news[0])

		s.Project.AssignGroup("avery", rig.ServiceAccount, "")
		assert.Empty(t, s.news())
		assert.Len(t, s.Pipeline.Where("redcap.record", "2"), 1)
		s.requireWhole()
	})
}

func TestAFilterHidesNoExplanation(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.First().Filters.LogType = "record"
		s.run()
		s.Project.Erase(about("3"))
		assert.Equal(t, []string{"WARN erased 1"}, s.news())
		s.Project.EraseAllData("avery")
		assert.Equal(t, []string{"WARN erased 29 project.erase_data"}, s.news())
	})
}

func TestAnOldErasureExplainsNothingNew(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.Project.Log(simulator.Row{At: s.Server.Now().Add(-time.Hour), Username: "avery", Action: "Manage/Design ", Details: "Erase all data"})
		s.run()
		s.Project.Erase(about("3"))
		assert.Equal(t, []string{"WARN erased 1"}, s.news())
	})
}

func TestARowRewrittenWhileItIsPolledIsNotErased(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.Settings.PollInterval, s.Settings.IdlePollInterval = time.Minute, time.Minute
		s.run()
		s.Project.Log(simulator.Row{Username: "blake", Action: "Update user u", Details: "user = 'u'", Record: "u"}, s.row("new", 0))
		s.Pass(time.Minute)
		s.Project.Rewrite(about("u"), func(row *simulator.Row) { row.Details += "\nchanges = {\"api_export\": 1}" })
		s.Project.DeleteRecordAndItsLog("casey", "new")
		assert.Equal(t, []string{"WARN rewritten details 1 data_removed"}, s.news())
		s.requireWhole()
	})
}

func TestANewKeyIsNoChangeAndHidesNone(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.Settings.HashKey, s.First().Digests = "", false
		rotate := func(n int) {
			s.Project.RotateToken(simulator.Token(n))
			s.First().Token.Value = configopaque.String(simulator.Token(n))
			s.restart()
		}
		s.run()
		rotate(7)
		assert.Empty(t, s.news())
		s.requireNoneLost()
		assert.Zero(t, s.Pipeline.Repeats())

		s.Project.Rewrite(about("4", "21"), otherDetails)
		assert.Equal(t, []string{"WARN rewritten details 2"}, s.news())

		s.Project.Erase(about("3", "20"))
		s.Project.Log(s.row("late", 2*day))
		rotate(8)
		assert.Equal(t, []string{"WARN erased 2"}, s.news())
		assert.ElementsMatch(t, []string{"4", "21", "late"}, s.recordsWith("redcap.late"))
	})
}

func TestAShortReplyIsNoErasure(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		empty := simulator.New(simulator.Options{Zone: rig.Chicago, Now: s.Server.Now})
		empty.AddProject(simulator.Spec{})
		var short atomic.Int64
		s.Network = roundTripper(func(r *http.Request) (*http.Response, error) {
			body, _ := io.ReadAll(r.Body)
			r.Body = io.NopCloser(bytes.NewReader(body))
			if bytes.Contains(body, []byte("endTime")) && short.Add(-1) >= 0 {
				return empty.RoundTrip(r)
			}
			return s.Server.RoundTrip(r)
		})
		s.run()
		for _, replies := range []int64{1, 2, 3} {
			short.Store(replies)
			assert.Empty(t, s.news())
		}
		assert.Zero(t, s.Pipeline.Repeats())
	})
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestAnUnreadableMinuteHidesOnlyItself(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.run()
		s.Project.Rewrite(about("4", "22"), func(row *simulator.Row) { row.Unreadable = []string{"json", "csv"} })
		s.Project.Rewrite(about("5", "23"), func(row *simulator.Row) { row.Unreadable = []string{"json"} })
		s.Project.Erase(about("3", "20"))
		s.Pass(time.Hour)
		assert.Equal(t, []string{"WARN erased 2"}, s.news())
	})
}
