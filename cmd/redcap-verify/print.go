package main

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify"
)

// overdue is more than the widest digest.
const overdue = 26 * time.Hour

func printReport(out io.Writer, report *verify.Report) {
	failed := int64(0)
	for i := range report.Projects {
		p := &report.Projects[i]
		printProject(out, p, report.Keyed)
		if !p.Whole() {
			failed++
		}
	}
	if report.Unrelated > 0 {
		fmt.Fprintf(out, "Skipped %s from other sources.\n", plural(int64(report.Unrelated), "row"))
	}
	if !report.Keyed {
		fmt.Fprintf(out, "Only counts and checksums were checked, as there is no key in %s: this proves nothing, since anyone could have forged the digests.\n", keyVariable)
	}
	switch projects := plural(int64(len(report.Projects)), "project"); {
	case len(report.Projects) == 0:
		fmt.Fprintln(out, "NOTHING PROVEN: the export has no record of the REDCap receiver. Check its search and its time range.")
	case !slices.ContainsFunc(report.Projects, func(p verify.Project) bool { return p.Digests > 0 || hasFault(&p) }):
		fmt.Fprintln(out, "NOTHING PROVEN: the export has no digest that can be checked.")
	case failed > 0:
		fmt.Fprintf(out, "FAILED: %d of %s not proven.\n", failed, projects)
	case report.Keyed:
		fmt.Fprintf(out, "WHOLE: %s, for the time shown.\n", projects)
	default:
		fmt.Fprintf(out, "COUNTS MATCH: %s, for the time shown.\n", projects)
	}
}

// hasFault is false where the only trouble is another key.
func hasFault(p *verify.Project) bool {
	return slices.ContainsFunc(p.Findings, func(f verify.Finding) bool { return f.Fault != verify.OtherKey })
}

func printProject(out io.Writer, p *verify.Project, keyed bool) {
	heading := "project " + p.Name
	if p.Server != "" {
		heading += " on " + p.Server
	}
	fmt.Fprintln(out, printable(heading))
	line := func(label, format string, args ...any) {
		fmt.Fprintf(out, "  %-7s  %s\n", label, printable(fmt.Sprintf(format, args...)))
	}
	label := "proven"
	if !keyed {
		label = "counted"
	}
	for i, s := range p.Proven {
		switch {
		case i < len(p.Proven)-1:
			line(label, "%s", between(s))
		case i > 0:
			line(label, "%s: %s in these %d spans", between(s), tally(p), len(p.Proven))
		default:
			line(label, "%s: %s", between(s), tally(p))
		}
	}
	for _, f := range p.Findings {
		line("FAIL", "%s: %s", between(f.Span), describe(&f, p.Digests > 0, keyed))
	}
	switch {
	case len(p.Proven) > 0 || len(p.Findings) > 0:
	case p.Digests > 0:
		line("FAIL", "nothing is proven, as no digest's span lies in both the export and the period asked for: export a longer time")
	case p.Server == "" && p.Newer.Records == 0:
		line("FAIL", "nothing is proven, as the export has no entry or digest of this project")
	default:
		line("FAIL", "nothing is proven, as the export has %s and no digest: set digests: true in the receiver, "+
			"wait for the hour to settle, and export the receiver.digest records too", plural(p.Newer.Records, "record"))
	}
	if p.Digests > 0 && len(p.Proven)+len(p.Findings) > 0 {
		for _, note := range notes(p) {
			line("note", "%s", note)
		}
	}
	fmt.Fprintln(out)
}

func tally(p *verify.Project) string {
	if p.Repeats == 0 {
		return plural(p.Records, "record")
	}
	return plural(p.Records, "record") + ", besides " + plural(p.Repeats, "repeat")
}

