package integrity_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify"
	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// spans checks that the digests are contiguous, and returns their lengths.
func spans(t *testing.T, s *site) (lengths []time.Duration) {
	t.Helper()
	var last time.Time
	for i, e := range s.digests() {
		begin, err := time.Parse(time.RFC3339, e.Text("redcap.span.begin"))
		require.NoError(t, err)
		end, err := time.Parse(time.RFC3339, e.Text("redcap.span.end"))
		require.NoError(t, err)
		require.True(t, i == 0 || begin.Equal(last), "a hole before %s", begin)
		require.NotEmpty(t, e.Text("redcap.count"))
		lengths, last = append(lengths, end.Sub(begin)), end
	}
	assert.WithinDuration(t, s.Server.Now(), last, 2*time.Hour) // Another zone may be repeating an hour.
	return lengths
}

func TestDigestsAreDailyInABackfillAndThenHourly(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.run()
		s.Pass(3 * time.Hour)
		lengths := spans(t, s)
		assert.Equal(t, day, slices.Max(lengths))
		assert.Less(t, len(lengths), 47)
		assert.Equal(t, []time.Duration{time.Hour, time.Hour, time.Hour}, lengths[len(lengths)-3:])
		s.requireWhole()
		assert.EqualValues(t, 30, s.verdict().Records)
	})
}

func TestDigestsFromTheBeginningStartWithTheFirstEntry(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.First().Start = settings.Start{At: settings.Beginning}
		s.run()
		assert.Less(t, len(spans(t, s)), 34)
		assert.EqualValues(t, 30, s.verdict().Records)
	})
}

func TestBothChangesOfTheClocks(t *testing.T) {
	for _, zone := range []string{"America/Chicago", "America/Santiago", "Pacific/Chatham"} {
		shift := time.Date(2026, 1, 15, 0, 0, 0, 0, rig.Zone(zone))
		for range 2 {
			_, shift = shift.Add(day).ZoneBounds()
			t.Run(shift.String(), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					s := newSite(t, shift.Add(-2*time.Hour))
					s.First().Start.Ago = day
					s.run()
					for i := range 12 {
						s.Write(fmt.Sprint(i%2), 0)
						s.Pass(20 * time.Minute)
					}
					assert.Empty(t, s.news())
					spans(t, s)
					s.requireNoneLost()
					assert.Zero(t, s.Pipeline.Repeats())
					s.requireWhole()

					s.lose(func(e rig.Entry) bool { return e.Text("redcap.record") == "1" })
					s.mend()
					s.requireWhole()

					// A backfill over that day.
					s.Stop()
					s.Pass(3 * day)
					s.Storage, s.Pipeline, s.lost, s.First().Resend, s.First().Start.Ago = rig.NewStorage(), &rig.Pipeline{}, nil, nil, 5*day
					s.run()
					assert.Equal(t, day, slices.Max(spans(t, s)))
					s.requireWhole()
				})
			})
		}
	}
}

