// Package verify checks exports from a back end against the digests in them, by the
// rules that package digest sets out. Files and rows may come in any order, so it
// keeps 48 bytes of each record and judges at the end.
package verify

import (
	"cmp"
	"errors"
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
	// HashKey is the receiver's hash_key. Without it, nothing is authenticated.
	HashKey string
	// OldHashKeys are those that the receiver had before.
	OldHashKeys []string
	// From and To, where set, limit the check to a period, all of which must be proven.
	From, To time.Time
	// Projects, if any, limits the check to those with these names or server/names,
	// all of which must be there.
	Projects []string
}

// Verifier takes exports with Read, and then gives one Report.
type Verifier struct {
	reading
	options  Options
	projects map[identity]*project
	// originIndexes has the place of each of the origins.
	originIndexes map[origin]uint32
	doubts        doubts
	records       int64
	report        Report
}

// reading is what it takes to make sense of any project's entries.
type reading struct {
	// keys has the empty key alone unless keyed is set.
	keys    []*digest.Key
	keyed   bool
	origins []origin
	// fileHasSeals tells of each file whether any of its records has redcap.seal.
	fileHasSeals []bool
}

// New returns a Verifier that has read nothing.
func New(options Options) *Verifier {
	v := &Verifier{options: options, projects: map[identity]*project{}, originIndexes: map[origin]uint32{}}
	for _, secret := range append([]string{options.HashKey}, options.OldHashKeys...) {
		if secret != "" {
			v.keys, v.keyed = append(v.keys, digest.NewKey(secret)), true
		}
	}
	if !v.keyed {
		v.keys = []*digest.Key{digest.NewKey("")}
	}
	v.report.Keyed = v.keyed
	return v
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
		verdict := judge(p, &v.reading, period)
		if problem := v.doubts.about(&verdict); problem != nil {
			return Report{}, problem
		}
		v.report.Projects = append(v.report.Projects, verdict)
	}
	return v.report, nil
}

// indexOf returns the small number that stands for an origin.
func (v *Verifier) indexOf(o origin) uint32 {
	index, found := v.originIndexes[o]
	if !found {
		index = uint32(len(v.origins)) //nolint:gosec // Memory runs out first.
		v.origins, v.originIndexes[o] = append(v.origins, o), index
	}
	return index
}

// open returns what a digest states, and the index of the key that it was made with.
func (v *Verifier) open(text string) (d digest.Digest, key int, err error) {
	if !v.keyed {
		d, err = digest.Parse(text)
		return d, 0, err
	}
	for key = range v.keys {
		if d, err = v.keys[key].Open(text); !errors.Is(err, digest.ErrOtherKey) {
			break
		}
	}
	return d, key, err
}

func (v *Verifier) remark(format string, args ...any) {
	v.report.Remarks = append(v.report.Remarks, fmt.Sprintf(format, args...))
}
