package verify

import (
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
)

// Report is the verdict on everything that was read. Its texts come from the
// export, and may hold any character.
type Report struct {
	Projects []Project
	// Keyed is false if only counts were checked.
	Keyed bool
	// Unrelated is the number of rows that are not the receiver's.
	Unrelated int
	// Remarks tell how files were read, where that took an assumption or may
	// explain a finding.
	Remarks []string
}

// Whole reports whether every project, and at least one, is whole.
func (r *Report) Whole() bool {
	return len(r.Projects) > 0 && !slices.ContainsFunc(r.Projects, func(p Project) bool { return !p.Whole() })
}

// Project is the verdict on one project.
type Project struct {
	// Server is empty if the export does not name it.
	Server, Name string
	// Digests counts the distinct digests that could be used.
	Digests int

	Proven []digest.Span
	// Records are in the proven spans, with Repeats further copies.
	Records, Repeats int64
	// Findings are in order of time.
	Findings []Finding
	// Resend has the spans to ship again.
	Resend []digest.Span

	// Older and Newer are the records outside all digests: neither proven nor wrong.
	Older, Newer Outside
	// Continues is set if the digests began before the export does.
	Continues bool
	// Superseded counts records that may be what REDCap showed before it rewrote or
	// erased them. No digest in the export can vouch for them any more.
	Superseded int64
}

// Whole reports whether something is proven and nothing is wrong.
func (p *Project) Whole() bool {
	return len(p.Proven) > 0 && len(p.Findings) == 0
}

// Outside describes the records on one side of an instant.
type Outside struct {
	Records int64
	// Edge is where the digests begin or end, and Farthest the record farthest from it.
	Edge, Farthest time.Time
}

// Fault is what is wrong with a span.
type Fault int

// The faults. A span can only show the balance: one record lost and one added is Altered.
const (
	Missing Fault = iota + 1
	Added
	Altered
	// Unvouched records are beside those that the span's digest counts.
	Unvouched
	DigestMissing
	// DigestAltered is a digest that was edited, forged or taken from another project.
	DigestAltered
	// OtherKey is a span whose digests were made with another key.
	OtherKey
	// NotCovered is a part of the period asked for that lies outside all digests.
	NotCovered
)

// mendable reports whether a resend restores the span, or singles out the wrong records.
func (f Fault) mendable() bool {
	return f != Unvouched && f != OtherKey && f != NotCovered
}

// Finding is a span that is not proven.
type Finding struct {
	digest.Span
	Fault Fault
	// Found and Expected count records, for the faults that concern records.
	Found, Expected int64
	// Late is how many of those found carry redcap.late or redcap.resend. Their
	// digest follows them, and may have missed the export.
	Late int64
	// Resent is set if it is the digest of a resend that does not hold.
	Resent bool
	// UIDs has the first 12 digits of some Unvouched records' uids.
	UIDs []string
	// Place is the file and line of a DigestAltered.
	Place string
}
