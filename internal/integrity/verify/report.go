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
	// Keyed is false if there was no key, so that nothing is authenticated.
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
	// ByResendAlone has the spans whose first digests are neither in the export nor kept by the
	// receiver. They are judged by what REDCap showed when they were sent once more.
	ByResendAlone []digest.Span
	// SealsLeftOut is set if a file lacks redcap.seal, so that its records' times are not checked.
	SealsLeftOut bool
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

// The faults.
const (
	// Missing means that a digest's records are not all there.
	Missing Fault = iota + 1
	// Added records are beside all those that the digests count, and were not shipped as they are.
	Added
	// Altered is Missing where as many unknown records stand in their place.
	Altered
	// Gone is Missing after a resend that has arrived whole, and has not supplied them.
	Gone
	DigestMissing
	// DigestAltered is a digest that was edited, forged or taken from another project.
	DigestAltered
	// OtherKey is a span whose digests were made with another key.
	OtherKey
	// NotCovered is a part of the period asked for that lies outside all digests.
	NotCovered
)

// Finding is a span that is not proven.
type Finding struct {
	digest.Span
	Fault Fault
	// Found counts the Added records, or all in the span of a digest that states Expected.
	Found, Expected int64
	// Undecided is set if the span has too many other records to be sure that the digest's are not among them.
	Undecided bool
	// OfResend is set if the digest that does not add up is that of a resend.
	OfResend bool
	// Late is how many of the Added records carry redcap.late or redcap.resend. Their
	// digest follows them, and may have missed the export.
	Late int64
	// WithoutDigests is set if they may have come while digests were off, so that a resend would count them.
	WithoutDigests bool
	// UIDs has the first 12 digits of some Added records' uids.
	UIDs []string
	// Place is the file and line of a DigestAltered.
	Place string
}

// mendable reports whether a resend may supply what the span lacks.
func (f *Finding) mendable() bool {
	return f.WithoutDigests || slices.Contains([]Fault{Missing, Altered, DigestMissing, DigestAltered}, f.Fault)
}
