package main

import (
	"fmt"
	"io"
	"strings"
	"time"
	"unicode"

	"go.opentelemetry.io/collector/component"

	"github.com/redcap-otel/otelcol-redcap/internal/check"
)

func printReport(out io.Writer, receiver component.ID, report check.Report) {
	heading := "receiver " + receiver.String()
	if report.Project != "" {
		heading += ", project " + report.Project
	}
	fmt.Fprintln(out, printable(heading))
	for _, finding := range report.Findings {
		fmt.Fprintf(out, "  %-4s  %-8s  %s\n", finding.Verdict, finding.Topic, printable(finding.Text))
	}
	if len(report.Samples) > 0 {
		fmt.Fprintln(out, "  Recent entries, as they would be shipped:")
	}
	for _, sample := range report.Samples {
		fmt.Fprintf(out, "    %s %s\n", sample.Timestamp().AsTime().Format(time.RFC3339), printable(sample.Body().Str()))
		for key, value := range sample.Attributes().All() {
			fmt.Fprintf(out, "      %s: %s\n", key, printable(value.AsString()))
		}
	}
	fmt.Fprintln(out)
}

// printable keeps text from REDCap from driving the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return ' '
	}, text)
}
