package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/component"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify"
)

// signature begins every file that --resend writes.
const signature = "# redcap-verify: "

// resendDocuments returns the configuration that mends the findings: one for each
// server, since each has its own receiver.
func resendDocuments(projects []verify.Project, receiver component.ID) (documents []string) {
	var servers []string
	for _, p := range projects {
		if len(p.Resend) > 0 && !slices.Contains(servers, p.Server) {
			servers = append(servers, p.Server)
		}
	}
	for _, server := range servers {
		var yaml strings.Builder
		collector := "the collector"
		if server != "" {
			collector += " that reads " + printable(server)
		}
		fmt.Fprintf(&yaml, "%sMerge this into the configuration of %s,\n# restart it, and export again. A span that it lists already is not sent twice.\n", signature, collector)
		fmt.Fprintf(&yaml, "receivers:\n  %s:\n    projects:\n", receiver)
		for _, p := range projects {
			if p.Server != server || len(p.Resend) == 0 {
				continue
			}
			// YAML reads Go's escapes. The collector expands ${...} in values only.
			fmt.Fprintf(&yaml, "      %s:\n        resend:\n", strconv.Quote(p.Name))
			for _, s := range p.Resend {
				fmt.Fprintf(&yaml, "          - {from: %q, to: %q}\n", timestamp(s.Begin), timestamp(s.End))
			}
		}
		documents = append(documents, yaml.String())
	}
	return documents
}

func printResend(out io.Writer, documents []string) {
	if len(documents) > 0 {
		fmt.Fprint(out, "\n", strings.Join(documents, "---\n"))
	}
}

// saveResend writes a file even if there is nothing to mend, so that an old one is
// not applied by mistake.
func saveResend(name string, documents []string) error {
	switch len(documents) {
	case 0:
		documents = []string{signature + "There is nothing to send again.\n{}\n"}
	case 1:
	default:
		return errors.New("--resend: the spans are on several servers, each with its own receiver: choose one with --project SERVER/NAME")
	}
	return os.WriteFile(name, []byte(documents[0]), 0o644) //nolint:gosec // It has no secret, and the collector's user must read it.
}

// checkOverwrite keeps --resend from destroying an export or a configuration.
func checkOverwrite(name string) error {
	if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return nil // Writing reports whatever else is wrong.
	}
	file, err := os.Open(name) //nolint:gosec // The user names the file.
	if err != nil {
		return err
	}
	defer file.Close()
	start := make([]byte, len(signature))
	if _, err := io.ReadFull(file, start); err != nil || string(start) != signature {
		return errors.New("it would be overwritten, and redcap-verify did not write it: name a new file")
	}
	return nil
}
