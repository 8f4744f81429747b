package main

import (
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify/verifytest"
)

// BenchmarkVerify checks 100 projects of 100 records an hour, as JSON lines that are
// made while they are read. The time includes making them.
func BenchmarkVerify(b *testing.B) {
	const projects, perHour = 100, 100
	for _, records := range []int{1_000_000, 10_000_000} {
		b.Run(fmt.Sprint(records), func(b *testing.B) {
			for b.Loop() {
				in, out := io.Pipe()
				go func() {
					defer out.Close()
					for project := range projects {
						trail := verifytest.NewTrail(fmt.Sprint("trial-", project))
						for hour := range records / projects / perHour {
							if _, err := out.Write(verifytest.JSONLines(trail.Work(hour, perHour)...)); err != nil {
								return
							}
						}
					}
				}()
				var stdout strings.Builder
				status := run(nil, system{stdin: in, stdout: &stdout, stderr: io.Discard, hashKey: verifytest.HashKey, now: time.Now})
				require.NoError(b, in.Close())
				require.Equal(b, whole, status)
				require.Equal(b, projects, strings.Count(stdout.String(), fmt.Sprintf(": %d records\n", records/projects)))
			}
			// Sys never shrinks, so it is at least the peak.
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			require.Less(b, memory.Sys, uint64(1e9))
			b.ReportMetric(float64(memory.Sys)/1e6, "peak-MB")
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*records), "ns/record")
		})
	}
}