func TestResendMends(t *testing.T) {
	record := func(ids ...string) func(rig.Entry) bool {
		return func(e rig.Entry) bool { return slices.Contains(ids, e.Text("redcap.record")) }
	}
	for name, damage := range map[string]func(*site){
		"lost records": func(s *site) { s.lose(record("2", "20")) },
		"lost digests": func(s *site) {
			first := s.digests()[0].UID()
			s.lose(func(e rig.Entry) bool {
				return e.UID() != first && e.Text("redcap.span.begin")+"z" < "2026-05-20" && e.Text("redcap.digest") != ""
			})
		},
		"a lost late row and its digest": func(s *site) {
			s.Project.Log(s.row("late", 2*day))
			s.Pass(settle)
			s.lose(func(e rig.Entry) bool { return record("late")(e) || strings.Contains(e.Body().Str(), "besides") })
		},
		"a loss beside changes": func(s *site) {
			s.Project.Log(s.row("a", 2*day), s.row("b", 2*day), s.row("a", 20*day), s.row("b", 20*day))
			s.Pass(settle)
			s.lose(record("2", "20"))
			s.Project.RenameRecord("avery", "a", "c")
			s.Project.Erase(about("b"))
		},
		"a loss beside a late row not yet found": func(s *site) {
			s.lose(record("2", "20"))
			s.Project.Log(s.row("late", 2*day), s.row("late", 20*day))
		},
		"dropped records": func(s *site) {
			s.Settings.DropOnPermanentError = true
			s.restart()
			s.Pipeline.Set(func(_ context.Context, logs plog.Logs) (bool, error) {
				if slices.ContainsFunc(rig.EntriesOf(logs), record("dropped")) {
					return false, consumererror.NewPermanent(rig.ErrRefused)
				}
				return true, nil
			})
			for _, id := range []string{"before", "dropped", "after"} {
				s.Write(id, 0)
			}
			s.Pass(settle)
			s.Pipeline.Set(nil)
		},
		"a time without digests": func(s *site) {
			for _, on := range []bool{false, true} {
				s.Stop()
				s.First().Digests = on
				s.run()
				s.Write("new", 0)
				s.Project.Log(s.row(fmt.Sprint("late ", on), 2*day))
				s.Pass(settle)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			withSite(t, func(t *testing.T, s *site) {
				s.run()
				damage(s)
				s.mend()
				s.requireWhole()
				s.Pass(settle)
				s.requireWhole()
				assert.Empty(t, s.Pipeline.Where("user.name", rig.ServiceAccount))
			})
		})
	}
}

func TestASpanIsSentOnceMoreUntilItIsListedAnew(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.First().Start.Ago = 9*day + time.Hour
		s.run()
		s.Write("now", 0)
		s.Pass(5 * time.Minute)
		s.resend(10*day+time.Hour, -day)
		s.Pass(time.Minute)
		want := []string{"10", "9", "8", "7", "6", "5", "4", "3", "2", "1", "now"}
		assert.Equal(t, want, s.recordsWith("redcap.resend"))
		assert.Equal(t, 10+11, s.Pipeline.Repeats(), "the entries, and the digests that were kept")

		spans := s.First().Resend
		for _, listed := range [][]settings.Span{spans, nil} {
			s.Stop()
			s.First().Resend = listed
			s.run()
			assert.Equal(t, want, s.recordsWith("redcap.resend"))
		}
		s.Stop()
		s.First().Resend = spans
		s.run()
		assert.Len(t, s.recordsWith("redcap.resend"), 2*len(want))
		assert.Empty(t, s.news())
		s.requireWhole()
	})
}

func TestDigestsCoverPageViewsAndFilledGaps(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.First().PageViews = true
		view := func(ago time.Duration) simulator.Row {
			return simulator.Row{At: s.Server.Now().Add(-ago), Username: "blake", Action: "Page View", Details: "/index.php"}
		}
		s.Project.Log(view(2*day), view(20*day))
		s.Project.Rewrite(about("3", "21"), func(row *simulator.Row) { row.Unreadable = []string{"json", "csv"} })
		s.run()
		assert.Empty(t, s.news())
		s.requireWhole()

		s.Project.Rewrite(about("3", "21"), func(row *simulator.Row) { row.Unreadable = nil })
		s.Project.Log(view(day), view(22*day))
		assert.Empty(t, s.news())
		s.requireNoneLost()
		s.requireWhole()
		// The rest are the requests for the gaps, which failed but were logged.
		assert.EqualValues(t, 34+len(s.recordsWith("redcap.own_call")), s.verdict().Records)

		s.lose(func(e rig.Entry) bool { return e.Text("user.name") == "blake" })
		s.mend()
		s.requireWhole()
	})
}

