package recheck

import (
	"cmp"
	"encoding/json"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/baseline"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// passInFormat1 is what matters of a pass as the first format stored it.
type passInFormat1 struct {
	Started, Completed       time.Time
	Begin, At, End, Position wallclock.Minute
	Findings                 struct {
		Evidence struct {
			Since    wallclock.Minute
			ErasedAt wallclock.Minute `json:"erased_at"`
		}
		List []finding
		// Run has erased rows whose cause was still open.
		Run struct {
			First, Last, Latest wallclock.Minute
			Count               int
		}
	}
}

// upgradeProgress has the recent pass start at once, as it also brings the baseline's entries up to date.
func upgradeProgress(data []byte, query string) (progress, error) {
	var stored struct {
		Recent, History passInFormat1
		Adoption        adoption
	}
	if err := json.Unmarshal(data, &stored); err != nil {
		return progress{}, err
	}
	recent, older := &stored.Recent, &stored.History
	p := progress{
		Recent:    pass{Since: recent.Findings.Evidence.Since},
		History:   pass{Started: older.Started, Since: older.Findings.Evidence.Since},
		Rechecked: recent.Completed, CreatedAt: recent.Started, LastCurrent: recent.Findings.Evidence.Since, Adoption: stored.Adoption,
		Inherited: append(recent.unreported(query), older.unreported(query)...),
	}
	if older.At != 0 {
		p.History.Span, p.History.At = wallclock.Span{Begin: older.Begin, End: older.End}, older.At
		p.History.NextSince = max(older.Position-baseline.Recent-wallclock.Day, p.History.Since)
	}
	return p, nil
}

// unreported gives each finding the id that its notice may already have been sent with.
func (p *passInFormat1) unreported(query string) []finding {
	list := p.Findings.List
	if run := p.Findings.Run; run.Count > 0 {
		open := finding{Kind: baseline.Erased, First: run.First, Last: run.Last, Count: run.Count}
		if p.Findings.Evidence.ErasedAt >= run.Latest {
			open.Cause = baseline.AllDataErased
		}
		list = append(list, open)
	}
	for i := range list {
		list[i].ID, list[i].Queries = cmp.Or(p.Started, time.Now()), []string{query}
	}
	return list
}
