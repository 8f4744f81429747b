// Package verify checks exports from a back end against the digests in them, by the
// rules that package digest sets out. Files and rows may come in any order, so it
// keeps 32 bytes of each record and judges at the end.
package verify

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify/export"
)

// Options say what to check, and how to read the files.
type Options struct {
	export.Options
	// HashKey is the receiver's hash_key. Without it, only counts are checked.
	HashKey string
	// From and To, where set, limit the check to a period, all of which must be proven.
	From, To time.Time
	// Projects, if any, limits the check to those with these names or server/names,
	// all of which must be there.
	Projects []string
}

// Verifier takes exports with Read, and then gives one Report.
type Verifier struct {
	options   Options
	key       *digest.Key
	projects  map[identity]*project
	shipments map[int64]uint32
	doubts    doubts
	records   int64
	report    Report
}

// New returns a Verifier that has read nothing.
func New(options Options) *Verifier {
	return &Verifier{
		options: options, key: digest.NewKey(options.HashKey), report: Report{Keyed: options.HashKey != ""},
		projects: map[identity]*project{}, shipments: map[int64]uint32{},
	}
}

// Records returns how many of the receiver's records have been read so far.
func (v *Verifier) Records() int64 {
	return v.records
}

// Report judges what was read. It returns an [*export.Problem] instead where a
// fault may lie in how a file was exported or saved, and not in the back end.
func (v *Verifier) Report() (Report, error) {
	if len(v.projects) == 0 && v.doubts.general != nil {
		return Report{}, v.doubts.general
	}
	projects, err := regroup(slices.SortedFunc(maps.Values(v.projects), func(a, b *project) int {
		return cmp.Or(cmp.Compare(a.name, b.name), cmp.Compare(a.server, b.server))
	}))
	if err != nil {
		return Report{}, err
	}
	for _, name := range v.options.Projects {
		if !slices.ContainsFunc(projects, func(p *project) bool { return p.goesBy(name) }) {
			projects = append(projects, &project{identity: identity{name: name}})
		}
	}
	period := span{instantOf(v.options.From), cmp.Or(instantOf(v.options.To), endOfAllTime)}
	for _, p := range projects {
		if len(v.options.Projects) > 0 && !slices.ContainsFunc(v.options.Projects, p.goesBy) {
			continue
		}
		verdict := judge(p, v.report.Keyed, period)
		if problem := v.doubts.about(&verdict); problem != nil {
			return Report{}, problem
		}
		v.report.Projects = append(v.report.Projects, verdict)
	}
	return v.report, nil
}

// shipment returns the small number that stands for a value of redcap.resend.
func (v *Verifier) shipment(value int64) uint32 {
	if value != 0 && v.shipments[value] == 0 {
		v.shipments[value] = uint32(len(v.shipments) + 1) //nolint:gosec // Memory runs out first.
	}
	return v.shipments[value]
}

func (v *Verifier) remark(format string, args ...any) {
	v.report.Remarks = append(v.report.Remarks, fmt.Sprintf(format, args...))
}