func TestARefusedAmendmentStopsNoHeartbeat(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.run()
		s.Pipeline.Set(func(_ context.Context, logs plog.Logs) (bool, error) {
			if strings.Contains(rig.EntriesOf(logs)[0].Body().Str(), "besides") {
				return false, consumererror.NewPermanent(rig.ErrRefused)
			}
			return true, nil
		})
		s.Project.Log(s.row("late", 2*day))
		s.Pass(2 * settle)
		spans(t, s)
		s.Pipeline.Set(nil)
		s.Pass(10 * time.Minute)
		s.requireWhole()
	})
}

func TestAResendStopsWhenItsSpanIsRemoved(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.Settings.RequestsPerMinute = 10
		s.run()
		s.Pass(time.Hour)
		s.resend(3000*day, 0)
		s.Pass(3 * time.Minute)
		s.First().Resend = nil
		s.restart()
		s.Pass(5 * time.Hour)
		assert.Len(t, s.Messages("A resend is stopped"), 1)
		assert.Empty(t, s.recordsWith("redcap.resend"))
		s.requireWhole()
	})
}

func TestWhatIsGoneFromBothSidesStaysUnproven(t *testing.T) {
	for _, withDigests := range []bool{false, true} {
		atBothAges(t, fmt.Sprint("with its digest: ", withDigests), func(t *testing.T, s *site, record string) {
			s.run()
			at := s.Pipeline.Where("redcap.record", record)[0].Timestamp().AsTime()
			s.lose(func(e rig.Entry) bool {
				later := e.Timestamp().AsTime().Sub(at)
				return e.Text("redcap.record") == record || withDigests && e.Text("redcap.digest") != "" && later > 0 && later < day
			})
			s.Project.Erase(about(record))
			s.mend()
			verdict := s.verdict()
			require.Len(t, verdict.Findings, 1)
			assert.Equal(t, verify.Gone, verdict.Findings[0].Fault)
			assert.Empty(t, verdict.Resend)
		})
	}
}

func TestAnIntactBackEndPasses(t *testing.T) {
	for name, happen := range map[string]func(*site){
		"a state restored from before a rename and a late row": func(s *site) {
			backup, _ := s.Storage.Snapshot()
			s.Write("typo", 0)
			s.Project.Log(s.row("late", 2*day))
			s.Pass(settle)
			s.Project.RenameRecord("avery", "typo", "right")
			s.Stop()
			s.Restore(backup)
			s.Start()
		},
		"a batch stored but not acknowledged, and then erased": func(s *site) {
			s.Pipeline.Set(func(context.Context, plog.Logs) (bool, error) { return true, rig.ErrRefused })
			s.Write("brief", 0)
			s.Pass(10 * time.Minute)
			s.Project.Erase(about("brief"))
			s.Pipeline.Set(nil)
		},
		"a timezone that is half an hour off": func(s *site) {
			for _, zone := range []*time.Location{rig.Zone("Pacific/Marquesas"), rig.Chicago} {
				s.Stop()
				s.Settings.Zone = zone
				s.Start()
				for range 30 {
					s.Write("busy", 0)
					s.Pass(13 * time.Minute)
				}
			}
		},
		"another filter": func(s *site) {
			s.First().Filters.LogType = "record"
			s.restart()
		},
		"hashed ids and a resend": func(s *site) {
			s.First().HashRecordIDs = true
			s.resend(35*day, 0)
		},
		"lost storage": func(s *site) {
			s.Stop()
			s.Storage = rig.NewStorage()
			s.Project.RenameEvent("avery", "Baseline", "Day 0")
			s.Start()
		},
	} {
		t.Run(name, func(t *testing.T) {
			withSite(t, func(_ *testing.T, s *site) {
				s.run()
				happen(s)
				s.Pass(settle)
				s.requireWhole()
			})
		})
	}
}

func TestALateRowOlderThanTheFirstDigestLeavesNoHole(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.First().Digests = false
		s.run()
		s.Stop()
		s.First().Digests = true
		s.run()
		s.Project.Log(s.row("late", 20*day))
		assert.Empty(t, s.news())
		s.requireWhole()
		s.lose(func(e rig.Entry) bool { return e.Text("redcap.record") == "late" })
		s.mend()
		s.requireWhole()
	})
}
