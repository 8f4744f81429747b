package integrity_test

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"hash/crc32"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

var ports atomic.Int64

// sampleHost has the name in the samples' uids. Its port is new each time, as the request
// limit is kept by host and each test has a clock of its own.
func sampleHost() string {
	return fmt.Sprint("redcap.example.org:", 8000+ports.Add(1))
}

// restore fills a new storage with a sample, whose checkpoint it gives the site's port.
func (s *site) restore(values map[string][]byte) {
	var envelope struct {
		Version int
		State   json.RawMessage
	}
	require.NoError(s.t, json.Unmarshal(values["default/log"], &envelope))
	state := regexp.MustCompile(`"server":"[^/]*`).ReplaceAll(envelope.State, []byte(`"server":"`+s.Settings.Endpoint.Host))
	s.Storage = rig.NewStorage()
	for key, value := range values {
		if key == "default/log" {
			value = fmt.Appendf(nil, `{"version":%d,"crc":%d,"state":%s}`, envelope.Version, crc32.ChecksumIEEE(state), state)
		}
		require.NoError(s.t, s.Storage.Set(context.Background(), key, value))
	}
}

func isIntegrityKey(key string) bool {
	return strings.Contains(key, "/trail/") || strings.Contains(key, "/digests/")
}

// forgetTrail leaves the storage as a release without rechecks does.
func (s *site) forgetTrail() {
	values, _ := s.Storage.Snapshot()
	for key := range values {
		if isIntegrityKey(key) {
			require.NoError(s.t, s.Storage.Delete(context.Background(), key))
		}
	}
}

// The sample has what a release that wrote format 1 stored in 11 minutes, and its log.
func TestACheckpointInFormat1CarriesOnWithNoRepeatAndNoNotice(t *testing.T) {
	data, err := os.ReadFile("../../testdata/trail/before.json")
	require.NoError(t, err)
	var sample struct {
		Storage map[string][]byte
		Rows    []simulator.Row
	}
	require.NoError(t, json.Unmarshal(data, &sample))
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, rig.OrdinaryDay)
		s.Settings.Endpoint.Host = sampleHost()
		s.Project.Log(sample.Rows...)
		s.restore(sample.Storage)
		s.Pass(11 * time.Minute)
		s.Write("polled", 2*time.Minute) // The twin of a row that it had shipped.
		s.Pass(time.Hour)
		s.Write("new", 0)

		s.run()
		assert.Empty(t, s.news())
		assert.Equal(t, []string{"polled", "new"}, s.Pipeline.Records())
		assert.Len(t, s.Pipeline.Entries(), 2+len(s.digests()))
		s.requireWhole()

		s.Project.Erase(about("new", "3", "20"))
		assert.Equal(t, []string{"WARN erased 3"}, s.news(), "what it had shipped is watched from now on")
	})
}

func TestStateThatAnEarlierReleaseLeftBehindIsNotTrusted(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.run()
		values, _ := s.Storage.Snapshot()
		s.Write("meanwhile", 0)
		s.Pass(time.Hour)
		s.Stop()
		s.forgetTrail()
		for key, value := range values {
			if isIntegrityKey(key) {
				require.NoError(t, s.Storage.Set(t.Context(), key, value))
			}
		}
		s.run()
		assert.Empty(t, s.news())
		assert.Empty(t, s.recordsWith("redcap.late"))
	})
}

func TestDamageToAnyValueStopsNothing(t *testing.T) {
	for _, damaged := range []string{"/head", "/passes", "/findings", "/chain", "/errands", ".0", "/s"} {
		t.Run(damaged, func(t *testing.T) {
			withSite(t, func(t *testing.T, s *site) {
				simulator.NewStudy(1).Backlog(s.Project, 100, s.Server.Now(), day)
				s.run()
				s.resend(2*day, day)
				s.Pass(time.Minute)
				s.Stop()
				values, _ := s.Storage.Snapshot()
				for key, value := range values {
					if rest := strings.TrimPrefix(key, "default"); isIntegrityKey(key) && strings.Contains(rest, damaged) {
						require.NoError(t, s.Storage.Set(t.Context(), key, value[:len(value)-1]))
					}
				}
				s.Write("new", 0)
				s.run()
				assert.Empty(t, s.news())
				s.restart()
				assert.Empty(t, s.news())
				assert.Len(t, s.Messages("is damaged"), 1)
				assert.Len(t, s.Pipeline.Where("redcap.record", "new"), 1)
				assert.Empty(t, s.recordsWith("redcap.late"))
			})
		})
	}
}

func TestWithoutStorageTheStateIsKeptInMemory(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.Settings.Storage = nil
		simulator.NewStudy(1).Backlog(s.Project, 100, s.Server.Now(), day)
		s.run()
		s.Project.Erase(about("25"))
		assert.Equal(t, []string{"WARN erased 1"}, s.news())
		assert.Zero(t, s.Pipeline.Repeats())
		assert.Empty(t, s.Messages("is damaged"))
		s.requireWhole()
	})
}

