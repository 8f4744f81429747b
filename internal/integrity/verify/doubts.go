package verify

import (
	"cmp"
	"fmt"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify/export"
)

// maxDoubts bounds memory. Further doubts count for the whole export.
const maxDoubts = 100_000

// doubts are signs that a file may not show what the back end holds. Where the
// digests hold they are dispelled. Where not, they come before any finding, which
// would blame the back end for the file.
type doubts struct {
	// general may explain any finding, and generalText any in which records differ.
	general, generalText *export.Problem
	local                map[doubtKey]*export.Problem
}

type doubtKey struct {
	project string
	hour    instant
	// ofText is set if a user or action is in doubt, which cannot make a record go missing.
	ofText bool
}

func (d *doubts) add(key doubtKey, problem export.Problem) {
	switch {
	case d.local[key] != nil:
	case len(d.local) < maxDoubts:
		if d.local == nil {
			d.local = map[doubtKey]*export.Problem{}
		}
		kept := problem
		d.local[key] = &kept
	case key.ofText && d.generalText == nil:
		kept := problem
		d.generalText = &kept
	case !key.ofText && d.general == nil:
		kept := problem
		d.general = &kept
	}
}

// about returns a doubt that may explain one of the findings, or nil.
func (d *doubts) about(p *Project) *export.Problem {
	for _, f := range p.Findings {
		if f.Fault == OtherKey {
			continue
		}
		differs := f.Fault == Added || f.Fault == Altered || f.Fault == Gone && f.Found >= f.Expected
		problem := d.general
		if differs {
			problem = cmp.Or(problem, d.generalText)
		}
		if s := spanOf(f.Span); len(d.local) > 0 && (differs || f.Fault == Missing || f.Fault == Gone) {
			for h := s.begin / hour; problem == nil && h <= (s.end-1)/hour; h++ {
				for _, name := range []string{p.Name, ""} {
					problem = cmp.Or(problem, d.local[doubtKey{name, h, false}], d.local[doubtKey{name, h, differs}])
				}
			}
		}
		if problem != nil {
			explained := *problem
			explained.Text += fmt.Sprintf(". Until then, %s to %s of project %q cannot be judged", f.Begin.Format(time.RFC3339), f.End.Format(time.RFC3339), p.Name)
			return &explained
		}
	}
	return nil
}
