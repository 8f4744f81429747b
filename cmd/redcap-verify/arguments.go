package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"strings"
	"time"

	"go.opentelemetry.io/collector/component"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify/export"
)

func printUsage(out io.Writer) {
	fmt.Fprint(out, `usage: redcap-verify [OPTION]... EXPORT...

Checks exports from Splunk, Elasticsearch, Loki or VictoriaLogs against the digests
in them. An EXPORT is JSON or CSV, gzipped or not, or - for standard input. Put the
receiver's hash_key in REDCAP_HASH_KEY, and any earlier ones in REDCAP_OLD_HASH_KEY,
REDCAP_OLD_HASH_KEY_2 and so on. Without a key, records are counted but nothing is proven.

  --from TIME, --to TIME  check this period only, and require all of it to be proven;
                          2026-01-31 (UTC) or 2026-01-31T14:00:00-06:00, --to excluded
  --project NAME          check this project only, and require it; may be repeated
  --timezone ZONE         the zone of an export's times, if they have no offset
  --date-order dmy|mdy    how to read an export's dates, if they are like 01/02/2026
  --resend FILE           also write the resend configuration to this file
  --receiver ID           the receiver's id in that configuration (default redcap)

Exit status: 0 whole, 1 not whole or nothing proven, 2 unreadable input.
`)
}

// request is what the arguments ask for.
type request struct {
	verify.Options
	files      []string
	resendFile string
	receiver   component.ID
}

func parseArguments(args []string, piped bool) (*request, error) {
	r := &request{receiver: component.MustNewID("redcap")}
	flags := flag.NewFlagSet("redcap-verify", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.Func("from", "", parseTime(&r.From))
	flags.Func("to", "", parseTime(&r.To))
	flags.Func("project", "", func(name string) error {
		r.Projects = append(r.Projects, name)
		return nil
	})
	flags.Func("timezone", "", func(name string) (err error) {
		if r.Zone, err = time.LoadLocation(name); err != nil || name == "" {
			return errors.New("use an IANA zone, such as America/Chicago")
		}
		return nil
	})
	flags.Func("date-order", "", func(order string) error {
		r.DateOrder = map[string]export.DateOrder{"dmy": export.DayFirst, "mdy": export.MonthFirst}[strings.ToLower(order)]
		if r.DateOrder == export.Unknown {
			return errors.New("use dmy or mdy")
		}
		return nil
	})
	flags.Func("resend", "", func(name string) error {
		r.resendFile = name
		return checkOverwrite(name)
	})
	flags.Func("receiver", "", func(id string) error { return r.receiver.UnmarshalText([]byte(id)) })

	// Options may also follow the files.
	for len(args) > 0 {
		if err := flags.Parse(args); err != nil {
			return nil, err
		}
		rest := flags.Args()
		files := min(len(rest), 1)
		if used := len(args) - len(rest); used > 0 && args[used-1] == "--" {
			files = len(rest)
		}
		r.files, args = append(r.files, rest[:files]...), rest[files:]
	}
	switch {
	case !r.To.IsZero() && !r.From.Before(r.To):
		return nil, errors.New("--from must be before --to")
	case len(r.files) == 0 && !piped:
		return nil, errors.New("name an export")
	case len(r.files) == 0:
		r.files = []string{"-"}
	}
	return r, nil
}

func parseTime(to *time.Time) func(string) error {
	return func(text string) error {
		for _, layout := range []string{time.DateOnly, time.RFC3339, "2006-01-02T15:04Z07:00"} {
			if t, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil && t.Year() > 1970 && t.Year() <= 2100 {
				*to = t
				return nil
			}
		}
		return errors.New("use a date such as 2026-01-31, or a time with an offset such as 2026-01-31T14:00:00Z")
	}
}