func TestAServerThatMovesKeepsItsBaselineAndItsChain(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.run()
		s.Stop()
		s.Settings.Endpoint.Host = "new-" + s.Settings.Endpoint.Host
		s.Project.Erase(about("3"))
		s.run()
		assert.Equal(t, []string{"WARN erased 1"}, s.news())
		assert.Zero(t, s.Pipeline.Repeats())
		spans(t, s)
		s.requireWhole()
	})
}

var writeSample = flag.String("write-sample", "", "write the stored state to this file, as the sample of a new format")

// Each sample was saved in the middle of everything: with a finding not yet reported, a
// late row not yet shipped and a digest not yet accepted.
func TestEachFormatCarriesOn(t *testing.T) {
	for _, sample := range []string{"v1.json", "v2.json"} {
		t.Run(sample, func(t *testing.T) { testSample(t, sample) })
	}
}

func testSample(t *testing.T, sample string) {
	t.Helper()
	withSite(t, func(t *testing.T, s *site) {
		s.Settings.Endpoint.Host = sampleHost()
		// Another release may make other calls, so their rows are left out.
		s.First().Filters.LogType = "record"
		for range 30 {
			s.Project.Log(s.row("twin", time.Hour))
		}
		// A digest's number is its time, so these polls are at the times of those that led to the sample's.
		s.Start()
		s.Stop()
		s.Pass(20 * time.Minute)
		s.Write("loose", 0)
		s.Pass(5 * time.Minute)
		s.Start()
		s.Pipeline.Refuse(rig.ErrRefused)
		s.Project.Erase(about("3"))
		s.Project.Log(s.row("late", 2*day))
		s.Pass(time.Hour)
		s.Stop()
		if *writeSample != "" {
			values, _ := s.Storage.Snapshot()
			data, err := json.MarshalIndent(values, "", "  ")
			require.NoError(t, err)
			require.NoError(t, os.WriteFile(*writeSample, append(data, '\n'), 0o644))
		}

		data, err := os.ReadFile("../../testdata/trail/" + sample)
		require.NoError(t, err)
		var values map[string][]byte
		require.NoError(t, json.Unmarshal(data, &values))
		s.restore(values)
		s.Pipeline.Set(nil)
		s.Project.Rewrite(about("4", "20"), otherDetails)
		s.run()
		assert.Equal(t, []string{"WARN erased 1", "WARN rewritten details 2"}, s.news())
		assert.ElementsMatch(t, []string{"late", "4", "20"}, s.recordsWith("redcap.late"))
		s.requireWhole()
	})
}

// The sample has a log, and all that a release which wrote format 1 had stored and shipped of it: late
// rows, a renamed record that was sent again, and a resend, a notice and a digest that were still refused.
func TestStateAndDigestsInFormat1StayWhole(t *testing.T) {
	data, err := os.ReadFile("../../testdata/trail/v1-with-export.json")
	require.NoError(t, err)
	var sample struct {
		Elapsed time.Duration
		Resend  []settings.Span
		Storage map[string][]byte
		Rows    []simulator.Row
		Export  []json.RawMessage
	}
	require.NoError(t, json.Unmarshal(data, &sample))
	for name, test := range map[string]func(*testing.T, *site){
		"as it is": func(t *testing.T, s *site) {
			s.run()
			assert.Equal(t, []string{"WARN erased 1"}, s.news())
			assert.Equal(t, []string{"10", "9"}, s.recordsWith("redcap.resend"))
			assert.Empty(t, s.recordsWith("redcap.late"))
			s.requireWhole()
		},
		"with its resend removed": func(t *testing.T, s *site) {
			s.First().Resend = nil
			s.run()
			assert.Len(t, s.news(), 1)
			assert.Empty(t, s.recordsWith("redcap.resend"))
			s.requireWhole()
		},
		"with changes before the upgrade": func(t *testing.T, s *site) {
			s.Project.Erase(about("2", "20"))
			s.Project.RenameEvent("avery", "Baseline", "Day 0")
			s.Project.DeleteRecordAndItsLog("avery", "4")
			s.Project.DeleteRecordAndItsLog("avery", "19")
			s.Project.Log(s.row("later", 18*day+sample.Elapsed))
			s.run()
			// Format 1 cannot tell that the record which was renamed an hour ago has only another label now.
			assert.Equal(t, []string{"INFO rewritten action 1 record.update", "INFO rewritten action 17 design.change", "WARN erased 1", "WARN erased 2", "WARN rewritten details 2 data_removed"}, s.news())
			assert.Contains(t, s.recordsWith("redcap.late"), "later")
			s.requireWhole()
		},
		"with a loss to mend": func(_ *testing.T, s *site) {
			s.run()
			s.earlier = slices.DeleteFunc(slices.Clone(s.earlier), func(line json.RawMessage) bool { return strings.Contains(string(line), "record 2 (") })
			s.mend()
			s.requireWhole()
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newSite(t, rig.OrdinaryDay)
				s.Settings.Endpoint.Host, s.First().Resend, s.earlier = sampleHost(), sample.Resend, sample.Export
				s.Pass(sample.Elapsed)
				s.Project.Log(sample.Rows...)
				s.restore(sample.Storage)
				s.requireWhole()
				test(t, s)
			})
		})
	}
}