func describe(f *verify.Finding, keyFitsOthers, keyed bool) string {
	counts := fmt.Sprintf("(%d found, %d shipped)", f.Found, f.Expected)
	switch f.Fault {
	case verify.Missing:
		return missing(f) + " " + counts + undecidedHint(f, keyed)
	case verify.Altered:
		return "records altered: a uid, user or action is not as shipped " + counts + undecidedHint(f, keyed)
	case verify.Gone:
		return missing(f) + " " + counts + undecidedHint(f, keyed) + "; this span cannot be proven again, since a resend has arrived whole and REDCap " +
			"no longer shows them as they were shipped: only a backup of the back end has them, or a resend under the settings of that time"
	case verify.Added:
		uids := strings.Join(f.UIDs, ", ")
		if f.Found > int64(len(f.UIDs)) {
			uids += " and others"
		}
		return plural(f.Found, "record") + " added, moved or altered, beside a complete set; uid begins " + uids + addedHint(f, keyed)
	case verify.DigestMissing:
		return "digest missing"
	case verify.DigestAltered:
		return "digest altered, damaged or from another project (" + f.Place + ")"
	case verify.OtherKey:
		if keyFitsOthers {
			return "not checked, as these digests were made with another key: if hash_key was changed, put the earlier one in " + oldKeyVariable
		}
		return "not checked, as the digests were made with another key: set " + keyVariable + " to the receiver's hash_key, with no quotes or spaces added"
	case verify.NotCovered:
		return "asked for, but outside the export's digests: export this time too, from the start of a digest's span to the end of one"
	}
	return ""
}

func missing(f *verify.Finding) string {
	if f.Found >= f.Expected {
		return "records missing, though the span has others"
	}
	return plural(f.Expected-f.Found, "record") + " missing"
}

func undecidedHint(f *verify.Finding, keyed bool) string {
	switch {
	case !f.Undecided:
		return ""
	case !keyed:
		return "; or they cannot be told from the span's other records without the key"
	}
	return "; or the span has too many other records to pick them out"
}

func addedHint(f *verify.Finding, keyed bool) string {
	switch {
	case f.WithoutDigests:
		return fmt.Sprintf("; %d came late or again without a seal: export again in case their digest follows, and resend if digests were off then", f.Late)
	case f.Late > 0:
		return fmt.Sprintf("; %d came late or again, and their digest may follow: export again, to a later time", f.Late)
	case !keyed:
		return "; only the key can show whether the receiver shipped them"
	}
	return "; no resend can mend that, and the span fails while they are there"
}

func notes(p *verify.Project) (notes []string) {
	if p.Older.Records > 0 {
		notes = append(notes, fmt.Sprintf("not covered: %s from %s on, older than the first span that can be checked",
			plural(p.Older.Records, "record"), timestamp(p.Older.Farthest)))
	}
	if p.Continues {
		notes = append(notes, "the digests began before this export does, which says nothing of the time before "+timestamp(p.Older.Edge))
	}
	if p.Newer.Records > 0 {
		note := fmt.Sprintf("not covered yet: %s up to %s, newer than the last digest", plural(p.Newer.Records, "record"), timestamp(p.Newer.Farthest))
		if p.Newer.Farthest.Sub(p.Newer.Edge) > overdue {
			note += "; that is over a day, so find out why the digests end"
		}
		notes = append(notes, note)
	}
	if slices.ContainsFunc(p.Findings, func(f verify.Finding) bool { return f.OfResend && f.Found >= f.Expected }) {
		notes = append(notes, "a resend does not add up; a store that drops repeats, as Elasticsearch does, keeps an altered copy and refuses the right one, "+
			"so save the export and delete the altered documents before the next")
	}
	for _, s := range p.ByResendAlone {
		notes = append(notes, between(s)+" has lost a digest that the receiver had not kept, so it is judged by what REDCap showed at the resend")
	}
	if p.SealsLeftOut {
		notes = append(notes, "the export leaves out redcap.seal, so a record's time is checked only against its digest's span")
	}
	return notes
}

func between(s digest.Span) string {
	return timestamp(s.Begin) + " to " + timestamp(s.End)
}

func timestamp(t time.Time) string {
	return t.UTC().Format(time.RFC3339)
}

func plural(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.FormatInt(n, 10) + " " + noun
}

// printable shows as escapes whatever could drive the terminal or break a line.
func printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return out.String()
}
