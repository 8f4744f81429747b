package e2e

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// Each benchmark runs a whole collector once. docs/performance.md has the method.

// busyProject is the time between entries in a backlog.
const busyProject = 10 * time.Second

// OTLP's field numbers, from a request down to its records.
const resourceLogs, scopeLogs, logRecords = 1, 2, 2

// countNested counts the messages at the end of a path of fields. Decoding them
// would slow the collector under test, which shares the processor.
func countNested(message []byte, path ...protowire.Number) (count int64) {
	if len(path) == 0 {
		return 1
	}
	for len(message) > 0 {
		field, kind, tagSize := protowire.ConsumeTag(message)
		size := protowire.ConsumeFieldValue(field, kind, message[tagSize:])
		if field == path[0] {
			inner, _ := protowire.ConsumeBytes(message[tagSize:])
			count += countNested(inner, path[1:]...)
		}
		message = message[tagSize+size:]
	}
	return count
}

// measure runs a collector until done, and reports its CPU time and peak memory.
func measure(b *testing.B, s *site, binary string, configs []string, done func(received int) bool) (perCPUSecond float64) {
	b.Helper()
	return measureProcess(b, s, binary, configs, func(received, _ int) bool { return done(received) })
}

func measureProcess(b *testing.B, s *site, binary string, configs []string, done func(received, pid int) bool) (perCPUSecond float64) {
	b.Helper()
	var received atomic.Int64
	sink := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body := bytes.NewBuffer(make([]byte, 0, max(r.ContentLength, 0)+bytes.MinRead))
		if _, err := body.ReadFrom(r.Body); err == nil {
			received.Add(countNested(body.Bytes(), resourceLogs, scopeLogs, logRecords))
		}
	}))
	defer sink.Close()
	s.set("SINK", sink.URL)
	s.env = slices.Concat(asShipped, s.env) // A later value wins.
	b.ResetTimer()
	collector := s.collectWith(b, inRepo(binary), configs...)
	for tick := time.Tick(10 * time.Millisecond); !done(int(received.Load()), collector.cmd.Process.Pid); <-tick {
		select {
		case <-collector.exited:
			b.Fatal("the collector ended")
		default:
		}
	}
	b.StopTimer()

	// The peak in rusage would include this process's, from before the exec.
	peak := fromProc(b, collector.cmd.Process.Pid, "status", `VmHWM:\s+(\d+) kB`)
	collector.stop(b)
	cpu := (collector.cmd.ProcessState.UserTime() + collector.cmd.ProcessState.SystemTime()).Seconds()
	b.ReportMetric(cpu, "cpu-s")
	b.ReportMetric(peak*1024/1e6, "peak-MB")
	if perCPUSecond = float64(received.Load()) / cpu; received.Load() > 1 {
		b.ReportMetric(perCPUSecond, "entries/cpu-s")
	}
	return perCPUSecond
}

// fromProc returns the sum of the numbers that a pattern picks from a process's file in /proc.
func fromProc(b *testing.B, pid int, file, pattern string) (sum float64) {
	b.Helper()
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", pid, file))
	require.NoError(b, err)
	for _, digits := range regexp.MustCompile(pattern).FindSubmatch(text)[1:] {
		number, err := strconv.ParseFloat(string(digits), 64)
		require.NoError(b, err)
		sum += number
	}
	return sum
}

// asShipped sets the garbage collector as the unit, the image and the manifests do.
var asShipped = []string{"GOGC=200", "GOMEMLIMIT=1536MiB"}

// everythingOn adds all that the examples turn on, and access.
const everythingOn = "yaml:receivers::redcap: {hash_key: '0123456789', digests: true, recheck_history: 720h, access: true}"

func measureBacklog(b *testing.B, s *site, entries int, more ...string) float64 {
	b.Helper()
	span := time.Duration(entries) * busyProject
	s.study.Backlog(s.project, entries, s.server.Now().Add(-time.Hour), span)
	more = append(more, fmt.Sprintf("yaml:receivers::redcap::start_at: %s", span+2*time.Hour))
	return measure(b, s, "bin/otelcol-redcap", toSink(more...), func(received int) bool { return received >= entries })
}

func BenchmarkAgainstPeer(b *testing.B) {
	const entries = 1_000_000
	for _, gogc := range []string{"100", "400"} {
		var peer float64
		b.Run("GOGC="+gogc+"/file_log", func(b *testing.B) {
			s := newSite(b, simulator.StudySpec())
			s.work(entries, entries*busyProject)
			s.set("ROWS", saveAsJSONLines(b, s.project.Rows()))
			s.set("GOGC", gogc)
			configs := []string{inRepo("e2e/testdata/otlp.yaml"), inRepo("e2e/testdata/peer.yaml")}
			peer = measure(b, s, "build/peer/peer", configs, func(received int) bool { return received >= entries })
		})
		b.Run("GOGC="+gogc+"/redcap", func(b *testing.B) {
			s := newSite(b, simulator.StudySpec())
			s.set("GOGC", gogc)
			if rate := measureBacklog(b, s, entries); peer > 0 {
				b.ReportMetric(rate/peer, "x-peer")
			}
		})
	}
}

func saveAsJSONLines(b *testing.B, rows []simulator.Row) (path string) {
	b.Helper()
	file, err := os.Create(filepath.Join(b.TempDir(), "rows.jsonl"))
	require.NoError(b, err)
	buffered := bufio.NewWriter(file)
	encoder := json.NewEncoder(buffered)
	for _, row := range rows {
		require.NoError(b, encoder.Encode(struct {
			Timestamp string `json:"timestamp"`
			Username  string `json:"username"`
			Action    string `json:"action"`
			Details   string `json:"details"`
			Record    string `json:"record"`
		}{row.At.Format("2006-01-02 15:04"), row.Username, row.Action, row.Details, row.Record}))
	}
	require.NoError(b, buffered.Flush())
	require.NoError(b, file.Close())
	return file.Name()
}

func BenchmarkBacklog(b *testing.B) {
	for _, entries := range []int{200_000, 2_000_000} {
		b.Run(fmt.Sprint(entries), func(b *testing.B) { measureBacklog(b, newSite(b, simulator.StudySpec()), entries) })
	}
	b.Run("2000000_everything_on", func(b *testing.B) {
		s := newSite(b, simulator.StudySpec())
		s.project.AddStaff()
		measureBacklog(b, s, 2_000_000, everythingOn)
	})
}

// BenchmarkOneMinute puts the import in the present, where every batch adds to the checkpoint.
func BenchmarkOneMinute(b *testing.B) {
	for _, entries := range []int{50_000, 100_000, 200_000} {
		b.Run(fmt.Sprint(entries), func(b *testing.B) {
			s := newSite(b, simulator.StudySpec())
			s.study.Backlog(s.project, entries, s.server.Now().Truncate(time.Minute).Add(-90*time.Second), 1)
			measure(b, s, "bin/otelcol-redcap", toSink(), func(received int) bool { return received >= entries })
		})
	}
}

func BenchmarkTenQuietYears(b *testing.B) {
	s := newSite(b, simulator.StudySpec())
	s.work(1, time.Second)
	measure(b, s, "bin/otelcol-redcap", toSink("yaml:receivers::redcap::start_at: 3653d"), func(received int) bool { return received > 0 })
	b.ReportMetric(float64(s.server.Stats().Requests), "requests")
}

// BenchmarkThousandQuietProjects reports what one quiet poll costs, once all projects have started.
func BenchmarkThousandQuietProjects(b *testing.B) {
	const projects, startingRounds, rounds = 1000, 10, 26
	s, tokens := newSite(b, simulator.Spec{}), b.TempDir()
	for i := range projects - 1 {
		require.NoError(b, os.WriteFile(filepath.Join(tokens, fmt.Sprint(i)), []byte(s.server.AddProject(simulator.StudySpec()).Token()), 0o600))
	}
	configs := toSink("yaml:receivers::redcap: {requests_per_minute: 30000, token_directory: "+tokens+"}",
		"yaml:service::telemetry::metrics: {level: normal, readers: [{pull: {exporter: {prometheus: {host: 127.0.0.1, port: "+freePort(b)+"}}}}]}")
	type usage struct{ polls, cpuMilliseconds, bytes float64 }
	var first, last usage
	measureProcess(b, s, "bin/otelcol-redcap", configs, func(_, pid int) bool {
		polls := float64(s.server.Stats().Requests)
		done := first.polls > 0 && polls >= first.polls+projects*rounds
		if done || first.polls == 0 && polls >= projects*startingRounds {
			const millisecondsPerTick = 10
			ticks := fromProc(b, pid, "stat", `\) (?:\S+ ){11}(\d+) (\d+)`)
			last = usage{polls, ticks * millisecondsPerTick, fromProc(b, pid, "io", `\bwrite_bytes: (\d+)`)}
			first = cmp.Or(first, last)
		}
		return done
	})
	b.ReportMetric((last.cpuMilliseconds-first.cpuMilliseconds)/(last.polls-first.polls), "cpu-ms/poll")
	b.ReportMetric((last.bytes-first.bytes)/1000/(last.polls-first.polls), "disk-KB/poll")
}
